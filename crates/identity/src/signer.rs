//! Whoever signs, wallet or session, and what they show to prove whose signature it is.

use serde::{Deserialize, Serialize};
use serde_tuple::{Deserialize_tuple, Serialize_tuple};
use vouchdb_wire::DatabaseId;

use crate::{
    Address, Certificate, CredentialError, ExchangeKey, ExchangeSecret, Identity, PublicKey,
    Session, public_key::es256k,
};

/// A secret key that signs for an address.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Signer {
    /// The wallet itself.
    Wallet(Identity),
    /// A device key that the wallet certified.
    Session(Session),
}

/// The public side of a [`Signer`]: ties a key to an address.
///
/// Anyone can copy a credential, certify someone else's session key, or put another exchange key
/// beside a wallet's key. So whatever the key signs must cover the credential too.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Credential {
    /// The wallet signs for itself.
    Wallet(WalletCredential),
    /// A session signs, under this certificate.
    Session(Certificate),
}

/// The public keys of a wallet that signs for itself.
#[derive(Debug, Clone, PartialEq, Eq, Serialize_tuple, Deserialize_tuple)]
pub struct WalletCredential {
    /// The key whose hash is the address.
    pub key: PublicKey,
    /// The wallet's X25519 key in the database.
    pub exchange_key: ExchangeKey,
}

impl Signer {
    /// The address for which this signs.
    pub fn address(&self) -> Address {
        match self {
            Self::Wallet(wallet) => wallet.address(),
            Self::Session(session) => session.certificate().address(),
        }
    }

    /// The key that checks this signer's signatures.
    pub fn public_key(&self) -> PublicKey {
        match self {
            Self::Wallet(wallet) => wallet.public_key(),
            Self::Session(session) => session.certificate().key().clone(),
        }
    }

    /// Signs with ES256K as a wallet, or ES384 as a session.
    pub fn sign(&self, message: &[u8]) -> Vec<u8> {
        match self {
            Self::Wallet(wallet) => wallet.sign(message),
            Self::Session(session) => session.sign(message),
        }
    }

    /// What to show to peers of `database`. A session has only its certificate to show, which fails
    /// [`Credential::verify`] in any database but its own.
    pub fn credential(&self, database: DatabaseId) -> Credential {
        match self {
            Self::Wallet(wallet) => Credential::Wallet(WalletCredential {
                key: wallet.public_key(),
                exchange_key: wallet.exchange_secret(database).public(),
            }),
            Self::Session(session) => Credential::Session(session.certificate().clone()),
        }
    }

    /// The secret half of the exchange key in [`credential`](Self::credential). A session holds
    /// only that of its own database.
    pub fn exchange_secret(&self, database: DatabaseId) -> ExchangeSecret {
        match self {
            Self::Wallet(wallet) => wallet.exchange_secret(database),
            Self::Session(session) => session.exchange_secret().clone(),
        }
    }

    /// The certificate, if this is a session.
    pub fn certificate(&self) -> Option<&Certificate> {
        match self {
            Self::Wallet(_) => None,
            Self::Session(session) => Some(session.certificate()),
        }
    }
}

impl From<Identity> for Signer {
    fn from(wallet: Identity) -> Self {
        Self::Wallet(wallet)
    }
}

impl From<Session> for Signer {
    fn from(session: Session) -> Self {
        Self::Session(session)
    }
}

impl Credential {
    /// The key that checks the signer's signatures.
    pub fn key(&self) -> &PublicKey {
        match self {
            Self::Wallet(wallet) => &wallet.key,
            Self::Session(certificate) => certificate.key(),
        }
    }

    /// The X25519 key that the signer names as its address's.
    pub fn exchange_key(&self) -> ExchangeKey {
        match self {
            Self::Wallet(wallet) => wallet.exchange_key,
            Self::Session(certificate) => certificate.exchange_key(),
        }
    }

    /// The certificate, if the signer is a session.
    pub fn certificate(&self) -> Option<&Certificate> {
        match self {
            Self::Wallet(_) => None,
            Self::Session(certificate) => Some(certificate),
        }
    }

    /// The address for which [`key`](Self::key) signs in `database`. Expiry and revocation are the
    /// caller's to judge.
    pub fn verify(&self, database: DatabaseId) -> Result<Address, CredentialError> {
        match self {
            Self::Wallet(wallet) => wallet.key.address().ok_or(CredentialError::NotWalletKey),
            Self::Session(certificate) => {
                let found = certificate.database();
                if found != database {
                    return Err(CredentialError::WrongDatabase { expected: database, found });
                }
                certificate.verify()?;
                Ok(certificate.address())
            }
        }
    }

    /// The address for which `signature` of `message` was made. This is [`verify`](Self::verify) and
    /// then [`PublicKey::verify`], with a wallet's point found once instead of twice.
    pub fn verify_signature(
        &self,
        database: DatabaseId,
        message: &[u8],
        signature: &[u8],
    ) -> Result<Address, CredentialError> {
        let (address, valid) = match self {
            Self::Wallet(wallet) => {
                let key = wallet.key.wallet_point().ok_or(CredentialError::NotWalletKey)?;
                (Address::of(&key), es256k(&key, message, signature))
            }
            Self::Session(_) => {
                (self.verify(database)?, self.key().verify(message, signature).is_ok())
            }
        };
        if valid { Ok(address) } else { Err(CredentialError::BadSignature) }
    }
}
