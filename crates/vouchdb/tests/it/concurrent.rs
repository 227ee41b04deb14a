//! Writers on several threads.

use std::{sync::Barrier, thread};

use vouchdb::{Db, ErrorKind, NodeId};

use crate::cast::{constitution, wallet};

#[test]
fn every_write_gets_its_own_answer_and_a_refusal_harms_no_other() {
    let dir = tempfile::tempdir().unwrap();
    let db = Db::create(dir.path(), constitution()).unwrap();
    let [root, guest] = [1, 2].map(|seed| db.signed_in_as(wallet(seed)).unwrap());
    let start = Barrier::new(8);
    let write = |writer: &Db| {
        start.wait();
        Vec::from_iter((0..20).map(|number| writer.put(&number).map_err(|error| error.kind())))
    };
    let answers = thread::scope(|scope| {
        let writers = [&root, &root, &guest, &root, &root, &db, &root, &root];
        writers.map(|writer| scope.spawn(|| write(writer))).map(|thread| thread.join().unwrap())
    });
    for (place, answers) in answers.into_iter().enumerate() {
        let value = |id: NodeId| db.get_as::<u32>(id).unwrap().unwrap();
        let expected = (0..20)
            .map(|number| if matches!(place, 2 | 5) { Err(ErrorKind::Denied) } else { Ok(number) });
        assert!(answers.into_iter().map(|answer| answer.map(value)).eq(expected));
    }
    let verified = db.verify().unwrap();
    assert_eq!((verified.rebuilt.commits, verified.faults.len()), (120, 0));
}
