//! What a node says of a block before it executes it.

use crate::Schedule;
use crate::state::OpenDatabase;
use alloy_consensus::{Transaction, transaction::Recovered};
use alloy_evm::FromRecoveredTx;
use alloy_primitives::Address;
use revm::{Database, context::TxEnv};
use std::sync::{Arc, OnceLock};
use std::{fmt, marker::PhantomData};

/// The transactions that an executor will be given, and a way to read the state before them. A wrong
/// hint costs speed. It cannot change a result, unless the genesis gives storage to an account that
/// has a key but no code and no nonce. Clones share the data.
#[derive(Clone)]
pub struct BlockHint {
    pub(super) transactions: Arc<dyn Listed>,
    pub(super) databases: Arc<dyn OpenDatabase + Send>,
    pub(super) schedule: Option<Arc<Schedule>>,
}

impl BlockHint {
    /// A hint for transactions whose senders are known. Each thread calls `open` for its own handle
    /// on the state of the block's parent, and sits the block out if that fails. Neither `open` nor
    /// a handle may wait for a lock that the node holds while it executes the block.
    pub fn new<T, D>(
        transactions: impl IntoIterator<Item = Recovered<T>>,
        open: impl Fn() -> Result<D, D::Error> + Send + Sync + 'static,
    ) -> Self
    where
        T: Transaction,
        TxEnv: FromRecoveredTx<T>,
        D: Database + 'static,
    {
        let known = |(tx, sender)| (tx, OnceLock::from(Some(sender)));
        let entries = transactions.into_iter().map(Recovered::into_parts).map(known).collect();
        Self::of(List { entries, recover: None::<fn(&T) -> Option<Address>> }, open)
    }

    /// Like [`new`](Self::new), for transactions whose senders are not known yet. A thread calls
    /// `recover` when it first runs one ahead.
    pub fn signed<T, D>(
        transactions: impl IntoIterator<Item = T>,
        recover: impl Fn(&T) -> Option<Address> + Send + Sync + 'static,
        open: impl Fn() -> Result<D, D::Error> + Send + Sync + 'static,
    ) -> Self
    where
        T: Transaction,
        TxEnv: FromRecoveredTx<T>,
        D: Database + 'static,
    {
        let entries = transactions.into_iter().map(|tx| (tx, OnceLock::new())).collect();
        Self::of(List { entries, recover: Some(recover) }, open)
    }

    /// Has the threads follow `schedule` in place of Block-STM. It is not audited: a missing edge
    /// costs a second run, and a schedule of another length is passed over.
    #[must_use]
    pub fn with_schedule(self, schedule: Schedule) -> Self {
        Self { schedule: Some(Arc::new(schedule)), ..self }
    }

    fn of<D: Database + 'static>(
        transactions: impl Listed + 'static,
        open: impl Fn() -> Result<D, D::Error> + Send + Sync + 'static,
    ) -> Self {
        let databases = Arc::new((open, PhantomData));
        Self { transactions: Arc::new(transactions), databases, schedule: None }
    }
}

impl fmt::Debug for BlockHint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let transactions = self.transactions.len();
        f.debug_struct("BlockHint").field("transactions", &transactions).finish_non_exhaustive()
    }
}

/// A list of transactions of the node's own type.
pub(super) trait Listed: Send + Sync {
    fn len(&self) -> usize;
    fn get(&self, index: usize) -> Option<&dyn Transaction>;
    /// The sender, if the node gave it.
    fn given_sender(&self, index: usize) -> Option<Address>;
    /// `None` if the signature is invalid.
    fn env(&self, index: usize) -> Option<TxEnv>;
}

impl dyn Listed {
    /// Whether `tx` looks like the one at `index`. Only a run ahead needs the two to be equal, and
    /// its commit compares them whole.
    pub(super) fn expects(&self, index: usize, tx: &TxEnv) -> bool {
        self.get(index).is_some_and(|listed| {
            (listed.nonce(), listed.gas_limit(), listed.kind(), listed.value(), listed.input())
                == (tx.nonce, tx.gas_limit, tx.kind, tx.value, &tx.data)
        }) && self.given_sender(index).is_none_or(|sender| sender == tx.caller)
    }
}

struct List<T, R> {
    entries: Vec<(T, OnceLock<Option<Address>>)>,
    /// `None` if the node gave the senders.
    recover: Option<R>,
}

impl<T, R> Listed for List<T, R>
where
    T: Transaction,
    TxEnv: FromRecoveredTx<T>,
    R: Fn(&T) -> Option<Address> + Send + Sync,
{
    fn len(&self) -> usize {
        self.entries.len()
    }

    fn get(&self, index: usize) -> Option<&dyn Transaction> {
        Some(&self.entries.get(index)?.0)
    }

    fn given_sender(&self, index: usize) -> Option<Address> {
        *self.entries.get(index).filter(|_| self.recover.is_none())?.1.get()?
    }

    fn env(&self, index: usize) -> Option<TxEnv> {
        let (tx, sender) = self.entries.get(index)?;
        Some(TxEnv::from_recovered_tx(tx, (*sender.get_or_init(|| self.recover.as_ref()?(tx)))?))
    }
}
