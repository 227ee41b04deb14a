//! External wallets, good and bad.

use std::sync::{Arc, Mutex};

use k256::ecdsa::{SigningKey, signature::hazmat::RandomizedPrehashSigner};
use vouchdb_boxes::{Error, Wallet, WalletError, space_consent};
use vouchdb_identity::{Address, WalletSignature, message_hash};

use crate::*;

/// Claims Alice's address, and signs by a callback.
struct External<F>(F);

impl<F: Fn(&str) -> Result<WalletSignature, WalletError> + Send + Sync> Wallet for External<F> {
    fn address(&self) -> Address {
        alice().address()
    }

    fn personal_sign(&self, message: &str) -> Result<WalletSignature, WalletError> {
        self.0(message)
    }
}

/// A valid signature by Alice, with a random nonce.
fn hedged(message: &str) -> Result<WalletSignature, WalletError> {
    let key = SigningKey::from_slice(alice().expose_secret().as_ref()).unwrap();
    let hash = message_hash(message.as_bytes());
    let scalars: k256::ecdsa::Signature =
        key.sign_prehash_with_rng(&mut getrandom::SysRng, &hash).unwrap();
    let with = |v| WalletSignature::from_bytes(&[scalars.normalize_s().to_vec(), vec![v]].concat());
    let mut both = [27, 28].map(|v| with(v).unwrap()).into_iter();
    Ok(both.find(|s| s.recover(message.as_bytes()) == Ok(alice().address())).unwrap())
}

#[test]
fn a_varying_or_mistaken_wallet_stores_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let open = || PersonalBox::open(&folder, External(hedged));
    assert!(matches!(open(), Err(Error::VaryingWallet(_))));
    let other = Identity::generate().unwrap();
    let mistaken = External(move |message: &str| other.personal_sign(message));
    assert!(matches!(PersonalBox::open(&folder, mistaken), Err(Error::Key(_))));
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 0);

    PersonalBox::open(&folder, alice()).unwrap();
    assert!(matches!(open(), Err(Error::VaryingWallet(_))));
}

#[test]
fn a_wallet_is_asked_no_more_than_it_must_be() {
    let (folder, asked) = (tempfile::tempdir().unwrap(), Arc::new(Mutex::new(Vec::new())));
    let session = || {
        let log = asked.clone();
        let wallet = External(move |message: &str| {
            log.lock().unwrap().push(message.to_owned());
            alice().personal_sign(message)
        });
        let mine = PersonalBox::open(&folder, wallet).unwrap();
        for key in ["a", "b"] {
            mine.space("notes").unwrap().public().set(key, &json("1")).unwrap();
        }
        std::mem::take(&mut *asked.lock().unwrap())
    };
    let space = space_consent("notes");
    let link = format!(
        "Link your address to your vouchdb box, so that anyone can find your public profile.\n\n\
         Address: {}\nBox: {}\nSequence: 0\nVersion: 1",
        alice().address(),
        device().did()
    );
    assert_eq!(session(), [BOX_CONSENT, BOX_CONSENT, &space, &space, &link]);
    assert_eq!(session(), [BOX_CONSENT, &space]);
}

#[test]
fn a_declined_consent_or_a_bad_name_writes_nothing() {
    let wallet = External(|message: &str| match message {
        BOX_CONSENT => alice().personal_sign(message),
        _ => Err("declined".into()),
    });
    let mine = PersonalBox::in_memory(wallet).unwrap();
    assert!(matches!(mine.public().set("a", &json("1")), Err(Error::Wallet(_))));
    assert!(matches!(mine.space("notes"), Err(Error::Wallet(_))));
    for name in ["", " a", "a\nb", &"a".repeat(129)] {
        assert!(matches!(mine.space(name), Err(Error::Invalid(_))));
    }
    assert!(listed(&mine.public()).is_empty() && mine.root().unwrap().spaces().is_empty());
}
