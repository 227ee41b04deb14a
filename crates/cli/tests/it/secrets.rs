//! Sealed values, from the command line.

use serde_json::json;

use crate::support::{Device, text};

#[test]
fn a_secret_opens_for_a_reader_once_their_key_is_known_and_for_nobody_else() {
    let root = Device::founder();
    let [alice, bob] = [(); 2].map(|()| root.enrol(Device::scripted(), "user"));
    let id = text(&alice.json(r#"put {"pin":1234} --secret"#)["id"]);
    let (get, show) = (format!("get {id}"), format!("acl show {id}"));
    alice.ok(&format!("acl grant {id} {} read", bob.address())).says("waiting");
    assert_eq!(alice.lines(&show)[0]["waiting"], true);

    bob.ok(&format!("put {{}} --id user:{}", bob.address()));
    for device in [&bob, &alice, &bob] {
        device.ok("sync");
    }
    assert!(alice.lines(&show)[0].get("waiting").is_none());
    let node = bob.json(&get);
    assert_eq!((&node["value"], &node["decrypted"]), (&json!({"pin": 1234}), &json!(true)));
    assert_eq!([&bob, &root].map(|device| device.lines(r#"query {"pin":1234}"#).len()), [1, 0]);
    let node = root.json(&get);
    assert!(node["decrypted"] == false && node["value"]["_payload"].is_string());
}

#[test]
fn a_patch_never_replaces_a_value_that_is_not_an_object_sealed_or_not() {
    let root = Device::founder();
    for flag in ["--owned", "--secret"] {
        let id = text(&root.json(&format!("put [1,2] {flag}"))["id"]);
        root.exits(2, &format!(r#"patch {id} {{"x":1}}"#)).says("not an object");
        assert_eq!(root.value(&id), json!([1, 2]));
    }
    let exported = root.ok("export -");
    exported.says("sealed values (1) are written as ciphertext");
}

#[test]
fn an_import_reads_standard_input() {
    let root = Device::founder();
    root.run_with("import -", br#"{"id": "a", "value": 1}"#).prints("1 node");
    assert_eq!(root.value("a"), 1);
}
