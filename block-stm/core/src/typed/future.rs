//! Numbers that a transaction uses without knowing them.

use std::ops::{Add, Sub};

/// What a place held when the transaction began, plus a constant; or just a constant. Its
/// arithmetic wraps, so guard it with a [`Condition`].
///
/// It means nothing outside the run that made it. To get its value out of the run without a
/// conflict, [report](super::Shadow::report) it.
#[derive(Clone, Copy, Debug)]
pub struct Future {
    /// The place's position in the run's log.
    pub(super) source: Option<usize>,
    pub(super) offset: u64,
}

/// A question about a future, for [`Shadow::is_true`](super::Shadow::is_true).
#[derive(Clone, Copy, Debug)]
pub struct Condition {
    pub(super) future: Future,
    min: u64,
    max: u64,
}

impl Future {
    /// Whether it is `bound` or more.
    pub fn at_least(self, bound: u64) -> Condition {
        Condition { future: self, min: bound, max: u64::MAX }
    }

    /// Whether it is `bound` or less.
    pub fn at_most(self, bound: u64) -> Condition {
        Condition { future: self, min: 0, max: bound }
    }

    /// Whether it is `number`.
    pub fn equals(self, number: u64) -> Condition {
        Condition { future: self, min: number, max: number }
    }

    /// Its value, given what each place in the log held.
    pub(super) fn value(self, sources: &[u64]) -> u64 {
        self.source.map_or(0, |source| sources[source]).wrapping_add(self.offset)
    }
}

impl Condition {
    /// The answer if the future is `value`, and how far down and up it may go with that answer.
    pub(super) fn judge(self, value: u64) -> (bool, u64, u64) {
        let (holds, min, max) = match value {
            _ if value < self.min => (false, 0, self.min - 1),
            _ if value > self.max => (false, self.max + 1, u64::MAX),
            _ => (true, self.min, self.max),
        };
        (holds, value - min, max - value)
    }
}

impl From<u64> for Future {
    fn from(number: u64) -> Self {
        Self { source: None, offset: number }
    }
}

impl Add<u64> for Future {
    type Output = Self;

    fn add(self, number: u64) -> Self {
        Self { offset: self.offset.wrapping_add(number), ..self }
    }
}

impl Sub<u64> for Future {
    type Output = Self;

    fn sub(self, number: u64) -> Self {
        Self { offset: self.offset.wrapping_sub(number), ..self }
    }
}
