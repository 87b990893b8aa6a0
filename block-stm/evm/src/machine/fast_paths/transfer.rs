//! Plain transfers, which need no EVM: most of what revm does for one is to set up a frame that has
//! no code and a journal that is never reverted.
//!
//! Only the ordinary case is handled here. Every doubt, and so every invalid transaction, is left
//! to revm.

use super::intrinsic_gas;
use crate::machine::Effects;
use crate::machine::tracking::{EvmError, RevmEvm, fee};
use crate::state::{AccountChange, Credit, Effect, EmptyCode, TxChanges, credited};
use alloy_primitives::{Bytes, U256};
use revm::Database;
use revm::context::result::{ExecutionResult, Output, ResultGas, SuccessReason};
use revm::context::{Block, Transaction, TransactionType};
use revm::handler::{EthFrame, Handler, MainnetHandler};
use revm::primitives::hardfork::SpecId;
use revm::state::{AccountInfo, EvmState};

/// Fills in `effects` if the EVM's transaction is such a transfer.
pub(crate) fn run(evm: &mut RevmEvm<'_>, effects: &mut Effects) -> Option<()> {
    let (tx, spec) = (&evm.ctx.tx, evm.ctx.cfg.spec);
    let (sender, recipient) = (tx.caller, tx.kind.into_to()?);
    let beneficiary = evm.ctx.block.beneficiary;
    let is_plain = tx.data.is_empty()
        && tx.tx_type <= TransactionType::Eip1559 as u8
        && !spec.is_enabled_in(SpecId::AMSTERDAM)
        && ![sender, beneficiary].contains(&recipient)
        && evm.precompiles.map.get(&recipient).is_none();
    if !is_plain {
        return None;
    }
    MainnetHandler::<_, EvmError, EthFrame>::default().validate_env(evm).ok()?;
    let intrinsic = intrinsic_gas::by_revm(evm).ok()?;
    let gas = ResultGas::default()
        .with_total_gas_spent(intrinsic.initial_total_gas())
        .with_floor_gas(intrinsic.floor_gas());

    let context = &mut evm.ctx;
    let (tx, reader) = (&context.tx, &mut context.journaled_state.database);
    let payer = reader.basic(sender).ok()??;
    if !is_ordinary(&payer)
        || payer.nonce != tx.nonce
        || payer.balance < tx.max_balance_spending().ok()?
    {
        return None;
    }
    let payee = reader.basic(recipient).ok()?;
    if !payee.as_ref().is_none_or(is_ordinary) {
        return None;
    }

    let used = gas.tx_gas_used();
    let price = tx.effective_gas_price(context.block.basefee().into());
    let mut debit = U256::from(price.checked_mul(used.into())?) + tx.value;
    let fee = fee(context, used);
    if sender == beneficiary {
        debit -= fee;
    }
    let keeps_empty = !spec.is_enabled_in(SpecId::SPURIOUS_DRAGON);
    let debit = Credit { amount: debit, is_debit: true, nonce_bumps: 1, keeps_empty };
    let credit = Credit::of(context.tx.value, keeps_empty);
    for (address, before, credit) in [(sender, Some(payer), debit), (recipient, payee, credit)] {
        let change = AccountChange {
            address,
            before,
            effect: Effect::Add(credit),
            empty_code: EmptyCode::Loaded,
            slots: 0..0,
            is_routine: true,
        };
        effects.changes.accounts.push(change);
    }
    let (reason, output) = (SuccessReason::Stop, Output::Call(Bytes::new()));
    effects.result = ExecutionResult::Success { reason, gas, logs: Vec::new(), output };
    effects.fee = (sender != beneficiary).then_some(fee);
    Some(())
}

/// What revm would report of a transfer that made `changes`.
pub(crate) fn report(changes: &TxChanges) -> EvmState {
    // The beneficiary is added at commit.
    let mut state = EvmState::with_capacity_and_hasher(3, Default::default());
    for touch in changes.accounts.iter().filter_map(AccountChange::touch) {
        let mut account = credited(touch.seen.cloned().flatten(), touch.credit);
        touch.empty_code.apply(&mut account.info.code);
        state.insert(touch.address, account);
    }
    state
}

/// Has no code, and nothing in it can overflow.
fn is_ordinary(info: &AccountInfo) -> bool {
    info.is_empty_code_hash()
        && info.code.as_ref().is_none_or(|code| code.is_empty())
        && crate::state::is_far_from_overflow(info)
}
