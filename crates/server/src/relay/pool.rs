//! Keeping each thing open at most once, and few that nobody uses.

use std::{
    collections::HashMap,
    hash::Hash,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

/// A value is in use while anyone but the pool has an `Arc` of it.
pub(super) struct Pool<K, T> {
    most_idle: usize,
    state: Mutex<State<K, T>>,
}

struct State<K, T> {
    /// With the turn at which each was last asked for or seen in use.
    slots: HashMap<K, (u64, Slot<T>)>,
    turn: u64,
}

/// Opening and closing happen under this lock, so they never overlap for one key, and hold up no
/// other. It is cloned only under the pool's lock.
type Slot<T> = Arc<Mutex<Option<Arc<T>>>>;

impl<K: Copy + Eq + Hash, T> Pool<K, T> {
    pub(super) fn new(most_idle: usize) -> Self {
        Self { most_idle, state: Mutex::new(State { slots: HashMap::new(), turn: 0 }) }
    }

    /// The open value, or else what `open` gives.
    pub(super) fn get<E>(
        &self,
        key: K,
        open: impl FnOnce() -> Result<Option<T>, E>,
    ) -> Result<Option<Arc<T>>, E> {
        let slot = {
            let state = &mut *lock(&self.state);
            state.turn += 1;
            let (turn, slot) = state.slots.entry(key).or_default();
            *turn = state.turn;
            slot.clone()
        };
        let mut held = lock(&slot);
        if held.is_some() {
            return Ok(held.clone());
        }
        let opened = open().map(|value| {
            *held = value.map(Arc::new);
            held.clone()
        });
        drop(held);
        self.release(key, slot);
        if matches!(opened, Ok(Some(_))) {
            self.trim();
        }
        opened
    }

    pub(super) fn len(&self) -> usize {
        lock(&self.state).slots.len()
    }

    /// Closes the idle values that are over the limit, those longest unused first.
    pub(super) fn trim(&self) {
        let mut idle = Vec::new();
        let mut guard = lock(&self.state);
        let state = &mut *guard;
        for (key, (turn, slot)) in &mut state.slots {
            if Arc::strong_count(slot) == 1 && is_idle(&lock(slot)) {
                idle.push((*turn, *key, slot.clone()));
            } else {
                *turn = state.turn;
            }
        }
        idle.sort_unstable_by_key(|(turn, ..)| *turn);
        idle.truncate(idle.len().saturating_sub(self.most_idle));
        drop(guard);
        for (_, key, slot) in idle {
            let mut held = lock(&slot);
            if is_idle(&held) {
                *held = None;
            }
            drop(held);
            self.release(key, slot);
        }
    }

    /// Forgets a slot that is empty, unless someone else is about to use it.
    fn release(&self, key: K, slot: Slot<T>) {
        let mut state = lock(&self.state);
        if Arc::strong_count(&slot) == 2 && lock(&slot).is_none() {
            state.slots.remove(&key);
        }
        drop(slot);
    }
}

fn is_idle<T>(held: &Option<Arc<T>>) -> bool {
    held.as_ref().is_none_or(|value| Arc::strong_count(value) == 1)
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    use super::*;

    struct Open<'a>(&'a AtomicBool);

    impl Drop for Open<'_> {
        fn drop(&mut self) {
            std::thread::yield_now();
            self.0.store(false, SeqCst);
        }
    }

    #[test]
    fn nothing_is_open_twice_and_only_idle_values_are_closed() {
        let open: [AtomicBool; 6] = Default::default();
        let pool = Pool::new(1);
        let get = |key: usize| {
            let opened = pool.get(key, || {
                if open[key].swap(true, SeqCst) { Err(key) } else { Ok(Some(Open(&open[key]))) }
            });
            opened.unwrap().unwrap()
        };
        let _kept = get(0);
        std::thread::scope(|scope| {
            for step in 1..5 {
                scope.spawn(move || (0..2000).for_each(|turn| drop(get(turn * step % 6))));
            }
        });
        assert!(pool.get(9, || Ok::<_, ()>(None)).unwrap().is_none());
        pool.trim();
        assert!(open[0].load(SeqCst));
        assert_eq!((pool.len(), open.iter().filter(|it| it.load(SeqCst)).count()), (2, 2));
    }
}
