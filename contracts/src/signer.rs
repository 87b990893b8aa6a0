//! Accounts whose keys follow from a seed.

use crate::Error;
use alloy_consensus::crypto::secp256k1::sign_message;
use alloy_primitives::{Address, B256, Signature, keccak256};
use secp256k1::{PublicKey, SecretKey};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Signer {
    secret: B256,
    pub(crate) address: Address,
}

impl Signer {
    pub(crate) fn derive(seed: u64, index: usize) -> Self {
        let mut secret = keccak256([seed.to_be_bytes(), (index as u64).to_be_bytes()].concat());
        loop {
            // One hash in 2^128 is not a key.
            if let Ok(key) = SecretKey::from_byte_array(secret.0) {
                let public = PublicKey::from_secret_key_global(&key).serialize_uncompressed();
                return Self { secret, address: Address::from_raw_public_key(&public[1..]) };
            }
            secret = keccak256(secret);
        }
    }

    /// The signature is deterministic (RFC 6979).
    pub(crate) fn sign(&self, hash: B256) -> Result<Signature, Error> {
        sign_message(self.secret, hash).map_err(Error::setup)
    }
}
