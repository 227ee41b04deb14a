//! From an address to a DID, and from a DID to a root store.

use std::sync::Arc;

use vouchdb::{
    Address,
    boxes::{self, Did, LinkRecord, Profile, Root, RootRecord, StoreKind},
    peer::rpc::{Call, Events, Fault, Handler, Pending},
    relay::method,
};

use super::{Host, tenant::unavailable};
use crate::BackendError;

/// By address.
const LINKS: &str = "link";
/// By DID.
const ROOTS: &str = "root";

/// The directory's methods, and any others that the relay offers.
pub(super) struct Calls {
    pub(super) host: Host,
    pub(super) others: Option<Arc<dyn Handler>>,
}

impl Handler for Calls {
    fn call(&self, call: Call) -> Pending<Vec<u8>> {
        let answer = match (call.method.as_str(), &self.others) {
            (method::GET_LINK, _) => get_link,
            (method::GET_ROOT, _) => get_root,
            (method::PUT_LINK, _) => put_link,
            (method::PUT_ROOT, _) => put_root,
            (_, Some(others)) => return others.call(call),
            (_, None) => return Box::pin(async move { Err(Fault::unknown_method(&call.method)) }),
        };
        let host = self.host.clone();
        let work = tokio::task::spawn_blocking(move || answer(&host, &call.body));
        Box::pin(async {
            work.await.map_err(|_| Fault::new("internal", "the relay has a fault of its own"))?
        })
    }

    fn subscribe(&self, call: Call) -> Pending<Events> {
        match &self.others {
            Some(others) => others.subscribe(call),
            None => Box::pin(async move { Err(Fault::unknown_method(&call.method)) }),
        }
    }
}

/// What a client would read, from the stores that are hosted here.
pub(super) fn profile(host: &Host, address: Address) -> Result<Option<Profile>, BackendError> {
    let link = host
        .pins()
        .records
        .get(LINKS, address.as_bytes())?
        .and_then(|bytes| LinkRecord::verify(&bytes).ok());
    let Some(link) = link.filter(LinkRecord::is_linked) else { return Ok(None) };
    let store = |kind| host.replica(link.did().constitution(kind).id());
    let Some((root, public)) = store(StoreKind::Root)?.zip(store(StoreKind::Public)?) else {
        return Ok(None);
    };
    found(Profile::read(address, &root, &public))
}

fn get_link(host: &Host, body: &[u8]) -> Result<Vec<u8>, Fault> {
    let address: [u8; 20] = body.try_into().map_err(|_| invalid("an address is 20 bytes"))?;
    get(host, LINKS, &address)
}

fn get_root(host: &Host, body: &[u8]) -> Result<Vec<u8>, Fault> {
    let did: Did = String::from_utf8_lossy(body).parse().map_err(invalid)?;
    get(host, ROOTS, did.to_string().as_bytes())
}

/// An address's first record must be in a root store here, so the quotas bound the directory too.
fn put_link(host: &Host, body: &[u8]) -> Result<Vec<u8>, Fault> {
    let link = LinkRecord::verify(body).map_err(invalid)?;
    let address = link.address();
    if get(host, LINKS, address.as_bytes())?.is_empty() {
        let replica =
            host.replica(link.did().constitution(StoreKind::Root).id()).map_err(failed)?;
        let root =
            replica.map_or(Ok(None), |replica| found(Root::read(&replica))).map_err(failed)?;
        root.filter(|root| root.link(address).is_some()).ok_or_else(not_hosted)?;
    }
    put(host, LINKS, address.as_bytes(), link.to_bytes(), |held| {
        Ok(link.supersedes(&LinkRecord::verify(held)?))
    })
}

fn put_root(host: &Host, body: &[u8]) -> Result<Vec<u8>, Fault> {
    let record = RootRecord::verify(body).map_err(invalid)?;
    host.pins().get(record.root()).map_err(failed)?.ok_or_else(not_hosted)?;
    let did = record.did().to_string();
    put(host, ROOTS, did.as_bytes(), record.to_bytes(), |held| {
        Ok(record.supersedes(&RootRecord::verify(held)?))
    })
}

fn get(host: &Host, kind: &str, key: &[u8]) -> Result<Vec<u8>, Fault> {
    Ok(host.pins().records.get(kind, key).map_err(failed)?.unwrap_or_default())
}

/// Keeps the later of `record` and what is held, and gives that.
fn put(
    host: &Host,
    kind: &str,
    key: &[u8],
    record: Vec<u8>,
    supersedes: impl Fn(&[u8]) -> Result<bool, boxes::Error>,
) -> Result<Vec<u8>, Fault> {
    let records = &host.pins().records;
    loop {
        let held = records.get(kind, key).map_err(failed)?;
        // A damaged record gives way, but not one of a newer format.
        let stands = |held: &&Vec<u8>| {
            matches!(supersedes(held), Ok(false) | Err(boxes::Error::Newer { .. }))
        };
        if let Some(held) = held.as_ref().filter(stands) {
            return Ok(held.clone());
        }
        if records.swap(kind, key, held.as_deref(), Some(&record), None).map_err(failed)? {
            return Ok(record);
        }
    }
}

/// Whatever is wrong with a tenant's stores only means that there is nothing to show.
fn found<T>(read: Result<T, boxes::Error>) -> Result<Option<T>, BackendError> {
    match read {
        Err(boxes::Error::Replica(error)) => Err(error.into()),
        read => Ok(read.ok()),
    }
}

fn invalid(why: impl ToString) -> Fault {
    Fault::new("invalid", why)
}

fn not_hosted() -> Fault {
    Fault::new("not_found", "the relay lists only boxes that it hosts; sync the root store first")
}

fn failed(error: BackendError) -> Fault {
    Fault::new("unavailable", unavailable(error))
}
