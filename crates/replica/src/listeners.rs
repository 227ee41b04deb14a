//! Waking whoever waits on a replica in this process.

use std::sync::{Arc, Mutex, PoisonError, Weak};

type Callback = dyn Fn() + Send + Sync;

/// Keeps a callback given to [`Replica::on_change`](crate::Replica::on_change) alive.
#[must_use = "the callback stops when this is dropped"]
pub struct Listening {
    _callback: Arc<Callback>,
}

#[derive(Default)]
pub(crate) struct Listeners(Mutex<Vec<Weak<Callback>>>);

impl Listeners {
    pub(crate) fn add(&self, callback: Arc<Callback>) -> Listening {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        all.retain(|listener| listener.strong_count() > 0);
        all.push(Arc::downgrade(&callback));
        Listening { _callback: callback }
    }

    pub(crate) fn wake(&self) {
        // Called without the lock, so that a callback may add another.
        let all = self.0.lock().unwrap_or_else(PoisonError::into_inner).clone();
        all.iter().filter_map(Weak::upgrade).for_each(|callback| callback());
    }
}
