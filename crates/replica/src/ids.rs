//! Generated names, which sort by the time that they were made.

use std::sync::{Mutex, PoisonError};

use crate::{Options, error::Result};

/// Crockford's base 32, whose digits sort as their values do.
const DIGITS: &[u8; 32] = b"0123456789abcdefghjkmnpqrstvwxyz";

/// Enough that two devices of one owner do not meet within a millisecond.
const RANDOM_BITS: u32 = 60;

/// 50 bits of milliseconds, then the random bits.
const NAME_DIGITS: u32 = 22;

#[derive(Default)]
pub(crate) struct Names {
    last: Mutex<u128>,
}

impl Names {
    /// Within one millisecond, or if the clock steps back, names count up from the last.
    pub(crate) fn next(&self, now: u64, options: &Options) -> Result<String> {
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        let start = u128::from(now) << RANDOM_BITS;
        *last = if *last >= start {
            *last + 1
        } else {
            start | u128::from_be_bytes(options.random()?) >> (128 - RANDOM_BITS)
        };
        let digit = |place: u32| char::from(DIGITS[(*last >> (5 * place)) as usize & 31]);
        Ok((0..NAME_DIGITS).rev().map(digit).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_ascend_whatever_the_clock_does() {
        let (names, options) = (Names::default(), Options::default());
        let made = [5, 5, 5, 6, 4, 1 << 41].map(|now| names.next(now, &options).unwrap());
        assert!(made.is_sorted_by(|a, b| a < b), "{made:?}");
        assert!(Names::default().next(7, &options).unwrap() > made[4]);
    }
}
