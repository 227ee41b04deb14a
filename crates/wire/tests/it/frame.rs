use vouchdb_wire::{Frame, FrameError, FrameHeader, FrameType, MAX_PAYLOAD_BYTES};

const FRAME: Frame = Frame {
    header: FrameHeader { kind: FrameType::Event, rekey: true, sequence: 0x0a0b_0c0d, length: 2 },
    nonce: [0x11; 12],
    payload: b"hi",
    tag: [0x22; 16],
};

#[test]
fn the_layout_is_fixed() {
    let header = "012100010a0b0c0d0000000200000000";
    let expected = format!("{header}{}6869{}", "11".repeat(12), "22".repeat(16));
    assert_eq!(hex::encode(FRAME.to_bytes()), expected);
    assert_eq!(FRAME.size(), expected.len() / 2);
}

#[test]
fn a_frame_is_read_once_it_has_all_arrived() {
    let bytes = FRAME.to_bytes().repeat(2);
    for end in 0..bytes.len() {
        assert_eq!(Frame::parse(&bytes[..end], 2), Ok((end >= FRAME.size()).then_some(FRAME)));
    }
}

#[test]
fn each_type_has_its_code() {
    let known = (0..=255).filter_map(|code| Some((code, FrameType::try_from(code).ok()? as u8)));
    let codes = [0x01, 0x02, 0x10, 0x11, 0x12, 0x20, 0x21, 0x30, 0xff];
    assert_eq!(known.collect::<Vec<_>>(), codes.map(|code| (code, code)));
}

#[test]
fn a_bad_header_is_refused_before_its_payload_arrives() {
    let with = |at: usize, byte: u8, limit: usize| {
        let mut header = FRAME.header.to_bytes();
        header[at] = byte;
        Frame::parse(&header, limit).unwrap_err()
    };
    assert_eq!(with(0, 2, 2), FrameError::Version(2));
    assert_eq!(with(1, 3, 2), FrameError::Type(3));
    assert_eq!(with(3, 3, 2), FrameError::Reserved);
    assert_eq!(with(15, 1, 2), FrameError::Reserved);
    assert_eq!(with(11, 3, 2), FrameError::TooLarge { length: 3, limit: 2 });
    let too_large = FrameError::TooLarge { length: 0xff00_0002, limit: MAX_PAYLOAD_BYTES };
    assert_eq!(with(8, 0xff, usize::MAX), too_large);
}
