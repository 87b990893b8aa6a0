//! Why a transaction was rejected, in words that the execution-specs framework knows from geth.

use block_stm_evm::Skipped;
use revm::context::result::InvalidTransaction::{self, *};

/// geth's name for the error, and then the details.
pub(super) fn describe(reason: &Skipped) -> String {
    let name = match reason {
        Skipped::Invalid(reason) => name(reason),
        Skipped::Gas => Some("gas limit reached"),
        Skipped::Blobs => Some("blob gas would exceed maximum allowance"),
        _ => None,
    };
    name.map_or_else(|| reason.to_string(), |name| format!("{name}: {reason}"))
}

fn name(reason: &InvalidTransaction) -> Option<&'static str> {
    Some(match reason {
        RejectCallerWithCode => "sender not an eoa",
        CallerGasLimitMoreThanBlock => "gas limit reached",
        LackOfFundForMaxFee { .. } | OverflowPaymentInTransaction => {
            "insufficient funds for gas * price + value"
        }
        CallGasCostMoreThanGasLimit { .. } => "intrinsic gas too low",
        GasFloorMoreThanGasLimit { .. } => "insufficient gas for floor data gas cost",
        TxGasLimitGreaterThanCap { .. } => "transaction gas limit too high",
        NonceOverflowInTransaction => "nonce has max value",
        NonceTooLow { .. } => "nonce too low",
        NonceTooHigh { .. } => "nonce too high",
        GasPriceLessThanBasefee => "max fee per gas less than block base fee",
        PriorityFeeGreaterThanMaxFee => "max priority fee per gas higher than max fee per gas",
        BlobGasPriceGreaterThanMax { .. } => "max fee per blob gas less than block blob gas fee",
        BlobVersionNotSupported => "blob has invalid hash version",
        TooManyBlobs { .. } => "blob transaction has too many blobs",
        EmptyBlobs => "blob transaction missing blob hashes",
        EmptyAuthorizationList => "EIP-7702 transaction with empty auth list",
        CreateInitCodeSizeLimit => "max initcode size exceeded",
        InvalidChainId => "invalid chain id for signer",
        Eip2930NotSupported | Eip1559NotSupported | Eip4844NotSupported | Eip7702NotSupported => {
            "transaction type not supported"
        }
        _ => return None,
    })
}
