use vouchdb_formats::{MAX_DEFAULT_BYTES, MAX_XML_DEPTH};

use crate::{edge, items, latin1, node, notes, refused, utf16};

const SAMPLE: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE graphml SYSTEM "graphml.dtd">
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="v" for="node" attr.name="labelV"/>
  <key id="n" for="node" attr.name="name" attr.type="string"/>
  <key id="o" for="node" attr.name="open" attr.type="boolean"><default>true</default></key>
  <key id="e" for="edge" attr.name="labelE"/>
  <key id="n" for="edge" attr.name="dist" attr.type="long"/>
  <graph edgedefault="directed">
    <!-- a comment -->
    <node id="007"><data key="v">city</data><data key="n">Zürich &amp; <![CDATA[<b>]]>&#33;</data></node>
    <node id="b"><data key="n"/><data key="o">False</data></node>
    <edge source="007" target="b"><data key="e">road</data><data key="n"> 9007199254740993 </data></edge>
    <edge source="b" target="007"/>
  </graph>
</graphml>
"#;

#[test]
fn keys_give_names_types_defaults_and_labels() {
    let expected = [
        node("007", r#"{"label":"city","name":"Zürich & <b>!","open":true}"#),
        node("b", r#"{"open":false}"#),
        edge("007", "b", "road", Some(r#"{"dist":9007199254740993}"#)),
        edge("b", "007", "", None),
    ];
    assert_eq!(items("a.graphml", SAMPLE), expected);
    assert_eq!(notes("a.graphml", SAMPLE), "");
    assert_eq!(
        items("a.graphml", SAMPLE.replace("labelV", "label").replace("labelE", "label")),
        expected
    );
    assert_eq!(items("a.graphml", latin1(&SAMPLE.replace("UTF-8", "ISO-8859-1"))), expected);
    assert_eq!(items("a.graphml", utf16(&format!("\u{feff}{SAMPLE}"), u16::to_be_bytes)), expected);
}

#[test]
fn a_declared_encoding_is_used() {
    let file = b"<?xml version='1.0' encoding='windows-1251'?><graphml><node id='\xcc\xe8\xf0'/></graphml>";
    assert_eq!(items("a.graphml", file), [node("Мир", "{}")]);
}

#[test]
fn what_a_property_graph_lacks_is_reported() {
    let file = r#"<graphml><key id="g" for="node" attr.type="list"/><key id="w" for="edge" attr.type="double"/>
      <graph edgedefault="undirected"><data key="t">title</data>
        <node id="group"><data key="g"><y:Shape><y:NodeLabel>Team</y:NodeLabel></y:Shape></data>
          <port name="p"/><graph><node id="inner"/></graph></node>
        <edge id="e" source="group" target="inner"><data key="w">NaN</data></edge>
      </graph></graphml>"#;
    let expected = [
        node("inner", "{}"),
        node("group", r#"{"label":"Team"}"#),
        edge("group", "inner", "", Some(r#"{"w":"NaN"}"#)),
    ];
    assert_eq!(items("a.graphml", file), expected);
    let notes = notes("a.graphml", file);
    for topic in [
        "no node or edge",
        "made of elements",
        "`port`",
        "flattened",
        "`list` is not",
        "undirected",
        "NaN",
        "edge ids",
    ] {
        assert!(notes.contains(topic), "{topic}: {notes}");
    }
}

#[test]
fn a_fault_is_named_by_line_and_column() {
    for (body, column, cause) in [
        ("<node/>", 1, "has no `id`"),
        ("<edge source='a'/>", 1, "has no `target`"),
        ("<node id='a' id='b'/>", 1, "invalid XML"),
        ("<node id='&x;'/>", 1, "invalid XML"),
        ("<node id='a'></edge>", 14, "invalid XML"),
        ("<node id='a'><data key='x'/></node>", 14, "no <key>"),
        ("<node id='a'><data key='n'>x</data></node>", 14, "in `n`, `x` is not a whole number"),
        ("<node id='a'><data key='n'/><data key='n'/></node>", 29, "twice"),
        ("<node id='a'><data key='n'>&nbsp;</data></node>", 28, "`&nbsp;` is not"),
        ("<node id='a'>text</node>", 14, "outside any <data>"),
        ("<hyperedge/>", 1, "hyperedge"),
    ] {
        let file =
            format!("<graphml><key id='n' attr.type='int'/><graph>\r\n{body}</graph></graphml>");
        refused("a.graphml", file, &format!(", line 2, column {column}"), cause);
    }
    refused("a.graphml", "<graphml><node id='a'/>", ", line 1, column 24", "cut short");
    refused("a.graphml", "<html/>", ", line 1, column 1", "found `html`");
    refused("a.graphml", "", ", line 1, column 1", "no <graphml>");
    refused("a.graphml", b"<graphml><!-- \xc3\xa9\xff -->", ", line 1, column 16", "not UTF-8");
}

#[test]
fn entities_depth_and_defaults_are_bounded() {
    for entity in [r#"<!ENTITY a "x"><!ENTITY b "&a;&a;">"#, r#"<!ENTITY b SYSTEM "other.txt">"#] {
        let file = format!("<!DOCTYPE graphml [{entity}]><graphml><node id='&b;'/></graphml>");
        refused("a.graphml", file, ", line 1, column 1", "declares XML entities");
    }
    let deep = format!("<graphml>{}", "\n<graph>".repeat(MAX_XML_DEPTH));
    refused("a.graphml", deep, ", line 65, column 1", "nest more than");
    let default = "x".repeat(MAX_DEFAULT_BYTES);
    let file = format!("<graphml><key id='k'><default>{default}</default></key></graphml>");
    refused("a.graphml", file, ", line 1, column 10", "defaults are over");
}
