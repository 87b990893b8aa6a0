//! The forks by the names that geth and the test suites give them.

use alloy_hardforks::EthereumHardfork::{self, *};

/// The first Constantinople never went live.
const NAMES: [(&str, EthereumHardfork); 24] = [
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
    ("Amsterdam", Amsterdam),
];

pub(crate) fn named(name: &str) -> Option<EthereumHardfork> {
    NAMES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|&(_, fork)| fork)
}

/// All the names, for a message.
pub(crate) fn listed() -> String {
    NAMES.map(|(name, _)| name).join(", ")
}
