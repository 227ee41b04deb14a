use vouchdb_formats::{DecimalMark, MAX_COLUMNS, MAX_RECORD_BYTES, Options};

use crate::{edge, items, latin1, node, notes, read_with, refused, utf16};

const CLEAN: &str = "id,label,name,area\n1,city,Zürich,87.9\n2,city,Bern,51.62\n";

#[test]
fn a_file_as_people_save_it_reads_like_a_clean_one() {
    let expected = [
        node("1", r#"{"label":"city","name":"Zürich","area":87.9}"#),
        node("2", r#"{"label":"city","name":"Bern","area":51.62}"#),
    ];
    let european = CLEAN.replace(',', ";").replace('.', ",");
    let texts = [
        CLEAN.into(),
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.trim_end().into(),
        CLEAN.replace('\n', "\n\n  \n,,,\n"),
        CLEAN.replace('\n', ",\n"),
        CLEAN.replace(',', " , "),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', "|"),
        CLEAN.replace("Bern", " \"Bern\" "),
        CLEAN.replace("id,label,name,area", "ID,LABEL,NAME,AREA"),
        CLEAN.replace("id,label,name,area", "~Id , ~Label,Name : String,Area:DOUBLE "),
        CLEAN.replace("\n2", "\nid,label,name,area\n2"),
        format!("Cities, by area\n{CLEAN}"),
        format!("Cities,,,\n,,,\nExported,2024-05-01\n\n{CLEAN}"),
        format!("```csv\n{CLEAN}```\n"),
        format!("sep=;\n{european}"),
        format!("Städte, nach Fläche\n\n{european}"),
        european,
    ];
    for text in texts {
        assert_eq!(items("a.csv", &text), expected, "{text:?}");
    }
    let marked = format!("\u{feff}{CLEAN}");
    for text in [CLEAN, &marked] {
        assert_eq!(items("a.csv", utf16(text, u16::to_le_bytes)), expected);
        assert_eq!(items("a.csv", utf16(text, u16::to_be_bytes)), expected);
    }
    assert_eq!(items("a.csv", latin1(CLEAN)), expected);
    assert!(notes("a.csv", latin1(CLEAN)).contains("Windows-1252"));
    assert_eq!(notes("a.csv", CLEAN), "");
}

#[test]
fn a_title_is_found_without_an_id_column_and_data_is_not_taken_for_a_header() {
    let file = "Languages\nlang,name\nen,English\n";
    assert_eq!(items("a.csv", file), [node("", r#"{"lang":"en","name":"English"}"#)]);
    assert!(notes("a.csv", file).contains("skipped `Languages`"));
    assert_eq!(items("a.csv", "lang,name\nen,English\nid,Indonesian\nit,Italian\n").len(), 3);
    assert_eq!(items("a.csv", "name\na;b\nc\n")[0], node("", r#"{"name":"a;b"}"#));
}

#[test]
fn chosen_letter_case_is_kept() {
    assert_eq!(
        items("a.csv", "ID,firstName,ZIP\n1,a,b\n"),
        [node("1", r#"{"firstName":"a","ZIP":"b"}"#)]
    );
    assert!(notes("a.csv", "ID,NAME\n1,a\n").contains("`NAME` is read as `name`"));
    let mut options = Options::default();
    options.keep_case = true;
    assert_eq!(
        read_with("a.csv", "ID,NAME\n1,a\n", &options).unwrap().0,
        [node("1", r#"{"NAME":"a"}"#)]
    );
}

/// The JSON of each cell in a table whose second column is `header`.
fn column(delimiter: char, header: &str, cells: &[&str]) -> Vec<String> {
    let rows: String = cells.iter().map(|cell| format!("a{delimiter}\"{cell}\"\n")).collect();
    let value = |item| match item {
        vouchdb_formats::Item::Node(node) => node.value.fields().unwrap()["x"].get().to_owned(),
        other => panic!("{other:?}"),
    };
    items("a.csv", format!("id{delimiter}{header}\n{rows}")).into_iter().map(value).collect()
}

#[test]
fn an_untyped_cell_is_a_number_only_if_nothing_is_lost() {
    let text = [
        "007",
        "1234567890123456",
        "+4912",
        "1E5",
        "00.5",
        ".5",
        "1.2.3",
        "192.168.100.200",
        "NaN",
        "1.0e999",
        "1,2",
        "100,200,300",
        "null",
        "2024-01-02",
        " 5",
        "-",
    ];
    for cell in text {
        assert_eq!(column(',', "x", &[cell]), [format!("\"{cell}\"")]);
    }
    let cells = ["0", "-5", "1.50", "47.458", "1.5E+3", "TRUE", "−2", "1,234.5", "123456789012345"];
    let json = ["0", "-5", "1.50", "47.458", "1.5E+3", "true", "-2", "1234.5", "123456789012345"];
    assert_eq!(column(',', "x", &cells), json);
    assert!(
        notes("a.csv", "id,x\na,1\nb,n/a\n").contains("line 3, column 2: in `x`, `n/a` is text")
    );
}

#[test]
fn a_type_in_the_header_decides() {
    assert_eq!(column(',', "x:string", &["5", "true"]), ["\"5\"", "\"true\""]);
    let cells =
        ["007", "+3", "12.0", "1.2E+3", "1,234", "18446744073709551615", "-9223372036854775808"];
    let json = ["7", "3", "12", "1200", "1234", "18446744073709551615", "-9223372036854775808"];
    assert_eq!(column(',', "x:int", &cells), json);
    assert_eq!(column(',', "x:double", &[".5", "5.", "1e5", "2,5"]), ["0.5", "5", "1e5", "2.5"]);
    assert_eq!(column(',', "x:bool", &["Yes", "0"]), ["true", "false"]);
    assert_eq!(column(',', "x:json", &["[1, null]"]), ["[1,null]"]);
    assert!(notes("a.csv", "id,x:itn\na,1\n").contains("`x:itn` names no known column or type"));
}

#[test]
fn an_ambiguous_number_follows_its_column_or_is_reported() {
    assert_eq!(column(';', "x", &["1,234", "1.234", "2,5"]), ["1.234", "1234", "2.5"]);
    assert_eq!(column(';', "x", &["1,234", "1.234", "2.5"]), ["1234", "1.234", "2.5"]);
    assert_eq!(column(';', "x", &["1.234,5", "1\u{a0}234,5"]), ["1234.5", "1234.5"]);
    assert_eq!(column(',', "x", &["1,2", "1,234", "1.234"]), ["\"1,2\"", "\"1,234\"", "1.234"]);
    assert!(notes("a.csv", "id;x\na;1,234\n").contains("`1,234` is read as the number 1.234"));
    assert!(notes("a.csv", "id,x\na,\"1,234\"\n").contains("`1,234` is kept as text"));
    assert!(notes("a.tsv", "id\tx\na\t31\nb\t1.200\n").contains("is read as the number 1.200"));
    refused("a.tsv", "id\tx\na\t1,234\n", ", line 2, column 2", "could be 1234 or 1.234");
    refused("a.csv", "id;x\na;31\nb;1.200\n", ", line 3, column 2", "could be 1.200 or 1200");

    let late = format!("id;x\n{}b;2,5\n", "a;1.234\n".repeat(20_000));
    refused("a.csv", late, ", line 20002, column 2", "numbers above it were read with `.`");

    let mut options = Options::default();
    options.decimal = Some(DecimalMark::Comma);
    assert_eq!(
        read_with("a.csv", "id;x\na;1.200\n", &options).unwrap().0,
        [node("a", r#"{"x":1200}"#)]
    );
}

#[test]
fn edges_are_found_by_any_of_their_names() {
    for header in
        ["~from,~to,~label,w", "From,To,Label,W", "source,target,label,w", "~from,~to,label,w"]
    {
        let expected = [edge("a", "b", "knows", Some(r#"{"w":2}"#)), edge("b", "a", "", None)];
        assert_eq!(items("a.csv", format!("{header}\na,b,knows,2\nb,a,,\n")), expected);
    }
    assert_eq!(items("a.csv", "~id,from,to\nm,a,b\n"), [node("m", r#"{"from":"a","to":"b"}"#)]);
    assert!(notes("a.csv", "~id,~from,~to\n9,a,b\n").contains("edge ids are not kept"));
}

#[test]
fn a_quote_in_unquoted_tabs_is_a_character() {
    let expected = [node("a", r#"{"name":"\"Big\" Al"}"#)];
    assert_eq!(items("a.tsv", "id\tname\na\t\"Big\" Al\n"), expected);
}

#[test]
fn a_fault_is_named_by_line_and_column() {
    for (file, line, column, cause) in [
        ("id,n:int\r\na,1\r\n\r\nb,many\r\n", 4, 2, "in `n`, `many` is not a whole number"),
        ("id,t,n:int\na,\"x\ny\",1\nb,z,1.5\n", 4, 3, "not a whole number"),
        ("id,n:long\na,18446744073709551616\n", 2, 2, "up to 64 bits"),
        ("id,n:double\na,NaN\n", 2, 2, "not a number"),
        ("id,n:bool\na,maybe\n", 2, 2, "not true or false"),
        ("id,n:json\na,\"1,\"\"b\"\":2\"\n", 2, 2, "not JSON"),
        ("id,name\na,b,c\n", 2, 3, "the header does not name"),
        ("id,name,age\na,b\n", 2, 3, "has only 2"),
        ("id,name\na,\"open\nb,c\n", 2, 2, "never closed"),
        ("id,name\na,\"open\nb,\"c\"\n", 2, 2, "closing quote"),
        ("id,name,name\n", 1, 3, "twice"),
        ("~id,~from\n", 1, 2, "both `~from` and `~to`"),
        ("from,to\na,\n", 2, 2, "needs both ends"),
        ("~id,~from,~to\n1,a,b\n2,,\n", 3, 2, "needs both ends"),
        ("~id,x,~value\na,1,2\n", 2, 3, "cannot have fields"),
        ("~id,~label,label:int\na,b,1\n", 2, 3, "two columns"),
        ("1,2\n3,4\n", 1, 1, "looks like data"),
        ("id,n:int\na,\u{1b}[2J\n", 2, 2, "`\\u{1b}[2J`"),
    ] {
        refused("a.csv", file, &format!(", line {line}, column {column}"), cause);
    }
}

#[test]
fn limits_stop_a_runaway_row() {
    let wide = format!("id\n{}", ",".repeat(MAX_COLUMNS));
    refused(
        "a.csv",
        wide,
        &format!(", line 2, column {}", MAX_COLUMNS + 1),
        "more than 16384 cells",
    );
    let open = format!("id,x\na,\"{}", "x".repeat(MAX_RECORD_BYTES + (1 << 17)));
    refused("a.csv", open, ", line 2, column 1", "over 24 MiB");
    refused("a.csv", format!("id,{}\n", "n".repeat(1025)), ", line 1, column 2", "over 1024 bytes");
}
