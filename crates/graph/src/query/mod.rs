//! The query language. A [`Filter`] or a [`Query`] is written as JSON or with the builder, and
//! [compiled](Query::compile) to what a store needs to answer it.

mod builder;
mod condition;
mod key;
mod near;
mod order;
mod parse;
mod path;
mod raw;
mod text;

pub use builder::{Field, Filter, Query, field};
pub use condition::{Condition, Ids, Lookup, Scratch, Subject};
pub use key::{KeyRange, MAX_KEY_BYTES};
pub use order::Order;
pub use path::FieldPath;

/// Why a filter or a field's name is malformed.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("invalid query: {0}")]
pub struct QueryError(String);

/// Which way a walk follows edges.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Direction {
    /// From source to destination.
    #[default]
    Out,
    /// From destination to source.
    In,
    /// Either way.
    Both,
}

/// Which edges a walk follows, and how far. By default: all outgoing ones, to any depth.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Walk {
    /// The most edges in a row.
    pub depth: Option<u32>,
    /// The labels to follow; `None` for any.
    pub labels: Option<Vec<String>>,
    /// Which way.
    pub direction: Direction,
}

impl Walk {
    /// Goes at most `depth` edges far.
    #[must_use]
    pub fn depth(self, depth: u32) -> Self {
        Self { depth: Some(depth), ..self }
    }

    /// Follows only edges with this label, or with one named earlier.
    #[must_use]
    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.labels.get_or_insert_default().push(label.into());
        self
    }

    /// Follows edges this way.
    #[must_use]
    pub fn direction(self, direction: Direction) -> Self {
        Self { direction, ..self }
    }
}

/// A query that has been checked, and is ready to run.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Compiled {
    /// Picks the results, or else the nodes that the first walk starts from.
    pub start: Condition,
    /// Each `$edge`, outermost first: how to walk, and which of the nodes reached to keep.
    pub walks: Vec<(Walk, Condition)>,
    /// The order in which results are found.
    pub order: Order,
    /// The most results.
    pub limit: Option<usize>,
    /// Results come strictly after this node in `order`.
    pub from: Option<String>,
    /// Results come strictly before this node in `order`.
    pub until: Option<String>,
}

#[cfg(test)]
mod tests;
