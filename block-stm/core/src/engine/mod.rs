//! The engine's public calls, and the choice of how to drive a block.

mod calls;
mod stream;

pub use calls::Engine;
pub use stream::Stream;
