#![doc = include_str!("../README.md")]

mod bundle;
mod endpoint;
mod error;
mod exchange;
mod gate;
mod intake;
#[cfg(feature = "net")]
mod live;
mod local;
mod message;
#[cfg(feature = "net")]
mod net;
mod options;
mod report;
mod transfer;
mod url;

pub use bundle::{Bundle, BundleFault, Bundled, write_bundle};
pub use endpoint::Endpoint;
pub use error::Error;
pub use local::sync_local;
#[cfg(feature = "net")]
pub use net::{Follower, Resolver, Server, ServerOptions, Timeouts, clone, follow, sync};
pub use options::{Event, Options};
pub use report::{Obstacle, Outcome, Progress, Report, Side};
pub use url::{DEFAULT_PORT, ParseUrlError, Url};
