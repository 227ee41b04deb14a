//! Whatever is accepted has one encoding, and the two CBOR checks agree on it.

#![no_main]

use libfuzzer_sys::fuzz_target;
use vouchdb_wire::{Frame, LogId, check_canonical, decode, encode};

type Typed = (u64, i64, Option<LogId>, Vec<(String, bool)>);

fuzz_target!(|bytes: &[u8]| {
    if let Ok(value) = decode::<Typed>(bytes) {
        assert_eq!(encode(&value), bytes);
        assert_eq!(check_canonical(bytes), Ok(()));
    }
    if check_canonical(bytes).is_ok() {
        assert!(check_canonical(&bytes[..bytes.len() - 1]).is_err());
        assert!(check_canonical(&[bytes, &[0]].concat()).is_err());
    }
    if let Ok(Some(frame)) = Frame::parse(bytes, usize::MAX) {
        assert_eq!(frame.to_bytes(), bytes[..frame.size()]);
        assert_eq!(Frame::parse(&bytes[..frame.size() - 1], usize::MAX), Ok(None));
    }
});
