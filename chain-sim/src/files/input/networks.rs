//! The forks, and the changes of fork, by the names that geth and the test suites give them.

use crate::chain::rules::merge_at_total;
use alloy_eips::{eip7840::BlobParams, eip7892::BlobScheduleBlobParams};
use alloy_hardforks::EthereumHardfork::{self, *};
use alloy_hardforks::{EthereumHardforks, ForkCondition};
use alloy_primitives::U256;
use block_stm_evm::ChainSpec;

/// The first Constantinople never went live.
const NAMES: [(&str, EthereumHardfork); 26] = [
    ("Frontier", Frontier),
    ("Homestead", Homestead),
    ("EIP150", Tangerine),
    ("TangerineWhistle", Tangerine),
    ("EIP158", SpuriousDragon),
    ("SpuriousDragon", SpuriousDragon),
    ("Byzantium", Byzantium),
    ("ConstantinopleFix", Petersburg),
    ("Petersburg", Petersburg),
    ("Istanbul", Istanbul),
    ("MuirGlacier", MuirGlacier),
    ("Berlin", Berlin),
    ("London", London),
    ("ArrowGlacier", ArrowGlacier),
    ("GrayGlacier", GrayGlacier),
    ("Paris", Paris),
    ("Merge", Paris),
    ("Shanghai", Shanghai),
    ("Cancun", Cancun),
    ("Prague", Prague),
    ("Osaka", Osaka),
    ("BPO1", Bpo1),
    ("BPO2", Bpo2),
    ("BPO3", Bpo3),
    ("BPO4", Bpo4),
    ("Amsterdam", Amsterdam),
];

/// Those of geth's `tests/init.go`. Any other pair of forks is understood too.
const TRANSITIONS: [&str; 18] = [
    "FrontierToHomesteadAt5",
    "HomesteadToEIP150At5",
    "HomesteadToDaoAt5",
    "EIP158ToByzantiumAt5",
    "ByzantiumToConstantinopleAt5",
    "ByzantiumToConstantinopleFixAt5",
    "ConstantinopleFixToIstanbulAt5",
    "BerlinToLondonAt5",
    "ArrowGlacierToParisAtDiffC0000",
    "ParisToShanghaiAtTime15k",
    "ShanghaiToCancunAtTime15k",
    "CancunToPragueAtTime15k",
    "PragueToOsakaAtTime15k",
    "OsakaToBPO1AtTime15k",
    "BPO1ToBPO2AtTime15k",
    "BPO2ToBPO3AtTime15k",
    "BPO3ToBPO4AtTime15k",
    "BPO2ToAmsterdamAtTime15k",
];

/// A fork such as `London`, or a change of fork such as `BerlinToLondonAt5`.
pub(crate) fn chain(name: &str, chain_id: u64) -> Option<ChainSpec> {
    let (old, new, start) = match named(name) {
        Some(fork) => (fork, fork, ForkCondition::Never),
        None => transition(name)?,
    };
    let before = ChainSpec::at_fork(chain_id, old);
    // Only the change that is named for it has the DAO transfer, and Amsterdam follows BPO2.
    let is_left_out = |fork| match fork {
        Dao => new != Dao,
        Bpo3 | Bpo4 | Bpo5 => new == Amsterdam,
        _ => false,
    };
    let forks =
        EthereumHardfork::VARIANTS.iter().filter(|&&fork| fork <= new && !is_left_out(fork));
    let start_of = |fork| match fork {
        _ if fork <= old => before.ethereum_fork_activation(fork),
        // The last delays of the difficulty bomb change nothing that is checked.
        ArrowGlacier | GrayGlacier if new == Paris => ForkCondition::ZERO_BLOCK,
        _ => start,
    };
    let chain = ChainSpec::new(chain_id, forks.map(|&fork| (fork, start_of(fork))));
    let scheduled = blob_forks().into_iter().filter_map(|(fork, params)| {
        Some((chain.ethereum_fork_activation(fork).as_timestamp()?, params))
    });
    let blobs = BlobScheduleBlobParams::mainnet().with_scheduled(scheduled);
    Some(chain.with_blob_schedule(blobs))
}

fn transition(name: &str) -> Option<(EthereumHardfork, EthereumHardfork, ForkCondition)> {
    let (forks, when) = name.rsplit_once("At")?;
    let (old, new) = forks.split_once("To")?;
    let old = named(old)?;
    let new = match new {
        "Dao" => Dao,
        // geth's table gives this change Petersburg too.
        "Constantinople" => Petersburg,
        _ => named(new)?,
    };
    let start = match when {
        "5" if new < Paris => ForkCondition::Block(5),
        "DiffC0000" if old >= London && new == Paris => merge_at_total(U256::from(0xc0000)),
        "Time15k" if old >= Paris => ForkCondition::Timestamp(15_000),
        _ => return None,
    };
    (old < new).then_some((old, new, start))
}

/// BPO3 and BPO4 exist only in tests, with these numbers.
fn blob_forks() -> [(EthereumHardfork, BlobParams); 4] {
    let params = |target_blob_count, max_blob_count, update_fraction| BlobParams {
        target_blob_count,
        max_blob_count,
        update_fraction,
        ..BlobParams::osaka()
    };
    [
        (Bpo1, BlobParams::bpo1()),
        (Bpo2, BlobParams::bpo2()),
        (Bpo3, params(21, 32, 20_609_697)),
        (Bpo4, params(14, 21, 13_739_630)),
    ]
}

fn named(name: &str) -> Option<EthereumHardfork> {
    NAMES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|&(_, fork)| fork)
}

/// All the names, for a message or a help text. The execution-specs framework looks for them there.
pub(crate) fn listed() -> String {
    format!("{}, or a change: {}", NAMES.map(|(name, _)| name).join(", "), TRANSITIONS.join(", "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_listed_change_changes_the_rules_where_its_name_says() {
        for name in TRANSITIONS {
            let ((old, new, start), chain) = (transition(name).unwrap(), chain(name, 1).unwrap());
            assert_eq!(chain.ethereum_fork_activation(new), start, "{name}");
            assert_ne!(chain.ethereum_fork_activation(old), start, "{name}");
        }
        let blobs = |name, time| chain(name, 1).unwrap().blob_params(time).unwrap().max_blob_count;
        assert_eq!([14_999, 15_000].map(|time| blobs("BPO2ToBPO3AtTime15k", time)), [21, 32]);
        assert_eq!(blobs("Amsterdam", 0), 21);
    }
}
