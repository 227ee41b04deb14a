use vouchdb_sync::{Ending, Passes, Tally};

const QUIET: Tally =
    Tally { digest: Some([1; 32]), received: 0, rejected: 0, deferred: 0, pooled: 0, resent: 0 };
const OTHER: Tally = Tally { digest: Some([2; 32]), ..QUIET };

/// How many passes follow, and how they end, if each gives the same tallies.
fn run(ours: Tally, theirs: Tally) -> (u32, Ending) {
    let (mut here, mut there) = (Passes::default(), Passes::default());
    let pass = |count| {
        assert_eq!(here.backward(), count > 1);
        let ending = here.finish([&ours, &theirs]);
        assert_eq!(ending, there.finish([&theirs, &ours]), "the two sides agree");
        Some((count, ending?))
    };
    (1..1000).find_map(pass).unwrap()
}

#[test]
fn equal_digests_end_a_sync_at_once() {
    assert_eq!(run(Tally { received: 5, pooled: 1, ..QUIET }, QUIET), (1, Ending::Equal));
}

#[test]
fn what_was_put_off_gets_one_backward_pass() {
    assert_eq!(run(Tally { deferred: 1, ..OTHER }, QUIET), (2, Ending::Unequal));
    assert_eq!(run(Tally { resent: 1, ..OTHER }, QUIET), (1, Ending::Unequal));
    assert_eq!(run(Tally { rejected: 1, ..OTHER }, QUIET), (1, Ending::Unequal));
}

#[test]
fn progress_earns_more_passes_but_not_for_ever() {
    assert_eq!(run(Tally { deferred: 1, received: 1, ..OTHER }, QUIET), (32, Ending::Unequal));
    assert_eq!(run(Tally { pooled: 1, ..OTHER }, QUIET), (32, Ending::Unequal));
    assert_eq!(run(Tally { received: 1, ..OTHER }, QUIET), (3, Ending::Moving));
}

#[test]
fn two_sides_that_withhold_are_not_equal() {
    assert_eq!(run(Tally::default(), Tally::default()), (1, Ending::Unequal));
}
