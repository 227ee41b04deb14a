//! Following edges: to all descendants, or by the shortest way to one node.

use std::collections::{BTreeSet, HashMap};

use vouchdb_acl::NodeId;
use vouchdb_graph::query::{Direction, Walk};
use vouchdb_store::{Read, Span};

use super::Reader;
use crate::{
    error::{Error, Result},
    tables::{
        self, EDGES, EDGES_IN,
        registers::{self, Row},
    },
};

/// The most edges that one query looks at. It stops a walk after seconds, not hours.
const MAX_STEPS: u64 = 20_000_000;

pub(super) struct Walker<'a> {
    reader: Reader<'a>,
    /// Each node that it came to, and whether that exists and is shown.
    met: HashMap<String, bool>,
    steps: u64,
}

impl<'a> Reader<'a> {
    /// The nodes on a shortest way from one node to another, both included; `None` if there is no
    /// way. Of several, every replica gives the same.
    pub fn path(&self, from: &NodeId, to: &NodeId, walk: &Walk) -> Result<Option<Vec<NodeId>>> {
        for end in [from, to] {
            self.get(end)?.ok_or_else(|| Error::NotFound(format!("the node {end}")))?;
        }
        let (mut walker, mut depth) = (self.walker(), 0);
        let mut parents = HashMap::from([(from.to_string(), None)]);
        let mut frontier = vec![from.to_string()];
        while !parents.contains_key(to.as_str()) {
            if frontier.is_empty() || walk.depth == Some(depth) {
                return Ok(None);
            }
            depth += 1;
            for node in std::mem::take(&mut frontier) {
                walker.neighbours(&node, walk, |next| {
                    if !parents.contains_key(next) {
                        parents.insert(next.to_owned(), Some(node.clone()));
                        frontier.push(next.to_owned());
                    }
                })?;
                if parents.contains_key(to.as_str()) {
                    break;
                }
            }
        }
        let back = std::iter::successors(Some(to.as_str()), |id| parents.get(*id)?.as_deref());
        let mut path = Vec::from_iter(back.map(NodeId::from_stored));
        path.reverse();
        Ok(Some(path))
    }

    pub(super) fn walker(&self) -> Walker<'a> {
        Walker { reader: *self, met: HashMap::new(), steps: 0 }
    }
}

impl Walker<'_> {
    /// The nodes that can be reached from a start other than themselves.
    pub(super) fn descendants(
        &mut self,
        starts: &[String],
        walk: &Walk,
    ) -> Result<BTreeSet<String>> {
        self.met.extend(starts.iter().map(|id| (id.clone(), true)));
        // A node passes on the two nearest starts that reach it. At most one of those can be the
        // node that they come to next, so one pass serves all starts. This holds the first of them,
        // until there is a second.
        let mut frontier = Vec::from_iter(starts.iter().cloned().zip(0usize..));
        let mut first: HashMap<_, _> =
            frontier.iter().map(|(id, n)| (id.clone(), Some(*n))).collect();
        let (mut reached, mut depth) = (BTreeSet::new(), 0);
        while !frontier.is_empty() && walk.depth != Some(depth) {
            depth += 1;
            for (node, start) in std::mem::take(&mut frontier) {
                self.neighbours(&node, walk, |next| {
                    match first.get_mut(next) {
                        None => drop(first.insert(next.to_owned(), Some(start))),
                        Some(only) if only.is_some_and(|other| other != start) => *only = None,
                        Some(_) => return,
                    }
                    reached.insert(next.to_owned());
                    frontier.push((next.to_owned(), start));
                })?;
            }
        }
        Ok(reached)
    }

    pub(super) fn into_met(self) -> impl Iterator<Item = String> + use<> {
        self.met.into_keys()
    }

    /// Calls `each` with the far end of every edge that `walk` follows from `id`.
    fn neighbours(&mut self, id: &str, walk: &Walk, mut each: impl FnMut(&str)) -> Result<()> {
        let tables = self.reader.view.tables();
        let sides: &[_] = match walk.direction {
            Direction::Out => &[EDGES],
            Direction::In => &[EDGES_IN],
            Direction::Both => &[EDGES, EDGES_IN],
        };
        let prefixes = match &walk.labels {
            Some(labels) => labels.iter().map(|label| format!("{id}\0{label}\0")).collect(),
            None => vec![format!("{id}\0")],
        };
        for (&side, prefix) in
            sides.iter().flat_map(|side| prefixes.iter().map(move |it| (side, it)))
        {
            self.step()?;
            for row in tables.range(side, Span::prefix(prefix.as_bytes()))? {
                self.step()?;
                let (key, row) = row?;
                let row = match side {
                    EDGES => Some(row),
                    _ => tables.get(EDGES, &registers::reversed(&key))?,
                };
                let linked = row.as_deref().map(Row::decode).transpose()?.and_then(|row| row.value);
                let next = tables::text(&key)?.rsplit('\0').next().unwrap_or_default();
                if linked.is_some() && self.is_shown(next)? {
                    each(next);
                }
            }
        }
        Ok(())
    }

    fn is_shown(&mut self, id: &str) -> Result<bool> {
        if let Some(shown) = self.met.get(id) {
            return Ok(*shown);
        }
        let shown = !self.reader.visit(id, &mut |_| Ok(false))?;
        self.met.insert(id.to_owned(), shown);
        Ok(shown)
    }

    fn step(&mut self) -> Result<()> {
        self.steps += 1;
        if self.steps > MAX_STEPS {
            return Err(Error::Invalid(format!(
                "the walk looks at over {MAX_STEPS} edges: narrow it by label or by depth"
            )));
        }
        Ok(())
    }
}
