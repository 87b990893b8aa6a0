//! The machine's precompiles: those that it is given, but for the answers in `proofs`.

use super::{Context, StateSource, proofs};
use crate::state::Failed;
use alloy_evm::precompiles::PrecompilesMap;
use alloy_primitives::{Address, map::AddressSet};
use revm::handler::{PrecompileProvider, precompile_output_to_interpreter_result};
use revm::interpreter::{CallInputs, InterpreterResult};
use revm::precompile::PrecompileOutput;
use revm::primitives::hardfork::SpecId;

pub(crate) struct Provider(pub(crate) PrecompilesMap);

impl<'a> PrecompileProvider<Context<'a>> for Provider {
    type Output = InterpreterResult;

    fn set_spec(&mut self, spec: SpecId) -> bool {
        PrecompileProvider::<Context<'a>>::set_spec(&mut self.0, spec)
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
        self.0.run(context, inputs)
    }

    fn warm_addresses(&self) -> &AddressSet {
        PrecompileProvider::<Context<'a>>::warm_addresses(&self.0)
    }

    fn contains(&self, address: &Address) -> bool {
        self.0.get(address).is_some()
    }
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
