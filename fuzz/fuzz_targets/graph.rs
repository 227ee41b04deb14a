//! A value that parses keeps its meaning and survives encoding, and merging any writes at once is
//! the same as applying them in turn.

#![no_main]

use libfuzzer_sys::fuzz_target;
use serde_json::Value;
use vouchdb_graph::{Change, Json, merge};
use vouchdb_wire::{decode, encode};

fuzz_target!(|writes: Vec<(u8, &str)>| {
    let mut changes = Vec::new();
    for (kind, text) in writes {
        let Ok(value) = Json::parse(text) else {
            changes.push(Change::Remove);
            continue;
        };
        assert_eq!(Json::parse(value.as_str()).unwrap(), value);
        assert_eq!(decode::<Json>(&encode(&value)).unwrap(), value);
        if let Ok(meaning) = serde_json::from_str::<Value>(text) {
            assert_eq!(value.deserialize::<Value>().unwrap(), meaning);
        }
        let patches = kind % 4 != 0 && value.is_object();
        changes.push(if patches { Change::Patch(value) } else { Change::Put(value) });
    }
    let in_turn = changes.iter().fold(None, |value, change| change.apply(value.as_ref()));
    assert_eq!(merge(changes.into_iter().rev()), in_turn);
});
