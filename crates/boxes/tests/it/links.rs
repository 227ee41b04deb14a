//! What a stranger can read and verify.

use vouchdb_boxes::{Did, Error, LinkRecord, MAX_RECORD_BYTES, Profile, Root, RootRecord};

use crate::*;

/// Fetches two stores as a stranger who knows only the DID's text.
fn profile(of: &PersonalBox) -> Result<Profile, Error> {
    let did: Did = of.did().to_string().parse().unwrap();
    let [root, public] = [StoreKind::Root, StoreKind::Public].map(|kind| {
        let copy = Replica::in_memory(did.constitution(kind)).unwrap();
        send(store(of, kind).replica(), &copy);
        copy
    });
    Profile::read(alice().address(), &root, &public)
}

#[test]
fn the_first_public_write_links_and_a_withdrawal_lasts() {
    let mine = device();
    mine.private().set("a", &json("1")).unwrap();
    assert!(matches!(profile(&mine), Err(Error::NotLinked(_))));
    mine.public().set("name", &json("2")).unwrap();
    assert_eq!(Vec::from_iter(profile(&mine).unwrap().entries), [("name".into(), json("2"))]);

    mine.unlink().unwrap();
    mine.public().set("name", &json("3")).unwrap();
    let unaware = device();
    unaware.public().set("later", &json("4")).unwrap();
    sync(&mine, &unaware);
    assert!(matches!(profile(&unaware), Err(Error::NotLinked(_))));
    unaware.link().unwrap();
    assert_eq!(profile(&unaware).unwrap().entries.len(), 2);
}

#[test]
fn a_box_cannot_borrow_the_link_spaces_or_stores_of_another() {
    let (mine, theirs) = (device(), PersonalBox::in_memory(Identity::generate().unwrap()).unwrap());
    mine.space("notes").unwrap().public().set("a", &json("1")).unwrap();
    let (root, their_root) = (mine.root_store().replica(), theirs.root_store().replica());
    let copy = |prefix| {
        for node in root.view().unwrap().nodes(prefix).unwrap().map(Result::unwrap) {
            put(theirs.root_store(), node.id.as_str(), node.value.as_str());
        }
    };
    copy("link/");
    copy("space/");
    let their_public = store(&theirs, StoreKind::Public);
    let read = |root| Profile::read(alice().address(), root, their_public.replica());
    assert!(matches!(read(their_root), Err(Error::NotLinked(_))));
    assert!(matches!(read(root), Err(Error::WrongStore(_))));
    assert_eq!(Root::read(their_root).unwrap().stores().len(), 3);
    copy("box");
    assert!(matches!(Root::read(their_root), Err(Error::WrongStore(_))));
}

#[test]
fn no_altered_record_verifies() {
    let mine = device();
    let (link, root) = (mine.link().unwrap(), mine.root_record());
    assert_eq!(LinkRecord::verify(&link.to_bytes()).unwrap(), link);
    let verified = RootRecord::verify(&root.to_bytes()).unwrap();
    assert_eq!(verified.root(), mine.root_store().replica().id());
    for bytes in [link.to_bytes(), root.to_bytes()] {
        assert!(bytes.len() < MAX_RECORD_BYTES / 2);
        for at in 0..bytes.len() {
            let mut altered = bytes.clone();
            altered[at] ^= 1;
            for bad in [&altered[..], &bytes[..at]] {
                assert!(LinkRecord::verify(bad).is_err() && RootRecord::verify(bad).is_err());
            }
        }
    }
    assert!(matches!(LinkRecord::verify(&[0x81, 2]), Err(Error::Newer { version: 2, .. })));
}
