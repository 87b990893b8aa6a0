//! One warehouse that takes orders and payments, after the two commonest transactions of TPC-C.

use block_stm::Abort;
use block_stm::typed::op::{Add, Push, Take};
use block_stm::typed::{Cell, Counter, Place, Program, Queue, Shadow};
use fastrand::Rng;
use std::convert::Infallible;
use std::hash::{DefaultHasher, Hash, Hasher};

const DISTRICTS: u8 = 10;
const CUSTOMERS: u32 = 30_000;
const ITEMS: u32 = 100_000;
const LOW_STOCK: u64 = 10;
const DELIVERY: u64 = 91;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Table {
    Takings,
    DistrictTakings(u8),
    Orders(u8),
    Paid(u32),
    Stock(u32),
}

#[derive(Clone, Debug, PartialEq, Hash)]
pub(crate) struct Order {
    customer: u32,
    /// Items and their quantities.
    lines: Vec<(u32, u64)>,
}

#[derive(Hash)]
enum Request {
    NewOrder { district: u8, order: Order },
    Payment { district: u8, customer: u32, amount: u64 },
}

pub(crate) struct Warehouse {
    requests: Vec<Request>,
    work: u64,
}

impl Warehouse {
    /// Each request also hashes itself `work` times, in place of the rest of a real VM's work.
    pub(crate) fn new(transactions: usize, work: u64) -> Self {
        let rng = &mut Rng::with_seed(0);
        let request = |_| {
            let (district, customer) = (rng.u8(..DISTRICTS), rng.u32(..CUSTOMERS));
            if rng.bool() {
                let lines = (0..rng.u8(5..=15)).map(|_| (rng.u32(..ITEMS), rng.u64(1..=10)));
                Request::NewOrder { district, order: Order { customer, lines: lines.collect() } }
            } else {
                Request::Payment { district, customer, amount: rng.u64(100..=500_000) }
            }
        };
        Self { requests: (0..transactions).map(request).collect(), work }
    }
}

fn counter(table: Table) -> Counter<Table> {
    Counter::new(Place::new(table), u64::MAX)
}

impl Program for Warehouse {
    type Key = Table;
    type Record = Order;
    /// The digest of the request. An order also reports its number.
    type Output = u64;
    type Error = Infallible;

    fn transactions(&self) -> usize {
        self.requests.len()
    }

    fn base(&self, place: &Place<Table>) -> Result<Cell<Order>, Infallible> {
        Ok(match *place.root() {
            Table::Stock(item) => Cell::Number(LOW_STOCK + u64::from(item) % DELIVERY),
            _ => Cell::default(),
        })
    }

    fn execute(&self, tx: usize, state: &mut Shadow<Self>) -> Result<u64, Abort<Infallible>> {
        let request = &self.requests[tx];
        match *request {
            Request::NewOrder { district, ref order } => {
                for &(item, quantity) in &order.lines {
                    let stock = counter(Table::Stock(item));
                    let is_ample = state.apply(&stock, Take(quantity + LOW_STOCK))?;
                    state.apply(
                        &stock,
                        Add(if is_ample { LOW_STOCK } else { DELIVERY - quantity }),
                    )?;
                }
                let orders = Queue::new(Place::new(Table::Orders(district)));
                let number = state.apply(&orders, Push(order.clone()))?;
                state.report(number);
            }
            Request::Payment { district, customer, amount } => {
                for table in
                    [Table::Takings, Table::DistrictTakings(district), Table::Paid(customer)]
                {
                    state.apply(&counter(table), Add(amount))?;
                }
            }
        }
        let mut digest = DefaultHasher::new();
        request.hash(&mut digest);
        (0..self.work).for_each(|_| digest.write_u64(digest.finish()));
        Ok(digest.finish())
    }
}
