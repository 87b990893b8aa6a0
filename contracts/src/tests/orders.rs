//! The warehouse, against books kept in Rust.

use super::run::{CONFLICTS, Run, TXS, params};
use crate::{Workload, bindings::Orders, stage::Stage};
use alloy_primitives::{I256, U256};
use std::collections::BTreeMap;

#[test]
fn orders_are_numbered_in_each_district_and_move_the_stock() {
    let mut deliveries = 0;
    for (percent, _) in CONFLICTS {
        let mut run = Run::new(Workload::Orders, &params(percent));
        assert_eq!(run.reverted(), [0; 0]);
        let orders = run.calls::<Orders::newOrderCall>();
        assert!((TXS / 3..2 * TXS / 3).contains(&orders.len()));
        let warehouse = orders[0].to;
        let (mut items, mut counts) = (BTreeMap::new(), [0_u64; 10]);
        for order in orders {
            let mut total = 0;
            for &Orders::Line { item, quantity } in &order.args.lines {
                let (price, stock, sold) = items.entry(item).or_insert_with(|| {
                    let listed = run.before.view(warehouse, Orders::itemsCall { item });
                    (listed.price.to::<u64>(), listed.stock.to::<u64>(), 0)
                });
                let quantity = u64::from(quantity);
                let is_low = *stock < quantity + 10;
                deliveries += u32::from(is_low);
                *stock = *stock + if is_low { 91 } else { 0 } - quantity;
                *sold += quantity;
                total += *price * quantity;
            }
            let district = order.args.district;
            let count = &mut counts[usize::from(district)];
            let number = U256::from(std::mem::replace(count, *count + 1));
            let filed = run.after.view(warehouse, Orders::ordersCall { district, number });
            assert_eq!((filed.customer, filed.total.to::<u64>()), (order.from, total));
            let balance = run.after.view(warehouse, Orders::balanceOfCall { customer: order.from });
            assert_eq!(balance, -I256::unchecked_from(total));
        }
        for (item, expected) in items {
            let found = run.after.view(warehouse, Orders::itemsCall { item });
            assert_eq!((found.price.to(), found.stock.to(), found.sold.to()), expected);
        }
        for (index, count) in counts.into_iter().enumerate() {
            let call = Orders::districtsCall { index: U256::from(index) };
            assert_eq!(run.after.view(warehouse, call).nextOrder, count);
        }
    }
    assert!(deliveries > 0);
}

#[test]
fn payments_reach_the_warehouse_the_district_and_the_customer() {
    let mut run = Run::new(Workload::Orders, &params(15));
    let payments = run.calls::<Orders::payCall>();
    let (warehouse, mut paid) = (payments[0].to, [0; 10]);
    for payment in payments {
        paid[usize::from(payment.args.district)] += payment.args.amount;
        let balance = run.after.view(warehouse, Orders::balanceOfCall { customer: payment.from });
        assert_eq!(balance, I256::unchecked_from(payment.args.amount));
    }
    for (index, paid) in paid.into_iter().enumerate() {
        let call = || Orders::districtsCall { index: U256::from(index) };
        let before = run.before.view(warehouse, call()).takings;
        assert_eq!(run.after.view(warehouse, call()).takings - before, paid);
    }
    let before = run.before.view(warehouse, Orders::takingsCall {});
    let after = run.after.view(warehouse, Orders::takingsCall {});
    assert_eq!(after - before, paid.iter().sum::<u64>());
}

#[test]
fn the_conflicting_transactions_go_to_the_first_district() {
    for (percent, conflicting) in CONFLICTS {
        let run = Run::new(Workload::Orders, &params(percent));
        let orders = run.calls::<Orders::newOrderCall>().into_iter().map(|it| it.args.district);
        let payments = run.calls::<Orders::payCall>().into_iter().map(|it| it.args.district);
        let first = orders.chain(payments).filter(|&district| district == 0).count();
        assert!((conflicting..=conflicting + (TXS - conflicting) / 4).contains(&first));
    }
}

#[test]
fn the_warehouse_refuses_what_it_cannot_fill() {
    let Stage { mut sandbox, owner, .. } = Stage::new(0);
    let (manager, stranger) = (owner.address, owner.address.create(9));
    let warehouse = sandbox.deploy(manager, Orders::constructorCall {}).unwrap();
    let listing = || Orders::listCall { item: 1, price: 5, stock: 50 };
    assert!(sandbox.call(stranger, warehouse, listing()).is_err());
    sandbox.call(manager, warehouse, listing()).unwrap();
    let mut order = |district, item, quantity| {
        let lines = vec![Orders::Line { item, quantity }];
        sandbox.call(stranger, warehouse, Orders::newOrderCall { district, lines }).ok()
    };
    assert_eq!([order(10, 1, 1), order(9, 2, 1), order(9, 1, 0), order(9, 1, 11)], [None; 4]);
    assert_eq!(order(9, 1, 10), Some(U256::ZERO));
}
