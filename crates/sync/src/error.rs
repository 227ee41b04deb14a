//! Why a comparison failed.

/// Why a comparison failed. `E` is the error of the local [`Logs`](crate::Logs).
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error<E> {
    /// The local logs could not be read.
    #[error(transparent)]
    Local(E),
    /// The peer sent something that the protocol does not allow.
    #[error("the peer broke the sync protocol: {0}")]
    Protocol(String),
}

impl<E> Error<E> {
    pub(crate) fn protocol(cause: impl ToString) -> Self {
        Self::Protocol(cause.to_string())
    }
}
