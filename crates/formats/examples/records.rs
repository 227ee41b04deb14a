//! Prints the nodes and edges of files as JSON Lines, with notes and errors on standard error.
//!
//! `cargo run -p vouchdb-formats --example records -- FILE…`

use std::{
    error::Error,
    io::{self, BufWriter, Write},
    process::ExitCode,
};

use serde::Serialize;
use vouchdb_formats::{Collisions, Item, Options, Reader};
use vouchdb_graph::Json;

#[derive(Serialize)]
#[serde(untagged)]
enum Line {
    Node { id: Option<String>, value: Json },
    Edge { from: String, to: String, label: String, value: Option<Json> },
}

fn main() -> ExitCode {
    match print_records() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn print_records() -> Result<(), Box<dyn Error>> {
    let mut out = BufWriter::new(io::stdout().lock());
    let (mut collisions, mut notes) = (Collisions::default(), Vec::new());
    for path in std::env::args_os().skip(1) {
        let mut reader = Reader::open(path, &Options::default())?;
        for record in &mut reader {
            let record = record?;
            collisions.observe(&record);
            let line = match record.item {
                Item::Node(node) => Line::Node { id: node.id, value: node.value },
                Item::Edge(e) => {
                    Line::Edge { from: e.from, to: e.to, label: e.label, value: e.value }
                }
            };
            writeln!(out, "{}", serde_json::to_string(&line)?)?;
        }
        notes.extend(reader.notes());
    }
    out.flush()?;
    for note in notes.into_iter().chain(collisions.notes()) {
        eprintln!("note: {note}");
    }
    Ok(())
}
