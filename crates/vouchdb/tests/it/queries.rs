//! Queries, paths, indexes and lenses.

use serde_json::json;
use vouchdb::{
    Db, Direction, ErrorKind, Filter, Lens, LensPower, Node, PlanMethod, Query, Walk, field,
    replica::{Error, View},
};

use crate::cast::{constitution, device, wallet, who};

fn ids(db: &Db, query: impl Into<Query>) -> String {
    Vec::from_iter(db.query(query).unwrap().iter().map(|node| node.id.as_str())).join(" ")
}

#[test]
fn sorting_goes_by_type_then_value_then_id_and_leaves_the_missing_last() {
    let db = device(1);
    for (id, value) in [("a", json!("1")), ("b", json!(10)), ("c", json!(9.0)), ("d", json!(9))] {
        db.put_at(format!("n{id}"), &json!({"v": value})).unwrap();
    }
    db.batch().put("ne", &json!({})).put("nf", &json!({"v": null})).commit().unwrap();
    let sorted = Query::new(Filter::prefix("n")).sort("v");
    assert_eq!(ids(&db, &sorted), "nf nc nd nb na ne");
    assert_eq!(ids(&db, sorted.clone().descending()), "na nb nd nc nf ne");
    assert_eq!(ids(&db, sorted.clone().limit(2).before("na")), "nd nb");

    let error = db.query(sorted.after("nowhere")).unwrap_err();
    assert_eq!(error.to_string(), "the cursor nowhere was not found");
    assert_eq!(db.query(field("v").regex("(")).unwrap_err().kind(), ErrorKind::Invalid);
}

#[test]
fn nodes_are_picked_by_owner_and_author_in_any_letter_case_and_typed() {
    let root = device(1);
    let bob = root.signed_in_as(wallet(2)).unwrap();
    root.roles().assign(who(&bob), "user").unwrap();
    let own = bob.put_at(bob.owned_id("n/1").unwrap(), &1).unwrap();
    bob.put_at("shared", &2).unwrap();
    root.put(&3).unwrap();

    let lower = who(&bob).to_string().to_lowercase();
    assert_eq!(ids(&root, Filter::owner(&lower)), format!("{own} user:{}", who(&bob)));
    assert_eq!(ids(&root, !!Filter::owner(&lower)), ids(&root, Filter::owner(&lower)));
    assert_eq!(ids(&root, Filter::author(&lower)), format!("{own} shared"));
    for prefix in [lower.clone(), format!("{lower}:n/")] {
        assert_eq!(root.query_as::<u8>(Filter::prefix(&prefix)).unwrap(), [(own.clone(), 1)]);
    }
    let error = root.query_as::<String>(Filter::ids(["shared"])).unwrap_err();
    assert!(error.to_string().contains("shared"), "{error}");
}

#[test]
fn an_index_follows_writes_through_another_handle_and_the_narrowest_is_chosen() {
    let dir = tempfile::tempdir().unwrap();
    let writer = Db::create(dir.path(), constitution()).unwrap();
    writer.sign_in(wallet(1)).unwrap();
    writer.put_at("first", &json!({"n": 7})).unwrap();
    let db = Db::open(dir.path()).unwrap();
    assert_eq!(db.explain(field("n").eq(7)).unwrap().method, PlanMethod::Scan);
    assert!(db.indexes().add("kind").unwrap() && db.indexes().add("n").unwrap());

    let nodes = (0..300).map(|n| (format!("n{n}"), json!({"kind": 1, "n": n})));
    nodes.fold(writer.batch(), |batch, (id, value)| batch.put(id, &value)).commit().unwrap();
    writer.put_at("wide", &json!({"n": Vec::from_iter(0..300)})).unwrap();
    let both = field("kind").eq(1).and(field("n").eq(7));
    assert_eq!(db.explain(both.clone()).unwrap().index.as_deref(), Some("n"));
    assert_eq!(ids(&db, both), "n7");
    assert_eq!(ids(&db, field("n").one_of([7, 299])), "first n299 n7 wide");

    db.indexes().remove("n").unwrap();
    assert_eq!(writer.indexes().list().unwrap(), ["kind"]);
    assert_eq!(db.indexes().remove("n").unwrap_err().kind(), ErrorKind::NotFound);
}

#[test]
fn a_path_is_shortest_and_keeps_to_its_label_and_direction() {
    let db = device(1);
    let batch = ["a", "b", "c", "d"].iter().fold(db.batch(), |batch, id| batch.put(id, &0));
    let batch = batch.link("a", "road", "b").link("b", "road", "c").link("c", "road", "d");
    batch.link("b", "road", "a").link("a", "air", "d").commit().unwrap();
    let path = |from, to, walk: Walk| {
        let path = db.path(from, to, &walk).unwrap();
        path.map(|path| path.iter().map(|id| id.as_str()).collect::<String>())
    };
    assert_eq!(path("a", "d", Walk::default()).unwrap(), "ad");
    assert_eq!(path("a", "d", Walk::default().label("road")).unwrap(), "abcd");
    assert_eq!(path("a", "d", Walk::default().label("road").depth(2)), None);
    assert_eq!(path("a", "a", Walk::default()).unwrap(), "a");
    assert_eq!(path("d", "a", Walk::default()), None);
    assert_eq!(path("d", "a", Walk::default().direction(Direction::In)).unwrap(), "da");
    assert_eq!(db.path("a", "e", &Walk::default()).unwrap_err().kind(), ErrorKind::NotFound);
    db.remove("c").unwrap();
    assert_eq!(path("a", "d", Walk::default().label("road")), None);
}

#[test]
fn a_sealed_value_is_found_by_its_reader_alone_with_or_without_an_index() {
    let db = device(1);
    db.put_secret_at("diary", &json!({"mood": "plum"})).unwrap();
    let stranger = db.signed_in_as(wallet(2)).unwrap();
    for _ in 0..2 {
        assert_eq!(ids(&db, field("mood").eq("plum")), "diary");
        assert_eq!(ids(&stranger, field("mood").eq("plum")), "");
        db.indexes().add("mood").unwrap();
    }
    assert_eq!(db.explain(field("mood").eq("plum")).unwrap().method, PlanMethod::Index);
}

/// Hides the node `b`, and the field `pay` of `c`.
struct Censor;

impl Lens for Censor {
    fn show(&self, _: &View, mut node: Node) -> Result<Option<Node>, Error> {
        if node.id.as_str() == "c" {
            node.value = node.value.without("pay");
        }
        Ok((node.id.as_str() != "b").then_some(node))
    }

    fn power(&self) -> LensPower {
        LensPower::Hides
    }
}

#[test]
fn no_filter_sort_cursor_or_walk_reveals_what_a_lens_hides() {
    let db = device(1);
    for (id, pay) in [("a", 3), ("b", 2), ("c", 1), ("d", 4)] {
        db.put_at(id, &json!({"pay": pay, "staff": true})).unwrap();
    }
    db.batch().link("a", "", "b").link("b", "", "d").link("a", "", "c").commit().unwrap();
    let censored = db.through(Censor);
    let by_pay = Query::new(field("staff").eq(true)).sort("pay").limit(9);
    for method in [PlanMethod::Scan, PlanMethod::IndexOrder] {
        assert_eq!(censored.explain(&by_pay).unwrap().method, method);
        assert_eq!(ids(&censored, &by_pay), "a d c");
        assert_eq!(ids(&censored, by_pay.clone().limit(1)), "a");
        assert_eq!(censored.count(field("pay").lt(3)).unwrap(), 0);
        db.indexes().add("pay").unwrap();
    }
    assert_eq!(censored.query(by_pay.after("b")).unwrap_err().kind(), ErrorKind::NotFound);
    assert_eq!(ids(&censored, Filter::ids(["a"]).edge(Walk::default(), Filter::all())), "c");
    assert_eq!(censored.path("a", "d", &Walk::default()).unwrap(), None);
    assert_eq!(censored.edges_from("a", None).unwrap().len(), 1);
    assert_eq!(censored.get("b").unwrap(), None);
}
