//! `query`, `path`, `watch` and `index`.

use serde_json::json;

use crate::support::{Device, text};

fn with_airports() -> Device {
    let alice = Device::founder();
    alice.write("nodes.csv", "~id,country,runways:int\nfao,PT,1\nlis,PT,2\nmad,ES,4\nopo,PT,1\n");
    alice.write("edges.csv", "~from,~to,~label\nfao,lis,air\nlis,mad,air\nfao,mad,bus\n");
    alice.ok("import nodes.csv edges.csv");
    alice
}

fn ids(device: &Device, line: &str) -> String {
    Vec::from_iter(device.lines(line).iter().map(|node| text(&node["id"]))).join(" ")
}

#[test]
fn a_query_filters_sorts_pages_and_counts() {
    let alice = with_airports();
    let sorted = r#"query '{"country":"PT"}' --sort runways"#;
    assert_eq!(ids(&alice, sorted), "fao opo lis");
    assert_eq!(ids(&alice, &format!("{sorted} --desc --limit 1")), "lis");
    assert_eq!(ids(&alice, &format!("{sorted} --limit 1 --after fao")), "opo");
    assert_eq!(ids(&alice, &format!("{sorted} --limit 1 --before lis")), "opo");
    assert_eq!(ids(&alice, r#"query '{"$id":"fao","$edge":{}}' --prefix m"#), "mad");
    assert_eq!(alice.lines("query --prefix lis"), [alice.json("get lis")]);
    alice.ok("query --prefix lis").prints(r#"lis  {"country":"PT","runways":2}"#);
    let me = alice.address();
    assert_eq!(alice.json(&format!("query --count --author {me}")), json!({"count": 4}));
    assert_eq!(ids(&alice, &format!("query --owner {me}")), format!("user:{me}"));

    alice.exits(2, r#"query '{"runways":{"$over":1}}'"#).says("unknown operator $over");
    alice.exits(4, "query --after nowhere").says("the cursor nowhere");
}

#[test]
fn explain_says_whether_an_index_is_used() {
    let alice = with_airports();
    let explain = || alice.json(r#"query '{"country":"ES"}' --explain"#);
    assert_eq!(explain(), json!({"method": "scan", "index": null, "walks": 0}));
    assert_eq!(alice.json("index add country"), json!({"field": "country", "added": true}));
    assert_eq!(explain(), json!({"method": "index", "index": "country", "walks": 0}));
    alice.ok(r#"patch opo '{"country":"ES"}'"#);
    assert_eq!(ids(&alice, r#"query '{"country":"ES"}'"#), "mad opo");
    assert_eq!(alice.lines("index list"), [json!({"field": "country"})]);
    alice.ok("index drop country");
    alice.exits(4, "index drop country");
    alice.exits(2, "index add a..b");
}

#[test]
fn a_path_is_printed_or_not_found() {
    let alice = with_airports();
    assert_eq!(alice.json("path fao mad"), json!({"path": ["fao", "mad"]}));
    alice.ok("path mad fao --label air --undirected").prints("mad -> lis -> fao");
    alice.exits(4, "path mad fao").says("a path from mad to fao");
}

#[test]
fn a_watch_prints_what_other_processes_write() {
    let alice = with_airports();
    let watch = alice.start(r#"watch '{"country":"ES"}' --json"#);
    let next = || {
        let line = watch.next_line();
        json!([line["event"], line["id"], line["value"]["runways"]])
    };
    assert_eq!(next(), json!(["initial", "mad", 4]));
    alice.ok(r#"put '{"country":"ES","runways":3}' --id bcn"#);
    assert_eq!(next(), json!(["added", "bcn", 3]));
    alice.ok(r#"patch mad '{"runways":5}'"#);
    assert_eq!(next(), json!(["updated", "mad", 5]));
    alice.ok("rm bcn");
    assert_eq!(next(), json!(["removed", "bcn", 3]));
    #[cfg(unix)]
    assert_eq!(watch.stop(rustix::process::Signal::INT), Some(0));
}

#[test]
fn an_import_warns_of_edges_to_nowhere() {
    let alice = with_airports();
    alice.write("more.csv", "~from,~to\nlis,lsi\n");
    alice.ok("import more.csv").says("1 missing node, such as lsi");
}
