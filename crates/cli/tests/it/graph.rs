//! Nodes and edges.

use serde_json::json;

use crate::support::Device;

#[test]
fn values_come_back_exactly_as_written() {
    let alice = Device::founder();
    let exact = r#"{"z":18446744073709551615,"a":-9223372036854775808,"f":1.10,"e":1E+2}"#;
    for value in [exact, "-5", "-1.5e-3", "null", r#""é""#] {
        alice.ok(&format!("put {value} --id x"));
        alice.ok("get x --json").prints(&format!(r#""value":{value},"#));
        alice.ok(&format!("link x x --value {value}"));
        alice.ok("edges x --json").prints(&format!(r#""value":{value}}}"#));
    }
    assert_eq!(alice.run_with("put - --id x", b"\xef\xbb\xbf{ \"a\": 1 }\r\n").code, Some(0));
    assert_eq!(alice.run_with("patch x -", b"\xff\xfe{\0\"\0b\0\"\0:\x002\0}\0").code, Some(0));
    assert_eq!(alice.value("x"), json!({"a": 1, "b": 2}));
}

#[test]
fn put_says_whose_node_it_is() {
    let alice = Device::founder();
    alice.ok("put 1 --id shared").prints("no owner");
    let owned = format!("{}:plan", alice.address());
    alice.ok("put 1 --id plan --owned").prints(&owned).prints("You are its owner");
    assert_eq!(alice.json(&format!("put 2 --owned --id {}", owned.to_lowercase()))["id"], owned);

    let node = alice.json(&format!("get {owned}"));
    assert_eq!([&node["owner"], &node["author"]], [&alice.address(); 2]);
    assert!(node["time"].is_u64() && node["value"] == 2);
    assert_eq!(alice.json("get shared").get("owner"), Some(&json!(null)));
}

#[test]
fn edges_are_listed_by_direction_and_label_while_both_ends_exist() {
    let alice = Device::founder();
    alice.ok("put 1 --id a");
    alice.ok("put 2 --id b");
    alice.ok("link a b");
    alice.ok(r#"link a b --label road --value {"km":7}"#);
    let plain = json!({"from": "a", "to": "b", "label": "", "value": null});
    let road = json!({"from": "a", "to": "b", "label": "road", "value": {"km": 7}});
    assert_eq!(alice.lines("edges a"), [plain.clone(), road.clone()]);
    assert_eq!(alice.lines("edges b --in --label road"), [road]);
    assert!(alice.lines("edges b").is_empty());

    alice.ok("unlink a b --label road");
    alice.exits(4, "unlink a b --label road");
    assert_eq!(alice.lines("edges a"), [plain]);
    alice.ok("rm b");
    assert!(alice.lines("edges a").is_empty());
}

#[test]
fn text_for_people_cannot_drive_the_terminal() {
    let alice = Device::founder();
    let (id, value) = ("a\u{202e}b", "\"\u{9b}2J\u{202e}\"");
    alice.ok(&format!("put {value} --id {id}"));
    alice.ok(&format!("link {id} {id} --label {id} --value {value}"));
    for line in ["get", "edges", "log", "why"].map(|command| format!("{command} {id}")) {
        let ran = alice.ok(&line);
        assert!(ran.prints(r#""\u009b2J\u202e""#).out.is_ascii(), "{ran:#?}");
    }
    alice.exits(4, &format!("get {id}c")).says(r"a\u202ebc");
    assert_eq!(alice.value(id), "\u{9b}2J\u{202e}");
}
