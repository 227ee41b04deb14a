//! Every route by which commits travel.

use vouchdb::{Db, ErrorKind, Role, Roles, Source, SyncOptions};

use crate::cast::{constitution, wallet};

#[tokio::test]
async fn a_clone_from_each_kind_of_source_equals_the_original() {
    let dir = tempfile::tempdir().unwrap();
    let path = |name: &str| dir.path().join(name).display().to_string();
    let db = Db::create(path("original"), constitution()).unwrap();
    db.sign_in(wallet(1)).unwrap();
    db.batch().put("a", &1).put("b", &u64::MAX).link("a", "next", "b").commit().unwrap();
    db.bundle(path("bundle")).unwrap();
    let serving = db.serve("127.0.0.1:0").await.unwrap();

    for (number, text) in
        [path("original"), path("bundle"), serving.url().to_string()].iter().enumerate()
    {
        let source = Source::find(text).unwrap();
        assert_eq!(source.database().unwrap(), Some(db.id()));
        let folder = path(&number.to_string());
        let (copy, synced) =
            Db::clone_from(&source, folder, None, &SyncOptions::default()).await.unwrap();
        assert_eq!(synced.report.received, 1);
        assert_eq!(copy.status().unwrap().digest, db.status().unwrap().digest);
        assert!(copy.last_synced().unwrap().is_some());
        assert_eq!(copy.peers().unwrap().contains(&source), !matches!(source, Source::Bundle(_)));
    }
    serving.shutdown().await;
}

#[test]
fn a_closed_database_leaves_by_no_route_without_sync() {
    let dir = tempfile::tempdir().unwrap();
    let roles = Roles::with([("guest", Role::new(["read"]))]).unwrap();
    let db = Db::create(dir.path().join("a"), constitution().with_roles(roles)).unwrap();
    let clone = |name, seed| {
        let (from, to) = (dir.path().join("a"), dir.path().join(name));
        Db::clone_folder(from, to, Some(wallet(seed).into()), &SyncOptions::default())
    };
    db.signed_in_as(wallet(1)).unwrap().put_at("note", &1).unwrap();
    assert_eq!(db.bundle(dir.path().join("bundle")).unwrap_err().kind(), ErrorKind::Denied);
    assert_eq!(clone("b", 2).unwrap_err().kind(), ErrorKind::Denied);
    assert!(!dir.path().join("b").exists());
    assert!(clone("c", 1).unwrap().0.get("note").unwrap().is_some());
}
