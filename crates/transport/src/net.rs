//! The handshake and the channel over any of tokio's byte streams.
//!
//! Nothing here waits for ever: each read and write is given a time in which to make progress.

mod link;
#[cfg(feature = "websocket")]
pub mod websocket;

use std::{io, time::Duration};

use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::{TcpStream, ToSocketAddrs},
};
use vouchdb_identity::Signer;
use vouchdb_wire::{DatabaseId, FrameType, MAX_PAYLOAD_BYTES};

pub use self::link::Traffic;
use self::link::{Inbound, Outbound};
use crate::{
    Channel, Client, Close, Entropy, Error, MAX_HANDSHAKE_BYTES, Message, Opener, Options, Peer,
    Rejection, Request, Sealer, Server,
};

/// Why a connection failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum NetError {
    /// The stream failed.
    #[error("the connection failed: {0}")]
    Io(#[from] io::Error),
    /// The stream ended without a CLOSE frame.
    #[error("the connection was cut")]
    Cut,
    /// The peer sent or took too little for this long.
    #[error("the peer did not respond within {0:?}")]
    TimedOut(Duration),
    /// The handshake or the channel failed, or the peer closed it.
    #[error(transparent)]
    Channel(#[from] Error),
}

/// A reliable, ordered stream of bytes.
pub trait Stream: AsyncRead + AsyncWrite + Send + Unpin + 'static {}

impl<S: AsyncRead + AsyncWrite + Send + Unpin + 'static> Stream for S {}

/// Opens a TCP connection that sends small frames at once.
pub async fn dial(address: impl ToSocketAddrs, patience: Duration) -> Result<TcpStream, NetError> {
    let stream = link::within(patience, TcpStream::connect(address)).await??;
    stream.set_nodelay(true)?;
    Ok(stream)
}

/// Runs the client's side of the handshake, waiting up to `patience` for each step.
pub async fn connect(
    stream: impl Stream,
    options: &Options,
    database: DatabaseId,
    signer: Option<&Signer>,
    now: u64,
    patience: Duration,
) -> Result<Connection, NetError> {
    let (mut inbound, mut outbound) = link::split(stream);
    let (client, hello) = Client::start(options, Entropy::fresh()?);
    outbound.write(&hello, patience).await?;
    let frame = inbound.read(MAX_HANDSHAKE_BYTES, patience).await?;
    let (client, proof) = client.prove(frame, database, signer)?;
    outbound.write(&proof, patience).await?;
    let channel = client.finish(inbound.read(MAX_HANDSHAKE_BYTES, patience).await?, now)?;
    Ok(Connection::new(channel, inbound, outbound))
}

/// Runs the server's side of the handshake as far as the client's proof, waiting up to `patience`
/// for each step.
pub async fn accept(
    stream: impl Stream,
    options: &Options,
    now: u64,
    patience: Duration,
) -> Result<Incoming, NetError> {
    let (mut inbound, mut outbound) = link::split(stream);
    let started = match inbound.read(MAX_HANDSHAKE_BYTES, patience).await {
        Ok(frame) => Server::start(frame, options, Entropy::fresh()?),
        Err(NetError::Channel(error)) => {
            Err(Rejection { reply: error.to_close().to_plain_frame(), error })
        }
        Err(error) => return Err(error),
    };
    let verified = match started {
        Ok((server, hello)) => {
            outbound.write(&hello, patience).await?;
            server.verify(inbound.read(MAX_HANDSHAKE_BYTES, patience).await?, now)
        }
        Err(rejection) => Err(rejection),
    };
    match verified {
        Ok(request) => Ok(Incoming { request, inbound, outbound, patience }),
        Err(Rejection { error, reply }) => {
            link::part(inbound, outbound, &reply).await;
            Err(error.into())
        }
    }
}

/// Turns a client away before the handshake, as a server that is full does.
pub async fn turn_away(stream: impl Stream, close: &Close) {
    let (inbound, outbound) = link::split(stream);
    link::part(inbound, outbound, &close.to_plain_frame()).await;
}

/// A client that waits to hear whether its database is here.
#[derive(Debug)]
pub struct Incoming {
    request: Request,
    inbound: Inbound,
    outbound: Outbound,
    patience: Duration,
}

impl Incoming {
    /// Who it is, and what it asks for.
    pub fn request(&self) -> &Request {
        &self.request
    }

    /// Ends the handshake as `signer`.
    pub async fn accept(mut self, signer: Option<&Signer>) -> Result<Connection, NetError> {
        let (channel, proof) = self.request.accept(signer)?;
        self.outbound.write(&proof, self.patience).await?;
        Ok(Connection::new(channel, self.inbound, self.outbound))
    }

    /// Turns the client away.
    pub async fn refuse(self, close: &Close) {
        let frame = self.request.refuse(close).unwrap_or_default();
        link::part(self.inbound, self.outbound, &frame).await;
    }
}

/// An open channel. Its two halves can be used at the same time.
#[derive(Debug)]
#[non_exhaustive]
pub struct Connection {
    /// The database that the handshake named.
    pub database: DatabaseId,
    /// Who the other side is.
    pub peer: Peer,
    /// The receiving half.
    pub reader: Reader,
    /// The sending half.
    pub writer: Writer,
    /// The bytes that have passed.
    pub traffic: Traffic,
}

impl Connection {
    fn new(channel: Channel, inbound: Inbound, outbound: Outbound) -> Self {
        let Channel { database, peer, sealer, opener } = channel;
        let traffic = inbound.traffic().clone();
        let (reader, writer) = (Reader { inbound, opener }, Writer { outbound, sealer });
        Self { database, peer, reader, writer, traffic }
    }

    /// Tells the peer why the connection ends, if it still listens, and waits briefly for it to
    /// hang up.
    pub async fn close(mut self, close: &Close) {
        let frame = self.writer.sealer.close(close).unwrap_or_default();
        link::part(self.reader.inbound, self.writer.outbound, &frame).await;
    }
}

/// The receiving half of a connection.
#[derive(Debug)]
pub struct Reader {
    inbound: Inbound,
    opener: Opener,
}

impl Reader {
    /// Waits for the next message that is not a heartbeat. Fails if `patience` passes without a
    /// frame, or 64 KiB of one, arriving. Dropping the future loses nothing.
    pub async fn receive(&mut self, patience: Duration) -> Result<Message, NetError> {
        loop {
            let message =
                self.opener.open(self.inbound.read(MAX_PAYLOAD_BYTES, patience).await?)?;
            if message.kind != FrameType::Heartbeat {
                return Ok(message);
            }
        }
    }
}

/// The sending half of a connection.
#[derive(Debug)]
pub struct Writer {
    outbound: Outbound,
    sealer: Sealer,
}

impl Writer {
    /// Sends a message: [`queue`](Self::queue), then [`flush`](Self::flush).
    pub async fn send(
        &mut self,
        kind: FrameType,
        payload: &[u8],
        patience: Duration,
    ) -> Result<(), NetError> {
        self.queue(kind, payload)?;
        self.flush(patience).await
    }

    /// Seals a message for the next flush, so that many small ones share a write.
    pub fn queue(&mut self, kind: FrameType, payload: &[u8]) -> Result<(), NetError> {
        self.outbound.queue(self.sealer.seal(kind, payload)?);
        Ok(())
    }

    /// Writes what is queued. Fails if `patience` passes without the peer taking 64 KiB of it. If
    /// the future is dropped, the rest stays queued.
    pub async fn flush(&mut self, patience: Duration) -> Result<(), NetError> {
        self.outbound.flush(patience).await
    }
}
