//! Random histories, with voided writes and expiring roles, under random queries.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

use proptest::{
    prelude::*,
    sample::select,
    test_runner::{Config, RngSeed, TestRunner},
};
use serde_json::{Value, json};
use vouchdb::{
    Assign, Db, Direction, ErrorKind, EventKind, Filter, Node, NodeId, PlanMethod, Query, Walk,
    Watch, field,
    replica::{Clock, Options, View},
};

use crate::cast::{constitution, sync, wallet, who};

/// They lie on both sides of the `user:` nodes.
const IDS: [&str; 8] = ["a", "b", "c", "n/1", "n/2", "user:x", "w", "z"];

#[derive(Debug, Clone)]
enum Step {
    /// The first part of each says whether the member writes, or the root.
    Put(bool, &'static str, Value),
    Seal(&'static str, Value),
    Patch(bool, &'static str, Value),
    Remove(&'static str),
    Link(bool, &'static str, &'static str, &'static str),
    Unlink(&'static str, &'static str, &'static str),
    Profile(Value),
    Sync,
    /// A write reaches the observer, but the root demotes its author without having seen it.
    Race(&'static str, Value),
    Restore,
    Expire,
    Index(&'static str),
}

fn scalar() -> impl Strategy<Value = Value> {
    let long = |end: &str| json!("x".repeat(130) + end);
    let all = json!([
        null,
        true,
        -1,
        1,
        1.0,
        2,
        u64::MAX,
        "",
        "x",
        "guest",
        "user",
        long("a"),
        long("b")
    ]);
    select(all.as_array().unwrap().clone())
}

fn value() -> impl Strategy<Value = Value> {
    let field = prop_oneof![4 => scalar(), 1 => prop::collection::vec(scalar(), 0..3).prop_map(Value::from)];
    prop::collection::vec((name(), field), 0..4).prop_map(Value::from_iter)
}

fn name() -> impl Strategy<Value = &'static str> {
    select(&["p", "p", "q", "role"][..])
}

fn step() -> impl Strategy<Value = Step> {
    let (id, label) = (|| select(&IDS[..]), || select(&["", "l"][..]));
    prop_oneof![
        6 => (any::<bool>(), id(), value()).prop_map(|(by, id, value)| Step::Put(by, id, value)),
        1 => (id(), value()).prop_map(|(id, value)| Step::Seal(id, value)),
        2 => (any::<bool>(), id(), value()).prop_map(|(by, id, value)| Step::Patch(by, id, value)),
        2 => id().prop_map(Step::Remove),
        4 => (any::<bool>(), id(), label(), id()).prop_map(|(by, a, l, b)| Step::Link(by, a, l, b)),
        1 => (id(), label(), id()).prop_map(|(a, l, b)| Step::Unlink(a, l, b)),
        1 => value().prop_map(Step::Profile),
        2 => Just(Step::Sync),
        2 => (id(), value()).prop_map(|(id, value)| Step::Race(id, value)),
        1 => Just(Step::Restore),
        1 => Just(Step::Expire),
        1 => name().prop_map(Step::Index),
    ]
}

fn filter() -> impl Strategy<Value = Filter> {
    let test = (name(), 0..11, scalar(), scalar()).prop_map(|(name, operator, a, b)| {
        let (field, bound) = (field(name), if a.is_null() { json!(0) } else { a.clone() });
        match operator {
            0 => field.eq(a),
            1 => field.ne(a),
            2 => field.gt(bound),
            3 => field.gte(bound),
            4 => field.lt(bound),
            5 => field.lte(bound),
            6 => field.one_of([a, b]),
            7 => field.exists(true),
            8 => field.starts_with(a.as_str().unwrap_or("x")),
            9 => Filter::prefix(if a.is_string() { "u" } else { "n/" }),
            _ => Filter::all(),
        }
    });
    test.prop_recursive(2, 4, 2, |inner| {
        prop_oneof![
            2 => (inner.clone(), inner.clone()).prop_map(|(a, b)| a.and(b)),
            2 => (inner.clone(), inner.clone()).prop_map(|(a, b)| a.or(b)),
            1 => inner.prop_map(|a| !a),
        ]
    })
}

/// A query with no page, and a limit for it.
fn query() -> impl Strategy<Value = (Query, usize)> {
    let walked = (filter(), filter()).prop_map(|(start, keep)| start.edge(Walk::default(), keep));
    let filter = prop_oneof![4 => filter(), 1 => Just(Filter::all()), 1 => walked];
    let parts = (filter, prop::option::weighted(0.7, name()), any::<bool>(), 0..4usize);
    parts.prop_map(|(filter, sort, descending, limit)| {
        let query = sort.into_iter().fold(Query::new(filter), Query::sort);
        (if descending { query.descending() } else { query }, limit)
    })
}

struct World {
    root: Db,
    member: Db,
    /// The root's second device, which hears of everything.
    observer: Db,
    time: Arc<AtomicU64>,
}

impl World {
    fn new() -> Self {
        let time = Arc::new(AtomicU64::new(1_000_000));
        let [root, member, observer] = [(1, 1), (2, 2), (1, 3)].map(|(signer, seed)| {
            let time = time.clone();
            let clock = Clock::new(move || time.load(Ordering::SeqCst));
            let options = Options::default().seed(seed).clock(clock);
            let db = Db::from(options.in_memory(constitution()).unwrap());
            db.sign_in(wallet(signer)).unwrap();
            db
        });
        let world = Self { root, member, observer, time };
        world.promote();
        for (id, number) in IDS.iter().zip(0..) {
            world.root.put_at(id, &json!({"q": number % 3})).unwrap();
        }
        sync(&world.root, &world.member);
        sync(&world.root, &world.observer);
        world
    }

    fn promote(&self) {
        let expires = self.time.load(Ordering::SeqCst) + 1000;
        self.root.roles().assign(who(&self.member), Assign::new("user").expires(expires)).unwrap();
        sync(&self.root, &self.member);
    }

    fn take(&self, step: Step) {
        self.time.fetch_add(1, Ordering::SeqCst);
        let by = |member| if member { &self.member } else { &self.root };
        let outcome = match step {
            Step::Put(member, id, value) => by(member).put_at(id, &value).map(drop),
            Step::Seal(id, value) => self.root.put_secret_at(id, &value).map(drop),
            Step::Patch(member, id, value) => by(member).patch(id, &value),
            Step::Remove(id) => self.root.remove(id),
            Step::Link(member, from, label, to) => by(member).link(from, label, to),
            Step::Unlink(from, label, to) => self.root.unlink(from, label, to),
            Step::Profile(value) => {
                self.member.put_at(NodeId::profile(who(&self.member)), &value).map(drop)
            }
            Step::Sync => return self.promote(),
            Step::Race(id, value) => {
                self.take(Step::Put(true, id, value));
                self.root.roles().assign(who(&self.member), "guest").map(drop)
            }
            Step::Restore => {
                self.promote();
                self.root.roles().restore(who(&self.member), None).map(drop)
            }
            Step::Expire => {
                self.time.fetch_add(1000, Ordering::SeqCst);
                Ok(())
            }
            Step::Index(name) => match self.observer.indexes().add(name).unwrap() {
                true => Ok(()),
                false => self.observer.indexes().remove(name),
            },
        };
        let refused = [ErrorKind::Denied, ErrorKind::NotFound, ErrorKind::NoEffect];
        assert!(
            outcome.as_ref().err().is_none_or(|it| refused.contains(&it.kind())),
            "{outcome:?}"
        );
        // One way only, so that the root and the member learn nothing of each other.
        for db in [&self.member, &self.root] {
            let (view, replica) = (db.view().unwrap(), self.observer.replica());
            for stretch in view.plan_all().unwrap() {
                let runs = view.runs(&stretch, vouchdb::replica::Direction::Forward);
                let runs = Vec::from_iter(runs.map(|run| run.unwrap().bytes));
                replica.ingest(replica.check(&runs), vouchdb::replica::Source::LOCAL).unwrap();
            }
        }
    }
}

fn for_histories(cases: u32, check: impl Fn(Vec<Step>, Vec<(Query, usize)>)) {
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..Config::default()
    };
    let inputs = (prop::collection::vec(step(), 8..24), prop::collection::vec(query(), 1..24));
    let outcome = TestRunner::new(config).run(&inputs, |(steps, queries)| {
        check(steps, queries);
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn an_indexed_query_equals_a_scan_and_a_page_is_a_slice_of_it() {
    let [voided, listed, ordered] = [(); 3].map(|()| AtomicU64::new(0));
    for_histories(32, |steps, queries| {
        let world = World::new();
        let db = &world.observer;
        assert!(db.indexes().add("p").unwrap() && db.indexes().add("role").unwrap());
        steps.into_iter().for_each(|step| world.take(step));
        let verification = db.verify().unwrap();
        assert_eq!(verification.faults, [""; 0]);
        voided.fetch_add(verification.rebuilt.void, Ordering::SeqCst);

        // A lens that might rewrite anything rules out every index.
        let scanner = db.through(|_: &View, node: Node| Ok(Some(node)));
        for (query, limit) in queries {
            assert_eq!(scanner.explain(&query).unwrap().index, None);
            let all = scanner.query(&query).unwrap();
            let page = query.clone().limit(limit);
            match db.explain(&page).unwrap().method {
                PlanMethod::Index => listed.fetch_add(1, Ordering::SeqCst),
                PlanMethod::IndexOrder => ordered.fetch_add(1, Ordering::SeqCst),
                _ => 0,
            };
            let expect = |query: Query, nodes: &[Node]| {
                assert_eq!(db.query(&query).unwrap(), nodes, "{query:?}");
                assert_eq!(db.count(&query).unwrap(), nodes.len() as u64, "{query:?}");
            };
            expect(query.clone(), &all);
            expect(page.clone(), &all[..limit.min(all.len())]);
            for (at, cursor) in all.iter().enumerate() {
                let (earlier, later) = (&all[..at], &all[at + 1..]);
                expect(page.clone().after(&cursor.id), &later[..limit.min(later.len())]);
                expect(page.clone().before(&cursor.id), &earlier[at.saturating_sub(limit)..]);
                expect(query.clone().after(&all[0].id).before(&cursor.id), &earlier[at.min(1)..]);
            }
        }
    });
    let met = [voided, listed, ordered].map(AtomicU64::into_inner);
    assert!(met.iter().all(|times| *times >= 10), "too few histories had each case: {met:?}");
}

/// Applies the events that are ready, each of which must fit what came before.
fn replay(watch: &mut Watch, mirror: &mut BTreeMap<NodeId, Node>) {
    while let Some(event) = watch.try_next().unwrap() {
        let was = mirror.remove(&event.node.id);
        match event.kind {
            EventKind::Removed => assert_eq!(was, Some(event.node.clone())),
            EventKind::Updated => assert!(was.is_some_and(|was| was != event.node)),
            _ => assert_eq!(was, None),
        }
        if event.kind != EventKind::Removed {
            mirror.insert(event.node.id.clone(), event.node);
        }
    }
}

#[test]
fn a_live_result_equals_a_fresh_query_after_any_history() {
    let voided = AtomicU64::new(0);
    for_histories(24, |steps, queries| {
        let world = World::new();
        let db = &world.observer;
        let queries = queries.into_iter().flat_map(|(all, limit)| [all.clone().limit(limit), all]);
        let watch = |query: Query| (db.watch(&query).unwrap(), query, BTreeMap::new());
        let mut watches = Vec::from_iter(queries.map(watch));
        for (number, step) in steps.into_iter().enumerate() {
            world.take(step);
            for (place, (watch, query, mirror)) in watches.iter_mut().enumerate() {
                // Some subscribers are slow.
                if number % (1 + place % 3) == 0 {
                    replay(watch, mirror);
                    let mut fresh = db.query(&*query).unwrap();
                    assert_eq!(Vec::from_iter(watch.nodes().cloned()), fresh, "{query:?}");
                    fresh.sort_by(|a, b| a.id.cmp(&b.id));
                    assert!(mirror.values().eq(&fresh), "{query:?}");
                }
            }
        }
        voided.fetch_add(db.status().unwrap().void, Ordering::SeqCst);
    });
    assert!(voided.into_inner() >= 10, "too few histories voided a write");
}

#[test]
fn a_walk_equals_one_from_each_start_in_turn() {
    for_histories(16, |steps, _| {
        let world = World::new();
        steps.into_iter().for_each(|step| world.take(step));
        let db = &world.observer;
        let edges: Vec<_> = db.view().unwrap().edges().unwrap().map(Result::unwrap).collect();
        for (direction, depth) in [(Direction::Out, 9), (Direction::In, 2), (Direction::Both, 2)] {
            let arcs = edges.iter().flat_map(|edge| {
                let (from, to) = (edge.from.as_str(), edge.to.as_str());
                let out = (direction != Direction::In).then_some((from, to));
                out.into_iter().chain((direction != Direction::Out).then_some((to, from)))
            });
            let reach = |start: &'static str| {
                let mut met = BTreeSet::from([start]);
                for _ in 0..depth {
                    let next = arcs.clone().filter(|(from, _)| met.contains(from));
                    met.extend(Vec::from_iter(next.map(|(_, to)| to)));
                }
                met.into_iter().filter(move |id| *id != start)
            };
            let walk = Walk::default().direction(direction).depth(depth);
            for starts in (1..4).flat_map(|size| IDS.windows(size)) {
                let found =
                    db.query(Filter::ids(starts).edge(walk.clone(), Filter::all())).unwrap();
                let expected = BTreeSet::from_iter(starts.iter().flat_map(|start| reach(start)));
                assert!(found.iter().map(|node| node.id.as_str()).eq(expected), "{starts:?}");
            }
        }
    });
}
