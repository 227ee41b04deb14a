use std::io::{self, Read};

use vouchdb_formats::{Collisions, Format, NoteKind, Options, Reader, decode_text};

use crate::{latin1, node, notes, read_with, refused, utf16};

#[test]
fn a_format_comes_from_a_name_or_an_extension() {
    assert_eq!(Format::from_path("a.b/Nodes.CSV").unwrap(), Format::Csv);
    assert_eq!(Format::from_path("chat_graph.msgpack").unwrap(), Format::GenosDb);
    for &format in Format::ALL {
        assert_eq!(format.name().parse::<Format>().unwrap(), format);
    }
    refused("a.xlsx", "", "", "the formats are csv, tsv, json");
    refused("a.dot", "", "", "not imported");
    refused("a.csv", b"PK\x03\x04", "", "save the sheet as CSV");
    assert_eq!(notes("a.csv", ""), "a.csv: the file has no nodes or edges");
}

#[test]
fn progress_moves_through_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.jsonl");
    let missing = Reader::open(&path, &Options::default()).err().unwrap();
    assert_eq!(missing.io, Some(io::ErrorKind::NotFound));

    let text = "{\"n\":1}\n".repeat(40_000);
    std::fs::write(&path, &text).unwrap();
    let mut reader = Reader::open(&path, &Options::default()).unwrap();
    assert_eq!(reader.total_bytes(), Some(text.len() as u64));
    reader.next().unwrap().unwrap();
    assert!((1..text.len() as u64 / 2).contains(&reader.bytes_read()));
    assert_eq!(reader.by_ref().map(Result::unwrap).count(), 39_999);
    assert_eq!(reader.bytes_read(), text.len() as u64);
}

#[test]
fn a_failing_input_is_an_error_and_not_an_end() {
    struct Broken;
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::ErrorKind::BrokenPipe.into())
        }
    }
    for (name, start, row) in [
        ("a.csv", "id\n", "a\n"),
        ("a.jsonl", "", "{}\n"),
        ("a.xml", "<graphml>", "<node id='a'/>"),
    ] {
        let input = io::Cursor::new(start.to_owned() + &row.repeat(50_000)).chain(Broken);
        let mut reader = Reader::new(name, input, &Options::default()).unwrap();
        let error = reader.find_map(Result::err).unwrap();
        assert_eq!(error.io, Some(io::ErrorKind::BrokenPipe), "{name}");
        assert!(reader.next().is_none());
    }
}

#[test]
fn text_decodes_wherever_a_chunk_ends() {
    for padding in (64 << 10) - 4..(64 << 10) + 2 {
        let ascii = "x".repeat(padding);
        let (wide, western) = (format!("{ascii}😀é"), format!("{ascii}é"));
        assert_eq!(decode_text("a", wide.as_bytes()).unwrap().text, wide);
        let half = &wide[padding / 2..];
        assert_eq!(decode_text("a", &utf16(half, u16::to_le_bytes)).unwrap().text, half);
        let guessed = decode_text("a", &latin1(&western)).unwrap();
        assert_eq!((guessed.text, guessed.note.unwrap().kind), (western, NoteKind::Assumed));
    }
    assert_eq!(decode_text("a", b"\x84Gru\xdf\x93 \x80").unwrap().text, "„Gruß“ €");
}

#[test]
fn an_encoding_that_cannot_be_told_is_refused_until_it_is_named() {
    refused("a.csv", b"id\n\xc3\xa9\n\xe9\n", ", line 3, column 1", "mixes encodings");
    refused("a.csv", b"id\n\xe9\n\xc3\xa9\n", ", line 3, column 1", "mixes encodings");
    refused("a.csv", b"\xff\xfei\0d\0\n\0a", ", line 2, column 1", "not UTF-16LE");
    let russian = b"id\n\xcc\xee\xf1\xea\xe2\xe0\n";
    refused("a.csv", russian, ", line 2, column 4", "name its encoding");
    let mut options = Options::default();
    options.encoding = Some("windows-1251".into());
    assert_eq!(read_with("a.csv", russian, &options).unwrap().0, [node("Москва", "{}")]);
}

#[test]
fn parallel_edges_and_repeated_ids_are_reported_across_files() {
    let mut collisions = Collisions::default();
    for (name, text) in [
        ("a.csv", "from,to,label\na,b,x\na,b,y\nb,a,x\n".into()),
        ("b.jsonl", "{\"from\":\"a\",\"to\":\"b\",\"label\":\"x\"}\n".repeat(25)),
        ("c.csv", "id,n\na,1\nb,2\na,3\n,4\n,4\n".into()),
    ] {
        let reader = Reader::new(name, io::Cursor::new(text), &Options::default()).unwrap();
        reader.for_each(|record| collisions.observe(&record.unwrap()));
    }
    assert_eq!((collisions.parallel_edges(), collisions.repeated_ids()), (25, 1));
    let notes = collisions.notes();
    assert_eq!(notes.len(), 11);
    assert_eq!(
        notes[1].to_string(),
        "b.jsonl, line 1, column 1: the edge from `a` to `b` has the same ends and label as the \
         one at a.csv, line 2, column 1, and replaces it"
    );
}
