//! The machine's precompiles: those that it is given, but for the answers in `proofs` and a
//! faster curve multiplication.

use super::{Context, StateSource, proofs};
use crate::{machine::bn254, state::Failed};
use alloy_evm::precompiles::PrecompilesMap;
use alloy_primitives::{Address, map::AddressSet};
use revm::handler::{PrecompileProvider, precompile_output_to_interpreter_result};
use revm::interpreter::{CallInputs, InterpreterResult};
use revm::precompile::{PrecompileOutput, PrecompileSpecId, Precompiles, bn254::mul};
use revm::primitives::hardfork::SpecId;

pub(crate) struct Provider {
    pub(crate) map: PrecompilesMap,
    /// Whether BN254's multiplication takes its fast path. The map must then have the stock one, if any.
    pub(crate) multiplies: bool,
}

impl<'a> PrecompileProvider<Context<'a>> for Provider {
    type Output = InterpreterResult;

    fn set_spec(&mut self, spec: SpecId) -> bool {
        PrecompileProvider::<Context<'a>>::set_spec(&mut self.map, spec)
    }

    #[inline]
    fn run(
        &mut self,
        context: &mut Context<'a>,
        inputs: &CallInputs,
    ) -> Result<Option<InterpreterResult>, String> {
        if proofs::is_verifier(&inputs.bytecode_address)
            && let Some(result) = verify(context, inputs).map_err(|failed| failed.to_string())?
        {
            return Ok(Some(result));
        }
        if inputs.bytecode_address == mul::ADDRESS
            && self.multiplies
            && let Some(result) = multiply(context, inputs)
        {
            return Ok(Some(result));
        }
        self.map.run(context, inputs)
    }

    fn warm_addresses(&self) -> &AddressSet {
        PrecompileProvider::<Context<'a>>::warm_addresses(&self.map)
    }

    fn contains(&self, address: &Address) -> bool {
        self.map.get(address).is_some()
    }
}

/// The result of a multiplication that succeeds. Any other is left to the stock precompile.
#[cold]
fn multiply(context: &Context<'_>, inputs: &CallInputs) -> Option<InterpreterResult> {
    let stock = Precompiles::new(PrecompileSpecId::from_spec_id(context.cfg.spec));
    // An empty input has the same price, and the point at infinity takes no time to multiply.
    let priced = stock.get(&mul::ADDRESS)?.execute(&[], inputs.gas_limit, inputs.reservoir);
    let priced = priced.ok().filter(PrecompileOutput::is_success)?;
    let bytes = bn254::multiply(&inputs.input.as_bytes_local(&context.local))?.into();
    let output = PrecompileOutput { bytes, ..priced };
    Some(precompile_output_to_interpreter_result(output, inputs.gas_limit))
}

/// The result of a call to a verifier, unless the precompile must be run here.
#[cold]
fn verify(
    context: &mut Context<'_>,
    inputs: &CallInputs,
) -> Result<Option<InterpreterResult>, Failed> {
    let reader = &mut context.journaled_state.database;
    let input = inputs.input.as_bytes_local(&context.local);
    let call = (inputs.bytecode_address, &*input, inputs.gas_limit);
    let may_assume = matches!(reader.source, StateSource::Speculative(_));
    let answer = reader.assumptions.answer(call, context.cfg.spec, may_assume);
    Ok(answer.map_err(|_| Failed)?.map(|(gas, output)| {
        let output = PrecompileOutput::new(gas, output, inputs.reservoir);
        precompile_output_to_interpreter_result(output, inputs.gas_limit)
    }))
}
