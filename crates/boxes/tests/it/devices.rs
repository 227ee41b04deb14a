//! One box on several devices.

use vouchdb_secure_payload::{SALT_KEY, Salt};

use crate::*;

#[test]
fn two_offline_devices_end_with_all_entries_and_spaces() {
    let (laptop, phone) = (device(), device());
    for (device, name) in [(&laptop, "laptop"), (&phone, "phone")] {
        device.private().set(name, &json("1")).unwrap();
        device.public().set(name, &json("2")).unwrap();
        device.space(name).unwrap().private().set("own", &json("3")).unwrap();
        device.space("both").unwrap().private().set(name, &json("4")).unwrap();
    }
    sync(&laptop, &phone);
    for device in [&laptop, &phone] {
        assert_eq!(listed(&device.private()), ["laptop=1", "phone=1"]);
        assert_eq!(device.private().get("phone").unwrap(), Some(json("1")));
        assert_eq!(listed(&device.public()), ["laptop=2", "phone=2"]);
        assert_eq!(listed(&device.space("both").unwrap().private()), ["laptop=4", "phone=4"]);
        for name in ["laptop", "phone"] {
            assert_eq!(listed(&device.existing_space(name).unwrap().unwrap().private()), ["own=3"]);
        }
        let ids = Vec::from_iter(device.stores().unwrap().iter().map(|store| store.replica().id()));
        assert_eq!(ids.len(), 9);
        assert_eq!(ids, Vec::from_iter(device.root().unwrap().stores().iter().map(|s| s.id())));
    }
    assert!(phone.private().remove("laptop").unwrap());
    sync(&laptop, &phone);
    assert_eq!(listed(&laptop.private()), ["phone=1"]);
}

#[test]
fn a_stored_salt_is_honoured_and_loses_no_entry_made_without_it() {
    let salt = Salt::from_secret_text("chosen elsewhere");
    let stored = salt.encrypt(keys().entry_key()).unwrap().to_json();
    let derived = keys().derived_salt().encrypt(keys().entry_key()).unwrap().to_json();
    for winner in [&stored, &derived] {
        let (laptop, phone) = (device(), device());
        let private = store(&laptop, StoreKind::Private);
        put(&private, SALT_KEY, &stored);
        laptop.private().set("a", &json("1")).unwrap();
        let id = salt.stored_key("a").parse().unwrap();
        assert!(private.replica().view().unwrap().get(&id).unwrap().is_some());
        phone.private().set("b", &json("2")).unwrap();
        sync(&laptop, &phone);
        put(&private, SALT_KEY, winner);
        sync(&laptop, &phone);

        assert_eq!(listed(&phone.private()), ["a=1", "b=2"]);
        assert_eq!(phone.private().get("a").unwrap(), Some(json("1")));
        phone.private().set("a", &json("3")).unwrap();
        assert!(phone.private().remove("b").unwrap());
        sync(&laptop, &phone);
        assert_eq!(listed(&laptop.private()), ["a=3"]);
    }
}

#[test]
fn a_strangers_write_counts_in_no_store() {
    let stranger = Identity::generate().unwrap();
    for store in device().stores().unwrap() {
        store.admit(stranger.address()).unwrap();
        for id in ["box".to_owned(), format!("user:{}", stranger.address())] {
            let put = Op::Put(id.parse().unwrap(), json("{}"));
            let signer = stranger.clone().into();
            let written = store.replica().write(Some(&signer), |writer| writer.commit(vec![put]));
            assert!(matches!(written, Err(vouchdb_replica::Error::Denied(_))), "{written:?}");
        }
    }
}

/// A change to these strands every box that exists.
#[test]
fn names_and_ids_are_fixed() {
    let mine = device();
    let mut found = vec![mine.did().to_string(), mine.root_store().constitution().name().into()];
    found.extend(mine.stores().unwrap().iter().map(|store| store.replica().id().to_string()));
    assert_eq!(
        found,
        [
            "did:key:zQ3shSLAGDojYgjHA4bqWMrbjWQALtGc46VVDkL11hJpaQNT2",
            "1220e248b6842d12a24d9dba19d2d1d0f99ae0abf08dc0f3d6751e774d5dd867dff2.root",
            "561d017cf1a9a01b02dfa1fb36be976f6c3c925cd6fd8565da9c05498efc44c2",
            "9f2c7069982bf2eaf7d2362de6f108512f8ae19a9892a75ceb6781e431c4f71e",
            "be6e65730c820b0e4490722526ce4b2087109f2028804526cbe0983edea183bf"
        ]
    );
}
