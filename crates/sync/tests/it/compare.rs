use std::collections::BTreeSet;

use proptest::{
    collection::vec,
    prelude::*,
    sample::Index,
    test_runner::{Config, RngSeed},
};
use vouchdb_signing::Head;
use vouchdb_sync::*;
use vouchdb_wire::{LogId, decode, encode};

#[derive(Default)]
struct Cost {
    sent: BTreeSet<Head>,
    bytes: usize,
    trips: usize,
}

fn origin(number: u32) -> Head {
    let mut id = [0; 32];
    id[..4].copy_from_slice(&number.to_be_bytes());
    Head::origin(LogId::from_bytes(id))
}

fn many(count: u32) -> MemoryLogs {
    let mut logs = MemoryLogs::default();
    (0..count).for_each(|number| _ = logs.append(origin(number), b"first"));
    logs
}

fn grow(logs: &mut MemoryLogs, from: Head, body: &[u8], count: usize) -> Head {
    (0..count).fold(from, |head, _| logs.append(head, body))
}

fn offer(ours: &MemoryLogs, theirs: Option<&MemoryLogs>) -> Cost {
    let (mut responder, mut cost) = (Responder::default(), Cost::default());
    let mut step = Offer::start(ours, [1; 16]).unwrap();
    while let Step::Ask(offer, query) = step {
        let query = encode(&query);
        let reply = encode(&responder.reply(theirs, decode(&query).unwrap()).unwrap());
        cost.bytes += query.len() + reply.len();
        cost.trips += 1;
        step = offer.advance(ours, decode(&reply).unwrap()).unwrap();
    }
    let Step::Done(lacks) = step else { unreachable!() };
    cost.sent = lacks.iter().flat_map(|lack| ours.beyond(lack.log, &lack.theirs)).collect();
    cost
}

fn lacking(ours: &MemoryLogs, theirs: &MemoryLogs) -> BTreeSet<Head> {
    let all = ours.heads().unwrap().into_iter().flat_map(|tip| ours.beyond(tip.log, &[]));
    all.filter(|head| !theirs.holds(head).unwrap()).collect()
}

#[test]
fn one_new_commit_among_ten_thousand_logs_is_cheap() {
    let behind = many(10_000);
    let mut ahead = behind.clone();
    let new = ahead.append(origin(1234).next(b"first"), b"second");
    let (out, back) = (offer(&ahead, Some(&behind)), offer(&behind, Some(&ahead)));
    assert_eq!((out.sent, back.sent), ([new].into(), [].into()));
    assert!(out.bytes + back.bytes < 8 << 10, "{} and {} bytes", out.bytes, back.bytes);
    assert!(out.trips.max(back.trips) <= 3, "{} and {} trips", out.trips, back.trips);
}

#[test]
fn an_empty_or_silent_peer_gets_everything_after_one_trip() {
    for theirs in [None, Some(&MemoryLogs::default())] {
        let cost = offer(&many(500), theirs);
        assert_eq!((cost.sent.len(), cost.trips), (500, 1));
    }
}

#[test]
fn more_differences_than_fit_one_probe_are_all_found() {
    let behind = many(5000);
    let mut ahead = behind.clone();
    behind.heads().unwrap().into_iter().for_each(|tip| _ = ahead.append(tip, b"second"));
    assert_eq!(offer(&ahead, Some(&behind)).sent, lacking(&ahead, &behind));
    assert!(offer(&behind, Some(&ahead)).sent.is_empty());
}

#[test]
fn a_fork_costs_less_than_twice_what_is_lacking() {
    let mut trunk = MemoryLogs::default();
    let fork = grow(&mut trunk, origin(0), b"trunk", 300);
    for length in 1..40 {
        let (mut ours, mut theirs) = (trunk.clone(), trunk.clone());
        grow(&mut ours, fork, b"ours", length);
        grow(&mut theirs, fork, b"theirs", 100);
        let sent = offer(&ours, Some(&theirs)).sent;
        assert!(sent.is_superset(&lacking(&ours, &theirs)) && sent.len() < 2 * length);
    }
}

#[test]
fn a_reply_that_does_not_fit_is_refused() {
    let ours = many(2);
    for reply in [Reply::Ranges(vec![0x61]), Reply::Answers(vec![Answer::Held])] {
        let Step::Ask(offer, _) = Offer::start(&ours, [1; 16]).unwrap() else { panic!() };
        assert!(matches!(offer.advance(&ours, reply), Err(Error::Protocol(_))));
    }
    for query in [Query::Ranges(vec![0x61]), Query::Probe(vec![origin(0); 4097])] {
        assert!(matches!(Responder::default().reply(Some(&ours), query), Err(Error::Protocol(_))));
    }
}

#[test]
fn neither_side_can_be_kept_comparing_for_ever() {
    let ours = many(33);
    // One range up to infinity, with a fingerprint that matches nothing.
    let endless = [&[0x61, 0, 0, 1][..], &[0; 16]].concat();
    let mut step = Offer::start(&ours, [1; 16]);
    while let Ok(Step::Ask(offer, _)) = step {
        step = offer.advance(&ours, Reply::Ranges(endless.clone()));
    }
    assert!(step.unwrap_err().to_string().contains("never lead to an end"));

    let mut responder = Responder::default();
    assert!((0..5000).any(|_| responder.reply(Some(&ours), Query::Probe(vec![])).is_err()));
}

proptest! {
    #![proptest_config(Config {
        cases: 128, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default()
    })]

    /// Each side takes a different part of one forest.
    #[test]
    fn all_that_is_lacking_is_sent(
        logs in 1..80u32,
        growth in vec((any::<Index>(), 1..6usize, 0..4u8), 0..120),
    ) {
        let mut sides = [MemoryLogs::default(), MemoryLogs::default()];
        let mut known: Vec<_> = (0..logs).map(origin).collect();
        for (number, (parent, count, holders)) in growth.into_iter().enumerate() {
            let (parent, body) = (*parent.get(&known), [number as u8]);
            for (side, logs) in sides.iter_mut().enumerate() {
                if usize::from(holders) != side && (parent.seq == 0 || logs.holds(&parent).unwrap()) {
                    known.push(grow(logs, parent, &body, count));
                }
            }
        }
        let [ours, theirs] = &sides;
        let (sent, lacking) = (offer(ours, Some(theirs)).sent, lacking(ours, theirs));
        prop_assert!(sent.is_superset(&lacking));
        for extra in sent.difference(&lacking) {
            let tips = theirs.heads_of(extra.log).unwrap();
            prop_assert!(tips.iter().any(|tip| !ours.holds(tip).unwrap()), "only a fork costs more");
        }
        let same = digest(ours.heads().unwrap()) == digest(theirs.heads().unwrap());
        prop_assert_eq!(same, ours == theirs);
    }

    /// Mostly small numbers, so that bounds, modes and counts often parse.
    #[test]
    fn malformed_ranges_get_an_error_or_a_readable_reply(
        noise in vec(prop_oneof![4 => 0..3u8, 1 => Just(0xff), 1 => any::<u8>()], 0..60),
    ) {
        let (logs, ranges) = (many(40), [vec![0x61], noise].concat());
        let start = || match Offer::start(&logs, [1; 16]).unwrap() {
            Step::Ask(offer, _) => offer,
            Step::Done(_) => unreachable!(),
        };
        if let Ok(Step::Done(lacks)) = start().advance(&logs, Reply::Ranges(ranges.clone())) {
            prop_assert!(lacks.is_empty(), "nothing is sent without a probe");
        }
        let query = Query::Open(Opening { salt: [1; 16], ranges });
        if let Ok(reply) = Responder::default().reply(Some(&logs), query) {
            prop_assert!(start().advance(&logs, reply).is_ok());
        }
    }
}
