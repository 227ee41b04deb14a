use proptest::prelude::*;
use vouchdb_identity::{
    BadSignature, Identity, KeyError, ParseSignatureError, PublicKey, SessionKey, Signer,
    WalletSignature,
};
use vouchdb_wire::{decode, encode};

use crate::{session, wallet};

/// The other signature that plain ECDSA accepts: `s` negated.
fn high_s(signature: &[u8]) -> Vec<u8> {
    if let Ok(low) = k256::ecdsa::Signature::from_slice(signature) {
        return k256::ecdsa::Signature::from_scalars(low.r(), -low.s()).unwrap().to_vec();
    }
    let low = p384::ecdsa::Signature::from_slice(signature).unwrap();
    p384::ecdsa::Signature::from_scalars(low.r(), -low.s()).unwrap().to_vec()
}

proptest! {
    #![proptest_config(crate::seeded(24))]

    #[test]
    fn only_the_exact_signature_verifies(message: Vec<u8>) {
        for signer in [Signer::from(wallet(1)), Signer::from(session())] {
            let (key, signature) = (signer.public_key(), signer.sign(&message));
            prop_assert_eq!(key.verify(&message, &signature), Ok(()));
            prop_assert_eq!(&signer.sign(&message), &signature);
            for wrong in [&high_s(&signature), &signature[1..], &vec![0; signature.len()], &[]] {
                prop_assert_eq!(key.verify(&message, wrong), Err(BadSignature));
            }
            prop_assert!(key.verify(&[&message[..], b"!"].concat(), &signature).is_err());
            prop_assert!(wallet(2).public_key().verify(&message, &signature).is_err());
        }
    }

    #[test]
    fn a_message_recovers_its_signer(message: Vec<u8>) {
        let signature = wallet(1).sign_message(&message);
        prop_assert_eq!(signature.recover(&message), Ok(wallet(1).address()));
        prop_assert_ne!(signature.recover(b"another message"), Ok(wallet(1).address()));
        prop_assert_eq!(signature.to_string().parse(), Ok(signature));
    }
}

#[test]
fn v_is_normalised_from_wallets_but_has_one_form_on_the_wire() {
    let signature = wallet(1).sign_message(b"hello");
    let mut bytes = *signature.as_bytes();
    bytes[64] -= 27;
    assert_eq!(WalletSignature::from_bytes(&bytes), Ok(signature.clone()));
    assert!(decode::<WalletSignature>(&encode(serde_bytes::Bytes::new(&bytes))).is_err());
    assert_eq!(decode(&encode(&signature)), Ok(signature));
}

#[test]
fn a_malformed_wallet_signature_is_named() {
    let good = *wallet(1).sign_message(b"hello").as_bytes();
    let refusal = |scalars: &[u8], v| WalletSignature::from_bytes(&[scalars, &[v]].concat()).err();
    assert_eq!(refusal(&good[..64], 37), Some(ParseSignatureError::RecoveryId(37)));
    assert_eq!(refusal(&high_s(&good[..64]), 27), Some(ParseSignatureError::HighS));
    assert_eq!(refusal(&[0; 64], 27), Some(ParseSignatureError::Range));
    assert_eq!(refusal(&good[..63], 27), Some(ParseSignatureError::Shape));
    assert_eq!("0xé".parse::<WalletSignature>(), Err(ParseSignatureError::Shape));
}

#[test]
fn a_key_has_one_encoding_whose_length_tells_its_kind() {
    for signer in [Signer::from(wallet(1)), Signer::from(session())] {
        let key = signer.public_key();
        assert_eq!(decode(&encode(&key)), Ok(key.clone()));
        assert_eq!(PublicKey::from_bytes(&key.as_bytes()[..32]), None);
        assert_eq!(PublicKey::from_bytes(&[&[5], &key.as_bytes()[1..]].concat()), None);
    }
    assert_eq!(wallet(1).public_key().address(), Some(wallet(1).address()));
    assert_eq!(session().certificate().key().address(), None);
}

#[test]
fn a_key_off_the_curve_is_useless() {
    let mut point = [0xFF; 33];
    point[0] = 2;
    let key = PublicKey::from_bytes(&point).unwrap();
    assert_eq!(key.address(), None);
    assert_eq!(key.verify(b"hello", &wallet(1).sign(b"hello")), Err(BadSignature));
}

#[test]
fn a_secret_key_must_be_in_range() {
    for byte in [0, 0xFF] {
        assert_eq!(Identity::from_secret_bytes(&[byte; 32]).unwrap_err(), KeyError::OutOfRange);
        assert_eq!(SessionKey::from_secret_bytes(&[byte; 48]).unwrap_err(), KeyError::OutOfRange);
    }
}
