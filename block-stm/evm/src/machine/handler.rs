//! revm's handler, changed to watch each new frame, to leave the fee unpaid, and to take the fast paths.

use super::tracking::{Context, EvmError, RevmEvm, fee};
use super::{Laziness, Reuse, fast_paths::intrinsic_gas, interpreter::run_frame};
use crate::FastPaths;
use crate::chain::CustomPrecompiles;
use crate::tuning::polling::FRAME_WORK;
use alloy_primitives::{
    Address, U256,
    map::{AddressMap, AddressSet},
};
use revm::context::result::HaltReason;
use revm::context_interface::transaction::AuthorizationTr;
use revm::handler::{EvmTr, FrameResult, Handler, ItemOrResult, post_execution};
use revm::interpreter::interpreter_action::FrameInit;
use revm::interpreter::{
    CallValue, CreateScheme, FrameInput, InitialAndFloorGas, InstructionResult,
};
use std::cell::Cell;

pub(super) struct TrackingHandler<'a, 'l> {
    precompiles: Option<&'a CustomPrecompiles>,
    fast_paths: FastPaths,
    laziness: Laziness<'l>,
    reuse: &'l mut Reuse,
    /// What the beneficiary is owed, if the run never loaded its account.
    pub(super) fee: Cell<Option<U256>>,
    /// The accounts whose creation got as far as a frame.
    pub(super) created: AddressSet,
    /// The balance before the transaction of each payer whose payment has overflowed. revm does not
    /// give such a payment back, and may later take the lower balance for the original one.
    pub(super) overpaid: AddressMap<U256>,
    /// `Handler::Evm` names this lifetime, which must then not vary.
    invariant: std::marker::PhantomData<fn(RevmEvm<'a>)>,
}

impl<'a, 'l> TrackingHandler<'a, 'l> {
    pub(super) fn new(
        precompiles: Option<&'a CustomPrecompiles>,
        fast_paths: FastPaths,
        laziness: Laziness<'l>,
        reuse: &'l mut Reuse,
    ) -> Self {
        Self {
            precompiles,
            fast_paths,
            laziness,
            reuse,
            fee: Cell::new(None),
            created: AddressSet::default(),
            overpaid: AddressMap::default(),
            invariant: std::marker::PhantomData,
        }
    }

    /// Starts `frame`. Returns its result if it has no code to run.
    fn enter(
        &mut self,
        evm: &mut RevmEvm<'a>,
        frame: FrameInit,
    ) -> Result<Option<FrameResult>, EvmError> {
        self.watch(&mut evm.ctx, &frame)?;
        let payer = match &frame.frame_input {
            FrameInput::Call(call) => call.caller,
            FrameInput::Create(create) => create.caller(),
            FrameInput::Empty => Address::ZERO,
        };
        Ok(match evm.frame_init(frame)? {
            ItemOrResult::Result(result) => {
                if result.instruction_result() == InstructionResult::OverflowPayment
                    && let Some(account) = evm.ctx.journaled_state.inner.state.get(&payer)
                {
                    self.overpaid.entry(payer).or_insert_with(|| account.original_info().balance);
                }
                Some(result)
            }
            ItemOrResult::Item(_) => {
                let frame = evm.frame_stack.get();
                self.created.extend(frame.data.created_address());
                self.reuse.prepare(&frame.interpreter, &mut evm.ctx.journaled_state.inner.state);
                None
            }
        })
    }

    /// Notes what revm is about to look at in setting up `frame`.
    fn watch(&self, context: &mut Context<'_>, frame: &FrameInit) -> Result<(), EvmError> {
        let journal = &mut context.journaled_state;
        let reader = &mut journal.database;
        if !reader.is_tracking {
            return Ok(());
        }
        let accounts = &journal.inner.state;
        let (payer, amount) = match &frame.frame_input {
            FrameInput::Call(call) => {
                if self.precompiles.is_some_and(|custom| custom.contains(&call.bytecode_address)) {
                    reader.notice_everything();
                }
                match call.value {
                    CallValue::Transfer(amount) => (call.caller, amount),
                    CallValue::Apparent(_) => (call.caller, U256::ZERO),
                }
            }
            FrameInput::Create(create) => {
                let creator = create.caller();
                if create.scheme() == CreateScheme::Create {
                    reader.observed.nonce(creator);
                }
                if let Some(account) = accounts.get(&creator) {
                    reader.observed.whole(create.created_address(account.info.nonce));
                }
                (creator, create.value())
            }
            FrameInput::Empty => return Ok(()),
        };
        // The sender's deposit covers the transaction's own value.
        if frame.depth > 0
            && !amount.is_zero()
            && let Some(account) = accounts.get(&payer)
        {
            reader.observed.payment(payer, account.info.balance, amount);
        }
        Ok(reader.tick(FRAME_WORK)?)
    }
}

impl<'a> Handler for TrackingHandler<'a, '_> {
    type Evm = RevmEvm<'a>;
    type Error = EvmError;
    type HaltReason = HaltReason;

    fn validate_initial_tx_gas(
        &self,
        evm: &mut RevmEvm<'a>,
    ) -> Result<InitialAndFloorGas, EvmError> {
        let gas = self.fast_paths.intrinsic_gas.then(|| intrinsic_gas::of_call(evm)).flatten();
        gas.map_or_else(|| intrinsic_gas::by_revm(evm), Ok)
    }

    fn load_accounts(&self, evm: &mut RevmEvm<'a>) -> Result<(), EvmError> {
        let observed = &mut evm.ctx.journaled_state.database.observed;
        let authorities = evm.ctx.tx.authorization_list.iter().filter_map(|auth| auth.authority());
        authorities.for_each(|authority| observed.whole(authority));
        revm::handler::pre_execution::load_accounts(evm)
    }

    fn run_exec_loop(
        &mut self,
        evm: &mut RevmEvm<'a>,
        first: FrameInit,
    ) -> Result<FrameResult, EvmError> {
        if let Some(result) = self.enter(evm, first)? {
            return Ok(result);
        }
        loop {
            let result = match run_frame(evm, self.fast_paths.inner_loop, self.laziness)? {
                ItemOrResult::Result(result) => result,
                ItemOrResult::Item(frame) => match self.enter(evm, frame)? {
                    Some(result) => result,
                    None => continue,
                },
            };
            if let Some(result) = evm.frame_return_result(result)? {
                return Ok(result);
            }
        }
    }

    /// A beneficiary that the run has loaded is paid at once, since it may have been destroyed.
    fn reward_beneficiary(
        &self,
        evm: &mut RevmEvm<'a>,
        result: &mut FrameResult,
    ) -> Result<(), EvmError> {
        let (context, gas) = (&mut evm.ctx, result.gas());
        if context.journaled_state.inner.state.contains_key(&context.block.beneficiary) {
            return Ok(post_execution::reward_beneficiary(context, gas)?);
        }
        self.fee.set(Some(fee(context, gas.used().saturating_sub(gas.reservoir()))));
        Ok(())
    }
}
