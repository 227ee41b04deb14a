//! Accounts, tokens and an HTTP interface, for clients that keep no replica.
//!
//! The calls know nothing of HTTP: [`Gateway::authenticate`] turns a token into a [`Caller`], and
//! [`Gateway::open`] gives that caller's [`Scope`] in one database. They block, so async code runs
//! them through [`Gateway::run`]. [`Gateway::router`] puts routes in front of them.

mod accounts;
mod attempts;
mod calls;
mod config;
mod edges;
mod error;
mod issuer;
mod layers;
mod lens;
mod password;
mod records;
mod routes;
mod scope;
mod sessions;
mod subscription;
mod token;
mod vault;

use std::{fmt, sync::Arc};

pub use calls::{CallClient, Calls, On};
pub use config::{Config, MIN_SECRET_BYTES, SetupError};
pub(crate) use error::errors_as_json;
pub use error::{CallError, Code};
pub use issuer::Issuer;
pub use layers::{Guard, Guarded};
pub use password::{PasswordHash, pbkdf2_sha256};
pub use scope::{MAX_RESULTS, Scope, Search, Written};
pub use sessions::{Caller, Issued};
pub use subscription::Subscription;
pub use token::{Claims, TokenKey};
use tokio::sync::Semaphore;
use tower_http::cors::CorsLayer;
pub use vault::AccountKey;

use crate::{Databases, Metrics, Records, http::Limiter};

type Result<T, E = CallError> = std::result::Result<T, E>;

/// Passwords being hashed at once. Each takes a whole core, and others wait their turn.
const MAX_HASHING: usize = 4;

/// A gateway. Clones share it.
#[derive(Clone)]
pub struct Gateway(Arc<Shared>);

struct Shared {
    config: Config,
    records: Arc<dyn Records>,
    databases: Arc<dyn Databases>,
    cors: Option<CorsLayer>,
    hashing: Arc<Semaphore>,
    sign_ins: Limiter,
    purges: records::Purges,
}

impl Gateway {
    /// Checks the settings, and that the account key is the one that `records` were made with. It
    /// blocks while it reads them.
    pub fn new(
        config: Config,
        records: Arc<dyn Records>,
        databases: Arc<dyn Databases>,
    ) -> Result<Self, SetupError> {
        config.check()?;
        config.account_key.claim(&*records)?;
        Ok(Self(Arc::new(Shared {
            cors: routes::cors(&config.cors_origins)?,
            hashing: Arc::new(Semaphore::new(MAX_HASHING)),
            sign_ins: Limiter::new(config.sign_ins),
            purges: records::Purges::default(),
            config,
            records,
            databases,
        })))
    }

    /// The routes under `/auth` and `/v1`, with `/openapi.json`, `/health` and `/metrics`. Serve it
    /// with [`HttpServer`](crate::HttpServer), which applies the limits for each network address.
    pub fn router(&self) -> axum::Router {
        routes::router(self)
    }

    /// What `/metrics` shows. Others may add to it.
    pub fn metrics(&self) -> &Metrics {
        &self.0.config.metrics
    }

    /// Runs blocking calls off the async threads.
    pub async fn run<T: Send + 'static>(
        &self,
        calls: impl FnOnce(&Self) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let gateway = self.clone();
        tokio::task::spawn_blocking(move || calls(&gateway)).await.map_err(CallError::internal)?
    }

    /// In milliseconds since 1970.
    fn now(&self) -> u64 {
        self.0.config.clock.now()
    }
}

impl fmt::Debug for Gateway {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Gateway").field("config", &self.0.config).finish_non_exhaustive()
    }
}

fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(CallError::internal)?;
    Ok(bytes)
}
