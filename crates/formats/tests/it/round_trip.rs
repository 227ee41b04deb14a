use proptest::{collection::vec, option, prelude::*, sample::select, test_runner::RngSeed};
use vouchdb_formats::{Format, Item, Options, WriteError};
use vouchdb_graph::{Json, MAX_VALUE_BYTES};

use crate::{edge, items, node, read_with, write};

const FORMATS: [Format; 5] =
    [Format::Csv, Format::Tsv, Format::Json, Format::JsonLines, Format::GraphMl];

/// Pieces that mean something to one of the formats.
const PIECES: &[&str] = &[
    "a", "B", "é", "😀", " ", "\u{a0}", "\t", "\n", "\r", "\r\n", ",", ";", "|", "\"", "'", "\\",
    "=", "-", "@", "<", "&", "]]>", "&amp;", ":", ":int", "007", "1,5", "1.234", "true", "null",
    "id", "label", "labelV", "labelE", "from", "to", "~id", "~value", "```", "sep=", "Total",
    "\u{feff}",
];
const FORBIDDEN_IN_XML: &[&str] = &["\0", "\u{1b}", "\u{ffff}"];
const NUMBERS: &[&str] = &[
    "0",
    "-0",
    "7",
    "-12",
    "1.234",
    "1.50",
    "1000.000",
    "1E3",
    "1e-7",
    "2147483648",
    "9007199254740993",
    "-9223372036854775808",
    "18446744073709551615",
    "123456789012345678901234",
];

fn text(lengths: std::ops::Range<usize>) -> impl Strategy<Value = String> + Clone {
    let piece = prop_oneof![40 => select(PIECES), 1 => select(FORBIDDEN_IN_XML)];
    vec(piece, lengths).prop_map(|pieces| pieces.concat())
}

fn object(values: impl Strategy<Value = String>) -> impl Strategy<Value = String> {
    let name =
        prop_oneof![select(&["a", "b", "id", "label"][..]).prop_map(String::from), text(0..3)];
    vec((name, values), 0..4).prop_map(|fields| {
        let fields: indexmap::IndexMap<_, Json> =
            fields.into_iter().map(|(name, json)| (name, json.parse().unwrap())).collect();
        serde_json::to_string(&fields).unwrap()
    })
}

fn value() -> impl Strategy<Value = String> {
    let leaf = prop_oneof![
        3 => text(0..4).prop_map(|text| serde_json::to_string(&text).unwrap()),
        2 => select(NUMBERS).prop_map(String::from),
        1 => select(&["true", "false", "null"][..]).prop_map(String::from),
    ];
    let any = leaf.prop_recursive(2, 6, 2, |inner| {
        prop_oneof![
            vec(inner.clone(), 0..3).prop_map(|v| format!("[{}]", v.join(","))),
            object(inner)
        ]
    });
    prop_oneof![5 => object(any.clone()), 1 => any]
}

fn item() -> impl Strategy<Value = Item> {
    prop_oneof![
        (text(1..3), value()).prop_map(|(id, value)| node(&id, &value)),
        (text(1..3), text(1..3), text(0..2), option::of(value()))
            .prop_map(|(from, to, label, value)| edge(&from, &to, &label, value.as_deref())),
    ]
}

/// Puts each value's top-level fields in order, and spells U+FFFF one way.
fn normalised(mut items: Vec<Item>, sort: bool) -> Vec<Item> {
    for item in &mut items {
        let value = match item {
            Item::Node(node) => Some(&mut node.value),
            Item::Edge(edge) => edge.value.as_mut(),
        };
        let Some(value) = value else { continue };
        *value = value.as_str().replace("\\uffff", "\u{ffff}").parse().unwrap();
        if let Some(mut fields) = value.fields().filter(|_| sort) {
            fields.sort_keys();
            *value = Json::from_serialize(&fields).unwrap();
        }
    }
    items
}

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..Default::default()
    }
}

proptest! {
    #![proptest_config(config(600))]

    #[test]
    fn export_then_import_gives_the_same_graph(graph in vec(item(), 0..5)) {
        let xml_can_name_it = graph.iter().all(|item| {
            let names = match item {
                Item::Node(node) => node.id.clone().unwrap(),
                Item::Edge(edge) => format!("{}{}{}", edge.from, edge.to, edge.label),
            };
            !FORBIDDEN_IN_XML.iter().any(|piece| names.contains(piece))
        });
        for format in FORMATS {
            let written = write(format, &graph);
            if format == Format::GraphMl && !xml_can_name_it {
                prop_assert!(matches!(written, Err(WriteError::CannotHold { .. })), "{written:?}");
                continue;
            }
            let (file, summary) = written.unwrap();
            let (read, _) = read_with(&format!("a.{format}"), &file, &Options::default())
                .map_err(|error| TestCaseError::fail(format!("{error}\n{file}")))?;
            let sort = !summary.notes.is_empty();
            prop_assert_eq!(normalised(read, sort), normalised(graph.clone(), sort), "{}", file);
        }
    }

    #[test]
    fn a_damaged_file_is_read_or_refused_in_printable_words(
        graph in vec(item(), 1..4),
        format in select(&FORMATS[..]),
        damage in vec((any::<prop::sample::Index>(), any::<u8>()), 1..4),
    ) {
        let mut file = write(format, &graph).unwrap_or_default().0.into_bytes();
        for (index, byte) in damage {
            file.insert(index.index(file.len() + 1), byte);
        }
        let said = match read_with(&format!("a.{format}"), file, &Options::default()) {
            Ok((_, notes)) => notes.concat(),
            Err(error) => error.to_string(),
        };
        prop_assert!(!said.contains(char::is_control), "{said:?}");
    }
}

#[test]
fn the_largest_value_survives_every_format() {
    let graph = [node("a", &format!("{{\"s\":\"{}\"}}", "<".repeat(MAX_VALUE_BYTES - 8)))];
    for format in FORMATS {
        let (file, _) = write(format, &graph).unwrap();
        assert!(items(&format!("a.{format}"), file) == graph, "{format}");
    }
}
