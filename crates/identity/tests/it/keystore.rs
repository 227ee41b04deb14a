use aes::cipher::{KeyIvInit, StreamCipher};
use serde_json::{Value, json};
use sha3::{Digest, Keccak256};
use vouchdb_identity::{Identity, Keystore, KeystoreCost, KeystoreError};

use crate::{utf16, wallet};

fn ours(passphrase: &str) -> Value {
    let keystore = Keystore::encrypt(&wallet(1), passphrase, KeystoreCost::LIGHT).unwrap();
    serde_json::from_str(&keystore.to_json()).unwrap()
}

/// A keystore as other tools write it: PBKDF2, `Crypto`, no address, the passphrase as typed, and
/// a counter that wraps.
fn theirs(key: &[u8], passphrase: &str) -> Value {
    let derived = pbkdf2::pbkdf2_hmac_array::<sha2::Sha256, 32>(passphrase.as_bytes(), b"salt", 9);
    let mut ciphertext = key.to_vec();
    let cipher = ctr::Ctr128BE::<aes::Aes128>::new_from_slices(&derived[..16], &[0xFF; 16]);
    cipher.unwrap().apply_keystream(&mut ciphertext);
    json!({ "version": 3, "x-extra": [], "Crypto": {
        "cipher": "aes-128-ctr",
        "cipherparams": { "iv": format!("0x{}", "FF".repeat(16)) },
        "ciphertext": hex::encode(&ciphertext),
        "kdf": "pbkdf2",
        "kdfparams": { "c": 9, "dklen": 64, "prf": "hmac-sha256", "salt": hex::encode("salt") },
        "mac": hex::encode(Keccak256::digest([&derived[16..], &ciphertext].concat())),
    }})
}

fn open(file: &Value, passphrase: &str) -> Result<[u8; 32], KeystoreError> {
    Ok(*file.to_string().parse::<Keystore>()?.decrypt(passphrase)?.expose_secret())
}

fn with(mut file: Value, pointer: &str, value: Value) -> Value {
    *file.pointer_mut(pointer).unwrap() = value;
    file
}

#[test]
fn only_the_passphrase_opens_it() {
    assert_eq!(open(&ours("pass"), "pass"), Ok([1; 32]));
    assert_eq!(open(&ours(""), ""), Ok([1; 32]));
    assert_eq!(open(&ours("pass"), "Pass"), Err(KeystoreError::WrongPassphrase));
    for fresh in ["/id", "/crypto/cipherparams/iv", "/crypto/kdfparams/salt"] {
        assert_ne!(ours("pass").pointer(fresh), ours("pass").pointer(fresh));
    }
}

#[test]
fn the_phrase_stays_out_of_the_file() {
    let wallet = Identity::generate().unwrap();
    let json = Keystore::encrypt(&wallet, "pass", KeystoreCost::LIGHT).unwrap().to_json();
    let file: serde_json::Map<_, _> = serde_json::from_str(&json).unwrap();
    assert!(file.keys().all(|key| ["address", "crypto", "id", "version"].contains(&key.as_str())));
    assert!(json.parse::<Keystore>().unwrap().decrypt("pass").unwrap().phrase().is_none());
}

#[test]
fn accents_open_it_however_they_are_typed() {
    assert_eq!(open(&ours("cafe\u{301}"), "café"), Ok([1; 32]));
    assert_eq!(open(&ours("café"), "cafe\u{301}"), Ok([1; 32]));
    assert_eq!(open(&theirs(&[1; 32], "cafe\u{301}"), "cafe\u{301}"), Ok([1; 32]));
}

#[test]
fn other_tools_habits_are_accepted() {
    let text = format!("\u{FEFF}{:#}\r\n", theirs(&[1; 32], "pass"));
    for bytes in [text.clone().into_bytes(), utf16(&text, u16::to_le_bytes)] {
        let keystore = Keystore::from_bytes(&bytes).unwrap();
        assert_eq!(keystore.decrypt("pass").unwrap().address(), wallet(1).address());
        assert_eq!(keystore.to_json().parse(), Ok(keystore));
    }
    assert_eq!(open(&with(ours("pass"), "/version", json!(3.0)), "pass"), Ok([1; 32]));
    let mut padded = [7; 32];
    padded[0] = 0;
    assert_eq!(open(&theirs(&[7; 31], "pass"), "pass"), Ok(padded));
}

#[test]
fn damage_never_yields_another_wallet() {
    let damaged = |pointer, bytes| open(&with(ours("p"), pointer, json!("ab".repeat(bytes))), "p");
    assert_eq!(damaged("/crypto/cipherparams/iv", 16), Err(KeystoreError::Damaged));
    assert_eq!(damaged("/address", 20), Err(KeystoreError::Damaged));
    assert_eq!(damaged("/crypto/ciphertext", 32), Err(KeystoreError::WrongPassphrase));
    assert_eq!(open(&theirs(&[0; 32], "p"), "p"), Err(KeystoreError::Damaged));
}

#[test]
fn a_bad_field_is_named() {
    for (field, value) in [
        ("version", Value::Null),
        ("address", json!("0x12")),
        ("crypto.cipher", json!("aes-128-cbc")),
        ("crypto.cipherparams.iv", json!("00")),
        ("crypto.ciphertext", json!("00".repeat(33))),
        ("crypto.kdf", json!("argon2")),
        ("crypto.kdfparams.n", json!(1000)),
        ("crypto.kdfparams.r", json!(0)),
        ("crypto.kdfparams.p", json!(-1)),
        ("crypto.kdfparams.dklen", json!(16)),
        ("crypto.kdfparams.salt", json!("salt")),
        ("crypto.mac", json!(7)),
    ] {
        let file = with(ours("pass"), &format!("/{}", field.replace('.', "/")), value);
        let message = open(&file, "pass").unwrap_err().to_string();
        assert!(message.contains(&format!("`{field}`")), "{message}");
    }
    assert_eq!("\n".parse::<Keystore>(), Err(KeystoreError::Empty));
    let newer = open(&json!({ "version": 4 }), "pass").unwrap_err().to_string();
    assert!(newer.contains("version 4, which is newer"), "{newer}");
    assert_eq!("{\n  ?".parse::<Keystore>(), Err(KeystoreError::Json { line: 2, column: 3 }));
}

#[test]
fn a_hostile_cost_is_refused_before_any_work() {
    let scrypt = |n: u64, r: u64, p: u64| {
        let params = json!({ "n": n, "r": r, "p": p, "dklen": 32, "salt": "00" });
        with(ours("pass"), "/crypto/kdfparams", params).to_string().parse::<Keystore>()
    };
    assert!(scrypt(1 << 20, 8, 1).is_ok());
    assert!(scrypt(1 << 18, 1, 8).is_ok());
    let rounds = with(theirs(&[1; 32], "pass"), "/Crypto/kdfparams/c", json!(u64::MAX));
    for refusal in [
        scrypt(1 << 21, 8, 1),
        scrypt(1 << 18, 8, 9),
        scrypt(2, 1 << 22, 1),
        scrypt(1 << 63, u64::MAX, u64::MAX),
        rounds.to_string().parse(),
    ] {
        assert!(matches!(refusal, Err(KeystoreError::TooCostly(_))), "{refusal:?}");
    }
}
