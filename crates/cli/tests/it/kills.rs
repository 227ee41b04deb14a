//! SIGKILL at seeded moments. The moments follow the machine's speed; what must hold does not.

use std::{
    process::Stdio,
    thread,
    time::{Duration, Instant},
};

use vouchdb::Db;

use crate::support::Device;

/// Runs commands, and kills each at a random moment of the time that such a command takes.
struct Killer {
    random: u64,
    span: Duration,
    killed: usize,
}

impl Killer {
    /// `line` runs to its end, to learn how long that takes.
    fn new(seed: u64, device: &Device, line: &str) -> Self {
        let start = Instant::now();
        device.ok(line);
        Self { random: seed, span: start.elapsed(), killed: 0 }
    }

    /// Whether the command acknowledged its work, by printing its result.
    fn run(&mut self, device: &Device, line: &str) -> bool {
        let mut command = device.command(&format!("{line} --json"));
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        thread::sleep(self.next_moment());
        child.kill().unwrap();
        let output = child.wait_with_output().unwrap();
        let killed = output.status.code().is_none();
        assert!(killed || output.status.success(), "{line}: {output:?}");
        self.killed += usize::from(killed);
        let acknowledged = !output.stdout.is_empty();
        // This settles where one command in four gets to its result, whatever the load.
        self.span = self.span.mul_f64(if acknowledged { 0.85 } else { 1.055 });
        acknowledged
    }

    /// Late moments are likelier, since a command writes last.
    fn next_moment(&mut self) -> Duration {
        self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        self.span.mul_f64(((self.random >> 40) as f64 / f64::from(1 << 24)).sqrt())
    }
}

#[track_caller]
fn sound(device: &Device, folder: &str) -> Db {
    let db = Db::open(device.path(folder)).unwrap();
    assert_eq!(db.verify().unwrap().faults, [""; 0]);
    db
}

fn nodes(db: &Db) -> u64 {
    db.status().unwrap().nodes
}

#[test]
fn a_killed_put_loses_nothing_that_was_acknowledged() {
    let alice = Device::founder();
    let mut killer = Killer::new(1, &alice, "put 0 --id first");
    let mut held = vec!["first".to_owned()];
    for round in 0.. {
        let id = format!("n{round}");
        let acknowledged = killer.run(&alice, &format!("put {round} --id {id}"));
        held.extend(acknowledged.then_some(id));
        // In the other rounds it is the next put that recovers the file, and may be killed at it.
        if round % 3 == 0 || killer.killed == 120 {
            let db = sound(&alice, ".vouch");
            assert!(held.iter().all(|id| db.get(id).unwrap().is_some()), "round {round}");
        }
        if killer.killed == 120 {
            break;
        }
    }
    alice.ok("put 1 --id last");
    alice.ok("verify");
}

#[test]
fn a_killed_import_is_whole_or_absent() {
    const ROWS: u64 = 60;
    let alice = Device::founder();
    let file = |round: u64| {
        let rows = (0..ROWS).map(|row| format!("r{round}-{row},{row}\n"));
        alice.write("nodes.csv", format!("id,n\n{}", String::from_iter(rows)));
    };
    file(0);
    let mut killer = Killer::new(2, &alice, "import nodes.csv");
    // This stays open, as a server beside the command would.
    let db = sound(&alice, ".vouch");
    let (mut before, mut round) = (nodes(&db), 0);
    while killer.killed < 70 {
        round += 1;
        file(round);
        let acknowledged = killer.run(&alice, "import nodes.csv");
        let shown = nodes(&db) - before;
        // An import that was killed in its last flush shows only once someone else has written.
        db.replica().set_local("round", Some(&round.to_be_bytes())).unwrap();
        let added = nodes(&db) - before;
        let is_whole = |added| added == ROWS || (added == 0 && !acknowledged);
        assert!(is_whole(shown) && is_whole(added) && shown <= added, "{round}: {shown}, {added}");
        before += added;
        if round % 5 == 0 {
            assert_eq!(db.verify().unwrap().faults, [""; 0]);
        }
    }
    alice.ok("import nodes.csv");
    alice.ok("verify");
}

#[test]
fn a_killed_sync_harms_neither_side() {
    let alice = Device::founder();
    let bob = alice.enrol(Device::scripted(), "user");
    let (_server, url) = alice.serve();
    let sync = format!("sync {url}");
    let mut killer = Killer::new(3, &bob, &sync);
    let open = |device: &Device| {
        let db = Db::open(device.path(".vouch")).unwrap();
        db.sign_in(vouchdb::Identity::from_phrase(&device.phrase()).unwrap()).unwrap();
        db
    };
    let (mut round, ours, theirs) = (0, open(&alice), open(&bob));
    while killer.killed < 70 {
        round += 1;
        let (down, up) = (ours.put(&round).unwrap(), theirs.put(&round).unwrap());
        if killer.run(&bob, &sync) {
            assert!(theirs.get(&down).unwrap().is_some() && ours.get(&up).unwrap().is_some());
        }
        if round % 10 == 0 {
            sound(&bob, ".vouch");
        }
    }
    bob.ok(&sync);
    let (ours, theirs) = (sound(&alice, ".vouch"), sound(&bob, ".vouch"));
    assert_eq!(ours.status().unwrap().digest, theirs.status().unwrap().digest);
    assert_eq!(nodes(&ours) - ours.status().unwrap().users, 2 * round);
}

#[test]
fn a_killed_init_or_clone_is_whole_or_can_be_run_again() {
    let (alice, bob) = (Device::founder(), Device::blank());
    let init = format!("init notes --superadmin {}", alice.address());
    let empty = sound(&alice, ".vouch").status().unwrap().digest;
    alice.ok("put 1 --id a");
    let full = sound(&alice, ".vouch").status().unwrap().digest;
    let (_server, url) = alice.serve();
    for (name, line, digest) in [("init", init, empty), ("clone", format!("clone {url}"), full)] {
        let mut killer = Killer::new(4, &bob, &format!("{line} --db {name}"));
        let mut round = 0;
        while killer.killed < 25 {
            round += 1;
            let folder = format!("{name}{round}");
            let line = format!("{line} --db {folder}");
            if !killer.run(&bob, &line) && !bob.path(&folder).join("store.redb").exists() {
                bob.ok(&line);
            }
            assert_eq!(sound(&bob, &folder).status().unwrap().digest, digest, "{line}");
        }
    }
}
