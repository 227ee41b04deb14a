//! Checks that CBOR of any shape is in the deterministic form of RFC 8949, section 4.2.1.

use crate::DecodeError;

/// How deep arrays, maps and tags may nest. It bounds the checker's stack, and is far above what
/// any format needs.
pub const MAX_DEPTH: usize = 128;

/// Checks that `bytes` are exactly one well-formed item in deterministic form.
///
/// That means definite lengths, the shortest integers, lengths, floats and bignums, text in UTF-8,
/// and map keys that ascend by their encoded bytes, with none repeated. It allocates nothing for
/// an item that passes.
pub fn check_canonical(bytes: &[u8]) -> Result<(), DecodeError> {
    let mut rest = Rest(bytes);
    rest.item(MAX_DEPTH)?;
    canonical_if(rest.0.is_empty())
}

/// What has not been read yet.
struct Rest<'a>(&'a [u8]);

impl<'a> Rest<'a> {
    fn item(&mut self, depth: usize) -> Result<(), DecodeError> {
        let (major, width, argument) = self.head()?;
        let deeper = || depth.checked_sub(1).ok_or(DecodeError::TooDeep);
        match (major, argument) {
            (0 | 1, _) => Ok(()),
            (2, length) => self.take(length).map(drop),
            (3, length) => {
                str::from_utf8(self.take(length)?).map(drop).map_err(|_| malformed("invalid UTF-8"))
            }
            (4, count) => {
                let depth = deeper()?;
                (0..count).try_for_each(|_| self.item(depth))
            }
            (5, count) => self.map(count, deeper()?),
            (6, 2 | 3) => self.bignum(),
            (6, _) => self.item(deeper()?),
            _ => simple_or_float(width, argument),
        }
    }

    /// Reads a major type, and the width in bytes and the value of its argument.
    fn head(&mut self) -> Result<(u8, u64, u64), DecodeError> {
        let first = self.take(1)?[0];
        let (major, info) = (first >> 5, first & 0x1f);
        let (width, least) = match (major, info) {
            (_, 0..24) => return Ok((major, 0, info.into())),
            (_, 24) => (1, 24),
            (_, 25) => (2, 1 << 8),
            (_, 26) => (4, 1 << 16),
            (_, 27) => (8, 1 << 32),
            (2..=5, 31) => return Err(DecodeError::NotCanonical),
            _ => return Err(malformed("a reserved first byte")),
        };
        let argument = self.take(width)?.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte));
        canonical_if(major == 7 || argument >= least)?;
        Ok((major, width, argument))
    }

    fn map(&mut self, count: u64, depth: usize) -> Result<(), DecodeError> {
        let mut previous: &[u8] = &[];
        for _ in 0..count {
            let start = self.0;
            self.item(depth)?;
            let key = &start[..start.len() - self.0.len()];
            canonical_if(previous < key)?;
            previous = key;
            self.item(depth)?;
        }
        Ok(())
    }

    /// A bignum has no leading zero, and is too large for a plain integer (section 3.4.3).
    fn bignum(&mut self) -> Result<(), DecodeError> {
        let (2, _, length) = self.head()? else {
            return Err(malformed("a bignum that is not a byte string"));
        };
        let digits = self.take(length)?;
        canonical_if(digits.len() > 8 && digits[0] != 0)
    }

    fn take(&mut self, count: u64) -> Result<&'a [u8], DecodeError> {
        let split = usize::try_from(count).ok().and_then(|count| self.0.split_at_checked(count));
        let (taken, rest) = split.ok_or_else(|| malformed("the input ends early"))?;
        self.0 = rest;
        Ok(taken)
    }
}

fn simple_or_float(width: u64, bits: u64) -> Result<(), DecodeError> {
    match width {
        1 if bits < 32 => Err(malformed("a simple value below 32 in two bytes")),
        4 => canonical_if(!fits_half(bits as u32)),
        8 => canonical_if(!fits_single(bits)),
        _ => Ok(()),
    }
}

/// Whether a double loses nothing as a single. A NaN must keep its payload.
fn fits_single(bits: u64) -> bool {
    let value = f64::from_bits(bits);
    if value.is_nan() { bits.trailing_zeros() >= 29 } else { f64::from(value as f32) == value }
}

/// Whether a single loses nothing as a half, which has 13 fewer bits of fraction.
fn fits_half(bits: u32) -> bool {
    let spare = (bits | 1 << 23).trailing_zeros().cast_signed();
    match (bits >> 23 & 0xff).cast_signed() - 127 {
        -127 => spare == 23,
        exponent @ -24..-14 => spare >= 13 + (-14 - exponent),
        -14..=15 | 128 => spare >= 13,
        _ => false,
    }
}

fn canonical_if(holds: bool) -> Result<(), DecodeError> {
    if holds { Ok(()) } else { Err(DecodeError::NotCanonical) }
}

fn malformed(cause: &str) -> DecodeError {
    DecodeError::Malformed(cause.to_owned())
}
