use vouchdb_transport::{Cipher, Close, CloseCode};
use vouchdb_wire::FrameType::Event;

use crate::*;

fn pair() -> (Channel, Channel) {
    shake(&Side::default(), &Side::default()).unwrap()
}

#[test]
fn both_ciphers_carry_messages_both_ways_across_rekeys() {
    for cipher in [Cipher::ChaCha20Poly1305, Cipher::Aes256Gcm] {
        let mut side = Side::default();
        side.options.ciphers = vec![cipher];
        side.options.rekey_frames = 3.try_into().unwrap();
        let (mut one, mut other) = shake(&side, &side).unwrap();
        let mut rekeys = 0;
        for length in 0..16 {
            let payload = vec![0x5a; length * 20];
            let sealed = one.sealer.seal(Event, &payload).unwrap();
            assert!(!sealed.windows(8).any(|window| window == [0x5a; 8]));
            rekeys += usize::from(frame(&sealed).header.rekey);
            assert_eq!(other.opener.open(frame(&sealed)).unwrap().payload, payload);
            std::mem::swap(&mut one, &mut other);
        }
        assert_eq!(rekeys, 6);
    }
}

#[test]
fn repeated_skipped_and_reflected_frames_are_refused() {
    let sealed = || {
        let (mut client, server) = pair();
        let frames = [(); 2].map(|()| client.sealer.seal(Event, b"x").unwrap());
        (client, server, frames)
    };
    let (mut client, mut server, [first, _]) = sealed();
    server.opener.open(frame(&first)).unwrap();
    assert!(matches!(server.opener.open(frame(&first)), Err(Error::OutOfOrder)));
    assert!(matches!(client.opener.open(frame(&first)), Err(Error::Altered)));

    let (_, mut server, [first, second]) = sealed();
    assert!(matches!(server.opener.open(frame(&second)), Err(Error::OutOfOrder)));
    assert!(matches!(server.opener.open(frame(&first)), Err(Error::Ended)));
}

#[test]
fn the_header_is_authenticated() {
    for (at, byte) in [(1, 0x10), (3, 1)] {
        let (mut client, mut server) = pair();
        let mut sealed = client.sealer.seal(Event, b"x").unwrap();
        sealed[at] = byte;
        assert!(matches!(server.opener.open(frame(&sealed)), Err(Error::Altered)));
    }
}

#[test]
fn an_oversized_payload_is_refused_and_uses_no_nonce() {
    let (mut client, mut server) = pair();
    let result = client.sealer.seal(Event, &vec![0; MAX_PAYLOAD_BYTES + 1]);
    assert!(matches!(result, Err(Error::Frame(_))));
    assert!(server.opener.open(frame(&client.sealer.seal(Event, b"x").unwrap())).is_ok());
}

#[test]
fn nothing_follows_a_close() {
    let (mut client, mut server) = pair();
    let close = Close::new(CloseCode::Busy, "later");
    let sealed = client.sealer.close(&close).unwrap();
    assert!(
        matches!(server.opener.open(frame(&sealed)), Err(Error::Closed(seen)) if seen == close)
    );
    assert!(matches!(client.sealer.seal(Event, b"x"), Err(Error::Ended)));
}
