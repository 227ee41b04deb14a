//! Listening for peers.

use std::{fmt, net::SocketAddr, sync::Arc, time::Duration};

use tokio::{
    net::{TcpListener, ToSocketAddrs},
    sync::watch,
    task::{JoinHandle, JoinSet},
    time::sleep,
};
use vouchdb_replica::Clock;
use vouchdb_transport::{
    Close, CloseCode,
    net::{self, Connection, Stream},
};
use vouchdb_wire::DatabaseId;

use super::{Stop, VERSION, blocking, session};
use crate::{Endpoint, Error, Event, Options, Url, error::Result, message::Message};

/// Connections at once, by default: enough for a thousand live peers.
const MAX_CONNECTIONS: usize = 1024;

/// Clients being told at one time that the server is full. Any more are dropped without a word.
const MAX_TURNED_AWAY: usize = 64;

/// The pause after a failed accept, which mostly means that file descriptors have run out.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// Finds the replica that a client asks for. An [`Endpoint`] is one, for its own database, and so is
/// a closure.
pub trait Resolver: Send + Sync + 'static {
    /// The endpoint of `database`, if it is hosted here. This may block.
    fn resolve(&self, database: DatabaseId) -> Option<Endpoint>;
}

impl Resolver for Endpoint {
    fn resolve(&self, database: DatabaseId) -> Option<Endpoint> {
        (self.replica().id() == database).then(|| self.clone())
    }
}

impl<F: Fn(DatabaseId) -> Option<Endpoint> + Send + Sync + 'static> Resolver for F {
    fn resolve(&self, database: DatabaseId) -> Option<Endpoint> {
        self(database)
    }
}

/// Choices for a server.
#[derive(Clone)]
pub struct ServerOptions {
    max_connections: usize,
    clock: Clock,
    options: Arc<dyn Fn(SocketAddr) -> Options + Send + Sync>,
}

impl Default for ServerOptions {
    fn default() -> Self {
        let options = Arc::new(|_| Options::default());
        Self { max_connections: MAX_CONNECTIONS, clock: Clock::system(), options }
    }
}

impl ServerOptions {
    /// Sets how many connections are served at once. Further clients are told to come back.
    #[must_use]
    pub fn max_connections(self, max_connections: usize) -> Self {
        Self { max_connections, ..self }
    }

    /// Sets the clock by which a session has expired in the handshake, before a replica is chosen.
    #[must_use]
    pub fn clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    /// Makes the options of each connection, from the address that it comes from.
    #[must_use]
    pub fn each_connection(
        self,
        options: impl Fn(SocketAddr) -> Options + Send + Sync + 'static,
    ) -> Self {
        Self { options: Arc::new(options), ..self }
    }
}

impl fmt::Debug for ServerOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("ServerOptions");
        fields.field("max_connections", &self.max_connections).finish_non_exhaustive()
    }
}

/// Serves syncs, clones and followers in the background. Dropping this stops it.
#[derive(Debug)]
#[must_use = "serving stops when this is dropped"]
pub struct Server {
    address: SocketAddr,
    stop: watch::Sender<()>,
    task: JoinHandle<()>,
}

impl Server {
    /// Listens on `address`. Port 0 picks a free one.
    pub async fn bind(
        address: impl ToSocketAddrs,
        resolver: impl Resolver,
        options: ServerOptions,
    ) -> Result<Self> {
        let listener = TcpListener::bind(address).await.map_err(Error::Listen)?;
        let address = listener.local_addr().map_err(Error::Listen)?;
        let (stop, stopped) = watch::channel(());
        let task = tokio::spawn(listen(listener, Arc::new(resolver), options, stopped));
        Ok(Self { address, stop, task })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// The URL of one of its databases.
    pub fn url(&self, database: DatabaseId) -> Url {
        Url::new(self.address, Some(database))
    }

    /// Stops listening, tells each peer, and waits until no replica is being written to.
    pub async fn shutdown(self) {
        drop(self.stop);
        drop(self.task.await);
    }
}

async fn listen(
    listener: TcpListener,
    resolver: Arc<dyn Resolver>,
    server: ServerOptions,
    mut stop: Stop,
) {
    let (mut serving, mut turned_away) = (JoinSet::new(), JoinSet::new());
    loop {
        let accepted = tokio::select! {
            biased;
            _ = stop.changed() => break,
            Some(_) = serving.join_next() => continue,
            Some(_) = turned_away.join_next() => continue,
            accepted = listener.accept() => accepted,
        };
        let Ok((stream, from)) = accepted else {
            sleep(ACCEPT_PAUSE).await;
            continue;
        };
        // This fails only on a socket that is dead already, which the handshake will find.
        drop(stream.set_nodelay(true));
        if serving.len() < server.max_connections {
            let (options, now) = ((server.options)(from), server.clock.now());
            serving.spawn(serve(stream, resolver.clone(), options, now, stop.clone()));
        } else if turned_away.len() < MAX_TURNED_AWAY {
            let close = Close::new(CloseCode::Busy, "it has too many connections; try again later");
            turned_away.spawn(async move { net::turn_away(stream, &close).await });
        }
    }
    drop(listener);
    while serving.join_next().await.is_some() {}
}

async fn serve(
    stream: impl Stream,
    resolver: Arc<dyn Resolver>,
    options: Options,
    now: u64,
    mut stop: Stop,
) {
    let greeted = tokio::select! {
        greeted = greet(stream, resolver, &options, now) => greeted,
        _ = stop.changed() => return,
    };
    let error = match greeted {
        Ok((connection, endpoint, live)) => {
            session::run(connection, &endpoint, &options, live, Some(stop)).await.err()
        }
        Err(error) => Some(error),
    };
    let error = error.as_ref().filter(|error| error.code() != CloseCode::Done);
    options.emit(Event::Disconnected { error, retry: None });
}

/// Takes a client as far as its first pass. Says whether it wants to stay live.
async fn greet(
    stream: impl Stream,
    resolver: Arc<dyn Resolver>,
    options: &Options,
    now: u64,
) -> Result<(Connection, Endpoint, bool)> {
    let incoming = net::accept(stream, &options.channel, now, options.timeouts.handshake).await?;
    let database = incoming.request().database();
    let found = blocking(move || Ok(resolver.resolve(database))).await?;
    let Some(endpoint) = found.filter(|endpoint| endpoint.replica().id() == database) else {
        let close =
            Close::new(CloseCode::Unknown, format_args!("database {database} is not hosted there"));
        incoming.refuse(&close).await;
        return Err(Error::NotHosted(database));
    };
    let mut connection = incoming.accept(endpoint.signer().as_deref()).await?;
    options.emit(Event::Connected(connection.peer.address()));
    match open(&mut connection, &endpoint, options).await {
        Ok(live) => Ok((connection, endpoint, live)),
        Err(error) => {
            super::hang_up(connection, Some(&error)).await;
            Err(error)
        }
    }
}

async fn open(connection: &mut Connection, endpoint: &Endpoint, options: &Options) -> Result<bool> {
    let patience = options.timeouts.handshake;
    let payload = super::expect(connection, patience).await?;
    // The version comes first in the array, so a newer message is named as such whatever follows.
    let version = payload.strip_prefix(b"\xa1\x64open").map(vouchdb_wire::leading_version);
    if let Some(Ok(version)) = version.filter(|version| *version != Ok(VERSION)) {
        return Err(Error::Version(version));
    }
    let Message::Open(open) = super::decode(&payload)? else {
        return Err(Error::protocol("it did not begin with `open`"));
    };
    if open.clone {
        let gate = super::gate(endpoint.replica().clone(), connection, options);
        blocking(move || gate.judge(&gate.replica.view()?)?.map_err(Error::Refused)).await?;
        let constitution = Message::Constitution(endpoint.replica().constitution().to_bytes());
        super::send(connection, &constitution, patience).await?;
    }
    Ok(open.live)
}
