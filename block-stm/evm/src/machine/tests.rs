//! A run's outcome against revm's own `ResultAndState`.

use super::{Effects, Laziness, Machine, StateSource};
use crate::state::{CommittedState, DatabaseError, Fold, Frozen, Generations, Sharding};
use crate::{ChainSpec, RecoveredTx};
use alloy_consensus::{Header, SignableTransaction, TxLegacy};
use alloy_evm::{EthEvmFactory, Evm, EvmFactory};
use alloy_hardforks::EthereumHardfork;
use alloy_primitives::{Address, Signature, U256, hex};
use revm::database::{InMemoryDB, State};
use revm::state::{AccountInfo, Bytecode};

#[test]
fn an_outcome_has_the_output_the_halt_reason_and_the_state_that_revm_gives() {
    let chain = ChainSpec::at_fork(1, EthereumHardfork::Berlin);
    let header = Header { gas_limit: 1_000_000, ..Header::default() };
    let [sender, to] = [0xaa, 0xcc].map(Address::repeat_byte);
    // A plain transfer; a store and a return; a revert with data; an invalid instruction.
    for code in ["", "6007600155600760005260206000f3", "600760005260206000fd", "fe"] {
        let mut db = InMemoryDB::default();
        db.insert_account_info(sender, AccountInfo::from_balance(U256::from(1_000_000)));
        let code = Bytecode::new_raw(hex::decode(code).unwrap().into());
        db.insert_account_info(to, AccountInfo::from_bytecode(code));
        let tx =
            TxLegacy { gas_limit: 100_000, to: to.into(), value: U256::ONE, ..TxLegacy::default() };
        let signed = tx.into_signed(Signature::new(U256::ONE, U256::ONE, false));
        let tx = RecoveredTx::new_unchecked(signed.into(), sender);
        let mut stock = EthEvmFactory::default().create_evm(db.clone(), chain.evm_env(&header));
        let mut expected = stock.transact(&tx).unwrap();
        // The beneficiary is added at commit.
        expected.state.remove(&header.beneficiary).unwrap();

        let mut state = State::builder().with_database(db).build();
        let (frozen, mut fold) = (Frozen::default(), Fold::new(Sharding::default(), 0));
        let (mut generations, error) = (Generations::default(), DatabaseError::default());
        let state = CommittedState::new(&mut state, &frozen, &mut fold, &mut generations, &error);
        let source = StateSource::Committed { state, reads: None };
        let mut effects = Effects::default();
        let mut machine =
            Machine::new(&chain, chain.evm_env(&header), source, true, Default::default());
        machine.run(alloy_evm::ToTxEnv::to_tx_env(&tx), Laziness::Off, &mut effects).unwrap();
        assert_eq!((effects.result, effects.report), (expected.result, Some(expected.state)));
    }
}
