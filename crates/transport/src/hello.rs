//! The two unencrypted messages, and the keys that they agree on.

use serde::{Serialize, de::DeserializeOwned};
use serde_tuple::{Deserialize_tuple, Serialize_tuple};
use sha2::{Digest, Sha256};
use vouchdb_wire::{Frame, FrameError, FrameHeader, FrameType};

use crate::{Cipher, Entropy, Error, MAX_HANDSHAKE_BYTES, Opener, Options, Sealer, key::Key};

pub(crate) const VERSION: u64 = 1;

#[derive(Serialize_tuple, Deserialize_tuple)]
pub(crate) struct ClientHello {
    pub(crate) version: u64,
    #[serde(with = "serde_bytes")]
    pub(crate) key: [u8; 32],
    /// Names, so that one which a server does not know is passed over.
    pub(crate) ciphers: Vec<String>,
}

#[derive(Serialize_tuple, Deserialize_tuple)]
pub(crate) struct ServerHello {
    pub(crate) version: u64,
    #[serde(with = "serde_bytes")]
    pub(crate) key: [u8; 32],
    #[serde(with = "serde_bytes")]
    pub(crate) session: [u8; 16],
    pub(crate) cipher: String,
}

/// Which end of the connection.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Part {
    Client,
    Server,
}

impl Part {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Client => "client",
            Self::Server => "server",
        }
    }

    fn other(self) -> Self {
        match self {
            Self::Client => Self::Server,
            Self::Server => Self::Client,
        }
    }
}

/// What both hellos settle.
pub(crate) struct Agreed<'a> {
    pub(crate) client_hello: &'a [u8],
    pub(crate) server_hello: &'a [u8],
    pub(crate) session: [u8; 16],
    pub(crate) cipher: Cipher,
}

/// A channel that is encrypted, to a peer who has proved nothing yet.
#[derive(Debug)]
pub(crate) struct Keyed {
    pub(crate) sealer: Sealer,
    pub(crate) opener: Opener,
    pub(crate) transcript: [u8; 32],
}

impl Agreed<'_> {
    pub(crate) fn keys(
        &self,
        part: Part,
        ours: Entropy,
        theirs: [u8; 32],
        options: &Options,
    ) -> Result<Keyed, Error> {
        let shared = ours.secret.diffie_hellman(&theirs.into());
        if !shared.was_contributory() {
            return Err(Error::WeakKey);
        }
        let hellos = Sha256::new().chain_update(self.client_hello).chain_update(self.server_hello);
        let transcript: [u8; 32] = hellos.finalize().into();
        let key = |sender: Part| {
            let info = [&self.session[..], &transcript, sender.name().as_bytes()];
            Key::derive(self.cipher, shared.as_bytes(), &info)
        };
        let sealer = Sealer::new(key(part), options.rekey_frames);
        Ok(Keyed { sealer, opener: Opener::new(key(part.other())), transcript })
    }
}

pub(crate) fn read<T>(frame: Frame<'_>, kind: FrameType) -> Result<T, Error>
where
    T: Serialize + DeserializeOwned,
{
    let payload = plain_payload(frame, kind)?;
    match vouchdb_wire::leading_version(payload)? {
        VERSION => Ok(vouchdb_wire::decode(payload)?),
        other => Err(Error::Version(other)),
    }
}

/// A frame sent before there is a key: its sequence number, nonce and tag are zero.
pub(crate) fn plain_frame(kind: FrameType, payload: &[u8]) -> Vec<u8> {
    plain(kind, payload).to_bytes()
}

/// Accepts only what [`plain_frame`] makes, so that no byte of a hello can be changed unnoticed.
pub(crate) fn plain_payload(frame: Frame<'_>, kind: FrameType) -> Result<&[u8], Error> {
    expect(frame, kind)?;
    if frame == plain(kind, frame.payload) { Ok(frame.payload) } else { Err(Error::Altered) }
}

/// Checks the type and the size of a frame of the handshake.
pub(crate) fn expect(frame: Frame<'_>, kind: FrameType) -> Result<(), Error> {
    let (length, limit) = (frame.payload.len(), MAX_HANDSHAKE_BYTES);
    if length > limit {
        return Err(FrameError::TooLarge { length, limit }.into());
    }
    if frame.header.kind == kind { Ok(()) } else { Err(Error::Unexpected(frame.header.kind)) }
}

fn plain(kind: FrameType, payload: &[u8]) -> Frame<'_> {
    let header = FrameHeader { kind, rekey: false, sequence: 0, length: payload.len() as u32 };
    Frame { header, nonce: [0; 12], payload, tag: [0; 16] }
}
