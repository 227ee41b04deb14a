//! The best results so far, between two cursors.

use std::collections::BTreeMap;

use vouchdb_acl::NodeId;
use vouchdb_graph::query::Compiled;

use super::Reader;
use crate::{
    Node,
    error::{Error, Result},
};

/// Results by their rank.
pub(super) type Ranked = BTreeMap<Vec<u8>, Node>;

/// A query, with its cursors placed.
#[derive(Debug)]
pub(super) struct Placed {
    pub(super) query: Compiled,
    /// The node that results follow, and its rank.
    pub(super) from: Option<(Node, Vec<u8>)>,
    until: Option<Vec<u8>>,
}

impl Placed {
    /// A cursor need not match the filter, so paging outlives a change to it.
    pub(super) fn new(reader: &Reader<'_>, query: Compiled) -> Result<Self> {
        let place = |id: &str| {
            let unknown = || Error::NotFound(format!("the cursor {id}"));
            let (node, mut rank) = (reader.get(&NodeId::new(id)?)?.ok_or_else(unknown)?, vec![]);
            query.order.rank(id, node.value.as_str(), &mut rank);
            Ok::<_, Error>((node, rank))
        };
        let from = query.from.as_deref().map(place).transpose()?;
        let until = query.until.as_deref().map(place).transpose()?.map(|(_, rank)| rank);
        Ok(Self { query, from, until })
    }

    pub(super) fn has_cursor(&self) -> bool {
        self.from.is_some() || self.until.is_some()
    }

    /// Whether `rank` is between the cursors.
    pub(super) fn admits(&self, rank: &[u8]) -> bool {
        self.from.as_ref().is_none_or(|(_, from)| rank > &from[..]) && !self.ends_by(rank)
    }

    /// Whether nothing of this rank or a greater one can join `found`.
    pub(super) fn is_past(&self, found: &Ranked, rank: &[u8]) -> bool {
        let worse = || found.last_key_value().is_none_or(|(worst, _)| rank > &worst[..]);
        self.ends_by(rank) || (self.is_full(found) && worse())
    }

    pub(super) fn is_full(&self, found: &Ranked) -> bool {
        self.query.limit.is_some_and(|limit| found.len() >= limit)
    }

    /// Takes out the worst result, if there are too many.
    pub(super) fn trim(&self, found: &mut Ranked) -> Option<Node> {
        self.query.limit.filter(|limit| found.len() > *limit)?;
        found.pop_last().map(|(_, node)| node)
    }

    fn ends_by(&self, rank: &[u8]) -> bool {
        self.until.as_ref().is_some_and(|until| rank >= &until[..])
    }
}
