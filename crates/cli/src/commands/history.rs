//! `log` and `why`.

use clap::Args;
use serde::Serialize;
use vouchdb::{
    Address, CommitId, Db, HistoryFilter, NodeId, Record, SessionId,
    rbac::Act,
    replica::{Op, Payload},
};

use super::{acl, edges::arrow, nodes::existing};
use crate::{
    context::Context,
    failure::Result,
    text::{count, excerpt},
    time,
};

/// How many writes of a batch are named. An import has hundreds in each.
const WRITES_SHOWN: usize = 3;

/// How much of a value is shown, so that a write stays near one line.
const VALUE_CHARS: usize = 60;

/// List commits with their verdicts, oldest first
#[derive(Debug, Args)]
#[command(after_help = "Examples:\n  vouch log counter\n  vouch log --void")]
pub(crate) struct Log {
    /// Only those that concern this node
    id: Option<NodeId>,
    /// Only the void ones
    #[arg(long)]
    void: bool,
    /// Only this author's
    #[arg(long, value_name = "ADDRESS")]
    author: Option<Address>,
}

/// Show who wrote a node's value, and each grant from there back to a root
#[derive(Debug, Args)]
pub(crate) struct Why {
    /// The node
    id: NodeId,
}

#[derive(Serialize)]
struct Line {
    commit: CommitId,
    author: Address,
    time: u64,
    verdict: &'static str,
    reason: Option<String>,
    session: Option<SessionId>,
    grant: Option<CommitId>,
    /// Whether the author is a root, who needs no grant.
    root: bool,
    summary: String,
}

impl Log {
    pub(crate) fn run(self, cx: &Context) -> Result {
        let db = cx.open()?;
        let mut filter = HistoryFilter::default();
        (filter.node, filter.author, filter.void) = (self.id, self.author, self.void);
        let records = db.log(&filter)?;
        let is_whole = !filter.void && filter.author.is_none();
        if let Some(id) = filter.node.as_ref().filter(|_| is_whole && records.is_empty()) {
            existing(&db, id)?;
        }
        print(cx, &db, &records, filter.node.as_ref())
    }
}

impl Why {
    pub(crate) fn run(self, cx: &Context) -> Result {
        let db = cx.open()?;
        let records = db.why(&self.id)?;
        print(cx, &db, &records, Some(&self.id))?;
        if db.constitution().is_trusted() {
            cx.out.remark("This database is trusted, so nothing proves who wrote what.")
        } else if records.is_empty() {
            cx.out.remark("Nobody wrote it: the database's settings name this address as a root.")
        } else {
            Ok(())
        }
    }
}

fn print(cx: &Context, db: &Db, records: &[Record], focus: Option<&NodeId>) -> Result {
    let lines = records.iter().map(|record| Line {
        commit: record.head.id,
        author: record.author,
        time: record.commit.time,
        verdict: record.verdict.name(),
        reason: record.verdict.reason(),
        session: record.session,
        grant: record.grant,
        root: db.constitution().is_root(record.author),
        summary: summary(&record.commit.payload, focus),
    });
    cx.out.list(lines, Line::text)
}

impl Line {
    fn text(&self) -> Vec<String> {
        let Self { commit, author, verdict, summary, .. } = self;
        let mut head =
            format!("{}  {}  {verdict:<7}  {author}", commit.short(), time::show(self.time));
        head.extend(self.root.then_some(", a root"));
        head.extend(self.grant.map(|grant| format!(", under {}", grant.short())));
        head.extend(self.session.map(|session| format!(", session {}", session.short())));
        let reason = self.reason.as_ref().map(|reason| format!("    {verdict}: {reason}"));
        [head, format!("    {summary}")].into_iter().chain(reason).collect()
    }
}

/// What a commit does. Of a batch, only the writes that concern `focus` are named.
fn summary(payload: &Payload, focus: Option<&NodeId>) -> String {
    match payload {
        Payload::Writes(writes) => {
            let ops = writes.iter().map(|write| &write.op);
            let ops = ops.filter(|op| focus.is_none_or(|id| concerns(op, id)));
            let mut parts: Vec<_> = ops.take(WRITES_SHOWN).map(describe).collect();
            let others = (writes.len() - parts.len()) as u64;
            parts.extend((others > 0).then(|| format!("and {}", count(others, "other write"))));
            parts.join("; ")
        }
        Payload::Act(Act::Assign(it)) => {
            let until = it.expires.map(|time| format!(" until {}", time::show(time)));
            format!("give {} the role {}{}", it.address, it.role, until.unwrap_or_default())
        }
        Payload::Act(Act::Revoke(it)) => format!("revoke the session {}", it.session.short()),
        Payload::Act(Act::Fence(it)) => format!("fence {} at {}", it.address, time::show(it.time)),
        Payload::Act(Act::Restore(it)) => {
            format!("restore commits of {} that {} left out", it.address, it.act.short())
        }
        Payload::Acl(it) => {
            format!("give {} {} on {}", it.grantee, acl::describe(&it.rights), it.target)
        }
        _ => "another kind of commit".into(),
    }
}

fn concerns(op: &Op, id: &NodeId) -> bool {
    op.node() == id || matches!(op, Op::Link(edge, _) | Op::Unlink(edge) if edge.to == *id)
}

fn describe(op: &Op) -> String {
    match op {
        Op::Put(id, value) => format!("put {id} {}", excerpt(value.as_str(), VALUE_CHARS)),
        Op::Patch(id, fields) => format!("patch {id} {}", excerpt(fields.as_str(), VALUE_CHARS)),
        Op::Remove(id) => format!("remove {id}"),
        Op::Link(edge, _) => format!("link {}", arrow(&edge.from, &edge.label, &edge.to)),
        Op::Unlink(edge) => format!("unlink {}", arrow(&edge.from, &edge.label, &edge.to)),
        other => format!("change {}", other.node()),
    }
}
