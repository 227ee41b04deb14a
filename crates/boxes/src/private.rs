//! Entries whose keys and values only the owner can read.

use std::collections::BTreeMap;

use vouchdb_acl::NodeId;
use vouchdb_graph::Json;
use vouchdb_replica::{Error as ReplicaError, Node, Op, View};
use vouchdb_secure_payload::{BoxKeys, Encrypted, EntryError, SALT_KEY, Salt};

use crate::{
    Entries, Error, Store,
    entry::{Entry, ID_PREFIX, misplaced},
    error::Result,
};

/// The private store of a box or a space.
#[derive(Debug, Clone, Copy)]
pub struct PrivateStore<'a> {
    pub(crate) store: &'a Store,
    pub(crate) keys: &'a BoxKeys,
}

/// Every salt that entries may be under. There is more than one only if a program stored a salt of
/// its own choosing, which a device that was offline may not have seen.
struct Salts {
    /// The stored one, or else the derived one.
    current: Salt,
    others: Vec<Salt>,
}

impl Entries for PrivateStore<'_> {
    fn get(&self, key: &str) -> Result<Option<Json>> {
        let view = self.store.replica().view()?;
        let salts = self.salts(&view)?;
        let mut nodes = Vec::new();
        for id in salts.ids(key) {
            nodes.extend(view.get(&id)?);
        }
        let latest = nodes.into_iter().max_by_key(age);
        latest.map(|node| Ok(self.read(&node, &salts)?.value)).transpose()
    }

    fn set(&self, key: &str, value: &Json) -> Result<()> {
        let entry = stored(self.keys.entry_key().encrypt(Entry::encode(key, value)?.as_str()))?;
        self.store.write(|writer| {
            // Read while other writers wait, so that no salt can arrive in between.
            let salts = self.salts(&self.store.replica().view()?)?;
            let mut ops = Vec::new();
            for id in self.homes_of(&salts.current) {
                if writer.get(&id)?.is_none() {
                    ops.push(Op::Put(id, stored(salts.current.encrypt(self.keys.entry_key()))?));
                }
            }
            ops.push(Op::Put(id(&salts.current, key), entry));
            for id in salts.others.iter().map(|salt| id(salt, key)) {
                ops.extend(writer.get(&id)?.map(|_| Op::Remove(id)));
            }
            Ok(writer.commit(ops).map(drop)?)
        })
    }

    fn remove(&self, key: &str) -> Result<bool> {
        self.store.write(|writer| {
            let mut ops = Vec::new();
            for id in self.salts(&self.store.replica().view()?)?.ids(key) {
                ops.extend(writer.get(&id)?.map(|_| Op::Remove(id)));
            }
            let exists = !ops.is_empty();
            if exists {
                writer.commit(ops)?;
            }
            Ok(exists)
        })
    }

    fn list(&self) -> Result<BTreeMap<String, Json>> {
        let view = self.store.replica().view()?;
        let salts = self.salts(&view)?;
        let mut nodes = view.nodes(ID_PREFIX)?.collect::<Result<Vec<_>, _>>()?;
        nodes.sort_by_cached_key(age);
        let mut entries = BTreeMap::new();
        for node in nodes {
            let entry = self.read(&node, &salts)?;
            entries.insert(entry.key, entry.value);
        }
        Ok(entries)
    }
}

impl PrivateStore<'_> {
    fn salts(&self, view: &View) -> Result<Salts> {
        let derived = self.keys.derived_salt();
        let (mut current, mut others) = (derived.clone(), vec![derived.clone()]);
        for node in view.nodes(SALT_KEY)? {
            let node = node?;
            let salt = Encrypted::from_json(node.value.as_str())
                .and_then(|stored| Salt::decrypt(&stored, self.keys.entry_key()))
                .map_err(|why| Error::bad_entry(&node.id, why))?;
            if node.id.as_str() == SALT_KEY {
                current = salt;
            } else if !others.contains(&salt) {
                others.push(salt);
            }
        }
        others.retain(|salt| *salt != current);
        Ok(Salts { current, others })
    }

    /// Where a salt is stored. One that cannot be derived also gets a node of its own, which
    /// survives another device's write to the first.
    fn homes_of(&self, salt: &Salt) -> Vec<NodeId> {
        let derived = self.keys.derived_salt();
        let copy = (salt != derived)
            .then(|| format!("{SALT_KEY}/{}", derived.stored_key(salt.expose_secret())));
        [SALT_KEY].into_iter().chain(copy.as_deref()).map(NodeId::from_stored).collect()
    }

    fn read(&self, node: &Node, salts: &Salts) -> Result<Entry> {
        let text = Encrypted::from_json(node.value.as_str())
            .and_then(|stored| self.keys.entry_key().decrypt(&stored))
            .map_err(|why| Error::bad_entry(&node.id, why))?;
        let entry = Entry::decode(&node.id, &text)?;
        let belongs = salts.ids(&entry.key).any(|id| id == node.id);
        if belongs { Ok(entry) } else { Err(misplaced(&node.id)) }
    }
}

impl Salts {
    fn ids(&self, key: &str) -> impl Iterator<Item = NodeId> {
        [&self.current].into_iter().chain(&self.others).map(move |salt| id(salt, key))
    }
}

fn id(salt: &Salt, key: &str) -> NodeId {
    NodeId::from_stored(&salt.stored_key(key))
}

/// Orders the nodes that hold one key under different salts, the same way on every device.
fn age(node: &Node) -> (Option<u64>, NodeId) {
    (node.time, node.id.clone())
}

fn stored(encrypted: Result<Encrypted, EntryError>) -> Result<Json> {
    match encrypted {
        Ok(encrypted) => Ok(Json::parse(&encrypted.to_json())?),
        Err(EntryError::Random(why)) => Err(ReplicaError::Random(why).into()),
        Err(other) => Err(Error::Invalid(other.to_string())),
    }
}
