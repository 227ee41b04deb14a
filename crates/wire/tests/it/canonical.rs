use proptest::prelude::*;
use vouchdb_wire::{DecodeError, MAX_DEPTH, check_canonical, encode};

fn check(text: &str) -> Result<(), DecodeError> {
    check_canonical(&hex::decode(text.replace(' ', "")).unwrap())
}

#[test]
fn deterministic_items_pass() {
    for item in [
        "17",
        "18 18",
        "19 0100",
        "1a 00010000",
        "3b 0000000100000000",
        "40",
        "62 c3a9",
        "82 80 a0",
        "a3 05 00 1840 00 20 00",
        "d8 20 61 78",
        "c2 49 020000000000000000",
        "f6",
        "f8 20",
        "f9 7e00",
        "fa 7fc00001",
        "fb 7ff8000000000001",
        "fb 3fb999999999999a",
    ] {
        assert_eq!(check(item), Ok(()), "{item}");
    }
}

#[test]
fn other_encodings_of_a_value_are_refused() {
    for item in [
        "18 17",
        "19 00ff",
        "1a 0000ffff",
        "3b 00000000ffffffff",
        "58 01 00",
        "98 00",
        "d8 01 00",
        "5f 41 00 ff",
        "9f ff",
        "a2 02 00 01 00",
        "a2 01 00 01 00",
        // Shorter keys first is the order of RFC 7049, not of RFC 8949.
        "a2 20 00 1840 00",
        "81 a2 02 00 01 00",
        "c2 41 01",
        "c3 49 00ffffffffffffffff",
        "fa 7f800000",
        "fa 7fc00000",
        "fb 8000000000000000",
        "fb 7ff8000000000000",
        "fb 40f86a0000000000",
        "00 00",
    ] {
        assert_eq!(check(item), Err(DecodeError::NotCanonical), "{item}");
    }
}

#[test]
fn broken_items_are_malformed() {
    let huge = ["5b ffffffffffffffff", "9b ffffffffffffffff 00", "bb ffffffffffffffff"];
    for item in
        ["", "18", "1c", "1f", "ff", "f8 1f", "61 ff", "a1 00", "c1", "c2 00"].iter().chain(&huge)
    {
        assert!(matches!(check(item), Err(DecodeError::Malformed(_))), "{item}");
    }
}

#[test]
fn nesting_is_limited() {
    for opening in ["81", "a100", "c6"] {
        assert_eq!(check(&(opening.repeat(MAX_DEPTH) + "00")), Ok(()));
        assert_eq!(check(&(opening.repeat(MAX_DEPTH + 1) + "00")), Err(DecodeError::TooDeep));
    }
}

#[test]
fn a_single_is_refused_exactly_when_a_half_holds_it() {
    let single = |bits: u32| check_canonical(&[&[0xfa][..], &bits.to_be_bytes()].concat());
    let halves: std::collections::BTreeSet<u32> = (0..0x7c00u16)
        .map(|half| match (i32::from(half >> 10), f32::from(half & 0x3ff)) {
            (0, fraction) => fraction * 2f32.powi(-24),
            (exponent, fraction) => (fraction + 1024.0) * 2f32.powi(exponent - 25),
        })
        .map(f32::to_bits)
        .collect();
    // Every finite single whose low 12 bits are clear: all halves, and the values between them.
    for bits in (0..0x7f80_0000).step_by(1 << 12) {
        assert_eq!(single(bits).is_err(), halves.contains(&bits), "{bits:08x}");
    }
    assert!(halves.iter().all(|bits| single(bits | 1 << 31).is_err() && single(bits + 1).is_ok()));
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn what_we_encode_passes_and_no_prefix_does(value: (u64, i64, Vec<Option<String>>, bool)) {
        let bytes = encode(&value);
        prop_assert_eq!(check_canonical(&bytes), Ok(()));
        for end in 0..bytes.len() {
            prop_assert!(check_canonical(&bytes[..end]).is_err());
        }
    }
}
