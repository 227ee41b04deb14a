//! GenosDB graph files: zlib around a MessagePack map from id to `{id, value, edges, timestamp}`.

mod msgpack;
mod security;

use std::{io, vec};

use serde::Deserialize;
use serde_json::value::RawValue;
use vouchdb_graph::Json;

use self::msgpack::{MALFORMED, Unpacker};
use crate::{
    Edge, Item, Node, Place, Position, ReadError, Record,
    error::Excerpt,
    note::Notes,
    reader::{Input, Parser},
    scalar::{cause, unquoted},
    source::Source,
};

/// The most edges on one node. Each takes far more memory once parsed than in the file.
const MAX_EDGES_PER_NODE: usize = 1 << 20;

/// The timestamp is dropped: an import is a new write.
#[derive(Deserialize)]
struct Stored<'a> {
    #[serde(borrow, default)]
    value: Option<&'a RawValue>,
    #[serde(borrow, default)]
    edges: Option<&'a RawValue>,
}

pub(crate) struct GenosDbParser {
    input: Unpacker,
    position: Position,
    entries: u64,
    read: u64,
    /// The current entry's id, and its edges that have not been yielded.
    id: String,
    targets: vec::IntoIter<String>,
}

impl GenosDbParser {
    pub(crate) fn new(input: Input, position: Position) -> Result<Self, ReadError> {
        let mut input = Unpacker::new(input);
        let entries = input.map_length().map_err(|error| explain(&error, &position))?;
        let targets = Vec::new().into_iter();
        Ok(Self { input, position, entries, read: 0, id: String::new(), targets })
    }

    /// Reads the next entry, and returns its value unless that cannot be carried over.
    fn entry(&mut self, notes: &mut Notes) -> Result<Option<Json>, ReadError> {
        self.read += 1;
        self.position.place = Place::Entry(self.read);
        let position = &self.position;
        let key = self.input.key().map_err(|error| explain(&error, position))?;
        let text = self.input.entry().map_err(|error| explain(&error, position))?;
        for change in self.input.changed.drain(..) {
            notes.assumed(change, position, change);
        }
        self.id = unquoted(&key).unwrap_or_default();
        let fail =
            |why: &str| ReadError::new(position.clone(), format!("{} {why}", Excerpt(&self.id)));
        // Serde would also fill a struct from an array.
        let stored = serde_json::from_str::<Stored<'_>>(&text).ok();
        let stored =
            stored.filter(|s| text.starts_with('{') && (s.value.is_some() || s.edges.is_some()));
        let stored =
            stored.ok_or_else(|| fail("is not a GenosDB node, with `value` and `edges`"))?;

        let edges = stored.edges.map_or("[]", RawValue::get);
        let count =
            serde_json::from_str::<Vec<serde::de::IgnoredAny>>(edges).map_or(0, |e| e.len());
        if count > MAX_EDGES_PER_NODE {
            return Err(fail(&format!("has more than {MAX_EDGES_PER_NODE} edges")));
        }
        let targets: Vec<String> = serde_json::from_str(edges)
            .map_err(|_| fail("has `edges` that are not a list of ids"))?;
        if self.id.is_empty() || targets.iter().any(String::is_empty) {
            return Err(fail("has an empty id, or an edge to one"));
        }
        let value = Json::parse(stored.value.map_or("null", RawValue::get))
            .map_err(|error| fail(&format!("cannot be imported: {}", cause(&error))))?;

        self.targets = targets.into_iter();
        Ok(security::carries_over(&self.id, &value, position, notes).then_some(value))
    }
}

impl Parser for GenosDbParser {
    fn next(&mut self, notes: &mut Notes) -> Result<Option<Record>, ReadError> {
        let item = loop {
            if let Some(to) = self.targets.next() {
                let from = self.id.clone();
                break Item::Edge(Edge { from, to, label: String::new(), value: None });
            }
            if self.read == self.entries {
                self.input
                    .end()
                    .map_err(|error| explain(&error, &self.position.at(Place::File)))?;
                return Ok(None);
            }
            match self.entry(notes)? {
                Some(value) => break Item::Node(Node { id: Some(self.id.clone()), value }),
                // Only the owner of a `user:` node may link from it, so these would be refused.
                None => {
                    for to in self.targets.by_ref() {
                        let (from, to) = (Excerpt(&self.id), Excerpt(&to));
                        let message =
                            format!("the edge from {from} to {to} is left out with its node");
                        notes.left_out("edge", &self.position, &message);
                    }
                }
            }
        };
        Ok(Some(Record { item, position: self.position.clone() }))
    }

    fn source(&self) -> Option<&Source> {
        None
    }
}

fn explain(error: &io::Error, position: &Position) -> ReadError {
    match error.kind() {
        MALFORMED => ReadError::new(position.clone(), error),
        io::ErrorKind::UnexpectedEof => ReadError::new(position.clone(), "the file is cut short"),
        _ => ReadError::from_io(position.clone(), error),
    }
}
