//! The layout of a raystream frame: header, nonce, payload, tag.

/// The version of raystream that this crate reads and writes.
pub const FRAME_VERSION: u8 = 1;

/// The largest payload: a run of 4 MiB, and room for the message around it.
pub const MAX_PAYLOAD_BYTES: usize = (4 << 20) + (64 << 10);

const HEADER_BYTES: usize = 16;
const NONCE_BYTES: usize = 12;
const TAG_BYTES: usize = 16;

/// The only flag that is defined.
const REKEY: u16 = 1;

/// Why bytes are not a frame.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FrameError {
    /// The first byte is not [`FRAME_VERSION`].
    #[error(
        "the frame has version {0} and this program knows version {FRAME_VERSION}: \
         the peer is newer, or does not speak raystream (is it an HTTP port?)"
    )]
    Version(u8),
    /// The type is not one of [`FrameType`].
    #[error("unknown frame type {0:#04x}")]
    Type(u8),
    /// An undefined flag or a reserved byte is set.
    #[error("the frame sets reserved bits")]
    Reserved,
    /// The payload is over the limit.
    #[error("a payload of {length} bytes is over the limit of {limit}")]
    TooLarge {
        /// The length that was claimed.
        length: usize,
        /// The most that was allowed.
        limit: usize,
    },
}

/// What a frame is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
#[non_exhaustive]
pub enum FrameType {
    /// The client's hello, and then its proof.
    HandshakeInit = 0x01,
    /// The server's hello, and then its proof.
    HandshakeResponse = 0x02,
    /// A request.
    RpcCall = 0x10,
    /// The answer to a request.
    RpcResponse = 0x11,
    /// The failure of a request.
    RpcError = 0x12,
    /// A request for events.
    Subscribe = 0x20,
    /// A message that stands alone.
    Event = 0x21,
    /// A sign of life.
    Heartbeat = 0x30,
    /// The sender's last frame.
    Close = 0xff,
}

impl TryFrom<u8> for FrameType {
    type Error = FrameError;

    fn try_from(code: u8) -> Result<Self, FrameError> {
        Ok(match code {
            0x01 => Self::HandshakeInit,
            0x02 => Self::HandshakeResponse,
            0x10 => Self::RpcCall,
            0x11 => Self::RpcResponse,
            0x12 => Self::RpcError,
            0x20 => Self::Subscribe,
            0x21 => Self::Event,
            0x30 => Self::Heartbeat,
            0xff => Self::Close,
            _ => return Err(FrameError::Type(code)),
        })
    }
}

/// The first 16 bytes of a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FrameHeader {
    /// What the frame is for.
    pub kind: FrameType,
    /// Whether the sender changes its key after this frame.
    pub rekey: bool,
    /// How many frames the sender has sent under its current key.
    pub sequence: u32,
    /// The length of the payload.
    pub length: u32,
}

impl FrameHeader {
    /// The header as it is sent, and as the cipher authenticates it.
    pub fn to_bytes(self) -> [u8; HEADER_BYTES] {
        let flags = if self.rekey { REKEY } else { 0 };
        let mut bytes = [0; HEADER_BYTES];
        bytes[..2].copy_from_slice(&[FRAME_VERSION, self.kind as u8]);
        bytes[2..4].copy_from_slice(&flags.to_be_bytes());
        bytes[4..8].copy_from_slice(&self.sequence.to_be_bytes());
        bytes[8..12].copy_from_slice(&self.length.to_be_bytes());
        bytes
    }

    fn parse(bytes: &[u8; HEADER_BYTES], limit: usize) -> Result<Self, FrameError> {
        let word = |at: usize| u32::from_be_bytes([0, 1, 2, 3].map(|offset| bytes[at + offset]));
        let kind = FrameType::try_from(bytes[1])?;
        let flags = u16::from_be_bytes([bytes[2], bytes[3]]);
        if flags & !REKEY != 0 || word(12) != 0 {
            return Err(FrameError::Reserved);
        }
        let length = word(8);
        if length as usize > limit {
            return Err(FrameError::TooLarge { length: length as usize, limit });
        }
        Ok(Self { kind, rekey: flags == REKEY, sequence: word(4), length })
    }
}

/// One frame, borrowed from the bytes that hold it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Frame<'a> {
    /// The header. Its `length` is that of `payload`.
    pub header: FrameHeader,
    /// The cipher's nonce.
    pub nonce: [u8; NONCE_BYTES],
    /// The payload, encrypted once the hellos are over.
    pub payload: &'a [u8],
    /// The cipher's tag.
    pub tag: [u8; TAG_BYTES],
}

impl<'a> Frame<'a> {
    /// The bytes that a frame adds to its payload.
    pub const OVERHEAD: usize = HEADER_BYTES + NONCE_BYTES + TAG_BYTES;

    /// Reads the frame that `bytes` start with, or `None` if it has not all arrived.
    ///
    /// A payload of more than `limit` bytes is refused on sight of its header.
    pub fn parse(bytes: &'a [u8], limit: usize) -> Result<Option<Self>, FrameError> {
        if let Some(&version) = bytes.first().filter(|&&version| version != FRAME_VERSION) {
            return Err(FrameError::Version(version));
        }
        let Some((header, rest)) = bytes.split_first_chunk() else { return Ok(None) };
        let header = FrameHeader::parse(header, limit.min(MAX_PAYLOAD_BYTES))?;
        Ok(Self::after(header, rest))
    }

    /// How many bytes the frame takes up.
    pub fn size(&self) -> usize {
        Self::OVERHEAD + self.payload.len()
    }

    /// The frame as it is sent.
    pub fn to_bytes(&self) -> Vec<u8> {
        [&self.header.to_bytes()[..], &self.nonce, self.payload, &self.tag].concat()
    }

    fn after(header: FrameHeader, rest: &'a [u8]) -> Option<Self> {
        let (&nonce, rest) = rest.split_first_chunk()?;
        let (payload, rest) = rest.split_at_checked(header.length as usize)?;
        Some(Self { header, nonce, payload, tag: *rest.first_chunk()? })
    }
}
