//! COSE_Sign1 (RFC 9052) with ES256K or ES384, as the key dictates.

use coset::{CborSerializable, CoseSign1, CoseSign1Builder, HeaderBuilder, iana};
use vouchdb_identity::{PublicKey, Signer};

use crate::RunError;

/// Signs `payload`, and `context` with it as external data. The envelope is untagged, and its only
/// header is the algorithm.
pub fn sign(signer: &Signer, payload: &[u8], context: &[u8]) -> Vec<u8> {
    let mut envelope = unsigned(&signer.public_key(), payload);
    envelope.signature = signer.sign(&envelope.tbs_data(context));
    // Encoding fails only on a repeated header label, and there is one label.
    envelope.to_vec().unwrap_or_default()
}

/// Accepts exactly what [`sign`] gives for this payload and context: no other headers, no other
/// encoding of the same ones, and no high-S twin of the signature.
pub fn verify(
    key: &PublicKey,
    envelope: &[u8],
    payload: &[u8],
    context: &[u8],
) -> Result<(), RunError> {
    let (signed, signature) = open(key, envelope, payload, context)?;
    key.verify(&signed, signature).map_err(RunError::forged)
}

/// All of [`verify`] but the curve arithmetic: gives the signed bytes and the signature.
pub(crate) fn open<'e>(
    key: &PublicKey,
    envelope: &'e [u8],
    payload: &[u8],
    context: &[u8],
) -> Result<(Vec<u8>, &'e [u8]), RunError> {
    let mut expected = unsigned(key, payload);
    let signed = expected.tbs_data(context);
    // The signature ends the envelope, so the rest can be rebuilt and compared without parsing it.
    let signature = envelope.len().checked_sub(scheme(key).1).map(|start| &envelope[start..]);
    let signature = signature.ok_or_else(|| RunError::forged("its signature is missing"))?;
    expected.signature = signature.to_vec();
    if expected.to_vec().ok().as_deref() != Some(envelope) {
        return Err(RunError::forged(
            "its signature is not over its last commit, by its log's key",
        ));
    }
    Ok((signed, signature))
}

/// The bytes that the signature of any untagged COSE_Sign1 covers, and that signature. This is for
/// comparing with other implementations; it checks nothing, and is no part of the supported API.
#[doc(hidden)]
pub fn signed_bytes(envelope: &[u8], context: &[u8]) -> Result<(Vec<u8>, Vec<u8>), RunError> {
    let envelope = CoseSign1::from_slice(envelope).map_err(RunError::malformed)?;
    Ok((envelope.tbs_data(context), envelope.signature))
}

fn unsigned(key: &PublicKey, payload: &[u8]) -> CoseSign1 {
    let protected = HeaderBuilder::new().algorithm(scheme(key).0).build();
    CoseSign1Builder::new().protected(protected).payload(payload.to_vec()).build()
}

/// The algorithm, and the length of its signatures.
fn scheme(key: &PublicKey) -> (iana::Algorithm, usize) {
    match key {
        PublicKey::Wallet(_) => (iana::Algorithm::ES256K, 64),
        PublicKey::Session(_) => (iana::Algorithm::ES384, 96),
    }
}
