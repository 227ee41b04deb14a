#![doc = include_str!("../README.md")]

mod answer;
mod ceremony;
mod error;
mod file;
mod page;
mod wrap;

pub use answer::{Answer, MAX_ANSWER_BYTES};
pub use ceremony::{Challenge, Enrolment, Registration, RelyingParty, Unlocking};
pub use error::PasskeyError;
pub use file::{MAX_FILE_BYTES, MAX_NAME_BYTES, MAX_PASSKEYS, PasskeyFile, PasskeyInfo};
pub use page::{DEFAULT_TIMEOUT, Page};

/// A JavaScript module for an application's own page. Its `perform(challenge)` takes a
/// [`Challenge`] to the authenticator, and resolves to the JSON of an [`Answer`].
pub const BROWSER_MODULE: &str = include_str!("../web/ceremony.js");

fn random<const N: usize>() -> Result<[u8; N], PasskeyError> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(|cause| PasskeyError::Random(cause.to_string()))?;
    Ok(bytes)
}
