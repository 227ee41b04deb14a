//! What any store of records must do.

use vouchdb_server::{Embedded, Records};

pub(crate) fn check(records: &dyn Records) {
    let get = |kind, key| records.get(kind, key).unwrap();
    let swap =
        |key, expected, new, expires| records.swap("a", key, expected, new, expires).unwrap();
    assert!(swap(b"1", None, Some(b"first"), Some(10)));
    assert!(!swap(b"1", None, Some(b"second"), None));
    assert!(!swap(b"1", Some(b"other"), None, None));
    assert_eq!((get("a", b"1"), get("b", b"1")), (Some(b"first".to_vec()), None));

    assert!(swap(b"1", Some(b"first"), Some(b"renewed"), Some(30)));
    assert!(swap(b"2", None, Some(b"brief"), Some(20)));
    records.purge(20).unwrap();
    assert_eq!((get("a", b"1"), get("a", b"2")), (Some(b"renewed".to_vec()), None));
    assert!(swap(b"1", Some(b"renewed"), None, None));
    assert!(swap(b"1", None, None, None));
}

#[test]
fn the_embedded_store_swaps_and_purges() {
    let dir = tempfile::tempdir().unwrap();
    check(&Embedded::open(&dir.path().join("records")).unwrap());
}
