use vouchdb_graph::{MAX_DEPTH, MAX_VALUE_BYTES};

use crate::{edge, items, latin1, node, notes, refused, utf16};

#[test]
fn records_are_nodes_edges_or_plain_values() {
    let file = r#"{"id":"a","value":{"z":18446744073709551615,"a":1.50}}
{"value":null,"id":7}
{"id":"q","value":1,"owner":null,"author":"0x1","time":5}
{"from":"a","to":7}
{"from":"a","to":"b","label":"knows","value":[]}
{"name":"x"}
{"id":"k","name":"x"}
{"from":"a","to":"b","subject":"hi"}"#;
    let expected = [
        node("a", r#"{"z":18446744073709551615,"a":1.50}"#),
        node("7", "null"),
        node("q", "1"),
        edge("a", "7", "", None),
        edge("a", "b", "knows", Some("[]")),
        node("", r#"{"name":"x"}"#),
        node("", r#"{"id":"k","name":"x"}"#),
        node("", r#"{"from":"a","to":"b","subject":"hi"}"#),
    ];
    assert_eq!(items("a.jsonl", file), expected);
    let notes = notes("a.jsonl", file);
    assert!(notes.contains("line 7, column 1: this object has `id`"), "{notes}");
    assert!(notes.contains("line 8, column 1: this object has keys besides"), "{notes}");
}

#[test]
fn either_extension_takes_either_shape() {
    let (a, b) = (r#"{"id":"é","value":"}\"]"}"#, r#"{"from":"é","to":"é"}"#);
    let expected = [node("é", r#""}\"]""#), edge("é", "é", "", None)];
    for name in ["a.json", "a.jsonl"] {
        for text in [
            format!("{a}\n{b}"),
            format!("\u{feff}{a}\r\n\r\n \r\n{b}\r\n"),
            format!("{a}\r{b}\r"),
            format!("[{a},{b}]"),
            format!("// saved by hand\n[\n{a},\n{b},\n]\n"),
            format!("```json\n{a},\n{b}\n```\n"),
            format!("{a}\n{b}").replace('{', "{\n  "),
        ] {
            assert_eq!(items(name, &text), expected, "{text}");
        }
        assert_eq!(items(name, latin1(&format!("{a}\n{b}"))), expected);
        assert_eq!(items(name, utf16(&format!("\u{feff}[{a},{b}]"), u16::to_le_bytes)), expected);
    }
}

#[test]
fn a_fault_is_named_by_line_and_column() {
    for (name, file, line, column, cause) in [
        ("a.jsonl", "{\"a\":1}\n{\"é\":nope}\n", 2, 7, "invalid JSON"),
        ("a.jsonl", "{\"a\":1}\n{\"a\":1\n{\"a\":2}\n", 2, 7, "still open"),
        ("a.jsonl", "{\"a\":1}\n 5\n", 2, 2, "expected a record"),
        ("a.jsonl", "{\"id\":null,\"value\":1}", 1, 7, "`id` must be"),
        ("a.jsonl", "{\"from\":\"a\",\"to\":\"\"}", 1, 18, "`to` must be"),
        ("a.jsonl", "{\"id\":\"a\",\"value\":1e999}", 1, 23, "out of range"),
        ("a.json", "[\n  {\n    \"a\": 1,,\n  }\n]", 3, 12, "invalid JSON"),
        ("a.json", "[{\"a\":1} {\"a\":2}]", 1, 10, "expected `,`"),
        ("a.json", "[{\"a\":1},\n", 2, 1, "cut short"),
        ("a.json", "[{\"a\":NaN}]", 1, 7, "expected value at `NaN}`"),
        ("a.json", "[] []", 1, 4, "more text"),
        ("a.json", "", 1, 1, "empty"),
    ] {
        refused(name, file, &format!(", line {line}, column {column}"), cause);
    }
}

#[test]
fn a_value_may_be_as_large_and_deep_as_the_database_allows() {
    let record = |value: String| format!("{{\"id\":\"a\",\"value\":{value}}}");
    let text = |bytes| format!("\"{}\"", "x".repeat(bytes - 2));
    let nested = |depth| "[".repeat(depth) + &"]".repeat(depth);
    for value in [text(MAX_VALUE_BYTES), nested(MAX_DEPTH)] {
        assert_eq!(items("a.jsonl", record(value.clone())), [node("a", &value)]);
    }
    refused("a.jsonl", record(text(MAX_VALUE_BYTES + 1)), ", line 1, column 19", "the limit is");
    refused("a.jsonl", record(nested(100_000)), ", line 1, column 83", "nested more than");
}
