//! From parameters to a genesis and signed transactions.

use crate::{Error, Params, Workload, genesis, intent, stage::Stage, workloads};
use alloy_consensus::Transaction;
use alloy_genesis::Genesis;
use block_stm_evm::RecoveredTx;

/// A chain's starting point, and transactions for it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Generated {
    /// Chain 1337 at Cancun, with the contracts prepared and room for all the transactions in one
    /// block.
    pub genesis: Genesis,
    /// EIP-1559 transactions with equal tips, valid in this order.
    pub transactions: Vec<RecoveredTx>,
}

/// Generates a workload. The same arguments give the same bytes at any thread count.
///
/// Called inside a rayon pool, it derives keys and signs there; otherwise it starts a pool of its
/// own for the call. The keys follow from the seed, so they must never hold anything of value.
pub fn generate(workload: Workload, params: &Params) -> Result<Generated, Error> {
    staged(workload, params, |mut stage| {
        let transactions = workloads::prepare(workload, params, &mut stage)
            .and_then(|intents| intent::sign_all(intents, &stage.sandbox))?;
        let gas = transactions.iter().map(|tx| tx.gas_limit()).sum();
        Ok(Generated { genesis: genesis::new(stage.sandbox.into_alloc(), gas), transactions })
    })
}

/// Checks the parameters, and runs `work` on a new stage inside a rayon pool.
pub(crate) fn staged<T: Send>(
    workload: Workload,
    params: &Params,
    work: impl FnOnce(Stage) -> Result<T, Error> + Send,
) -> Result<T, Error> {
    params.check(workload)?;
    let run = || work(Stage::new(params.seed));
    if rayon::current_thread_index().is_some() {
        run()
    } else {
        rayon::ThreadPoolBuilder::new().build().map_err(Error::setup)?.install(run)
    }
}
