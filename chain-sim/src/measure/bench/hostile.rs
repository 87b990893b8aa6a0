//! Blocks and schedules that are made to hurt. The senders are invented, so nothing is signed.

use super::proofs;
use crate::{chain::blockchain::Blockchain, error::Error};
use alloy_consensus::{SignableTransaction, TxEip1559, TxEnvelope};
use alloy_genesis::GenesisAccount;
use alloy_primitives::{Address, B256, Bytes, Signature, U256};
use block_stm_contracts::{Params, Workload};
use block_stm_evm::{RecoveredTx, Schedule, ScheduleError};
use revm::bytecode::opcode::*;
use serde::{Deserialize, Serialize};

/// Multiplies, so that the slot cannot be lazy.
#[rustfmt::skip]
const ONE_SLOT: &[u8] = &[PUSH0, SLOAD, PUSH1, 3, MUL, PUSH1, 1, ADD, PUSH0, SSTORE];

/// With `x` in slot 0: reads the slot that `x` names, and writes slot 0 and one that both name.
#[rustfmt::skip]
const MOVING: &[u8] = &[
    PUSH0, SLOAD,
    DUP1, PUSH1, 63, AND, PUSH1, 1, ADD, SLOAD,
    DUP2, PUSH1, 3, MUL, ADD, PUSH1, 1, ADD,
    DUP1, PUSH0, SSTORE,
    PUSH1, 63, AND, PUSH1, 1, ADD, SSTORE,
];

/// An odd argument writes a slot of its own. An even one loops for ever unless slot 0 holds it, as
/// it does in the block's order, and then moves slot 0 on.
#[rustfmt::skip]
const STALE_LOOP: &[u8] = &[
    PUSH0, CALLDATALOAD, DUP1, PUSH1, 1, AND, PUSH1, 26, JUMPI,
    JUMPDEST, DUP1, PUSH0, SLOAD, EQ, ISZERO, PUSH1, 9, JUMPI,
    PUSH1, 2, ADD, PUSH0, SSTORE, STOP, INVALID, INVALID,
    JUMPDEST, DUP1, SSTORE,
];

/// Pays one wei to as many new accounts as its argument says.
#[rustfmt::skip]
const MANY_ACCOUNTS: &[u8] = &[
    PUSH0, CALLDATALOAD,
    JUMPDEST, PUSH0, PUSH0, PUSH0, PUSH0, PUSH1, 1, DUP6, PUSH1, 128, SHL, PUSH0, CALL, POP,
    PUSH1, 1, SWAP1, SUB, DUP1, PUSH1, 2, JUMPI,
];

/// Writes as many slots as its argument says.
#[rustfmt::skip]
const MANY_SLOTS: &[u8] = &[
    PUSH0, CALLDATALOAD,
    JUMPDEST, DUP1, DUP1, SSTORE,
    PUSH1, 1, SWAP1, SUB, DUP1, PUSH1, 2, JUMPI,
];

/// As [`ONE_SLOT`], on the slot that its argument names.
#[rustfmt::skip]
const NAMED_SLOT: &[u8] =
    &[PUSH0, CALLDATALOAD, DUP1, SLOAD, PUSH1, 3, MUL, PUSH1, 1, ADD, SWAP1, SSTORE];

/// The transactions of a block whose schedule grows only in its edges.
const DENSE_TXS: usize = 2_000;

const DESTRUCT: &[u8] = &[COINBASE, SELFDESTRUCT];

/// Writes the slot that its argument names.
const INDEPENDENT: &[u8] = &[CALLER, PUSH0, CALLDATALOAD, SSTORE];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Attack {
    OneSlot,
    MovingDependencies,
    /// Every other transaction is harmless, so that speculation keeps winning some.
    StaleLoops,
    MassDestruction,
    /// Independent transactions, with a schedule that makes them one chain.
    SerialSchedule,
    /// Independent transactions, with a schedule whose costs put the last first.
    LyingSchedule,
    /// Independent transactions, with a schedule that has the given number of edges.
    DenseSchedule,
    /// Each transaction of the second half needs one of the first. The schedule is two chains, so that
    /// only a long path shows each need to be met.
    LongPaths,
    /// One transaction, which pays the given number of accounts.
    ManyAccounts,
    /// One transaction, which writes the given number of slots.
    ManySlots,
    /// Each transaction verifies a proof, and depends on the one before.
    ProofChain,
    /// Each transaction has a proof that is false.
    FalseProofs,
}

impl Attack {
    /// Those of the suite `hostile`.
    pub(super) const HOSTILE: [Self; 6] = [
        Self::OneSlot,
        Self::MovingDependencies,
        Self::StaleLoops,
        Self::MassDestruction,
        Self::SerialSchedule,
        Self::LyingSchedule,
    ];

    pub(super) fn generate(self, size: usize) -> Result<(Blockchain, Vec<RecoveredTx>), Error> {
        let txs = match self {
            Self::ManyAccounts | Self::ManySlots => 1,
            Self::DenseSchedule => DENSE_TXS.min(size),
            _ => size,
        };
        let argument = |index: usize| match self {
            Self::ManyAccounts | Self::ManySlots => size,
            Self::LongPaths => index % (txs / 4 * 2).max(2),
            _ => index,
        };
        let mut genesis = block_stm_contracts::generate(Workload::P2p, &Params::new(1))?.genesis;
        // From Cancun on, a contract that already exists cannot be destroyed.
        (genesis.config.cancun_time, genesis.excess_blob_gas, genesis.blob_gas_used) =
            (None, None, None);
        let (code, gas_limit) = match self {
            Self::OneSlot => (ONE_SLOT, 100_000),
            Self::MovingDependencies => (MOVING, 100_000),
            Self::StaleLoops => (STALE_LOOP, 15_000_000),
            Self::MassDestruction => (DESTRUCT, 100_000),
            Self::SerialSchedule | Self::LyingSchedule | Self::DenseSchedule => {
                (INDEPENDENT, 100_000)
            }
            Self::ProofChain | Self::FalseProofs => (proofs::VERIFIER, 200_000),
            Self::LongPaths => (NAMED_SLOT, 100_000),
            Self::ManyAccounts => (MANY_ACCOUNTS, 100_000 + 40_000 * size as u64),
            Self::ManySlots => (MANY_SLOTS, 100_000 + 25_000 * size as u64),
        };
        genesis.gas_limit = genesis.gas_limit.max(txs as u64 * 200_000 + gas_limit);
        let funded = GenesisAccount::default().with_balance(U256::from(u128::MAX));
        let storage = [(B256::repeat_byte(1), B256::repeat_byte(1))].into();
        let contract =
            funded.clone().with_code(Some(Bytes::from_static(code))).with_storage(Some(storage));
        let transactions = (0..txs).map(|index| {
            let own_contract = if self == Self::MassDestruction { index } else { 0 };
            let (sender, to) = (address(0xaa, index), address(0xcc, own_contract));
            genesis.alloc.extend([(sender, funded.clone()), (to, contract.clone())]);
            let tx = TxEip1559 {
                chain_id: genesis.config.chain_id,
                gas_limit,
                max_fee_per_gas: u64::MAX.into(),
                max_priority_fee_per_gas: 1,
                to: to.into(),
                input: match self {
                    Self::ProofChain | Self::FalseProofs => {
                        proofs::input(index, self == Self::ProofChain)
                    }
                    _ => U256::from(argument(index)).to_be_bytes::<32>().into(),
                },
                ..TxEip1559::default()
            };
            let signed = tx.into_signed(Signature::new(U256::ONE, U256::ONE, false));
            RecoveredTx::new_unchecked(TxEnvelope::from(signed), sender)
        });
        let transactions = transactions.collect();
        Ok((crate::files::input::from_genesis(genesis)?, transactions))
    }

    /// What the validator is given in place of the miner's `schedule`.
    pub(super) fn spoil(self, schedule: Schedule, size: usize) -> Result<Schedule, ScheduleError> {
        let (hash, rows) = (schedule.block_hash(), (0_u32..).zip(schedule.gas()));
        match self {
            Self::SerialSchedule => {
                Schedule::new(hash, rows.map(|(tx, &gas)| (Vec::from_iter(tx.checked_sub(1)), gas)))
            }
            Self::LyingSchedule => {
                Schedule::new(hash, rows.map(|(tx, _)| (Vec::new(), u64::from(tx) << 32)))
            }
            Self::DenseSchedule => {
                let each = (size / schedule.transactions().max(1)) as u32;
                let before = |tx: u32| Vec::from_iter(tx.saturating_sub(each)..tx);
                Schedule::new(hash, rows.map(|(tx, &gas)| (before(tx), gas)))
            }
            Self::LongPaths => {
                Schedule::new(hash, rows.map(|(tx, &gas)| (Vec::from_iter(tx.checked_sub(2)), gas)))
            }
            _ => Ok(schedule),
        }
    }
}

impl std::fmt::Display for Attack {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(f)
    }
}

fn address(kind: u8, number: usize) -> Address {
    let mut address = Address::left_padding_from(&number.to_be_bytes());
    address[0] = kind;
    address
}
