//! Imports, exports and the roles file.

#[cfg(unix)]
use std::fs;

use serde_json::json;

use crate::support::{Device, text};

const ROLES: &str =
    "{\n  \"rédacteur\": {\"can\": [\"write\", \"approve\"], \"inherits\": [\"guest\"]}\n}\n";

#[test]
fn an_import_is_counted_and_an_export_gives_it_back() {
    let (alice, bob) = (Device::founder(), Device::founder());
    alice.write("nodes.csv", "~id,~label,runways:int\nlis,airport,2\nopo,airport,\n");
    alice.write("edges.jsonl", r#"{"from":"lis","to":"opo","label":"route","value":{"km":277}}"#);
    let imported = alice.ok("import nodes.csv edges.jsonl --json");
    assert_eq!(imported.json(), json!({"nodes": 2, "edges": 1, "unchanged": 0}));
    assert_eq!(imported.err, "");
    assert_eq!(alice.value("lis"), json!({"label": "airport", "runways": 2}));

    assert_eq!(alice.json("export all.graphml"), json!({"nodes": 2, "edges": 1}));
    bob.ok(&format!("import {}", alice.file("all.graphml")));
    assert_eq!(bob.ok("export -").prints(r#"{"km":277}"#).out, alice.ok("export -").out);
}

#[test]
fn the_flags_reach_the_reader_and_its_notes_are_printed() {
    let alice = Device::founder();
    alice.write("table.dat", b"~id:NAME:SIZE\nx:\xc0:1,5\nx:\xc1:1,250\n");
    let flags = "--format csv --encoding windows-1251 --delimiter : --decimal comma --keep-case";
    alice.ok(&format!("import table.dat --owned {flags}")).says("note: table.dat, line 3");
    assert_eq!(alice.value(&format!("{}:x", alice.address())), json!({"NAME": "Б", "SIZE": 1.25}));
}

#[test]
fn a_malformed_file_is_located_and_nothing_is_imported() {
    let alice = Device::founder();
    let before = alice.digest();
    alice.write("good.csv", "~id,n:int\na,1\n");
    alice.write("bad.csv", "~id,n:int\nb,2\nc,three\n");
    alice.exits(1, "import good.csv bad.csv").says("bad.csv, line 3, column 2");
    assert_eq!(alice.digest(), before);
}

#[cfg(unix)]
#[test]
fn an_output_that_is_a_link_is_not_replaced() {
    let alice = Device::founder();
    alice.ok("put 1 --id one");
    std::os::unix::fs::symlink("real.jsonl", alice.path("link.jsonl")).unwrap();
    alice.ok("export link.jsonl");
    alice.exits(2, "bundle link.jsonl");
    let written = fs::read_to_string(alice.path("real.jsonl")).unwrap();
    assert_eq!(written, "{\"id\":\"one\",\"value\":1}\n");
}

#[test]
fn a_roles_file_gives_one_database_however_it_was_saved() {
    let alice = Device::scripted();
    alice.write("roles.json", ROLES);
    let expected = alice.json("init wiki --roles roles.json")["database"].take();
    let windows = format!("\u{feff}{}", ROLES.replace('\n', "\r\n"));
    let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let western = ROLES.chars().map(|c| c as u8).collect();
    for (number, bytes) in [windows.into_bytes(), utf16, western].iter().enumerate() {
        alice.write("roles.json", bytes);
        assert_eq!(
            alice.json(&format!("init wiki --roles roles.json --db {number}"))["database"],
            expected
        );
    }

    let bob = Device::blank().address();
    alice.exits(3, &format!("role can {bob} approve"));
    alice.ok(&format!("role set {bob} rédacteur"));
    alice.ok(&format!("role can {bob} approve"));
}

#[test]
fn a_faulty_roles_file_is_located_and_makes_no_database() {
    let alice = Device::scripted();
    for (roles, fault) in [
        ("{\r\"a\": {\"can\": [],}\r}", "roles.json, line 2, column 17: trailing comma"),
        ("{\"a\": {},\n\"a\": {}}", "line 2, column 3: the role `a` is declared twice"),
        (r#"{"a": {"cann": []}}"#, "unknown field `cann`"),
        (r#"{"a": {"inherits": ["a"]}}"#, "inherits from itself"),
        (r#"{"guest": {"can": ["assignRole"]}}"#, "anyone could give any role"),
        ("", "line 1"),
    ] {
        alice.write("roles.json", roles);
        alice.exits(2, "init wiki --roles roles.json").says(fault);
        assert!(!alice.path(".vouch").exists());
    }
    alice.write("roles.json", r#"{"Guest": {"can": ["Write"]}}"#);
    alice.ok("init wiki --roles roles.json").says("built-in `guest`").says("built-in `write`");
}

#[cfg(unix)]
#[test]
fn an_export_that_fails_leaves_the_old_file_even_behind_a_link() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let alice = Device::founder();
    alice.write("old.jsonl", "old");
    fs::set_permissions(alice.path("old.jsonl"), fs::Permissions::from_mode(0o640)).unwrap();
    symlink("old.jsonl", alice.path("link.jsonl")).unwrap();
    for name in ["old.jsonl", "link.jsonl"] {
        alice.exits(2, &format!("export {name} --format genosdb"));
        assert_eq!(fs::read(alice.path("old.jsonl")).unwrap(), b"old");
    }
    alice.ok("export link.jsonl");
    assert!(alice.path("link.jsonl").is_symlink());
    let new = fs::metadata(alice.path("old.jsonl")).unwrap();
    assert_eq!((new.len(), new.permissions().mode() & 0o777), (0, 0o640));
}

#[test]
fn an_output_never_replaces_a_store_or_a_key() {
    let alice = Device::with_keystore();
    let database = text(&alice.json("init notes")["database"]);
    alice.ok("clone .vouch --db copy");
    alice.ok("identity export backup.json");
    alice.write(".vouch/account.key", "0".repeat(64));
    for (file, why) in [
        (".vouch/store.redb", "own file"),
        ("copy/../copy/store.redb", "own file"),
        (".vouch/account.key", "holds a key"),
        ("home/keys/wallet.json", "holds a key"),
        (&format!("home/sessions/{database}.session"), "holds a key"),
        ("backup.json", "holds a key"),
    ] {
        alice.exits(2, &format!("bundle {file}")).says(why);
        alice.exits(2, &format!("export {file} --format json")).says(why);
    }
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink(".vouch/store.redb", alice.path("link.json")).unwrap();
        alice.exits(2, "export link.json").says("own file");
    }
    alice.ok("put 1");
    alice.ok("identity import backup.json");
}

#[test]
fn an_output_replaces_its_own_kind_and_says_so() {
    let alice = Device::founder();
    alice.ok("put 1 --id one");
    alice.write("empty", "");
    for line in ["bundle all.bundle", "export all.json", "bundle empty"] {
        assert_eq!(alice.ok(line).err, "");
        alice.ok(line).says("note: replaced the earlier");
    }
    alice.exits(2, "bundle all.json").says("is not a bundle");
    alice.exits(2, "export all.bundle --format json").says("is a bundle");
    alice.ok("import all.json");
    alice.ok("sync all.bundle");
}

#[test]
fn what_a_query_prints_imports_as_the_same_nodes() {
    let (alice, bob) = (Device::founder(), Device::founder());
    alice.ok(r#"put {"n":1} --id a"#);
    bob.write("found.jsonl", alice.ok(r#"query {"n":1} --json"#).out);
    assert_eq!(bob.ok("import found.jsonl").err, "");
    assert_eq!(bob.value("a"), json!({"n": 1}));
}
