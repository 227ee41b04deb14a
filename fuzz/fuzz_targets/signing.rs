//! Whatever decodes as a run encodes to the same bytes, a signed run verifies, and no change to it
//! does.

#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use vouchdb_identity::{Identity, Signer};
use vouchdb_signing::{LogHeader, Run, RunBuilder};
use vouchdb_wire::DatabaseId;

const DATABASE: DatabaseId = DatabaseId::from_bytes([7; 32]);

static LOG: LazyLock<(Signer, LogHeader)> = LazyLock::new(|| {
    let signer = Signer::from(Identity::from_secret_bytes(&[1; 32]).unwrap());
    let header = LogHeader::new(DATABASE, &signer, None, [0; 16]);
    (signer, header)
});

fuzz_target!(|input: (Vec<(u16, u8)>, &[u8])| {
    let (flips, noise) = input;
    if let Ok(run) = Run::decode(noise) {
        assert_eq!(run.encode(), noise);
        assert!(run.clone().verify(DATABASE).is_err() || run.trust(DATABASE).is_err());
    }

    let (signer, header) = &*LOG;
    let mut builder = RunBuilder::new(header.clone(), header.origin());
    if noise.split(|&byte| byte == 0).any(|body| builder.push(body).is_err()) {
        return;
    }
    let signed = builder.sign(signer).run().encode();
    let mut changed = signed.clone();
    for (place, bits) in flips {
        changed[usize::from(place) % signed.len()] ^= bits;
    }
    let verified = Run::decode(&changed).and_then(|run| run.verify(DATABASE));
    assert_eq!(verified.is_ok(), changed == signed);
});
