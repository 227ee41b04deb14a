//! Whatever an importer accepts can be exported in each format and imported again unchanged, and
//! nothing that it says about a file can drive a terminal.
//!
//! The first byte picks the importer, and the rest is the file.
#![no_main]

use std::io::{Cursor, Write};

use flate2::{Compression, write::ZlibEncoder};
use libfuzzer_sys::fuzz_target;
use serde_json::Value;
use vouchdb_formats::{Format, Item, Layout, Options, ReadError, Reader, WriteError, Writer};

const BOTH_WAYS: [Format; 5] =
    [Format::Csv, Format::Tsv, Format::Json, Format::JsonLines, Format::GraphMl];

fuzz_target!(|data: &[u8]| {
    let Some((&choice, file)) = data.split_first() else { return };
    let read = match usize::from(choice) % 7 {
        5 => read(Format::GenosDb, file.to_vec()),
        // Compressed here, so that the fuzzer gets past zlib's checksum.
        6 => read(Format::GenosDb, deflate(file)),
        index => read(BOTH_WAYS[index], file.to_vec()),
    };
    let items = match read {
        Ok(items) => items,
        Err(error) => return assert_printable(&error.to_string()),
    };
    for format in BOTH_WAYS {
        match write(format, &items) {
            Ok(file) => {
                let again = self::read(format, file).expect("an export imports");
                assert_eq!(meaning(&again), meaning(&items), "{format}");
            }
            Err(WriteError::CannotHold { format: Format::GraphMl, .. }) => {}
            Err(error) => panic!("{format}: {error}"),
        }
    }
});

fn read(format: Format, file: Vec<u8>) -> Result<Vec<Item>, ReadError> {
    let mut reader = Reader::new(&format!("a.{format}"), Cursor::new(file), &Options::default())?;
    let mut items = Vec::new();
    for record in &mut reader {
        let mut item = record?.item;
        if let Item::Node(node) = &mut item {
            node.id.get_or_insert_with(|| "generated".into());
        }
        items.push(item);
    }
    reader.notes().iter().for_each(|note| assert_printable(&note.to_string()));
    Ok(items)
}

fn write(format: Format, items: &[Item]) -> Result<Vec<u8>, WriteError> {
    let mut layout = Layout::default();
    for item in items {
        match item {
            Item::Node(node) => layout.node(&node.value),
            Item::Edge(edge) => layout.edge(&edge.label, edge.value.as_ref()),
        }
    }
    let mut file = Vec::new();
    let mut writer = Writer::new(&mut file, format, &layout)?;
    for item in items {
        match item {
            Item::Node(node) => writer.node(node.id.as_deref().unwrap(), &node.value)?,
            Item::Edge(e) => writer.edge(&e.from, &e.to, &e.label, e.value.as_ref())?,
        }
    }
    writer.finish()?;
    Ok(file)
}

/// The names and the value of each item, whatever the order of fields and the escapes in strings.
fn meaning(items: &[Item]) -> Vec<(Vec<&str>, Option<Value>)> {
    let parts = items.iter().map(|item| match item {
        Item::Node(node) => (vec![node.id.as_deref().unwrap()], Some(&node.value)),
        Item::Edge(edge) => (vec![&*edge.from, &edge.to, &edge.label], edge.value.as_ref()),
    });
    parts.map(|(names, value)| (names, value.map(|value| value.deserialize().unwrap()))).collect()
}

fn deflate(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::none());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn assert_printable(message: &str) {
    assert!(!message.contains(char::is_control), "{message:?}");
}
