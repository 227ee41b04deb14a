//! The order of results.

use super::{FieldPath, KeyRange, MAX_KEY_BYTES, key};

/// The order in which a query finds its results. Each node has a rank: bytes that ascend in it.
#[derive(Debug, Clone)]
pub struct Order {
    pub(super) field: Option<FieldPath>,
    pub(super) descending: bool,
    pub(super) backward: bool,
}

impl Order {
    /// The field that is sorted by. With none, and among equals, the id decides.
    pub fn field(&self) -> Option<&FieldPath> {
        self.field.as_ref()
    }

    /// Whether results are found last first, as they are for the page before a cursor.
    pub fn is_backward(&self) -> bool {
        self.backward
    }

    /// Whether keys and ids fall as ranks rise.
    pub fn falls(&self) -> bool {
        self.descending != self.backward
    }

    /// Replaces `rank` with that of a node whose value is the compact JSON `value`.
    pub fn rank(&self, id: &str, value: &str, rank: &mut Vec<u8>) {
        let field = self.field.as_ref().and_then(|field| field.find(value));
        rank.clear();
        rank.push(self.section(field.is_some()));
        if let Some(field) = field {
            key::append(field, rank);
        }
        self.finish(Some(id), rank);
    }

    /// The least rank of any node that lacks the field, or that has it.
    pub fn section(&self, has_field: bool) -> u8 {
        u8::from(has_field == self.backward)
    }

    /// Replaces `rank` with the least that a node can have which an index lists under `key`.
    pub fn least_rank(&self, key: &[u8], id: &str, rank: &mut Vec<u8>) {
        rank.clear();
        rank.push(self.section(true));
        rank.extend(key);
        self.finish((key.len() < MAX_KEY_BYTES).then_some(id), rank);
    }

    /// Where an index has the nodes that come after a node, in rows that are a key and then an id.
    /// `None` if that node lacks the field.
    pub fn beyond(&self, id: &str, value: &str) -> Option<KeyRange> {
        let mut row = key::of(self.field.as_ref()?.find(value)?);
        if row.len() < MAX_KEY_BYTES {
            row.extend(id.bytes());
        } else {
            row.truncate(MAX_KEY_BYTES);
        }
        Some(match self.falls() {
            true => KeyRange { high: key::above(&row), ..KeyRange::all() },
            false => KeyRange { low: row, ..KeyRange::all() },
        })
    }

    fn finish(&self, id: Option<&str>, rank: &mut Vec<u8>) {
        if let Some(id) = id {
            rank.extend(id.bytes().chain([0]));
        }
        if self.falls() {
            rank.iter_mut().skip(1).for_each(|byte| *byte = !*byte);
        }
    }
}
