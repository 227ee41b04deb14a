//! A comparison of any two forests finds all that is lacking, and any bytes in place of a message
//! get an error or an answer that makes sense.

#![no_main]

use std::collections::BTreeSet;

use libfuzzer_sys::fuzz_target;
use vouchdb_signing::Head;
use vouchdb_sync::{Logs, MemoryLogs, Offer, Opening, Query, Reply, Responder, Step};
use vouchdb_wire::{LogId, decode};

/// Each step names a parent, and which side does without the new commit.
fn forests(growth: &[(u16, u8)]) -> [MemoryLogs; 2] {
    let mut sides = [MemoryLogs::default(), MemoryLogs::default()];
    let mut known: Vec<_> = (0..64).map(|log| Head::origin(LogId::from_bytes([log; 32]))).collect();
    for &(parent, body) in growth {
        let parent = known[usize::from(parent) % known.len()];
        for (side, logs) in sides.iter_mut().enumerate() {
            if usize::from(body % 4) != side && (parent.seq == 0 || logs.holds(&parent).unwrap()) {
                known.push(logs.append(parent, &[body]));
            }
        }
    }
    sides
}

fuzz_target!(|input: (Vec<(u16, u8)>, &[u8])| {
    let (growth, noise) = input;
    let [ours, theirs] = forests(&growth);
    let start = || Offer::start(&ours, [1; 16]).unwrap();

    let (mut responder, mut step) = (Responder::default(), start());
    let lacks = loop {
        step = match step {
            Step::Ask(offer, query) => {
                offer.advance(&ours, responder.reply(Some(&theirs), query).unwrap()).unwrap()
            }
            Step::Done(lacks) => break lacks,
        };
    };
    let sent: BTreeSet<_> = lacks.iter().flat_map(|it| ours.beyond(it.log, &it.theirs)).collect();
    for head in ours.heads().unwrap().iter().flat_map(|tip| ours.beyond(tip.log, &[])) {
        assert!(sent.contains(&head) || theirs.holds(&head).unwrap());
    }

    let opening = Query::Open(Opening { salt: [1; 16], ranges: noise.to_vec() });
    for query in decode(noise).into_iter().chain([opening]) {
        if let Ok(reply) = Responder::default().reply(Some(&theirs), query) {
            assert_eq!(decode(&vouchdb_wire::encode(&reply)), Ok(reply));
        }
    }
    for reply in decode(noise).into_iter().chain([Reply::Ranges(noise.to_vec())]) {
        if let Step::Ask(offer, _) = start()
            && let Ok(Step::Done(lacks)) = offer.advance(&ours, reply)
        {
            let mut shared = lacks.iter().flat_map(|lack| &lack.theirs);
            assert!(shared.all(|head| ours.holds(head).unwrap()));
        }
    }
});
