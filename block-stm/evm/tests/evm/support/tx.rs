//! Transactions of all five types. Only authorisations are really signed, since the executor takes
//! each sender as given.

use super::{BASE_FEE, asm::Code};
use alloy_consensus::crypto::secp256k1::{recover_signer, sign_message};
use alloy_consensus::{
    SignableTransaction, TxEip1559, TxEip2930, TxEip4844, TxEip7702, TxEnvelope, TxLegacy,
};
use alloy_eips::eip2930::AccessList;
use alloy_eips::eip7702::{Authorization, SignedAuthorization};
use alloy_primitives::{Address, B256, Bytes, Signature, TxKind, U256};
use block_stm_evm::RecoveredTx;

/// The tip for each unit of gas, unless a test sets another.
pub(crate) const TIP: u64 = 3;

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Legacy,
    AccessList(AccessList),
    DynamicFee,
    Blobs(usize),
    SetCode(Vec<SignedAuthorization>),
}

#[derive(Clone, Debug)]
pub(crate) struct Tx {
    pub(crate) from: Address,
    pub(crate) to: TxKind,
    pub(crate) value: U256,
    pub(crate) input: Bytes,
    pub(crate) gas: u64,
    pub(crate) tip: u64,
    /// The sender's next if `None`.
    pub(crate) nonce: Option<u64>,
    pub(crate) kind: Kind,
}

impl Tx {
    pub(crate) fn call(from: Address, to: Address) -> Self {
        Self {
            from,
            to: to.into(),
            value: U256::ZERO,
            input: Bytes::new(),
            gas: 1_000_000,
            tip: TIP,
            nonce: None,
            kind: Kind::Legacy,
        }
    }

    pub(crate) fn transfer(from: Address, to: Address, value: u64) -> Self {
        Self { gas: 21_000, ..Self::call(from, to).value(value) }
    }

    pub(crate) fn create(from: Address, init: Code) -> Self {
        Self { to: TxKind::Create, input: init.0.into(), ..Self::call(from, from) }
    }

    pub(crate) fn value(self, value: u64) -> Self {
        Self { value: U256::from(value), ..self }
    }

    pub(crate) fn argument(self, word: u64) -> Self {
        Self { input: U256::from(word).to_be_bytes::<32>().into(), ..self }
    }

    pub(crate) fn gas(self, gas: u64) -> Self {
        Self { gas, ..self }
    }

    pub(crate) fn tip(self, tip: u64) -> Self {
        Self { tip, ..self }
    }

    pub(crate) fn nonce(self, nonce: u64) -> Self {
        Self { nonce: Some(nonce), ..self }
    }

    pub(crate) fn kind(self, kind: Kind) -> Self {
        Self { kind, ..self }
    }

    pub(crate) fn authorizing(self, authorization: SignedAuthorization) -> Self {
        self.kind(Kind::SetCode(vec![authorization]))
    }

    pub(super) fn build(self, next_nonce: u64, base_fee: u64) -> RecoveredTx {
        let Self { from, to, value, input, gas: gas_limit, tip, nonce, kind } = self;
        let (nonce, chain_id) = (nonce.unwrap_or(next_nonce), 1);
        let (gas_price, max_fee_per_gas) = ((base_fee + tip).into(), (2 * BASE_FEE + tip).into());
        let signature = Signature::new(U256::ONE, U256::ONE, false);
        macro_rules! envelope {
            ($type:ident { $($fields:tt)* }) => {
                TxEnvelope::from(
                    $type { nonce, gas_limit, value, input, $($fields)* }.into_signed(signature),
                )
            };
        }
        let (max_priority_fee_per_gas, access_list) = (tip.into(), AccessList::default());
        let envelope = match kind {
            Kind::Legacy => envelope!(TxLegacy { chain_id: None, gas_price, to }),
            Kind::AccessList(access_list) => {
                envelope!(TxEip2930 { chain_id, gas_price, to, access_list })
            }
            Kind::DynamicFee => envelope!(TxEip1559 {
                chain_id,
                max_fee_per_gas,
                max_priority_fee_per_gas,
                to,
                access_list
            }),
            Kind::Blobs(count) => envelope!(TxEip4844 {
                chain_id,
                max_fee_per_gas,
                max_priority_fee_per_gas,
                to: to.into_to().expect("a recipient"),
                access_list,
                blob_versioned_hashes: vec![B256::repeat_byte(1); count],
                max_fee_per_blob_gas: 2
            }),
            Kind::SetCode(authorization_list) => envelope!(TxEip7702 {
                chain_id,
                max_fee_per_gas,
                max_priority_fee_per_gas,
                to: to.into_to().expect("a recipient"),
                access_list,
                authorization_list
            }),
        };
        RecoveredTx::new_unchecked(envelope, from)
    }
}

/// An account with a key, which can sign EIP-7702 authorisations.
#[derive(Clone, Copy)]
pub(crate) struct Authority {
    secret: B256,
    pub(crate) address: Address,
}

impl Authority {
    pub(crate) fn new(number: u8) -> Self {
        let secret = B256::with_last_byte(number + 1);
        let signature = sign_message(secret, secret).unwrap();
        Self { secret, address: recover_signer(&signature, secret).unwrap() }
    }

    pub(crate) fn delegate(&self, to: Address, nonce: u64) -> SignedAuthorization {
        let authorization = Authorization { chain_id: U256::ONE, address: to, nonce };
        let signature = sign_message(self.secret, authorization.signature_hash()).unwrap();
        authorization.into_signed(signature)
    }
}
