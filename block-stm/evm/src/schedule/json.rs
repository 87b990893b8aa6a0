//! The JSON form of a schedule.

use super::{Schedule, ScheduleError, VERSION, check_lazy_count, check_length, check_version};
use alloy_primitives::B256;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

#[derive(Serialize)]
struct JsonSchedule<'a> {
    version: u64,
    block_hash: B256,
    deps: Vec<&'a [u32]>,
    gas: &'a [u64],
    #[serde(skip_serializing_if = "Option::is_none")]
    lazy: Option<Vec<&'a [u32]>>,
}

#[derive(Deserialize)]
struct Versioned {
    version: u64,
}

/// The lists stay text until their lengths are known.
#[derive(Deserialize)]
struct Unread<'a> {
    block_hash: B256,
    #[serde(borrow)]
    deps: &'a RawValue,
    #[serde(borrow)]
    gas: &'a RawValue,
    #[serde(borrow, default)]
    lazy: Option<&'a RawValue>,
}

impl Schedule {
    /// The JSON form, on one line. Equal schedules have equal text.
    pub fn to_json(&self) -> String {
        let deps = self.dependencies.iter().collect();
        let lazy = (!self.lazy_slots.are_all_empty()).then(|| self.lazy_slots.iter().collect());
        let written = JsonSchedule {
            version: VERSION,
            block_hash: self.block_hash,
            deps,
            gas: &self.gas,
            lazy,
        };
        serde_json::to_string(&written).expect("numbers and a hash always make JSON")
    }

    /// Reads the JSON form of a schedule for a block of `transactions`. The lists are counted
    /// before anything is allocated for them.
    pub fn from_json(json: &str, transactions: usize) -> Result<Self, ScheduleError> {
        check_version(parse::<Versioned>(json, "it")?.version)?;
        let Unread { block_hash, deps, gas, lazy } = parse(json, "it")?;
        check_length(count(deps, "`deps`")?, transactions)?;
        check_length(count(gas, "`gas`")?, transactions)?;
        let gas: Vec<u64> = list(gas, "`gas`")?;
        let mut rows = Vec::with_capacity(transactions);
        for (tx, row) in parse::<Vec<&RawValue>>(deps.get(), "`deps`")?.into_iter().enumerate() {
            let name = format_args!("`deps[{tx}]`");
            if count(row, name)? > transactions as u64 {
                let cause = format!("{name} is longer than the block");
                return Err(ScheduleError::Malformed(cause));
            }
            let narrow = |dependency: u64| {
                u32::try_from(dependency).map_err(|_| ScheduleError::ForwardEdge { tx, dependency })
            };
            rows.push(list(row, name)?.into_iter().map(narrow).collect::<Result<_, _>>()?);
        }
        let schedule = Self::new(block_hash, rows.into_iter().zip(gas))?;
        let Some(lazy) = lazy else { return Ok(schedule) };
        check_length(count(lazy, "`lazy`")?, transactions)?;
        let mut rows = Vec::with_capacity(transactions);
        for (tx, row) in parse::<Vec<&RawValue>>(lazy.get(), "`lazy`")?.into_iter().enumerate() {
            let name = format_args!("`lazy[{tx}]`");
            check_lazy_count(tx, count(row, name)?)?;
            rows.push(list(row, name)?);
        }
        schedule.with_lazy_slots(rows)
    }
}

/// The items take no memory.
fn count(json: &RawValue, name: impl std::fmt::Display) -> Result<u64, ScheduleError> {
    Ok(list::<IgnoredAny>(json, name)?.len() as u64)
}

fn list<T: DeserializeOwned>(
    json: &RawValue,
    name: impl std::fmt::Display,
) -> Result<Vec<T>, ScheduleError> {
    parse(json.get(), name)
}

fn parse<'a, T: Deserialize<'a>>(
    json: &'a str,
    name: impl std::fmt::Display,
) -> Result<T, ScheduleError> {
    serde_json::from_str(json)
        .map_err(|error| ScheduleError::Malformed(format!("{name} cannot be read: {error}")))
}
