//! A browser and an ES256 authenticator in one, whose behaviour a test can change.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use p256::ecdsa::{Signature, SigningKey, signature::Signer};
use serde::Serialize;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use vouchdb_passkey::Answer;

const PRESENT: u8 = 0x01;
const VERIFIED: u8 = 0x04;
const HAS_CREDENTIAL: u8 = 0x40;

#[derive(Clone)]
pub(crate) struct Authenticator {
    pub(crate) id: [u8; 16],
    pub(crate) key: [u8; 32],
    pub(crate) prf: Option<[u8; 32]>,
    pub(crate) verifies: bool,
    pub(crate) origin: String,
    pub(crate) counter: u32,
}

impl Authenticator {
    pub(crate) fn new(number: u8, origin: &str) -> Self {
        let prf = Some([number + 100; 32]);
        let origin = origin.to_owned();
        Self { id: [number; 16], key: [number; 32], prf, verifies: true, origin, counter: 0 }
    }

    pub(crate) fn answer(&mut self, challenge: &impl Serialize) -> Answer {
        Answer::from_json(self.json(challenge).to_string().as_bytes()).unwrap()
    }

    pub(crate) fn json(&mut self, challenge: &impl Serialize) -> Value {
        let challenge = json!(challenge);
        let (kind, options) = (challenge["kind"].as_str().unwrap(), &challenge["publicKey"]);
        let client = json!({
            "type": format!("webauthn.{kind}"),
            "challenge": options["challenge"],
            "origin": self.origin,
        })
        .to_string();
        let domain = options["rpId"].as_str().or(options["rp"]["id"].as_str()).unwrap();
        let key = SigningKey::from_slice(&self.key).unwrap();
        self.counter += 1;
        let flags = PRESENT
            | if self.verifies { VERIFIED } else { 0 }
            | if kind == "create" { HAS_CREDENTIAL } else { 0 };
        let data = [&Sha256::digest(domain)[..], &[flags], &self.counter.to_be_bytes()].concat();

        let mut response = if kind == "create" {
            let point = key.verifying_key().to_sec1_point(false);
            let (x, y) = point.as_bytes()[1..].split_at(32);
            let cose =
                [b"\xa5\x01\x02\x03\x26\x20\x01\x21\x58\x20", x, b"\x22\x58\x20", y].concat();
            let data = [&data[..], &[0; 16], &[0, 16], &self.id, &cose].concat();
            let head: &[u8] = b"\xa3\x63fmt\x64none\x67attStmt\xa0\x68authData\x58";
            json!({"attestationObject": text([head, &[data.len() as u8], &data].concat())})
        } else {
            let signature: Signature = key.sign(&[&data[..], &Sha256::digest(&client)].concat());
            json!({"authenticatorData": text(data), "signature": text(signature.to_der())})
        };
        response["clientDataJSON"] = text(client).into();
        let id = text(self.id);
        json!({
            "credential": {"id": id, "rawId": id, "type": "public-key", "response": response},
            "prfEnabled": self.prf.is_some(),
            "prf": self.prf.filter(|_| kind == "get").map(text),
        })
    }
}

pub(crate) fn text(bytes: impl AsRef<[u8]>) -> String {
    URL_SAFE_NO_PAD.encode(bytes)
}
