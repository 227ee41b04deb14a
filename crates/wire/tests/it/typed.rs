use serde_bytes::ByteBuf;
use vouchdb_wire::{DecodeError, LogId, decode, decode_stored, encode, leading_version};

#[test]
fn only_the_canonical_bytes_decode() {
    assert_eq!(decode::<Vec<u8>>(&[0x81, 0x05]), Ok(vec![5]));
    for bytes in [&[0x81, 0x18, 0x05][..], &[0x9f, 0x05, 0xff], &[0x81, 0x05, 0x00]] {
        assert_eq!(decode::<Vec<u8>>(bytes), Err(DecodeError::NotCanonical));
    }
}

#[test]
fn stored_bytes_need_only_be_of_the_right_shape() {
    assert_eq!(decode_stored::<Vec<u8>>(&[0x81, 0x18, 0x05]), Ok(vec![5]));
    assert!(matches!(decode_stored::<Vec<u8>>(&[0x82, 0x05]), Err(DecodeError::Malformed(_))));
}

#[test]
fn a_huge_claimed_length_is_refused() {
    let claim = |major: u8| [&[major << 5 | 27][..], &[0x7f; 8]].concat();
    assert!(matches!(decode::<Vec<u64>>(&claim(4)), Err(DecodeError::Malformed(_))));
    assert!(matches!(decode::<ByteBuf>(&claim(2)), Err(DecodeError::Malformed(_))));
}

#[test]
fn the_version_is_read_whatever_follows() {
    assert_eq!(leading_version(&[0x83, 0x07, 0xff]), Ok(7));
    assert!(leading_version(&[0x07]).is_err());
}

#[test]
fn an_id_is_32_bytes_or_64_digits() {
    let id = LogId::from_bytes([0xab; 32]);
    assert_eq!(encode(&id), [&[0x58, 32][..], &[0xab; 32]].concat());
    assert_eq!(decode(&encode(&id)), Ok(id));
    assert!(decode::<LogId>(&encode(&ByteBuf::from([0xab; 31]))).is_err());
    assert_eq!("AB".repeat(32).parse(), Ok(id));
    let error = "ab".parse::<LogId>().unwrap_err();
    assert_eq!(error.to_string(), "a log id is 64 hexadecimal digits");
}
