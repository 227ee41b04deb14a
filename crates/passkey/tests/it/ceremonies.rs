//! The ceremonies as an application runs them, and the file that they fill.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use serde_json::json;
use vouchdb_identity::Identity;
use vouchdb_passkey::{
    Answer, MAX_ANSWER_BYTES, MAX_PASSKEYS, PasskeyError, PasskeyFile, RelyingParty,
};

use crate::{
    WALLET_KEY,
    authenticator::{Authenticator, text},
    wallet,
};

const ORIGIN: &str = "https://notes.example.org";

fn party() -> RelyingParty {
    RelyingParty::new("example.org", ORIGIN).unwrap()
}

fn empty() -> PasskeyFile {
    PasskeyFile::new(wallet().address(), "example.org").unwrap()
}

fn add(file: &mut PasskeyFile, key: &mut Authenticator) -> Result<(), PasskeyError> {
    let (challenge, state) = party().start_registration(file, &file.unused_name())?;
    let (challenge, state) = party().finish_registration(file, state, &key.answer(&challenge))?;
    party().finish_enrolment(file, state, &key.answer(&challenge), &wallet(), 7).map(drop)
}

fn unlock(file: &mut PasskeyFile, key: &mut Authenticator) -> Result<Identity, PasskeyError> {
    let (challenge, state) = party().start_unlock(file)?;
    party().finish_unlock(file, state, &key.answer(&challenge))
}

fn protected() -> (PasskeyFile, Authenticator) {
    let (mut file, mut key) = (empty(), Authenticator::new(1, ORIGIN));
    add(&mut file, &mut key).unwrap();
    (PasskeyFile::from_bytes(&file.to_bytes()).unwrap(), key)
}

#[test]
fn each_passkey_opens_the_wallet_until_it_is_removed() {
    let ((mut file, mut first), mut second) = (protected(), Authenticator::new(2, ORIGIN));
    add(&mut file, &mut second).unwrap();
    for key in [&mut first, &mut second] {
        assert_eq!(*unlock(&mut file, key).unwrap().expose_secret(), WALLET_KEY);
    }
    let (challenge, begun) = party().start_unlock(&file).unwrap();
    file.remove("passkey-1").unwrap();
    assert!(party().finish_unlock(&mut file, begun, &first.answer(&challenge)).is_err());
    assert!(matches!(unlock(&mut file, &mut first), Err(PasskeyError::Refused(_))));
    unlock(&mut file, &mut second).unwrap();
    file.remove("passkey-2").unwrap();
    assert!(matches!(unlock(&mut file, &mut second), Err(PasskeyError::Empty)));
}

#[test]
fn an_unlock_checks_each_part_of_the_answer() {
    let (mut file, good) = protected();
    let changes: [fn(&mut Authenticator); 5] = [
        |key| key.id = [9; 16],
        |key| key.key = [9; 32],
        |key| key.verifies = false,
        |key| key.origin = "https://other.example.org".into(),
        |key| key.counter = 0,
    ];
    for change in changes {
        let mut key = good.clone();
        change(&mut key);
        assert!(matches!(unlock(&mut file, &mut key), Err(PasskeyError::Refused(_))));
    }
    let with_prf = |prf| Authenticator { prf, ..good.clone() };
    let wrong = unlock(&mut file, &mut with_prf(Some([9; 32])));
    assert!(matches!(wrong, Err(PasskeyError::WrongSecret)));
    assert!(matches!(unlock(&mut file, &mut with_prf(None)), Err(PasskeyError::NoPrf)));

    let stale = good.clone().answer(&party().start_unlock(&file).unwrap().0);
    let (_, state) = party().start_unlock(&file).unwrap();
    assert!(party().finish_unlock(&mut file, state, &stale).unwrap_err().is_denied());

    unlock(&mut file, &mut good.clone()).unwrap();
    let mut file = PasskeyFile::from_bytes(&file.to_bytes()).unwrap();
    assert!(unlock(&mut file, &mut good.clone()).is_err(), "a clone repeats the counter");
}

#[test]
fn a_passkey_that_is_refused_is_not_added() {
    let (mut file, mut known) = protected();
    let (before, good) = (file.to_bytes(), Authenticator::new(2, ORIGIN));
    let mut refusal = |mut key| add(&mut file, &mut key).unwrap_err();
    assert!(matches!(refusal(Authenticator { prf: None, ..good.clone() }), PasskeyError::NoPrf));
    assert!(refusal(Authenticator { verifies: false, ..good }).is_denied());
    assert!(refusal(Authenticator::new(2, "https://example.com")).is_denied());
    assert!(matches!(add(&mut file, &mut known), Err(PasskeyError::AlreadyRegistered)));
    assert_eq!(file.to_bytes(), before);
}

#[test]
fn names_counts_and_origins_have_limits() {
    let mut file = empty();
    for name in ["", " ", "a\nb", &"x".repeat(65)] {
        assert!(matches!(file.check_room(name), Err(PasskeyError::Name)), "{name:?}");
    }
    for number in 1..=MAX_PASSKEYS as u8 {
        add(&mut file, &mut Authenticator::new(number, ORIGIN)).unwrap();
    }
    assert!(matches!(file.check_room("passkey-3"), Err(PasskeyError::NameTaken(_))));
    assert!(matches!(file.check_room("more"), Err(PasskeyError::Full)));
    for origin in ["http://example.org", "https://example.com", "example.org"] {
        assert!(matches!(RelyingParty::new("example.org", origin), Err(PasskeyError::Origin)));
    }
    let elsewhere = RelyingParty::new("localhost", "http://localhost:1").unwrap();
    assert!(matches!(elsewhere.start_unlock(&file), Err(PasskeyError::OtherDomain(_))));
}

#[test]
fn no_secret_is_stored_or_shown() {
    let (file, mut key) = protected();
    let (stored, prf) = (file.to_bytes(), key.prf.unwrap());
    let (challenge, state) = party().start_unlock(&file).unwrap();
    let misplaced = json!({"prfEnabled": text(prf)}).to_string();
    let error = Answer::from_json(misplaced.as_bytes()).unwrap_err();
    let answer = key.answer(&challenge);
    let shown = format!("{file:?} {challenge:?} {state:?} {answer:?} {error:?} {error}");
    for secret in [prf, WALLET_KEY] {
        assert!(!stored.windows(32).any(|window| window == secret));
        for form in [text(secret), hex::encode(secret), format!("{secret:?}")] {
            assert!(!shown.contains(&form) && !String::from_utf8_lossy(&stored).contains(&form));
        }
    }
}

#[test]
fn a_damaged_file_never_gives_another_wallet() {
    let (file, key) = protected();
    let bytes = file.to_bytes();
    for index in 0..bytes.len() {
        assert!(matches!(PasskeyFile::from_bytes(&bytes[..index]), Err(PasskeyError::Damaged)));
        let mut bytes = bytes.clone();
        bytes[index] ^= 1;
        let Ok(mut file) = PasskeyFile::from_bytes(&bytes) else { continue };
        if let Ok(opened) = unlock(&mut file, &mut key.clone()) {
            assert_eq!([opened.address(), file.address()], [wallet().address(); 2]);
        }
    }
    assert!(matches!(PasskeyFile::from_bytes(b"\x81\x02"), Err(PasskeyError::Newer(2))));
}

#[test]
fn a_malformed_answer_is_an_error() {
    let read = |json: String| Answer::from_json(json.as_bytes()).unwrap_err();
    let with_prf = |prf: &[u8]| json!({"credential": {}, "prf": text(prf)}).to_string();
    let long = " ".repeat(MAX_ANSWER_BYTES) + &with_prf(&[1; 32]);
    for json in ["".into(), "{}".into(), with_prf(&[1; 31]), with_prf(&[1; 33]), long] {
        assert!(matches!(read(json), PasskeyError::Malformed(_)));
    }
    assert!(matches!(read(with_prf(&[0; 32])), PasskeyError::NoPrf));

    let (file, mut key) = (empty(), Authenticator::new(1, ORIGIN));
    for length in 0.. {
        let (challenge, state) = party().start_registration(&file, "key").unwrap();
        let mut json = key.json(&challenge);
        let field = &mut json["credential"]["response"]["attestationObject"];
        let whole = URL_SAFE_NO_PAD.decode(field.as_str().unwrap()).unwrap();
        // The authenticator's data comes last, after a byte that gives its length.
        let (head, data) = whole.split_at(30);
        if length == data.len() {
            break;
        }
        *field = text([&head[..29], &[length as u8], &data[..length]].concat()).into();
        let answer = Answer::from_json(json.to_string().as_bytes()).unwrap();
        assert!(party().finish_registration(&file, state, &answer).is_err(), "{length}");
    }
}
