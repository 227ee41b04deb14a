use vouchdb_formats::{Format, Layout, WriteError, Writer};

use crate::{edge, items, node, write};

#[test]
fn one_table_holds_nodes_and_edges() {
    let graph = [
        node("a", r#"{"label":"city","name":"Bern","tags":["x"]}"#),
        node("b", r#"{"name":"Basel, BS","pop":170000,"tags":null}"#),
        node("c", "5"),
        edge("a", "b", "road", Some(r#"{"km":95.5}"#)),
    ];
    let (text, summary) = write(Format::Csv, &graph).unwrap();
    let expected = r#"~id,~label,~from,~to,name:string,pop:int,tags:json,km:double,~value
a,city,,,Bern,,"[""x""]",,
b,,,,"Basel, BS",170000,null,,
c,,,,,,,,5
,road,a,b,,,,95.5,
"#;
    assert_eq!(text, expected);
    assert_eq!((summary.nodes, summary.edges, summary.notes.len()), (3, 1, 0));
    assert_eq!(items("a.csv", text), graph);
}

#[test]
fn a_spreadsheet_runs_no_exported_text() {
    let graph = [
        node("=A1", r#"{"label":"@x","+k":"-1+1","n":-1}"#),
        node("b", r#"{"+k":"'=1"}"#),
        node("c", r#"{"+k":" =1;=2"}"#),
        node("d", r#"{"+k":"'tis"}"#),
    ];
    let (text, _) = write(Format::Csv, &graph).unwrap();
    let expected =
        "~id,~label,'+k:string,n:int\n'=A1,'@x,'-1+1,-1\nb,,''=1,\nc,,\"' =1;=2\",\nd,,'tis,\n";
    assert_eq!(text, expected);
    assert_eq!(items("a.csv", text), graph);
    assert_eq!(items("a.csv", "id\n'=1\n"), [node("'=1", "{}")]);
}

#[test]
fn a_changed_order_of_fields_is_reported() {
    let graph = [node("a", r#"{"x":1,"y":2}"#), node("b", r#"{"y":2,"x":1}"#)];
    assert!(write(Format::Tsv, &graph).unwrap().1.notes[0].contains("changes in 1 of"));
    assert_eq!(items("a.graphml", write(Format::GraphMl, &graph).unwrap().0), graph);
}

#[test]
fn fields_past_the_widest_table_are_written_whole() {
    let graph: Vec<_> =
        (0..1003).map(|n| node(&format!("n{n}"), &format!("{{\"f{n}\":1}}"))).collect();
    let (text, _) = write(Format::Csv, &graph).unwrap();
    assert!(text.lines().next().unwrap().ends_with(",f999:int,~value"));
    assert_eq!(items("a.csv", text), graph);
}

#[test]
fn xml_carries_control_characters_in_values_and_refuses_them_in_ids() {
    let graph = [node("<a\n\"b\">", r#"{"s":"bell\u0007","t":"]]>\r\n&"}"#)];
    let (text, _) = write(Format::GraphMl, &graph).unwrap();
    let line = "<node id=\"&lt;a&#10;&quot;b&quot;&gt;\"><data key=\"n0\">\"bell\\u0007\"</data>\
                <data key=\"n1\">]]&gt;&#13;\n&amp;</data></node>";
    assert!(text.contains(line), "{text}");
    assert_eq!(items("a.graphml", text), graph);
    for item in [node("a\u{7}", "1"), edge("a", "b", "\0", None)] {
        let error = write(Format::GraphMl, &[item]).unwrap_err();
        assert!(error.to_string().contains("XML forbids U+000"), "{error}");
    }
}

#[test]
fn dot_keeps_text_inside_its_quotes() {
    let graph = [node("a\"];\\", r#"{"URL":"&lt;"}"#), edge("a\"];\\", "b", "x\ny\u{1b}", None)];
    let expected = r#"digraph vouchdb {
  "a\"];\\" [label="a\"];\\", tooltip="{\"URL\":\"&amp;lt;\"}"];
  "a\"];\\" -> "b" [label="x\ny\u{1b}"];
}
"#;
    assert_eq!(write(Format::Dot, &graph).unwrap().0, expected);
}

#[test]
fn a_writer_refuses_what_it_would_lose() {
    for format in [Format::Csv, Format::GraphMl] {
        let mut layout = Layout::default();
        layout.node(&r#"{"n":1}"#.parse().unwrap());
        for value in [r#"{"other":1}"#, r#"{"n":"text"}"#, r#"{"label":"x"}"#, "[]"] {
            let mut writer = Writer::new(Vec::new(), format, &layout).unwrap();
            let result = writer.node("a", &value.parse().unwrap());
            assert!(matches!(result, Err(WriteError::NotInLayout(_))), "{format} {value}");
        }
    }
    assert!(matches!(write(Format::Json, &[node("", "1")]), Err(WriteError::CannotHold { .. })));
    assert!(matches!(write(Format::GenosDb, &[]), Err(WriteError::ImportOnly(_))));

    let mut full = [0; 4];
    let mut writer = Writer::new(&mut full[..], Format::Json, &Layout::default()).unwrap();
    writer.edge("a", "b", "", None).unwrap();
    assert!(matches!(writer.finish(), Err(WriteError::Io(_))));
}
