//! Box keys and private entries.

use base64::{Engine, engine::general_purpose::STANDARD};
use vouchdb_identity::Identity;
use vouchdb_secure_payload::{
    BOX_CONSENT, BoxKeyError, BoxKeys, Encrypted, EntryError, Salt, space_consent,
};

fn wallet(byte: u8) -> Identity {
    Identity::from_secret_bytes(&[byte; 32]).unwrap()
}

fn keys(consent: &str) -> BoxKeys {
    let signature = wallet(7).sign_message(consent.as_bytes());
    BoxKeys::from_signature(wallet(7).address(), consent, &signature).unwrap()
}

#[test]
fn only_that_address_and_that_consent_give_keys() {
    let address = wallet(7).address();
    for signature in [wallet(8).sign_message(BOX_CONSENT.as_bytes()), wallet(7).sign_message(b"x")]
    {
        let error = BoxKeys::from_signature(address, BOX_CONSENT, &signature).unwrap_err();
        assert_eq!(error, BoxKeyError::NotSignedBy(address));
    }
}

#[test]
fn a_space_opens_nothing_of_the_box() {
    let (main, space) = (keys(BOX_CONSENT), keys(&space_consent("notes")));
    assert_ne!(main.signing().address(), space.signing().address());
    let stored = main.derived_salt().encrypt(main.entry_key()).unwrap();
    assert_eq!(Salt::decrypt(&stored, main.entry_key()).as_ref(), Ok(main.derived_salt()));
    assert_eq!(Salt::decrypt(&stored, space.entry_key()), Err(EntryError::Altered));
}

#[test]
fn every_length_is_padded_to_whole_blocks_of_bytes_and_comes_back() {
    let keys = keys(BOX_CONSENT);
    for length in 0..50 {
        let json = format!("\"✓{}\"", "x".repeat(length));
        let text = keys.entry_key().encrypt(&json).unwrap().to_json();
        let stored: serde_json::Value = serde_json::from_str(&text).unwrap();
        let ciphertext = STANDARD.decode(stored["ciphertext"].as_str().unwrap()).unwrap();
        assert_eq!(ciphertext.len() - 16, json.len().div_ceil(24) * 24);
        assert_eq!(*keys.entry_key().decrypt(&Encrypted::from_json(&text).unwrap()).unwrap(), json);
    }
}

#[test]
fn nothing_altered_or_cut_short_opens() {
    let keys = keys(BOX_CONSENT);
    let opens = |text: &str| Encrypted::from_json(text).and_then(|e| keys.entry_key().decrypt(&e));
    let text = keys.entry_key().encrypt("[1,2]").unwrap().to_json();
    for at in 0..text.len() {
        let other = if &text[at..=at] == "A" { "B" } else { "A" };
        assert!(opens(&[&text[..at], other, &text[at + 1..]].concat()).is_err(), "{at}");
    }
    let short = format!(r#"{{"nonce":"{}","ciphertext":"AAAA"}}"#, "A".repeat(32));
    assert_eq!(opens(&short), Err(EntryError::Altered));
}

#[test]
fn debug_shows_no_secret() {
    let keys = keys(BOX_CONSENT);
    assert_eq!(
        format!("{keys:?} {:?} {:?}", keys.entry_key(), keys.derived_salt()),
        format!(
            "BoxKeys {{ address: {:?}, .. }} EntryKey(redacted) Salt(redacted)",
            keys.signing().address()
        )
    );
}
