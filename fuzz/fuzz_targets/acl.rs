//! An id has one spelling, and the targets said to cover it do. For any history of an entry, the
//! rights in force are those under which a new write would count.

#![no_main]

use std::convert::Infallible;

use libfuzzer_sys::fuzz_target;
use vouchdb_acl::{Access, Action, Change, EntryTerms, Grantee, NodeId, Rights, Target, in_force};
use vouchdb_identity::Address;
use vouchdb_rbac::{Cut, Filed, History, Position, Rank, Reach};
use vouchdb_wire::{CommitId, decode, encode};

const OWNER: Address = Address::from_bytes([0xab; 20]);

/// The bits, a mask on one field, a bit for each earlier change that it replaces, and whether it
/// counts.
type Choice = (u8, Option<u8>, u16, bool);

fn history(target: &Target, choices: Vec<Choice>) -> History<Change> {
    let id = |place| CommitId::from_bytes([place; 32]);
    let access = |bits: u8| Access::try_from(bits & 7).unwrap();
    let mut history = History::default();
    for (place, (bits, mask, replaced, counts)) in (0..16).zip(choices) {
        let rights = Rights::new(access(bits));
        let change = Change {
            target: target.clone(),
            grantee: Grantee::Everyone,
            rights: mask.into_iter().fold(rights, |rights, mask| rights.mask("a", access(mask))),
            replaces: (0..place).filter(|earlier| replaced >> earlier & 1 == 1).map(id).collect(),
            cut: Cut::default(),
        };
        let filed = Filed { id: id(place), time: 0, author: OWNER, rank: Rank::Member, counts };
        history.insert(filed, change);
    }
    history
}

fuzz_target!(|input: (Vec<Choice>, &str)| {
    let (choices, text) = input;
    for id in [NodeId::new(text), NodeId::owned(OWNER, text)].into_iter().flatten() {
        assert_eq!(NodeId::new(id.as_str()).as_ref(), Ok(&id));
        assert_eq!(decode::<NodeId>(&encode(&id)).as_ref(), Ok(&id));
        for target in Target::covering(&id) {
            assert!(target.covers(&id) && id.owner() == Some(target.owner()));
        }
    }

    let id = NodeId::owned(OWNER, "node").unwrap();
    let history = history(&id.clone().try_into().unwrap(), choices);
    let counts = |action| {
        history.all().any(|(filed, _)| {
            let Ok(terms) =
                EntryTerms::new(&history, filed.id, |_| Ok::<_, Infallible>(Reach::default()));
            terms.unwrap().judge(Address::ZERO, &id, action, Position::NEW).is_ok()
        })
    };
    let (rights, fields) = (in_force(&history), ["a".to_owned()]);
    assert_eq!(counts(Action::Remove), rights.access().contains(Access::DELETE));
    assert_eq!(counts(Action::Link), rights.access().contains(Access::WRITE));
    assert_eq!(counts(Action::Patch(&fields)), rights.on_field("a").contains(Access::WRITE));
});
