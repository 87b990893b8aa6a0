//! A host for `execute_locking`, whose ledger checks each commit against a sequential run.

use block_stm::host::{
    Admission, Block, Change, Interrupt, Ledger, Read, Speculator, View, Writes,
};
use std::convert::Infallible;

/// Each transaction reads its first key, and writes one more to its second.
pub(crate) struct Copies<'b>(pub(crate) &'b [(usize, usize)]);

pub(crate) struct Machine<'a>(&'a [(usize, usize)], View<'a, usize, u64>);

impl Block for Copies<'_> {
    type Key = usize;
    type Value = u64;
    type Output = u64;
    type Speculator<'a>
        = Machine<'a>
    where
        Self: 'a;

    fn transactions(&self) -> usize {
        self.0.len()
    }

    fn cost(&self, _tx: usize) -> u64 {
        10_000
    }

    fn speculator<'a>(&'a self, view: View<'a, usize, u64>) -> Option<Machine<'a>> {
        Some(Machine(self.0, view))
    }
}

impl<'a> Speculator<'a, usize, u64> for Machine<'a> {
    type Output = u64;

    fn view(&mut self) -> &mut View<'a, usize, u64> {
        &mut self.1
    }

    fn execute(&mut self, tx: usize, writes: &mut Writes<usize, u64>) -> Option<u64> {
        let (from, to) = self.0[tx];
        let seen = *self.1.read(from, None, || Ok::<_, Interrupt>(0)).ok()?;
        writes.push((to, Change::Set(seen + 1)));
        Some(seen)
    }
}

pub(crate) struct Book<'b> {
    copies: &'b [(usize, usize)],
    values: [u64; 4],
    /// The block is full at this many.
    room: usize,
    pub(crate) order: Vec<usize>,
}

impl<'b> Book<'b> {
    pub(crate) fn new(copies: &'b [(usize, usize)], room: usize) -> Self {
        Self { copies, values: [0; 4], room, order: Vec::new() }
    }
}

impl Ledger<usize, u64> for Book<'_> {
    type Output = u64;
    type Error = Infallible;

    fn admit(&mut self, tx: usize) -> Result<Admission, Infallible> {
        assert!(!self.order.contains(&tx));
        Ok(if self.order.len() < self.room { Admission::Include } else { Admission::Stop })
    }

    fn committed(&mut self, key: &usize) -> Option<u64> {
        Some(self.values[*key])
    }

    fn commit(&mut self, tx: usize, _: &[Read<usize, u64>], seen: u64) -> Result<(), Infallible> {
        assert_eq!(seen, self.values[self.copies[tx].0], "transaction {tx} was stale");
        self.run(tx, None)
    }

    fn run(
        &mut self,
        tx: usize,
        writes: Option<&mut Writes<usize, u64>>,
    ) -> Result<(), Infallible> {
        let (from, to) = self.copies[tx];
        self.values[to] = self.values[from] + 1;
        writes.into_iter().for_each(|writes| writes.push((to, Change::Set(self.values[to]))));
        self.order.push(tx);
        Ok(())
    }
}
