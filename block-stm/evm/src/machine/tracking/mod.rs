//! What a run depended on. revm reads through the `reader`, which records each read. `observed` says
//! which fields of an account mattered, and `proofs` which answers were assumed.

mod context;
mod observed;
mod proofs;
mod provider;
mod reader;
mod speculative;
mod unpublished;

pub(super) use context::{Call, EvmError, Instructions, RevmEvm, fee};
pub(super) use observed::Parties;
pub(super) use proofs::Assumptions;
pub(crate) use proofs::Proofs;
pub(super) use provider::Provider;
pub(crate) use reader::{Context, Reader, StateSource};
pub(crate) use speculative::{Constants, Speculative};
pub(crate) use unpublished::UnpublishedAdds;
pub(super) use unpublished::is_unpublished;
