//! The typed layer against plain collections in a plain loop.

mod futures;
mod model;
mod types;

use crate::support::watchdog;
use block_stm::typed::{Cell, Mode, Outcome, Place, Program, Shadow};
use block_stm::{Abort, Engine, Failure};
use std::collections::HashMap;

type Store = HashMap<Place<u64>, Cell<u64>>;
type Step<T> = Result<T, Abort<&'static str>>;
type Body<'a> = dyn Fn(usize, &mut Shadow<Script<'a>>) -> Step<Vec<u64>> + Sync + 'a;

/// A root whose places cannot be loaded.
const UNREADABLE: u64 = u64::MAX;

/// A block made of a closure.
struct Script<'a> {
    store: &'a Store,
    transactions: usize,
    body: Box<Body<'a>>,
}

impl<'a> Script<'a> {
    fn new(
        store: &'a Store,
        transactions: usize,
        body: impl Fn(usize, &mut Shadow<Self>) -> Step<Vec<u64>> + Sync + 'a,
    ) -> Self {
        Self { store, transactions, body: Box::new(body) }
    }

    fn run(&self, engine: &mut Engine, mode: Mode) -> Result<Outcome<Self>, Failure<&'static str>> {
        let _watchdog = watchdog();
        engine.run_typed(self, mode)
    }

    /// The store after the block, without its empty places.
    fn after(&self, outcome: &Outcome<Self>) -> Store {
        let mut store = self.store.clone();
        store.extend(outcome.changes.iter().map(|(place, cell)| (place.clone(), cell.clone())));
        store.retain(|_, cell| *cell != Cell::default());
        store
    }
}

impl Program for Script<'_> {
    type Key = u64;
    type Record = u64;
    type Output = Vec<u64>;
    type Error = &'static str;

    fn transactions(&self) -> usize {
        self.transactions
    }

    fn base(&self, place: &Place<u64>) -> Result<Cell<u64>, &'static str> {
        if *place.root() == UNREADABLE {
            return Err("unreadable");
        }
        Ok(self.store.get(place).cloned().unwrap_or_default())
    }

    fn execute(&self, tx: usize, state: &mut Shadow<Self>) -> Step<Vec<u64>> {
        (self.body)(tx, state)
    }
}
