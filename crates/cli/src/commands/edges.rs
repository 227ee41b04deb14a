//! `link`, `unlink` and `edges`.

use clap::Args;
use serde::Serialize;
use vouchdb::{Json, NodeId};

use super::nodes::existing;
use crate::{context::Context, failure::Result, input};

/// Add an edge between two nodes, or replace its value
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  vouch link lisbon porto --label train --value '{\"km\": 337}'")]
pub(crate) struct Link {
    #[command(flatten)]
    edge: Named,
    /// Any JSON, or - for standard input
    #[arg(long, value_name = "JSON", allow_hyphen_values = true)]
    value: Option<String>,
}

/// Remove an edge
#[derive(Debug, Args)]
pub(crate) struct Unlink {
    #[command(flatten)]
    edge: Named,
}

/// List the edges from a node, or to it
#[derive(Debug, Args)]
#[command(after_help = "Examples:\n  vouch edges lisbon\n  vouch edges porto --in --label train")]
pub(crate) struct Edges {
    /// The node
    id: NodeId,
    /// List the edges that end at it
    #[arg(long = "in")]
    inward: bool,
    /// Only those with this label
    #[arg(long, value_name = "L")]
    label: Option<String>,
}

#[derive(Debug, Args)]
struct Named {
    /// The node that it starts at
    from: NodeId,
    /// The node that it ends at
    to: NodeId,
    /// Its label. Two nodes can have one edge for each
    #[arg(long, value_name = "L", default_value = "", hide_default_value = true)]
    label: String,
}

/// An edge as it is printed. A missing label is empty, and a missing value is `null`.
#[derive(Serialize)]
struct Line<'a> {
    from: &'a NodeId,
    to: &'a NodeId,
    label: &'a str,
    value: Option<&'a Json>,
}

impl Link {
    pub(crate) fn run(self, cx: &Context) -> Result {
        let Named { from, to, label } = &self.edge;
        let value = self.value.as_deref().map(input::json).transpose()?;
        cx.open_to_write()?.link_with(from, label, to, &value)?;
        let line = Line::new(from, label, to, value.as_ref());
        cx.out.result(&line, [format_args!("Linked {}", line.text())])
    }
}

impl Unlink {
    pub(crate) fn run(self, cx: &Context) -> Result {
        let Named { from, to, label } = &self.edge;
        cx.open_to_write()?.unlink(from, label, to)?;
        let line = Line::new(from, label, to, None);
        cx.out.result(&line, [format_args!("Unlinked {}", line.text())])
    }
}

impl Edges {
    pub(crate) fn run(self, cx: &Context) -> Result {
        let (db, id, label) = (cx.open()?, &self.id, self.label.as_deref());
        existing(&db, id)?;
        let edges = if self.inward { db.edges_to(id, label) } else { db.edges_from(id, label) }?;
        let lines = edges.iter().map(|it| Line::new(&it.from, &it.label, &it.to, Some(&it.value)));
        cx.out.list(lines, |line| [line.text()])
    }
}

impl<'a> Line<'a> {
    fn new(from: &'a NodeId, label: &'a str, to: &'a NodeId, value: Option<&'a Json>) -> Self {
        Self { from, to, label, value: value.filter(|value| !value.is_null()) }
    }

    fn text(&self) -> String {
        let edge = arrow(self.from, self.label, self.to);
        self.value.map_or_else(|| edge.clone(), |value| format!("{edge}  {value}"))
    }
}

/// `a -[label]-> b`.
pub(crate) fn arrow(from: &NodeId, label: &str, to: &NodeId) -> String {
    if label.is_empty() { format!("{from} -> {to}") } else { format!("{from} -[{label}]-> {to}") }
}
