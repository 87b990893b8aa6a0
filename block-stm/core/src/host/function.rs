//! The block of a VM that keeps nothing on its threads, so that a run is one call of a function.

use super::{Block, Speculator, View};
use crate::access::{Key, Value, Writes};

type Execute<'f, K, V, O> =
    dyn Fn(usize, &mut View<'_, K, V>, &mut Writes<K, V>) -> Option<O> + Sync + 'f;

/// Each field stands for the method of [`Block`] or [`Speculator`] that has its name.
pub(crate) struct FunctionBlock<'f, K, V: Value, O> {
    pub(crate) transactions: usize,
    pub(crate) cost: &'f (dyn Fn(usize) -> u64 + Sync),
    pub(crate) has_bounded_runs: bool,
    pub(crate) execute: &'f Execute<'f, K, V, O>,
}

pub(crate) struct FunctionSpeculator<'a, K, V: Value, O> {
    execute: &'a Execute<'a, K, V, O>,
    view: View<'a, K, V>,
}

impl<K: Key, V: Value, O: Send> Block for FunctionBlock<'_, K, V, O> {
    type Key = K;
    type Value = V;
    type Output = O;
    type Speculator<'a>
        = FunctionSpeculator<'a, K, V, O>
    where
        Self: 'a;

    fn transactions(&self) -> usize {
        self.transactions
    }

    fn cost(&self, tx: usize) -> u64 {
        (self.cost)(tx)
    }

    fn has_bounded_runs(&self) -> bool {
        self.has_bounded_runs
    }

    fn speculator<'a>(&'a self, view: View<'a, K, V>) -> Option<Self::Speculator<'a>> {
        Some(FunctionSpeculator { execute: self.execute, view })
    }
}

impl<'a, K, V: Value, O> Speculator<'a, K, V> for FunctionSpeculator<'a, K, V, O> {
    type Output = O;

    fn view(&mut self) -> &mut View<'a, K, V> {
        &mut self.view
    }

    fn execute(&mut self, tx: usize, writes: &mut Writes<K, V>) -> Option<O> {
        (self.execute)(tx, &mut self.view, writes)
    }
}
