//! Importing and exporting files.

mod loader;

use std::path::{Path, PathBuf};

use vouchdb_formats::{
    Collisions, Format, Item, Layout, Note, Options, Reader, Record, Writer as FileWriter,
};
use vouchdb_replica::{EdgeId, Op, View, Writer};

use self::loader::Loader;
use crate::{Db, Edge, Error, Json, NodeId, NodeKind, Result};

/// Records are written this many at a time, which bounds an import's memory.
const RECORDS_AT_ONCE: usize = 4096;

/// Files to import, and how. [`Db::import`] starts one.
#[must_use = "nothing is imported until `run`"]
pub struct Import<'a> {
    db: &'a Db,
    files: Vec<PathBuf>,
    options: Options,
    owned: bool,
    progress: Box<dyn FnMut(ImportProgress<'_>) + 'a>,
}

/// How far an import has come.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct ImportProgress<'a> {
    /// The file being read.
    pub file: &'a Path,
    /// How much of it has been.
    pub bytes: u64,
    /// Its size, unless it is a stream.
    pub total_bytes: Option<u64>,
}

/// What an import read.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Imported {
    /// Distinct nodes.
    pub nodes: u64,
    /// Distinct edges.
    pub edges: u64,
    /// Nodes and edges that the database had already, and that were not written again.
    pub unchanged: u64,
    /// Profiles of other addresses, which only they can write. They were left out.
    pub profiles_left_out: Vec<NodeId>,
    /// The nodes that its edges name, but that are neither in the files nor in the database. Those
    /// edges are stored, and stay hidden until the nodes exist.
    pub missing_nodes: Vec<NodeId>,
    /// What was assumed, left out or replaced.
    pub notes: Vec<Note>,
}

/// What an export wrote.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Exported {
    /// Nodes.
    pub nodes: u64,
    /// Edges.
    pub edges: u64,
    /// What importing the file would not give back.
    pub notes: Vec<String>,
}

impl Db {
    /// Prepares to import files, each in the format of its extension.
    pub fn import(&self, files: impl IntoIterator<Item = impl AsRef<Path>>) -> Import<'_> {
        let files = files.into_iter().map(|file| file.as_ref().to_owned()).collect();
        Import {
            db: self,
            files,
            options: Options::default(),
            owned: false,
            progress: Box::new(|_| {}),
        }
    }

    /// Writes the nodes and edges to a file, in `format` or that of its extension. The file appears
    /// whole or not at all, and one that it replaces passes on its permissions. Roles, ACLs and
    /// history are not exported: a bundle has those.
    pub fn export(&self, file: impl AsRef<Path>, format: Option<Format>) -> Result<Exported> {
        let file = file.as_ref();
        let format = format.map_or_else(|| Format::from_path(file), Ok)?;
        let failed = |cause| Error::File { path: file.to_owned(), cause };
        // It is the file behind a link that is replaced, and not the link.
        let target = file.canonicalize().unwrap_or_else(|_| file.to_owned());
        let old = target.symlink_metadata().ok();
        // A pipe, a device or a link to nothing holds nothing to lose, and is written through.
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            return self.export_to(std::fs::File::create(file).map_err(failed)?, format);
        }
        let folder =
            target.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        let mut draft = tempfile::NamedTempFile::new_in(folder).map_err(failed)?;
        let exported = self.export_to(&mut draft, format)?;
        if let Some(old) = old {
            draft.as_file().set_permissions(old.permissions()).map_err(failed)?;
        }
        draft.as_file().sync_all().map_err(failed)?;
        draft.persist(&target).map_err(|error| failed(error.error))?;
        Ok(exported)
    }

    /// As [`export`](Self::export), to any stream.
    pub fn export_to(&self, out: impl std::io::Write, format: Format) -> Result<Exported> {
        let view = self.view()?;
        let mut layout = Layout::default();
        if format.needs_layout() {
            written_nodes(&view)?
                .try_for_each(|node| node.map(|(_, value)| layout.node(&value)))?;
            view.edges()?
                .try_for_each(|edge| edge.map(|edge| layout.edge(&edge.label, value_of(&edge))))?;
        }
        let mut writer = FileWriter::new(out, format, &layout)?;
        let mut sealed = 0;
        for node in written_nodes(&view)? {
            let (id, value) = node?;
            sealed += u64::from(value.as_str().starts_with(vouchdb_replica::SEALED_PREFIX));
            writer.node(id.as_str(), &value)?;
        }
        for edge in view.edges()? {
            let edge = edge?;
            writer.edge(edge.from.as_str(), edge.to.as_str(), &edge.label, value_of(&edge))?;
        }
        let mut summary = writer.finish()?;
        summary.notes.extend((sealed > 0).then(|| {
            format!("sealed values ({sealed}) are written as ciphertext, which opens only in this database, at the same id")
        }));
        Ok(Exported { nodes: summary.nodes, edges: summary.edges, notes: summary.notes })
    }
}

impl<'a> Import<'a> {
    /// How to read the files.
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// With `true`, puts the signer's address before each id, so that they own the nodes.
    pub fn owned(self, owned: bool) -> Self {
        Self { owned, ..self }
    }

    /// Calls `progress` as the files are read.
    pub fn progress(self, progress: impl FnMut(ImportProgress<'_>) + 'a) -> Self {
        Self { progress: Box::new(progress), ..self }
    }

    /// Imports all the files in one transaction. If it fails, it leaves nothing behind.
    pub fn run(mut self) -> Result<Imported> {
        self.db.transaction(|writer| {
            let (mut imported, mut collisions) = (Imported::default(), Collisions::default());
            let mut loader = Loader::new();
            for file in &self.files {
                let mut reader = Reader::open(file, &self.options)?;
                let mut ended = false;
                while !ended {
                    let records: Vec<_> =
                        reader.by_ref().take(RECORDS_AT_ONCE).collect::<Result<_, _>>()?;
                    ended = records.len() < RECORDS_AT_ONCE;
                    records.iter().for_each(|record| collisions.observe(record));
                    let ops = ops_for(writer, records, self.owned, &mut imported)?;
                    loader.load(writer, ops)?;
                    let (bytes, total_bytes) = (reader.bytes_read(), reader.total_bytes());
                    (self.progress)(ImportProgress { file, bytes, total_bytes });
                }
                imported.notes.extend(reader.notes());
            }
            loader.finish(writer, &mut imported)?;
            imported.nodes = imported.nodes.saturating_sub(collisions.repeated_ids());
            imported.edges = imported.edges.saturating_sub(collisions.parallel_edges());
            imported.notes.extend(collisions.notes());
            Ok(imported)
        })
    }
}

fn ops_for(
    writer: &Writer<'_, '_, '_>,
    records: Vec<Record>,
    owned: bool,
    imported: &mut Imported,
) -> Result<Vec<Op>> {
    let mut ops = Vec::with_capacity(records.len());
    for Record { item, position, .. } in records {
        let op = op_for(writer, item, owned)
            .map_err(|cause| Error::Record { position, cause: cause.into() })?;
        match &op {
            Op::Put(id, _) if matches!(id.kind(), NodeKind::Profile(who) if who != writer.author()) =>
            {
                imported.profiles_left_out.push(id.clone());
                continue;
            }
            Op::Put(..) => imported.nodes += 1,
            _ => imported.edges += 1,
        }
        ops.push(op);
    }
    Ok(ops)
}

fn op_for(writer: &Writer<'_, '_, '_>, item: Item, owned: bool) -> Result<Op> {
    let id = |text: String| -> Result<NodeId> {
        let id = NodeId::new(text)?;
        let stays = !owned
            || id.owner() == Some(writer.author())
            || matches!(id.kind(), NodeKind::Profile(_));
        Ok(if stays { id } else { NodeId::owned(writer.author(), id.as_str())? })
    };
    let op = match item {
        Item::Node(node) => {
            Op::Put(node.id.map_or_else(|| Ok(writer.generate_id()?), id)?, node.value)
        }
        Item::Edge(edge) => {
            let value = edge.value.unwrap_or_else(Json::null);
            Op::Link(EdgeId { from: id(edge.from)?, label: edge.label, to: id(edge.to)? }, value)
        }
    };
    op.check()?;
    Ok(op)
}

/// The nodes as they were written: without derived roles, or the nodes that only a role makes.
fn written_nodes(view: &View) -> Result<impl Iterator<Item = Result<(NodeId, Json)>>> {
    Ok(view.nodes("")?.filter_map(|node| match node {
        Ok(node) if node.author.is_none() => None,
        Ok(node) if matches!(node.id.kind(), NodeKind::Profile(_)) => {
            Some(Ok((node.id, node.value.without("role"))))
        }
        Ok(node) => Some(Ok((node.id, node.value))),
        Err(error) => Some(Err(error.into())),
    }))
}

fn value_of(edge: &Edge) -> Option<&Json> {
    Some(&edge.value).filter(|value| !value.is_null())
}
