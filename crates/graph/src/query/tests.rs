use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::{Value, json};

use super::*;
use crate::Json;

struct Node<'a>(&'a str);

impl Subject for Node<'_> {
    fn id(&self) -> &str {
        "note/1"
    }
    fn value(&self) -> &str {
        self.0
    }
    fn owner(&self) -> Option<[u8; 20]> {
        None
    }
    fn author(&self) -> Option<[u8; 20]> {
        Some([0xab; 20])
    }
}

fn compile(filter: Filter) -> Result<Compiled, QueryError> {
    Query::new(filter).compile(str::to_owned)
}

fn passes(filter: Filter, value: &str) -> bool {
    let value = Json::parse(value).unwrap();
    compile(filter).unwrap().start.matches(&Node(value.as_str()), &mut Scratch::default())
}

#[test]
fn each_operator_takes_and_leaves_what_it_should() {
    // What is asked of a field, the values that pass, and those that do not. `-` is no field.
    let cases: &[(&str, &[&str], &[&str])] = &[
        ("5", &["5", "5.0", "0.5e1"], &[r#""5""#, "[5]", "6", "-"]),
        ("0", &["-0", "-0.0", "0"], &["false", "null"]),
        ("null", &["null"], &["-", "0"]),
        (r#""é/😀""#, &[r#""\u00e9\/\ud83d\ude00""#, r#""é/😀""#], &[r#""É/😀""#]),
        (r#"{"x":1,"y":[2]}"#, &[r#"{"y":[2.0],"x":1}"#], &[r#"{"x":1}"#]),
        ("9007199254740993", &["9007199254740993"], &["9007199254740992", "9007199254740992.0"]),
        (r#"{"$gt":18446744073709551614}"#, &["18446744073709551615"], &["18446744073709551614"]),
        (r#"{"$ne":5}"#, &["-", "null", r#""5""#], &["5.0"]),
        (r#"{"$gt":5}"#, &["5.5"], &["5", r#""6""#, "true", "[6]", "-"]),
        (r#"{"$gte":5,"$lt":7}"#, &["5", "6.9"], &["7", "4"]),
        (r#"{"$lte":"b"}"#, &[r#""b""#, r#""B""#, r#""""#], &[r#""ba""#, "1", "null"]),
        (r#"{"$between":[-1,1]}"#, &["-1", "1"], &["1.01", r#""0""#]),
        (r#"{"$in":[1,"a",null]}"#, &["1.0", r#"["b","a"]"#, "null"], &["[]", "[[1]]", "-"]),
        (r#"{"$exists":true}"#, &["null"], &["-"]),
        (r#"{"$exists":false}"#, &["-"], &["null"]),
        (r#"{"$startsWith":"Ab"}"#, &[r#""Ab""#, r#""\u0041bé""#], &[r#""ab""#, r#""A""#]),
        (r#"{"$endsWith":"b\""}"#, &[r#""ab\"""#], &[r#""ab""#]),
        (r#"{"$contains":"el"}"#, &[r#""hello""#, r#"["el"]"#], &[r#""HELLO""#, r#"["help"]"#]),
        (r#"{"$text":"sao  tome!"}"#, &[r#""«São — Tomé»""#, r#"["SAO TOME"]"#], &[r#""saotome""#]),
        (r#"{"$text":"ohare"}"#, &[r#""O’Hare""#], &[r#"{"ohare":1}"#]),
        (r#"{"$text":"lodz"}"#, &[r#""Łódź""#], &["1"]),
        (r#"{"$like":"a_c%"}"#, &[r#""AéC\nd""#, r#""abc""#], &[r#""xabc""#, r#""ac""#]),
        (r#"{"$like":"1.0\\%"}"#, &[r#""1.0%""#], &[r#""1x0%""#, r#""1.00""#]),
        (
            r#"{"$regex":"^(a+)+b"}"#,
            &[r#""AAB!""#],
            &[r#""aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa""#],
        ),
        (r#"{"$not":{"$or":[1,{"$gt":5}]}}"#, &["2", "-"], &["1", "6"]),
    ];
    for (asked, taken, left) in cases {
        for (values, expected) in [(taken, true), (left, false)] {
            for value in *values {
                let node = if *value == "-" { "{}".into() } else { format!(r#"{{"a":{value}}}"#) };
                let filter = format!(r#"{{"a":{asked}}}"#).parse().unwrap();
                assert_eq!(passes(filter, &node), expected, "{asked} on {value}");
            }
        }
    }
}

#[test]
fn paths_reach_what_another_reader_would_see() {
    let value = r#"{"a":{"b":[7,{"c":1}]},"a.b":2,"$x":3,"d":4,"s":"\"d\":9","\u0064":5}"#;
    for (path, number) in [("a.b.0", 7), ("a.b.1.c", 1), (r"a\.b", 2), (r"\$x", 3), ("d", 5)] {
        assert!(passes(field(path).eq(number), value), "{path}");
        assert_eq!(path.parse::<FieldPath>().unwrap().to_string(), path);
    }
    assert!(passes(field("c").exists(false).and(field("d").ne(4)), value));
}

#[test]
fn near_finds_coordinates_in_each_place_and_across_the_date_line() {
    let spelt = r#"{"location":{"$near":{"latitude":0,"longitude":179.5,"radius":112}}}"#;
    for value in [
        r#"{"lat":0,"lon":-179.5}"#,
        r#"{"latitude":0,"longitude":-179.5}"#,
        r#"{"location":{"lat":0,"lon":-179.5}}"#,
    ] {
        assert!(passes(spelt.parse().unwrap(), value));
        assert!(!passes(Filter::near(0.0, 179.5, 111.0), value));
    }
    assert!(!passes(Filter::near(0.0, 0.0, 1e9), r#"{"lat":"0","lon":"0"}"#));
}

#[test]
fn a_node_is_picked_by_id_or_author() {
    let address = format!("0x{}", "Ab".repeat(20));
    assert!(passes(Filter::prefix("note/").and(Filter::author(&address)), "1"));
    assert!(passes(Filter::ids(["z", "note/1"]).and(!Filter::owner(&address)), "1"));
}

#[test]
fn a_malformed_filter_names_its_fault() {
    let many = |part: &str, times| format!(r#"{{"$or":[{}]}}"#, vec![part; times].join(","));
    let nested =
        |name: &str, times| format!(r#"{{"{name}":"#).repeat(times) + "{}" + &"}".repeat(times);
    for (filter, fault) in [
        (r#"{"a":{"$gte_":1}}"#, "unknown operator $gte_"),
        (r#"{"$or":[{"$edge":{"$nope":1}}]}"#, "$edge cannot be under $or"),
        (r#"{"$edge":{"a":{"$not":{"$startswith":"x"}}}}"#, "it is spelt $startsWith"),
        (r#"{"a":{"$gt":1,"b":2}}"#, "the field b"),
        (r#"{"a":{"$gt":null}}"#, "$gt takes"),
        (r#"{"a":{"$between":[1,"2"]}}"#, "one type"),
        (r#"{"a":{"$in":1}}"#, "$in takes a list"),
        (r#"{"a":{"$regex":"(?=x)"}}"#, "look-around"),
        (r#"{"a":{"$regex":"(x{1000}){1000}"}}"#, "size limit"),
        (r#"{"$depth":1}"#, "inside $edge"),
        (r#"{"$edge":{"$depth":0}}"#, "$depth takes"),
        (r#"{"$near":{"latitude":91,"longitude":0,"radius":1}}"#, "$near takes"),
        (r#"{"$owner":"bob"}"#, "an address"),
        (r#"{"a..b":1}"#, "empty name"),
        ("[]", "a JSON object"),
        (&many("{}", 2000), "parts"),
        (&many(r#"{"$like":"a"}"#, 17), "patterns"),
        (&nested("$not", 100), "deep"),
        (&nested("$edge", 17), "deep"),
    ] {
        let message = Filter::parse(filter).unwrap_err().to_string();
        assert!(message.contains(fault), "{message}");
    }
    assert!(compile(field("$not").eq(1)).is_err());
}

#[test]
fn the_builder_chains_without_nesting_and_takes_operands_literally() {
    let any = (1..100).fold(field("n").eq(0), |any, n| any.or(field("n").eq(n)));
    assert!(passes(any, r#"{"n":99}"#));
    assert!(!passes(field("n").eq(json!({"$gt": 0})), r#"{"n":1}"#));
    let walk = Walk::default().depth(2).label("a").direction(Direction::In);
    let nested =
        Filter::all().edge(walk.clone(), Filter::all().edge(Walk::default(), Filter::all()));
    let walks = compile(nested).unwrap().walks.into_iter().map(|(walk, _)| walk);
    assert_eq!(Vec::from_iter(walks), [walk, Walk::default()]);
}

#[test]
fn keys_ascend_across_types() {
    let values = r#"[null,false,true,-1e300,-9223372036854775808,-9223372036854775807,-1.5,0,1e-9,
        9007199254740992,9007199254740993,18446744073709551615,1e20,"","\u0000","B","a","ab","é",
        [],[1],[1,0],[2],{},{"a":1},{"b":0}]"#;
    let values = Json::parse(values).unwrap();
    let keys = Vec::from_iter(raw::items(values.as_str()).map(key::of));
    assert_eq!(keys.len(), 26);
    assert!(keys.is_sorted_by(|a, b| a < b && !b.starts_with(a)));
}

fn any_value() -> impl Strategy<Value = Value> {
    let text = "[a\"\\\\,:{}\\[\\]é\n\u{1}]{0,12}";
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<i64>().prop_map(Value::from),
        text.prop_map(Value::from)
    ];
    leaf.prop_recursive(3, 24, 4, move |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..4).prop_map(Value::from),
            prop::collection::vec((text, inner), 0..4).prop_map(Value::from_iter),
        ]
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn reading_in_place_agrees_with_a_parser(value in any_value()) {
        let text = value.to_string();
        for (name, field) in value.as_object().into_iter().flatten() {
            prop_assert_eq!(raw::member(&text, name).map(str::to_owned), Some(field.to_string()));
        }
        let items = value.as_array().into_iter().flatten().map(Value::to_string);
        prop_assert_eq!(Vec::from_iter(raw::items(&text)), Vec::from_iter(items));
        let string = raw::owned_string(&text);
        prop_assert_eq!(string.as_deref(), value.as_str());
    }

    #[test]
    fn integers_compare_exactly(a: u64, shift in 0..12u32, step in -3..3i128, negative: bool) {
        let a = if negative { -i128::from(a >> 1 >> shift) } else { i128::from(a >> shift) };
        let [first, second] = [a, a + step].map(|number| key::of(&number.to_string()));
        prop_assert_eq!(first.cmp(&second), 0.cmp(&step));
    }
}
