//! Calls and subscriptions, on a connection that syncs nothing.

mod client;
mod serve;

use std::{net::SocketAddr, pin::Pin};

use serde_tuple::{Deserialize_tuple, Serialize_tuple};
use tokio::sync::mpsc;
use vouchdb_transport::{Close, CloseCode};
use vouchdb_wire::DatabaseId;

pub use self::client::{Client, Subscription};
pub(super) use self::serve::serve;

/// The version of a call.
const VERSION: u64 = 1;

/// What the handshake names when the connection is for no database. No constitution hashes to it.
pub(super) const NO_DATABASE: DatabaseId = DatabaseId::from_bytes([0; 32]);

/// A request, as a [`Handler`] gets it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Call {
    /// What is asked for.
    pub method: String,
    /// Its argument, in a form that the method chooses.
    pub body: Vec<u8>,
    /// Where it comes from.
    pub from: SocketAddr,
}

/// What a [`Handler`] gives, in time.
pub type Pending<T> = Pin<Box<dyn Future<Output = Result<T, Fault>> + Send>>;

/// The events of a subscription. It ends at a fault, or when the sender is dropped.
pub type Events = mpsc::Receiver<Result<Vec<u8>, Fault>>;

/// Answers calls. It runs on the async threads, so it must not block.
pub trait Handler: Send + Sync + 'static {
    /// Answers an RPC_CALL.
    fn call(&self, call: Call) -> Pending<Vec<u8>>;

    /// Answers a SUBSCRIBE. The receiver is dropped when the client leaves.
    fn subscribe(&self, call: Call) -> Pending<Events> {
        Box::pin(async move { Err(Fault::unknown_method(&call.method)) })
    }
}

/// Why a call was not answered. The connection stays usable.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error, Serialize_tuple, Deserialize_tuple)]
#[error("{message}")]
pub struct Fault {
    code: String,
    message: String,
}

impl Fault {
    /// Long text is cut short, and anything in it that is not printable is replaced.
    pub fn new(code: &str, message: impl ToString) -> Self {
        let tidy = |text: &str| Close::new(CloseCode::Failed, text).reason().to_owned();
        Self { code: tidy(code), message: tidy(&message.to_string()) }
    }

    /// The fault for a method that is not offered.
    pub fn unknown_method(method: &str) -> Self {
        Self::new("unknown_method", format_args!("the method `{method}` is not offered there"))
    }

    /// A stable name for its kind.
    pub fn code(&self) -> &str {
        &self.code
    }
}

/// The payload of RPC_CALL and SUBSCRIBE.
#[derive(Serialize_tuple, Deserialize_tuple)]
struct Request {
    version: u64,
    method: String,
    #[serde(with = "serde_bytes")]
    body: Vec<u8>,
}
