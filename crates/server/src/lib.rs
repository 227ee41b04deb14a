#![doc = include_str!("../README.md")]

mod backend;
mod relay;
pub mod gateway;
mod http;
mod metrics;

pub use backend::{Archive, BackendError, DEFAULT_SCHEMA, Databases, Embedded, Mirror, Postgres, Records};
pub use gateway::Gateway;
pub use http::{HttpLimits, HttpServer, Rate};
pub use metrics::{Counter, Gauge, Held, Metrics};
pub use relay::{Host, Policy, Quotas, Relay, RelayError, RelayOptions};
