//! revm's types as the machine fills in their parameters.

use super::{Context, Provider};
use crate::state::Failed;
use alloy_primitives::U256;
use revm::context::{Block, Transaction, result::EVMError};
use revm::handler::{EthFrame, instructions::EthInstructions};
use revm::inspector::NoOpInspector;
use revm::interpreter::{InstructionContext, interpreter::EthInterpreter};
use revm::primitives::hardfork::SpecId;

pub(crate) type EvmError = EVMError<Failed>;
pub(crate) type Instructions<'a> = EthInstructions<EthInterpreter, Context<'a>>;
pub(crate) type RevmEvm<'a> =
    revm::context::Evm<Context<'a>, NoOpInspector, Instructions<'a>, Provider, EthFrame>;
pub(crate) type Call<'c, 'a> = InstructionContext<'c, Context<'a>, EthInterpreter>;

/// What the beneficiary gets for `used` gas of the context's transaction.
pub(crate) fn fee(context: &Context<'_>, used: u64) -> U256 {
    let base_fee = u128::from(context.block.basefee());
    let burnt = if context.cfg.spec.is_enabled_in(SpecId::LONDON) { base_fee } else { 0 };
    let tip = context.tx.effective_gas_price(base_fee).saturating_sub(burnt);
    // The sender's deposit, which revm checks in 128 bits, is at least this product.
    U256::from(tip.wrapping_mul(used.into()))
}
