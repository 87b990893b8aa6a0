//! Customers of one warehouse each place an order or make a payment, as in TPC-C.

use crate::intent::Intents;
use crate::{bindings::Orders, intent::Intent, params::Mix, stage::Stage};

const DISTRICTS: u8 = 10;
const ITEMS: u32 = 1_000;
const LINES: usize = 5;
const ORDER_GAS: u64 = 260_000;
const PAYMENT_GAS: u64 = 64_000;

pub(super) fn prepare(stage: &mut Stage, mix: Mix) -> Intents {
    let manager = stage.owner.address;
    let warehouse = stage.sandbox.deploy(manager, Orders::constructorCall {})?;
    for item in 0..ITEMS {
        let (price, stock) = (stage.rng.u64(100..=10_000), stage.rng.u64(10..=100));
        stage.sandbox.call(manager, warehouse, Orders::listCall { item, price, stock })?;
    }
    // TPC-C starts with takings in every district.
    for district in 0..DISTRICTS {
        stage.sandbox.call(manager, warehouse, Orders::payCall { district, amount: 3_000_000 })?;
    }

    let customers = stage.users(mix.txs).into_iter().zip(stage.conflicts(mix));
    let rng = &mut stage.rng;
    let intents = customers.map(|(customer, conflicts)| {
        let district = if conflicts { 0 } else { rng.u8(..DISTRICTS) };
        if rng.bool() {
            let line = |_| Orders::Line { item: rng.u32(..ITEMS), quantity: rng.u8(1..=10) };
            let order = Orders::newOrderCall { district, lines: (0..LINES).map(line).collect() };
            Intent::call(customer, warehouse, order, ORDER_GAS)
        } else {
            let payment = Orders::payCall { district, amount: rng.u64(100..=500_000) };
            Intent::call(customer, warehouse, payment, PAYMENT_GAS)
        }
    });
    Ok(intents.collect())
}
