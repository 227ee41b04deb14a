//! A constitution has one encoding. For any assignments, the role does not depend on their order,
//! and shows just the permissions that a new commit could use.

#![no_main]

use libfuzzer_sys::fuzz_target;
use vouchdb_identity::Address;
use vouchdb_rbac::{
    Act, Assignment, Constitution, Cut, Dossier, Filed, Permission, Position, Rank,
};
use vouchdb_wire::CommitId;

const ROLES: [&str; 5] = ["guest", "user", "manager", "admin", "superadmin"];

/// A role, an expiry, a bit for each earlier assignment that it replaces, whether a root's wallet
/// signed it, and whether it counts.
type Choice = (u8, Option<u8>, u16, bool, bool);

fn assignment(address: Address, place: u8, choice: Choice) -> (Filed, Act) {
    let (role, expires, replaced, by_root, counts) = choice;
    let id = |place| CommitId::from_bytes([place; 32]);
    let rank = if by_root { Rank::Root } else { Rank::Assigner };
    let assignment = Assignment {
        address,
        role: ROLES[usize::from(role) % ROLES.len()].into(),
        expires: expires.map(u64::from),
        replaces: (0..place).filter(|earlier| replaced >> earlier & 1 == 1).map(id).collect(),
        cut: Cut::default(),
    };
    let time = (role >> 4).into();
    (Filed { id: id(place), time, author: Address::ZERO, rank, counts }, Act::Assign(assignment))
}

fuzz_target!(|input: (Vec<Choice>, u8, &[u8])| {
    let (choices, time, noise) = input;
    if let Ok(constitution) = Constitution::from_bytes(noise) {
        assert_eq!(constitution.to_bytes(), noise);
    }

    let constitution = Constitution::new("fuzz").superadmin(Address::ZERO);
    let address = Address::from_bytes([1; 20]);
    let acts = Vec::from_iter((0..16).zip(choices).map(|(at, it)| assignment(address, at, it)));
    let dossier = Dossier::new(&constitution, address, acts.clone());
    let timeline = dossier.timeline();
    assert_eq!(timeline, Dossier::new(&constitution, address, acts.into_iter().rev()).timeline());

    let Some(timeline) = timeline else { return };
    for permission in [Permission::Write, Permission::Delete, Permission::AssignRole] {
        let usable = dossier.grants().into_iter().any(|grant| {
            let terms = dossier.prospect(grant, None);
            terms.permit(Position::NEW, time.into()).is_ok_and(|permit| permit.has(permission))
        });
        assert_eq!(timeline.at(time.into()).permissions.contains(permission.name()), usable);
    }
});
