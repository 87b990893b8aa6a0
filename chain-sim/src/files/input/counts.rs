//! Counts transactions against their limit, before they are decoded.

use super::{Cause, limits::MAX_TRANSACTIONS};
use alloy_rlp::Header;

pub(super) fn transactions(count: usize) -> Result<(), Cause> {
    if count > MAX_TRANSACTIONS { Err(Cause::TooManyTransactions) } else { Ok(()) }
}

/// Counts the transactions of a block without decoding them. Broken RLP is left to the decoder.
pub(super) fn transactions_in_block(mut rlp: &[u8]) -> Result<(), Cause> {
    let mut count = || {
        let mut block = Header::decode_bytes(&mut rlp, true)?;
        next_rlp_item(&mut block)?;
        let mut list = Header::decode_bytes(&mut block, true)?;
        let items = std::iter::from_fn(|| next_rlp_item(&mut list).ok());
        Ok::<_, alloy_rlp::Error>(items.take(MAX_TRANSACTIONS + 1).count())
    };
    transactions(count().unwrap_or(0))
}

/// Takes the first item, with its prefix, off the content of an RLP list.
pub(super) fn next_rlp_item<'a>(list: &mut &'a [u8]) -> alloy_rlp::Result<&'a [u8]> {
    let whole = *list;
    let length = Header::decode(list)?.payload_length;
    *list = list.get(length..).ok_or(alloy_rlp::Error::InputTooShort)?;
    Ok(&whole[..whole.len() - list.len()])
}
