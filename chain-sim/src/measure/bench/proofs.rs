//! A contract that verifies a proof, and inputs for it. No two are alike, so that no check is spared.

use alloy_primitives::{Bytes, U256, uint};
use revm::bytecode::opcode::*;
use revm::precompile::bn254::run_mul;

/// Gives the 384 bytes behind its selector to the BN254 pairing check. If that holds, it moves slot
/// 0 on by a product, so each valid transaction depends on the one before.
#[rustfmt::skip]
pub(super) const VERIFIER: &[u8] = &[
    CALLDATASIZE, PUSH1, 4, PUSH0, CALLDATACOPY,
    PUSH1, 32, PUSH0, PUSH2, 1, 128, PUSH0, PUSH1, 8, GAS, STATICCALL,
    PUSH0, MLOAD, AND, PUSH1, 23, JUMPI, STOP,
    JUMPDEST, PUSH0, SLOAD, PUSH1, 3, MUL, PUSH1, 1, ADD, PUSH0, SSTORE,
];

/// The order of BN254's groups and the generator of the second, as EIP-197 gives them.
const ORDER: U256 = uint!(0x30644e72e131a029b85045b68181585d2833e84879b9709143e1f593f0000001_U256);
const G2: [U256; 4] = uint!([
    0x198e9393920d483a7260bfb731fb5d25f1aa493335a9e71297e485b7aef312c2_U256,
    0x1800deef121f1e76426a00665e5c4479674322d4f75edadd46debd5cd992f6ed_U256,
    0x090689d0585ff075ec9e99ad690c3395bc4b313370b38ef355acdadcd122975b_U256,
    0x12c85ea5db8c6deb4aab71808dcb408fe3d1e7690c43d37b4ce6cc0166fa7daa_U256,
]);

/// A selector and two pairs. Their pairings cancel if the proof `is_valid`.
pub(super) fn input(index: usize, is_valid: bool) -> Bytes {
    let factor = U256::from(index + 1);
    let pair = |factor: U256| {
        let call = [U256::ONE, U256::from(2), factor].map(|word| word.to_be_bytes::<32>());
        let point = run_mul(call.as_flattened(), 0, 0).expect("(1, 2) is on the curve").bytes;
        [&point[..], G2.map(|word| word.to_be_bytes::<32>()).as_flattened()].concat()
    };
    let second = if is_valid { ORDER - factor } else { factor };
    [vec![0; 4], pair(factor), pair(second)].concat().into()
}

#[cfg(test)]
mod tests {
    use crate::measure::bench::hostile::Attack;
    use block_stm_evm::alloy_evm::{EthEvmFactory, Evm, EvmEnv, EvmFactory};

    #[test]
    fn only_a_valid_proof_moves_the_slot_on() {
        for (attack, changes) in [(Attack::ProofChain, 1), (Attack::FalseProofs, 0)] {
            let (blockchain, transactions) = attack.generate(1).unwrap();
            let mut env: EvmEnv = EvmEnv::default();
            env.cfg_env.chain_id = blockchain.chain().chain_id();
            let mut evm = EthEvmFactory::default().create_evm(blockchain.world().state(), env);
            let outcome = evm.transact(&transactions[0]).unwrap();
            let changed = outcome.state.values().flat_map(|it| it.changed_storage_slots());
            assert_eq!((outcome.result.is_success(), changed.count()), (true, changes));
        }
    }
}
