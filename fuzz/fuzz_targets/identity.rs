//! Whatever an identity reader accepts, it reads back unchanged from its own output.

#![no_main]

use libfuzzer_sys::fuzz_target;
use vouchdb_identity::{Address, Credential, Keystore, Phrase, Session, WalletSignature};
use vouchdb_wire::{DatabaseId, decode, encode};

fuzz_target!(|bytes: &[u8]| {
    if let Ok(phrase) = Phrase::from_bytes(bytes) {
        assert_eq!(phrase.expose_secret().parse(), Ok(phrase));
    }
    // Not decrypted: a valid file may ask for a gigabyte and several seconds.
    if let Ok(keystore) = Keystore::from_bytes(bytes) {
        assert_eq!(keystore.to_json().parse(), Ok(keystore));
    }
    if let Ok(session) = Session::from_secret_bytes(bytes) {
        assert_eq!(*session.to_secret_bytes(), bytes);
    }
    if let Ok(credential) = decode::<Credential>(bytes) {
        assert_eq!(encode(&credential), bytes);
        let own = credential.certificate().map(|certificate| certificate.database());
        if let Ok(address) = credential.verify(own.unwrap_or(DatabaseId::from_bytes([0; 32]))) {
            let named = credential.certificate().map(|certificate| certificate.address());
            assert_eq!(named.or(credential.key().address()), Some(address));
        }
    }

    let Ok(text) = str::from_utf8(bytes) else { return };
    if let Ok(address) = text.parse::<Address>() {
        assert!(address.to_string().eq_ignore_ascii_case(text));
        assert_eq!(address.to_string().parse(), Ok(address));
    }
    if let Ok(signature) = text.parse::<WalletSignature>() {
        assert_eq!(signature.to_string().parse(), Ok(signature));
    }
});
