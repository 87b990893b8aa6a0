//! From a block's bytes to a block whose senders are known.

use alloy_consensus::{
    BlockBody, Transaction, TxEnvelope,
    transaction::{Recovered, SignerRecoverable},
};
use alloy_hardforks::EthereumHardforks;
use alloy_primitives::Address;
use block_stm_evm::{ChainSpec, RecoveredBlock};
use rayon::prelude::*;

/// A block as it travels: signed transactions without senders.
pub type SignedBlock = alloy_consensus::Block<TxEnvelope>;

/// Transactions that one task recovers. A smaller block is not worth waking a thread for.
const RECOVERY_BATCH: usize = 16;

/// A transaction that has no sender under the rules of its block.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("transaction {index}: {reason}")]
pub struct BadSignature {
    index: usize,
    reason: &'static str,
}

/// Decodes exactly one block, in its one valid encoding.
pub fn decode(rlp: &[u8]) -> alloy_rlp::Result<SignedBlock> {
    let block: SignedBlock = alloy_rlp::decode_exact(rlp)?;
    // alloy also takes forms that consensus forbids, such as a typed transaction outside a string.
    if alloy_rlp::encode(&block) != rlp {
        return Err(alloy_rlp::Error::Custom("the encoding is not canonical"));
    }
    Ok(block)
}

/// Recovers the senders on rayon's pool, by the rules of the block's fork.
pub fn recover(chain: &ChainSpec, block: SignedBlock) -> Result<RecoveredBlock, BadSignature> {
    let SignedBlock { header, body: BlockBody { transactions, ommers, withdrawals } } = block;
    // All are recovered before any is judged, so that the error is that of the first.
    let senders: Vec<_> = transactions
        .par_iter()
        .with_min_len(RECOVERY_BATCH)
        .map(|tx| sender(chain, header.number, tx))
        .collect();
    let transactions = (transactions.into_iter().zip(senders).enumerate())
        .map(|(index, (tx, sender))| match sender {
            Ok(sender) => Ok(Recovered::new_unchecked(tx, sender)),
            Err(reason) => Err(BadSignature { index, reason }),
        })
        .collect::<Result<_, _>>()?;
    Ok(RecoveredBlock { header, body: BlockBody { transactions, ommers, withdrawals } })
}

/// Who signed `tx`, by the rules of block `number`.
pub(crate) fn sender(
    chain: &ChainSpec,
    number: u64,
    tx: &TxEnvelope,
) -> Result<Address, &'static str> {
    if tx.chain_id().is_some() && tx.is_legacy() && !chain.is_eip155_active_at_block(number) {
        return Err("it is signed with a chain id before EIP-155");
    }
    // EIP-2 forbids the upper half of the values of `s`.
    let sender = if chain.is_homestead_active_at_block(number) {
        tx.recover_signer()
    } else {
        tx.recover_signer_unchecked()
    };
    sender.map_err(|_| "the signature is invalid")
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloy_consensus::{
        SignableTransaction, TxLegacy,
        crypto::{SECP256K1N_HALF, secp256k1::sign_message},
    };
    use alloy_hardforks::EthereumHardfork::{self, *};
    use alloy_primitives::{B256, Signature, U256};

    /// The sender, under `fork`, of a transaction whose signature went through `edit`.
    fn sender_at(
        fork: EthereumHardfork,
        chain_id: Option<u64>,
        edit: fn(Signature) -> Signature,
    ) -> Option<Address> {
        let tx = TxLegacy { chain_id, ..TxLegacy::default() };
        let signature = sign_message(B256::with_last_byte(1), tx.signature_hash()).unwrap();
        sender(&ChainSpec::at_fork(1, fork), 1, &tx.into_signed(edit(signature)).into()).ok()
    }

    #[test]
    fn a_high_s_is_valid_until_homestead() {
        let mirror = |low: Signature| {
            let order = SECP256K1N_HALF * U256::from(2) + U256::ONE;
            Signature::new(low.r(), order - low.s(), !low.v())
        };
        let signer = sender_at(Homestead, None, |signature| signature).unwrap();
        assert_eq!(sender_at(Frontier, None, mirror), Some(signer));
        assert_eq!(sender_at(Homestead, None, mirror), None);
    }

    #[test]
    fn a_chain_id_is_valid_from_spurious_dragon_on() {
        assert!(sender_at(Tangerine, Some(1), |signature| signature).is_none());
        assert!(sender_at(SpuriousDragon, Some(1), |signature| signature).is_some());
    }
}
