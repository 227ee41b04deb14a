//! The input is a filter and a value, on two lines. Negation inverts the answer, another spelling of
//! the value does not change it, and an index lists whatever matches.

#![no_main]

use libfuzzer_sys::fuzz_target;
use vouchdb_graph::{
    Json,
    query::{Condition, FieldPath, Filter, Query, Scratch, Subject},
};

struct Node<'a>(&'a str);

impl Subject for Node<'_> {
    fn id(&self) -> &str {
        "a"
    }
    fn value(&self) -> &str {
        self.0
    }
    fn owner(&self) -> Option<[u8; 20]> {
        None
    }
    fn author(&self) -> Option<[u8; 20]> {
        None
    }
}

fn compile(filter: Filter) -> Option<Condition> {
    Query::new(filter).compile(str::to_owned).ok().map(|query| query.start)
}

fuzz_target!(|input: &str| {
    let Some((filter, text)) = input.split_once('\n') else { return };
    let Ok(filter) = Filter::parse(filter) else { return };
    let condition = compile(filter.clone()).expect("what parses compiles");
    let passes = |test: &Condition, text: &str| test.matches(&Node(text), &mut Scratch::default());
    // Text that is not JSON has no right answer, but must not cause a panic.
    passes(&condition, text);

    let Ok(value) = Json::parse(text) else { return };
    let matched = passes(&condition, value.as_str());
    if let Some(negated) = compile(!filter) {
        assert_eq!(passes(&negated, value.as_str()), !matched);
    }
    // In JSON, this letter can only be in a string, and is no part of an escape.
    let respelt = value.as_str().replace('x', r"\u0078");
    assert_eq!(passes(&condition, &respelt), matched);

    let field: FieldPath = "a".parse().expect("a name");
    if let (true, Some(lookup), Some(keys)) =
        (matched, condition.lookup(&field), field.index_keys(value.as_str()))
    {
        let mut ranges = lookup.fields.iter().chain(&lookup.items);
        assert!(ranges.any(|range| keys.iter().any(|key| range.contains(key))));
    }
});
