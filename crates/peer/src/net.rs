//! Sync over raystream connections.

mod carrier;
mod changes;
mod client;
mod follower;
mod greeting;
mod inflow;
mod limits;
mod outflow;
pub mod rpc;
mod server;
mod session;

use std::time::Duration;

use tokio::sync::{mpsc, watch};
use vouchdb_rbac::Constitution;
use vouchdb_replica::Replica;
use vouchdb_transport::{
    Close, CloseCode,
    net::{Connection, NetError},
};
use vouchdb_wire::{DatabaseId, FrameType};

pub(crate) use self::changes::Changes;
pub use self::{
    client::{clone, sync},
    follower::{Follower, follow},
    limits::IpLimits,
    server::{Resolver, Server, ServerOptions},
};
use crate::{Error, Options, error::Result, gate::Gate, message::Message};

/// The version of the sync messages.
const VERSION: u64 = 1;

/// How long to wait on a peer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timeouts {
    /// For dialling, and for each step of the handshake.
    pub handshake: Duration,
    /// For any frame. A side that has been silent for a third of this sends a heartbeat.
    pub idle: Duration,
    /// For anything but a heartbeat during a pass, and for the peer to read. It must outlast the
    /// peer's slowest transaction. A pass that stores and sends nothing gets ten times as long.
    pub stall: Duration,
}

impl Default for Timeouts {
    fn default() -> Self {
        let seconds = Duration::from_secs;
        Self { handshake: seconds(10), idle: seconds(30), stall: seconds(120) }
    }
}

/// Tells a task to stop, by dropping the sender.
type Stop = watch::Receiver<()>;

/// Runs replica calls off the async threads, and can wait until all of them are over.
#[derive(Clone)]
struct Workers(mpsc::Sender<()>);

impl Workers {
    /// The future ends when every clone, and so every job, has gone.
    fn new() -> (Self, impl Future<Output = ()>) {
        let (sender, mut receiver) = mpsc::channel(1);
        (Self(sender), async move { _ = receiver.recv().await })
    }

    async fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let busy = self.0.clone();
        blocking(move || (job(), busy).0).await
    }
}

async fn blocking<T: Send + 'static>(
    job: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    tokio::task::spawn_blocking(job).await.map_err(Error::system)?
}

fn gate(replica: Replica, connection: &Connection, options: &Options) -> Gate {
    let peer = connection.peer.address().zip(connection.peer.credential().cloned());
    Gate::new(replica, peer, options.clone())
}

async fn send(connection: &mut Connection, message: &Message, patience: Duration) -> Result<()> {
    Ok(connection.writer.send(FrameType::Event, &vouchdb_wire::encode(message), patience).await?)
}

/// Waits for a frame that must come at once, however many heartbeats do.
async fn expect_frame(
    connection: &mut Connection,
    patience: Duration,
) -> Result<vouchdb_transport::Message> {
    let received = tokio::time::timeout(patience, connection.reader.receive(patience)).await;
    Ok(received.unwrap_or(Err(NetError::TimedOut(patience)))?)
}

async fn expect(connection: &mut Connection, patience: Duration) -> Result<Vec<u8>> {
    payload(expect_frame(connection, patience).await?)
}

/// Reads the peer's copy of the constitution of `database`.
fn constitution(bytes: &[u8], database: DatabaseId) -> Result<Constitution> {
    let constitution = Constitution::from_bytes(bytes).map_err(|error| {
        Error::protocol(format_args!("its constitution is unreadable: {:?}", error.to_string()))
    })?;
    Error::check_database(database, constitution.id())?;
    Ok(constitution)
}

fn payload(message: vouchdb_transport::Message) -> Result<Vec<u8>> {
    match message.kind {
        FrameType::Event => Ok(message.payload),
        other => Err(Error::protocol(format_args!("it sent a {other:?} frame"))),
    }
}

fn decode(payload: &[u8]) -> Result<Message> {
    // The decoder's own message can quote the peer's text, which is not fit to print.
    vouchdb_wire::decode(payload).map_err(|_| Error::protocol("it sent an unreadable message"))
}

/// Ends a connection, telling the peer why unless it has ended it already.
async fn hang_up(connection: Connection, error: Option<&Error>) {
    use vouchdb_transport::Error::Closed;
    let close = match error {
        None => Close::new(CloseCode::Done, "it has finished, or is shutting down"),
        Some(Error::Net(NetError::Io(_) | NetError::Cut | NetError::Channel(Closed(_)))) => return,
        Some(error) => farewell(error),
    };
    connection.close(&close).await;
}

/// What the peer is told of an error.
fn farewell(error: &Error) -> Close {
    match error {
        // Paths and the state of the disk are none of the peer's business.
        Error::Replica(_) | Error::System(_) => {
            Close::new(CloseCode::Failed, "it has a fault of its own")
        }
        Error::NotHosted(database) => {
            Close::new(CloseCode::Unknown, format_args!("database {database} is not hosted there"))
        }
        error => Close::new(error.code(), error),
    }
}
