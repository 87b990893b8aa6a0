//! The simple interface: a VM is one function from a transaction and a state to an output.

mod error;
mod run;
mod txn;

pub use error::{Abort, Failure};
pub use run::Outcome;
pub use txn::{Txn, Vm};
