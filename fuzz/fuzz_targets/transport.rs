//! A conversation gets through whole if nothing changes its frames, and a changed frame never
//! delivers a message.

#![no_main]

use libfuzzer_sys::fuzz_target;
use vouchdb_identity::{Identity, Signer};
use vouchdb_transport::{Cipher, Client, Entropy, Options, Server};
use vouchdb_wire::{DatabaseId, Frame, FrameType};

/// Changes one of the frames that pass, by XOR at chosen places.
struct Wire {
    target: u8,
    edits: Vec<(u16, u8)>,
    passed: usize,
    changed: bool,
}

impl Wire {
    fn carry<'a>(&mut self, bytes: &'a mut Vec<u8>) -> Option<Frame<'a>> {
        if self.passed == usize::from(self.target) {
            let original = bytes.clone();
            for &(at, mask) in &self.edits {
                bytes[usize::from(at) % original.len()] ^= mask;
            }
            self.changed = *bytes != original;
        }
        self.passed += 1;
        Frame::parse(bytes, usize::MAX).ok()?
    }
}

fn converse(wire: &mut Wire, choices: u8, messages: &[Vec<u8>]) -> Option<()> {
    let mut options = Options::default();
    options.rekey_frames = (u32::from(choices >> 4) + 1).try_into().unwrap();
    if choices & 1 != 0 {
        options.ciphers = vec![Cipher::Aes256Gcm];
    }
    let signer = |bit: u8| {
        (choices & bit != 0).then(|| Signer::from(Identity::from_secret_bytes(&[bit; 32]).unwrap()))
    };
    let entropy = |seed| Entropy::from_parts([seed; 32], [seed; 16]);
    let database = DatabaseId::from_bytes([7; 32]);

    let (client, mut bytes) = Client::start(&options, entropy(1));
    let (server, mut bytes) = Server::start(wire.carry(&mut bytes)?, &options, entropy(2)).ok()?;
    let (client, mut bytes) =
        client.prove(wire.carry(&mut bytes)?, database, signer(2).as_ref()).ok()?;
    let request = server.verify(wire.carry(&mut bytes)?, 0).ok()?;
    assert!(!wire.changed);
    let (mut other, mut bytes) = request.accept(signer(4).as_ref()).unwrap();
    let mut one = client.finish(wire.carry(&mut bytes)?, 0).ok()?;
    assert!(!wire.changed);

    for message in messages {
        let mut bytes = one.sealer.seal(FrameType::Event, message).unwrap();
        let opened = other.opener.open(wire.carry(&mut bytes)?).ok()?;
        assert!(!wire.changed && opened.payload == *message);
        std::mem::swap(&mut one, &mut other);
    }
    Some(())
}

type Edits = Vec<(u16, u8)>;

fuzz_target!(|input: (u8, u8, Edits, Vec<Vec<u8>>)| {
    let (choices, target, edits, messages) = input;
    let mut wire = Wire { target: target % 16, edits, passed: 0, changed: false };
    let finished = converse(&mut wire, choices, &messages).is_some();
    assert_eq!(finished, !wire.changed);
});
