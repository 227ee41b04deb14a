//! Keys and values.

use std::{fs, path::Path};

use vouchdb_boxes::{Error, MAX_ENTRY_BYTES};
use vouchdb_secure_payload::multihash;

use crate::*;

#[test]
fn any_key_works_and_values_come_back_as_written() {
    let mine = device();
    let (user, owned) = (format!("user:{}", alice().address()), format!("{}:x", alice().address()));
    let long = "k".repeat(5000);
    let keys = ["", " ", "a\0\n\"", "✓", "3BOX_SALT", "public:x", "box", &user, &owned, &long];
    let values = [
        "null",
        r#"{"z":1.50,"a":1e2,"z":123456789012345678901234567890}"#,
        r#"{"_sealed":1,"role":"x"}"#,
        r#""\u00e9é\u0000""#,
    ];
    for entries in [&mine.public() as &dyn Entries, &mine.private()] {
        for key in keys {
            assert_eq!(entries.get(key).unwrap(), None);
            for value in values {
                entries.set(key, &json(value)).unwrap();
                assert_eq!(entries.get(key).unwrap().unwrap().as_str(), value);
            }
        }
        let mut sorted = keys;
        sorted.sort_unstable();
        assert_eq!(Vec::from_iter(entries.list().unwrap().keys()), sorted);
        for key in keys {
            assert!(entries.remove(key).unwrap() && !entries.remove(key).unwrap());
        }
        assert!(entries.list().unwrap().is_empty());
    }
}

#[test]
fn the_largest_and_deepest_entries_fit_and_the_next_are_refused() {
    let mine = device();
    let room = MAX_ENTRY_BYTES - r#"{"version":1,"key":"k","value":""}"#.len();
    let sized = |bytes| json(&format!("\"{}\"", "x".repeat(bytes)));
    let nested = |depth| json(&("[".repeat(depth) + &"]".repeat(depth)));
    for entries in [&mine.public() as &dyn Entries, &mine.private()] {
        for (fits, over) in [(sized(room), sized(room + 1)), (nested(63), nested(64))] {
            entries.set("k", &fits).unwrap();
            assert!(matches!(entries.set("k", &over), Err(Error::Invalid(_))));
            assert!(entries.get("k").unwrap() == Some(fits));
        }
    }
}

#[test]
fn a_swapped_entry_is_an_error_that_shows_nothing_private() {
    let (mine, keys) = (device(), keys());
    mine.private().set("pin", &json("1234567")).unwrap();
    let private = store(&mine, StoreKind::Private);
    let id = keys.derived_salt().stored_key("pin").parse().unwrap();
    let node = private.replica().view().unwrap().get(&id).unwrap().unwrap();
    put(&private, &keys.derived_salt().stored_key("other"), node.value.as_str());
    let error = mine.private().get("other").unwrap_err().to_string();
    assert!(error.ends_with("cannot be read: it holds the entry of another key"), "{error}");
    assert!(mine.private().list().is_err());
    assert!(mine.private().remove("other").unwrap());
    assert_eq!(listed(&mine.private()), ["pin=1234567"]);
}

#[test]
fn a_newer_entry_says_so() {
    let mine = device();
    put(&store(&mine, StoreKind::Public), &multihash("k"), r#"{"version":2}"#);
    assert!(matches!(mine.public().get("k"), Err(Error::Newer { version: 2, .. })));
}

#[test]
fn a_box_reopens_and_no_file_or_debug_output_holds_a_secret() {
    fn holds(path: &Path, needle: &[u8]) -> bool {
        if path.is_dir() {
            return fs::read_dir(path).unwrap().any(|entry| holds(&entry.unwrap().path(), needle));
        }
        fs::read(path).unwrap().windows(needle.len()).any(|window| window == needle)
    }
    let (folder, keys) = (tempfile::tempdir().unwrap(), keys());
    let mine = PersonalBox::open(&folder, alice()).unwrap();
    mine.private().set("hidden-key", &json(r#""hidden-value""#)).unwrap();
    mine.public().set("shown-key", &json("1")).unwrap();
    let debug = format!("{mine:?} {:?} {:?}", mine.private(), mine.stores());
    drop(mine);

    assert!(holds(folder.path(), b"shown-key") && !holds(folder.path(), b"hidden-"));
    let salt = keys.derived_salt().expose_secret();
    assert!(!holds(folder.path(), salt.as_bytes()) && !debug.contains(salt));
    for secret in [&keys.signing().expose_secret(), keys.entry_key().expose_secret()] {
        assert!(!holds(folder.path(), secret));
        assert!(!debug.contains(&hex::encode(secret)) && !debug.contains(&format!("{secret:?}")));
    }
    let again = PersonalBox::open(&folder, alice()).unwrap();
    assert_eq!(listed(&again.private()), [r#"hidden-key="hidden-value""#]);
}
