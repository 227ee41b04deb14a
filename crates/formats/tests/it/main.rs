//! Files as users have them, through the public API.
#![allow(clippy::unwrap_used)]

mod export;
mod genosdb;
mod graphml;
mod json;
mod reader;
mod round_trip;
mod table;

use std::io::Cursor;

use vouchdb_formats::{
    Edge, Format, Item, Layout, Node, Options, ReadError, Reader, Summary, WriteError, Writer,
};

/// The items of a file, and its notes as printed.
fn read_with(
    name: &str,
    bytes: impl AsRef<[u8]>,
    options: &Options,
) -> Result<(Vec<Item>, Vec<String>), ReadError> {
    let mut reader = Reader::new(name, Cursor::new(bytes.as_ref().to_vec()), options)?;
    let items = reader.by_ref().map(|record| Ok(record?.item)).collect::<Result<_, ReadError>>()?;
    Ok((items, reader.notes().iter().map(ToString::to_string).collect()))
}

#[track_caller]
fn items(name: &str, bytes: impl AsRef<[u8]>) -> Vec<Item> {
    read_with(name, bytes, &Options::default()).unwrap().0
}

#[track_caller]
fn notes(name: &str, bytes: impl AsRef<[u8]>) -> String {
    read_with(name, bytes, &Options::default()).unwrap().1.join("\n")
}

/// Asserts that a file is refused at `place` with a message that has `cause` in it.
#[track_caller]
fn refused(name: &str, bytes: impl AsRef<[u8]>, place: &str, cause: &str) {
    let error = read_with(name, bytes, &Options::default()).map(|read| read.0.len()).unwrap_err();
    assert_eq!(error.position.to_string(), format!("{name}{place}"), "{error}");
    assert!(error.message.contains(cause), "{error}");
}

fn node(id: &str, value: &str) -> Item {
    let id = (!id.is_empty()).then(|| id.into());
    Item::Node(Node { id, value: value.parse().unwrap() })
}

fn edge(from: &str, to: &str, label: &str, value: Option<&str>) -> Item {
    let value = value.map(|value| value.parse().unwrap());
    Item::Edge(Edge { from: from.into(), to: to.into(), label: label.into(), value })
}

fn write(format: Format, items: &[Item]) -> Result<(String, Summary), WriteError> {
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
            Item::Node(node) => writer.node(node.id.as_deref().unwrap_or_default(), &node.value)?,
            Item::Edge(e) => writer.edge(&e.from, &e.to, &e.label, e.value.as_ref())?,
        }
    }
    let summary = writer.finish()?;
    Ok((String::from_utf8(file).unwrap(), summary))
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

/// Latin-1 is the part of Windows-1252 that the samples use.
fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|c| u8::try_from(c).unwrap()).collect()
}
