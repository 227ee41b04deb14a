//! Ways round the bounds on what a replica stores.

use vouchdb_acl::{Access, Change, Grantee};
use vouchdb_identity::Signer;
use vouchdb_rbac::{Act, Assignment, Constitution, Cut};
use vouchdb_replica::{Commit, Op, Options, Payload, Replica, Report, Source, Write};
use vouchdb_signing::LogHeader;
use vouchdb_sim::{Pen, wallet};
use vouchdb_wire::CommitId;

fn replica() -> Replica {
    let constitution = Constitution::new("test").superadmin(wallet(1).unwrap().address());
    Options::default().pending_bytes(0).in_memory(constitution).unwrap()
}

fn pen(replica: &Replica, person: u8, grant: Option<CommitId>) -> Pen {
    let signer = Signer::from(wallet(person).unwrap());
    Pen::new(signer.clone(), LogHeader::new(replica.id(), &signer, grant, [0; 16]))
}

fn put(time: u64) -> Commit {
    let op = Op::Put("note".parse().unwrap(), "0".parse().unwrap());
    Commit { time, payload: Payload::Writes(vec![Write { op, lead: 0, entry: None }]) }
}

fn take(replica: &Replica, runs: &[Vec<u8>]) -> Report {
    replica.ingest(replica.check(runs), Source::LOCAL).unwrap()
}

#[test]
fn one_kept_commit_does_not_carry_any_number_of_runs_into_the_pool() {
    let replica = replica();
    let (mut root, address) = (pen(&replica, 1, None), wallet(2).unwrap().address());
    let assign = |role: &str, replaces, cut| {
        let act =
            Act::Assign(Assignment { address, role: role.into(), expires: None, replaces, cut });
        [Commit { time: 1, payload: Payload::Act(act) }]
    };
    let promotion = root.sign(&assign("user", Vec::new(), Cut::default())).unwrap();
    let mut member = pen(&replica, 2, Some(root.head.id));
    let withheld = member.sign(&[put(1)]).unwrap();
    let cut = Cut::split(&[member.head.next(&put(2).encode())], 1).0;
    take(&replica, &[promotion, root.sign(&assign("guest", vec![root.head.id], cut)).unwrap()]);

    let flood =
        Vec::from_iter((3..13).map(|time| member.clone().sign(&[put(2), put(time)]).unwrap()));
    let report = take(&replica, &flood);
    assert_eq!((report.pooled, report.deferred), (1, 9));
    assert_eq!(take(&replica, &[withheld]).received, 3);
}

#[test]
fn a_strangers_change_to_someone_elses_acl_is_not_stored() {
    let replica = replica();
    let target = format!("{}:*", wallet(1).unwrap().address()).parse().unwrap();
    let (grantee, rights) = (Grantee::Everyone, Access::ALL.into());
    let payload =
        Payload::Acl(Change { target, grantee, rights, replaces: Vec::new(), cut: Cut::default() });
    let report =
        take(&replica, &[pen(&replica, 9, None).sign(&[Commit { time: 1, payload }]).unwrap()]);
    assert_eq!((report.received, report.rejected[0].class()), (0, "unauthorized"));
}
