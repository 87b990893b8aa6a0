use super::*;
use alloy_eips::eip4844::DATA_GAS_PER_BLOB as BLOB;
use alloy_hardforks::{
    EthereumHardfork::{self, *},
    ForkCondition,
};
use alloy_primitives::B256;

fn parent() -> Header {
    Header {
        number: 9,
        timestamp: 100,
        gas_limit: 1_024_000,
        gas_used: 512_000,
        base_fee_per_gas: Some(800),
        ..Header::default()
    }
}

/// Why a child of `parent` is refused after `edit`; empty if it is not.
fn refusal(fork: EthereumHardfork, parent: &Header, edit: impl Fn(&mut Header)) -> String {
    let chain = ChainSpec::at_fork(1, fork);
    let mut child = next_header(&chain, parent, 112);
    edit(&mut child);
    header(&chain, parent, &child).err().map(|error| error.to_string()).unwrap_or_default()
}

#[test]
fn the_next_header_is_valid_at_every_fork() {
    for &fork in EthereumHardfork::VARIANTS {
        assert_eq!(refusal(fork, &parent(), |_| ()), "", "{fork}");
    }
}

#[test]
fn a_child_follows_its_parent() {
    let refusal = |edit: fn(&mut Header)| refusal(Cancun, &parent(), edit);
    assert!(refusal(|h| h.parent_hash = B256::ZERO).starts_with("parent hash is 0x00"));
    assert_eq!(refusal(|h| h.number = 9), "number is 9, but should be 10");
    assert_eq!(refusal(|h| h.timestamp = 101), "");
    assert!(refusal(|h| h.timestamp = 100).starts_with("timestamp is 100"));
}

#[test]
fn the_gas_limit_moves_slowly_and_within_bounds() {
    let valid = |from, to| {
        refusal(Berlin, &Header { gas_limit: from, ..parent() }, |h| h.gas_limit = to).is_empty()
    };
    assert!(valid(1_024_000, 1_024_999) && !valid(1_024_000, 1_025_000));
    assert!(valid(1_024_000, 1_023_001) && !valid(1_024_000, 1_023_000));
    assert!(valid(5001, 5000) && !valid(5001, 4999));
    assert!(valid(MAX_GAS_LIMIT, MAX_GAS_LIMIT) && !valid(MAX_GAS_LIMIT, 1 << 63));
}

#[test]
fn gas_used_and_extra_data_are_bounded() {
    let refusal = |edit: fn(&mut Header)| refusal(Cancun, &parent(), edit);
    assert_eq!(refusal(|h| h.gas_used = h.gas_limit), "");
    assert!(refusal(|h| h.gas_used = h.gas_limit + 1).starts_with("gas used"));
    assert_eq!(refusal(|h| h.extra_data = [0; 32].into()), "");
    assert!(refusal(|h| h.extra_data = [0; 33].into()).starts_with("extra data size is 33"));
}

#[test]
fn london_doubles_the_gas_limit_and_sets_the_first_base_fee() {
    let chain = ChainSpec::new(1, [(London, ForkCondition::Block(10))]);
    let parent = Header { base_fee_per_gas: None, ..parent() };
    let child = next_header(&chain, &parent, 112);
    assert_eq!((child.gas_limit, child.base_fee_per_gas), (2_048_000, Some(1_000_000_000)));
    assert_eq!(header(&chain, &parent, &child), Ok(()));
    assert_eq!(next_header(&chain, &child, 124).gas_limit, 2_048_000);
    let undoubled = header(&chain, &parent, &Header { gas_limit: parent.gas_limit, ..child });
    assert!(matches!(undoubled, Err(Violation::TooLow { field: "gas limit", .. })));
}

#[test]
fn the_base_fee_follows_the_gas_that_the_parent_used() {
    for (gas_used, fee) in
        [(0, 700), (511_999, 800), (512_000, 800), (512_001, 801), (1_024_000, 900)]
    {
        assert_eq!(
            refusal(London, &Header { gas_used, ..parent() }, |h| h.base_fee_per_gas = Some(1)),
            format!("base fee is 1, but should be {fee}")
        );
    }
}

#[test]
fn excess_blob_gas_follows_the_rules_of_the_new_block() {
    let cases = [(Cancun, 1000, 13), (Prague, 1000, 10), (Osaka, 7, 10), (Osaka, 1000, 12)];
    for (fork, base_fee, blobs) in cases {
        let parent = Header {
            base_fee_per_gas: Some(base_fee),
            excess_blob_gas: Some(10 * BLOB),
            blob_gas_used: Some(6 * BLOB),
            ..parent()
        };
        let chain = ChainSpec::at_fork(1, fork);
        assert_eq!(next_header(&chain, &parent, 112).excess_blob_gas, Some(blobs * BLOB));
        assert!(refusal(fork, &parent, |h| h.excess_blob_gas = Some(1)).starts_with("excess"));
    }
    let forks = [(Cancun, ForkCondition::Timestamp(0)), (Prague, ForkCondition::Timestamp(112))];
    let (chain, parent) =
        (ChainSpec::new(1, forks), Header { blob_gas_used: Some(6 * BLOB), ..parent() });
    assert_eq!(next_header(&chain, &parent, 111).excess_blob_gas, Some(3 * BLOB));
    assert_eq!(next_header(&chain, &parent, 112).excess_blob_gas, Some(0));
}

type Edit = fn(&mut Header);

#[test]
fn the_merge_ends_proof_of_work() {
    let cases: [(_, Edit); 3] = [
        ("difficulty", |h| h.difficulty = U256::MAX),
        ("nonce", |h| h.nonce = 1u64.into()),
        ("ommers hash", |h| h.ommers_hash = B256::ZERO),
    ];
    for (field, edit) in cases {
        assert_eq!(refusal(London, &parent(), edit), "");
        assert!(refusal(Paris, &parent(), edit).starts_with(field));
    }
}

#[test]
fn a_field_is_present_exactly_from_its_fork_on() {
    fn flip<T: Default>(field: &mut Option<T>) {
        *field = field.is_none().then(T::default);
    }
    let cases: [(_, _, _, Edit); 8] = [
        (Berlin, London, "base fee", |h| flip(&mut h.base_fee_per_gas)),
        (Paris, Shanghai, "withdrawals root", |h| flip(&mut h.withdrawals_root)),
        (Shanghai, Cancun, "blob gas used", |h| flip(&mut h.blob_gas_used)),
        (Shanghai, Cancun, "excess blob gas", |h| flip(&mut h.excess_blob_gas)),
        (Shanghai, Cancun, "beacon root", |h| flip(&mut h.parent_beacon_block_root)),
        (Cancun, Prague, "requests hash", |h| flip(&mut h.requests_hash)),
        (Osaka, Amsterdam, "access list hash", |h| flip(&mut h.block_access_list_hash)),
        (Osaka, Amsterdam, "slot number", |h| flip(&mut h.slot_number)),
    ];
    for (before, from, field, edit) in cases {
        assert_eq!(refusal(before, &parent(), edit), Violation::Premature { field }.to_string());
        assert_eq!(refusal(from, &parent(), edit), Violation::Missing { field }.to_string());
    }
}

#[test]
fn a_parent_whose_successor_overflows_has_no_child() {
    let last = Header { number: u64::MAX, ..parent() };
    assert!(refusal(Osaka, &last, |_| ()).starts_with("number"));
    let dearest = Header { base_fee_per_gas: Some(u64::MAX), gas_used: 1_024_000, ..parent() };
    assert!(refusal(Osaka, &dearest, |_| ()).starts_with("base fee"));
}

#[test]
fn extreme_fields_get_a_verdict() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut extreme = || [0, 1, 2, 1 << 30, 1 << 63, u64::MAX][rng.usize(..6)];
    for _ in 0..2000 {
        let parent = Header {
            number: extreme(),
            gas_limit: extreme(),
            gas_used: extreme(),
            base_fee_per_gas: Some(extreme()),
            blob_gas_used: Some(extreme()),
            excess_blob_gas: Some(extreme()),
            ..Header::default()
        };
        let valid = refusal(Osaka, &parent, |_| ()).is_empty();
        assert!(!valid || (parent.gas_limit == 1 << 30 && parent.number < u64::MAX));
    }
}
