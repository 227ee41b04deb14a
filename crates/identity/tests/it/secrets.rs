//! No secret reaches a log through `Debug` or an error.

use std::{error::Error, fmt::Debug};

use vouchdb_identity::{
    Address, DEFAULT_SESSION_TTL, ExchangeSecret, Identity, Keystore, KeystoreCost, Phrase,
    Session, SessionRequest, Signer, WalletSignature,
};

use crate::{NOTES, NOW, session_key};

const PHRASE: &str = "test test test test test test test test test test test junk";

#[test]
fn debug_shows_no_secret() {
    let wallet = Identity::from_phrase(PHRASE).unwrap();
    let (phrase, ttl) = (wallet.phrase().unwrap(), DEFAULT_SESSION_TTL);
    let (seed, exchange) = (phrase.seed(""), wallet.exchange_secret(NOTES));
    let shared = exchange.diffie_hellman(&exchange.public()).unwrap();
    let unlock = wallet.sign_message(ExchangeSecret::message(NOTES).as_bytes());
    let session = Session::with_key(session_key(), &wallet, NOTES, NOW, ttl).unwrap();
    let stored = session.to_secret_bytes();
    let (_, key, exchange_bytes, _): (
        u8,
        &serde_bytes::Bytes,
        &serde_bytes::Bytes,
        vouchdb_identity::Certificate,
    ) = vouchdb_wire::decode(&stored).unwrap();

    let holders: [&dyn Debug; 11] = [
        &wallet,
        phrase,
        &seed,
        &exchange,
        &shared,
        &unlock,
        session.key(),
        &Signer::from(wallet.clone()),
        &Signer::from(session.clone()),
        &SessionRequest::new(session_key(), wallet.address(), NOTES, &unlock, NOW, ttl).unwrap(),
        &Keystore::encrypt(&wallet, "junk", KeystoreCost::LIGHT).unwrap(),
    ];
    let shown = format!("{holders:?}").to_lowercase();
    assert!(!shown.contains("junk"), "{shown}");
    let secrets: [&[u8]; 6] = [
        &*wallet.expose_secret(),
        seed.expose_secret(),
        shared.expose_secret(),
        unlock.as_bytes(),
        key,
        exchange_bytes,
    ];
    for piece in secrets.iter().flat_map(|secret| secret.windows(5)) {
        assert!(!shown.contains(&hex::encode(piece)), "{shown}");
        assert!(!shown.contains(format!("{piece:?}").trim_matches(['[', ']'])), "{shown}");
    }
}

#[test]
fn a_secret_given_to_the_wrong_reader_is_not_repeated() {
    let key = format!("0x{}", "c0ffee42".repeat(8));
    for input in [
        key.clone(),
        format!("\"{key}\""),
        format!("{{\"version\": \"{key}\"}}"),
        format!("{{\"version\": 3, \"crypto\": {{\"cipher\": \"{key}\"}}}}"),
        PHRASE.replacen("test", "c0ffee42x", 1),
        format!("\"{PHRASE} test\""),
    ] {
        let errors: [&dyn Error; 5] = [
            &input.parse::<Address>().unwrap_err(),
            &input.parse::<Phrase>().unwrap_err(),
            &input.parse::<Keystore>().unwrap_err(),
            &input.parse::<WalletSignature>().unwrap_err(),
            &Session::from_secret_bytes(input.as_bytes()).unwrap_err(),
        ];
        for shown in errors.map(|error| format!("{error} {error:?}")) {
            assert!(!shown.contains("c0ffee") && !shown.contains("junk"), "{shown}");
        }
    }
}
