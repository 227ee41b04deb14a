use std::io::{Cursor, Write};

use flate2::{Compression, write::ZlibEncoder};
use rmp::encode;
use serde_json::{Value, json};
use vouchdb_formats::{NoteKind, Options, Reader};

use crate::{edge, items, node, notes, read_with, refused};

const ADDRESS: &str = "0x00000000000000000000000000000000000000aa";

fn pack(value: &Value, out: &mut Vec<u8>) {
    match value {
        Value::Null => encode::write_nil(out).unwrap(),
        Value::Bool(flag) => encode::write_bool(out, *flag).unwrap(),
        Value::Number(number) => match number.as_i64() {
            Some(whole) => drop(encode::write_sint(out, whole).unwrap()),
            None => encode::write_f64(out, number.as_f64().unwrap()).unwrap(),
        },
        Value::String(text) => encode::write_str(out, text).unwrap(),
        Value::Array(items) => {
            encode::write_array_len(out, items.len() as u32).unwrap();
            items.iter().for_each(|item| pack(item, out));
        }
        Value::Object(fields) => {
            encode::write_map_len(out, fields.len() as u32).unwrap();
            for (key, value) in fields {
                encode::write_str(out, key).unwrap();
                pack(value, out);
            }
        }
    }
}

fn deflate(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn graph(nodes: &[(&str, Value, &[&str])]) -> Vec<u8> {
    let mut bytes = Vec::new();
    encode::write_map_len(&mut bytes, nodes.len() as u32).unwrap();
    for (id, value, edges) in nodes {
        encode::write_str(&mut bytes, id).unwrap();
        let timestamp = json!({"physical": 1_700_000_000_000u64, "logical": 1});
        pack(
            &json!({"id": id, "value": value, "edges": edges, "timestamp": timestamp}),
            &mut bytes,
        );
    }
    deflate(&bytes)
}

/// A file of one node `a`, whose value is these MessagePack bytes.
fn with_value(bytes: &[u8]) -> Vec<u8> {
    deflate(&[b"\x81\xa1a\x81\xa5value", bytes].concat())
}

#[test]
fn nodes_and_edges_come_over() {
    let value = json!({"a": [-1, -200, -40_000, i64::MIN, 300, 1.5, 2.0, null, true], "b": "é"});
    let file = graph(&[("p", value, &["q", "p"]), ("q", json!(null), &[])]);
    let value = r#"{"a":[-1,-200,-40000,-9223372036854775808,300,1.5,2,null,true],"b":"é"}"#;
    let expected =
        [node("p", value), edge("p", "q", "", None), edge("p", "p", "", None), node("q", "null")];
    assert_eq!(items("x_graph.msgpack", &file), expected);
    assert_eq!(notes("x_graph.msgpack", &file), "");
}

#[test]
fn roles_and_encrypted_records_are_listed_and_left_out() {
    let user = format!("user:{ADDRESS}");
    let role = json!({"ethAddress": ADDRESS, "role": "manager", "expiresAt": "2031-01-01T00:00:00.000Z", "nick": "a"});
    let sealed = json!({"_gdbWrapperType": "_gdbSecurePayloadV1", "_payload": "0x00", "_meta": {"owner": ADDRESS}});
    let file = graph(&[(&user, role, &["n"]), ("s", sealed, &[]), ("n", json!(1), &[])]);
    let mut reader = Reader::new("x.msgpack", Cursor::new(file), &Options::default()).unwrap();
    assert_eq!(reader.by_ref().map(|r| r.unwrap().item).collect::<Vec<_>>(), [node("n", "1")]);
    let expected = [
        NoteKind::Role {
            address: ADDRESS.into(),
            role: "manager".into(),
            expires: Some("2031-01-01T00:00:00.000Z".into()),
            command: format!("vouch role set {ADDRESS} manager --expires 2031-01-01T00:00:00.000Z"),
        },
        NoteKind::Profile { id: user, value: r#"{"nick":"a"}"#.parse().unwrap() },
        NoteKind::LeftOut,
        NoteKind::Encrypted { id: "s".into(), owner: Some(ADDRESS.into()) },
    ];
    assert_eq!(reader.notes().into_iter().map(|note| note.kind).collect::<Vec<_>>(), expected);
}

#[test]
fn a_role_that_a_shell_would_interpret_gets_no_command() {
    for role in ["user; echo hi", "$(echo hi)", "--help"] {
        let file = graph(&[(&format!("user:{ADDRESS}"), json!({"role": role}), &[])]);
        let notes = notes("x.msgpack", file);
        assert!(notes.contains("not usable text") && !notes.contains("vouch role"), "{notes}");
    }
}

#[test]
fn what_json_lacks_is_converted_and_reported() {
    for (bytes, json, note) in [
        (&b"\xc4\x02\x01\xff"[..], "[1,255]", "binary"),
        (b"\xd6\xff\x00\x00\x00\x02", "2000", "dates"),
        (b"\xca\x7f\xc0\x00\x00", "null", "NaN"),
    ] {
        assert_eq!(items("x.msgpack", with_value(bytes)), [node("a", json)]);
        assert!(notes("x.msgpack", with_value(bytes)).contains(note));
    }
    assert_eq!(items("x.msgpack", with_value(b"\x81\x05\xc3")), [node("a", r#"{"5":true}"#)]);
}

#[test]
fn a_damaged_file_is_refused() {
    let file = graph(&[("p", json!({"a": "some text"}), &["q"])]);
    for length in 0..file.len() {
        assert!(read_with("x.msgpack", &file[..length], &Options::default()).is_err(), "{length}");
    }
    let mut wrong_sum = file.clone();
    *wrong_sum.last_mut().unwrap() ^= 1;
    let error = read_with("x.msgpack", wrong_sum, &Options::default()).unwrap_err();
    assert!(error.message.contains("damaged"), "{error}");
    refused("x.msgpack", "id,name\n", "", "not a zlib-compressed");
    refused("x.msgpack", deflate(b"\x90"), "", "no map of nodes");
    refused("x.msgpack", deflate(b"\x80\x00"), "", "more data");
    refused("x.msgpack", deflate(b"\x81\xa1a\x05"), ", entry 1", "not a GenosDB node");
}

#[test]
fn claimed_lengths_depth_and_inflation_are_bounded() {
    for marker in [0xdb, 0xdd, 0xdf, 0xc6] {
        refused(
            "x.msgpack",
            with_value(&[marker, 0xff, 0xff, 0xff, 0xff]),
            ", entry 1",
            "over 24 MiB",
        );
    }
    refused("x.msgpack", with_value(&[0x91; 100_000]), ", entry 1", "nests more than");

    let entry = [&b"\xa1a\x81\xa5value\xdb\x00\x10\x00\x00"[..], &[b'x'; 1 << 20]].concat();
    let bomb = deflate(&[&b"\xde\x00\x28"[..], &entry.repeat(40)].concat());
    refused("x.msgpack", bomb, ", entry 32", "inflates to over 200 times");
}
