//! The compact form of a schedule.

use super::{Schedule, ScheduleError, VERSION, check_lazy_count, check_length, check_version};
use alloy_primitives::{B256, keccak256};
use unsigned_varint::{decode, encode};

const MAGIC: &[u8; 4] = b"BSTM";
const CHECKSUM_BYTES: usize = 4;

impl Schedule {
    /// The binary form. Equal schedules have equal bytes.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = MAGIC.to_vec();
        put(&mut bytes, VERSION);
        bytes.extend_from_slice(self.block_hash.as_slice());
        put(&mut bytes, self.transactions() as u64);
        for (tx, &gas) in self.gas.iter().enumerate() {
            put(&mut bytes, gas);
            let (dependencies, lazy) = (self.dependencies(tx), self.lazy_slots(tx));
            put(&mut bytes, (dependencies.len() as u64) << 1 | u64::from(!lazy.is_empty()));
            let mut above = tx as u64;
            for &dependency in dependencies.iter().rev() {
                put(&mut bytes, above - 1 - u64::from(dependency));
                above = dependency.into();
            }
            // The lowest bit of each position says whether another follows.
            let mut next = 0;
            for (index, &position) in lazy.iter().enumerate() {
                put(
                    &mut bytes,
                    (u64::from(position) - next) << 1 | u64::from(index + 1 < lazy.len()),
                );
                next = u64::from(position) + 1;
            }
        }
        bytes.extend_from_slice(&checksum(&bytes));
        bytes
    }

    /// Reads the binary form of a schedule for a block of `transactions`. Nothing is allocated
    /// for a count that the block does not have or the bytes do not hold.
    pub fn from_bytes(bytes: &[u8], transactions: usize) -> Result<Self, ScheduleError> {
        let mut input = Decoder(bytes);
        if input.take::<4>()? != MAGIC {
            return Err(malformed("it does not begin as a binary schedule does"));
        }
        check_version(input.number()?)?;
        let mut schedule = Self { block_hash: B256::from(input.take::<32>()?), ..Self::default() };
        check_length(input.number()?, transactions)?;
        let (mut descending, mut lazy) = (Vec::new(), Vec::new());
        for tx in 0..transactions {
            let (gas, shape) = (input.number()?, input.number()?);
            let mut above = tx as u64;
            for _ in 0..shape >> 1 {
                let gap = input.number()?;
                if gap >= above {
                    return Err(malformed(format!("an edge of transaction {tx} leaves the block")));
                }
                above -= gap + 1;
                descending.push(above as u32);
            }
            let (mut next, mut more) = (0, shape & 1 == 1);
            while more {
                check_lazy_count(tx, lazy.len() as u64 + 1)?;
                let number = input.number()?;
                let position = u32::try_from(next + (number >> 1)).map_err(|_| {
                    malformed(format!("a lazy slot of transaction {tx} is too far"))
                })?;
                lazy.push(position);
                (next, more) = (u64::from(position) + 1, number & 1 == 1);
            }
            schedule.push(descending.drain(..).rev(), gas, lazy.drain(..));
        }
        let expected = checksum(&bytes[..bytes.len() - input.0.len()]);
        if *input.take::<CHECKSUM_BYTES>()? != expected {
            return Err(malformed("it is damaged: the checksum does not match"));
        }
        if !input.0.is_empty() {
            return Err(malformed(format!("{} bytes follow its end", input.0.len())));
        }
        Ok(schedule)
    }
}

fn put(bytes: &mut Vec<u8>, number: u64) {
    bytes.extend_from_slice(encode::u64(number, &mut encode::u64_buffer()));
}

fn checksum(bytes: &[u8]) -> [u8; CHECKSUM_BYTES] {
    let [a, b, c, d, ..] = keccak256(bytes).0;
    [a, b, c, d]
}

fn malformed(cause: impl Into<String>) -> ScheduleError {
    ScheduleError::Malformed(cause.into())
}

struct Decoder<'a>(&'a [u8]);

impl<'a> Decoder<'a> {
    fn take<const N: usize>(&mut self) -> Result<&'a [u8; N], ScheduleError> {
        let (taken, rest) = self.0.split_first_chunk().ok_or_else(|| malformed("it is cut off"))?;
        self.0 = rest;
        Ok(taken)
    }

    fn number(&mut self) -> Result<u64, ScheduleError> {
        // Read wider than needed, since the 64-bit decoder drops excess bits of a tenth byte.
        let (number, rest) = decode::u128(self.0).map_err(|error| match error {
            decode::Error::Insufficient => malformed("it is cut off"),
            error => malformed(format!("it has a bad number: {error}")),
        })?;
        let is_short = self.0.len() - rest.len() <= encode::u64_buffer().len();
        self.0 = rest;
        u64::try_from(number)
            .ok()
            .filter(|_| is_short)
            .ok_or_else(|| malformed("a number is too large"))
    }
}
