//! One thread's EVM: stock revm, watched so that the engine learns what each run depended on.

mod alloy;
mod bloom;
mod handler;
mod instructions;
mod observed;
mod reader;

use crate::state::{Committed, Failed, Read};
use crate::{ChainSpec, RecoveredTx};
use alloy_evm::eth::EthEvmContext;
use alloy_evm::precompiles::PrecompilesMap;
use alloy_evm::{EthEvmFactory, Evm, EvmEnv, EvmFactory, FromRecoveredTx};
use alloy_primitives::{Bloom, U256};
use bloom::Blooms;
use handler::Watcher;
use observed::Parties;
pub(crate) use reader::{Reader, Source, Speculative};
use revm::context::result::{EVMError, ExecutionResult};
use revm::context::{Transaction, TxEnv};
use revm::handler::{EthFrame, Handler, instructions::EthInstructions};
use revm::inspector::NoOpInspector;
use revm::interpreter::interpreter::EthInterpreter;
use revm::primitives::hardfork::SpecId;
use revm::state::EvmState;

pub(crate) type EvmError = EVMError<Failed>;
type Context<'a> = EthEvmContext<Reader<'a>>;
type Instructions<'a> = EthInstructions<EthInterpreter, Context<'a>>;
type Inner<'a> =
    revm::context::Evm<Context<'a>, NoOpInspector, Instructions<'a>, PrecompilesMap, EthFrame>;

/// What a run of a transaction made.
pub(crate) struct Effects {
    pub(crate) result: ExecutionResult,
    pub(crate) state: EvmState,
    pub(crate) bloom: Bloom,
    /// What the beneficiary is still owed. It is paid at commit, so fees cause no conflicts.
    pub(crate) fee: Option<U256>,
}

pub(crate) struct Machine<'a> {
    evm: Inner<'a>,
    chain: &'a ChainSpec,
    blooms: Blooms,
}

impl<'a> Machine<'a> {
    pub(crate) fn new(chain: &'a ChainSpec, env: EvmEnv, source: Source<'a>) -> Self {
        let mut stock = EthEvmFactory::default().create_evm(Reader::new(source), env);
        chain.precompiles.install(stock.precompiles_mut());
        let mut evm = stock.into_inner();
        instructions::install(evm.instruction.instruction_table_mut());
        Self { evm, chain, blooms: Blooms::default() }
    }

    /// The source of a machine that was made to speculate.
    pub(crate) fn speculative(&mut self) -> &mut Speculative<'a> {
        match &mut self.evm.ctx.journaled_state.database.source {
            Source::Speculative(source) => source,
            Source::Committed { .. } => unreachable!("the ledger's machine does not speculate"),
        }
    }

    /// The state of the ledger's machine.
    #[inline]
    pub(crate) fn committed(&mut self) -> &mut Committed<'a> {
        match &mut self.evm.ctx.journaled_state.database.source {
            Source::Committed { state, .. } => state,
            Source::Speculative(_) => unreachable!("only the ledger's machine commits"),
        }
    }

    /// The reads of the last run on committed state, if they are recorded.
    pub(crate) fn recorded_reads(&mut self) -> Option<&mut Vec<Read>> {
        match &mut self.evm.ctx.journaled_state.database.source {
            Source::Committed { reads, .. } => reads.as_mut(),
            Source::Speculative(_) => None,
        }
    }

    /// Whether a touch leaves an empty account in place, as it did before EIP-161.
    pub(crate) fn keeps_empty_accounts(&self) -> bool {
        !self.evm.ctx.cfg.spec.is_enabled_in(SpecId::SPURIOUS_DRAGON)
    }

    pub(crate) fn run(&mut self, tx: &RecoveredTx) -> Result<Effects, EvmError> {
        let keeps_empty = self.keeps_empty_accounts();
        let context = &mut self.evm.ctx;
        context.tx = TxEnv::from_recovered_tx(tx.inner(), tx.signer());
        let (tx, reader) = (&context.tx, &mut context.journaled_state.database);
        reader.begin();
        reader.observed.begin(Parties {
            sender: tx.caller,
            nonce: tx.nonce,
            deposit: tx.max_balance_spending().unwrap_or(U256::MAX),
            payee: tx.kind.into_to().filter(|_| !(keeps_empty && tx.value.is_zero())),
        });
        // Amsterdam prices by whether accounts exist in more places than the table covers.
        if context.cfg.spec.is_enabled_in(SpecId::AMSTERDAM) {
            reader.observed.everything();
        }

        let mut watcher = Watcher::new(&self.chain.precompiles);
        let result = watcher.run(&mut self.evm);

        let context = &mut self.evm.ctx;
        let state = context.journaled_state.inner.finalize();
        let reader = &mut context.journaled_state.database;
        if result.is_err() {
            context.error = Ok(());
            reader.observed.everything();
        }
        reader.end();
        let result = result?;
        Ok(Effects { bloom: self.blooms.of(result.logs()), result, state, fee: watcher.fee.get() })
    }

    /// Warms the precompiles, as the first transaction on an EVM does for later system calls.
    pub(crate) fn warm_precompiles(&mut self) {
        use revm::{context::JournalTr, handler::PrecompileProvider};
        let addresses = PrecompileProvider::<Context<'a>>::warm_addresses(&self.evm.precompiles);
        self.evm.ctx.journaled_state.warm_precompiles(addresses);
    }
}
