//! Generated worlds, and short chains of mostly valid blocks on them.

use super::programs::{Programs, SLOTS};
use crate::support::asm::{self, Code, op};
use crate::support::*;
use alloy_eips::eip2930::AccessListItem;
use block_stm_evm::stock;
use fastrand::Rng;
use revm::Database;

struct Generator {
    rng: Rng,
    fork: Fork,
    authorities: [Authority; 2],
    senders: Vec<Address>,
    contracts: Vec<Address>,
    /// All of the above, and accounts that are absent, empty, precompiled or yet to be created.
    addresses: Vec<Address>,
    children: Vec<Code>,
    has_proofs: bool,
}

pub(crate) fn generate(seed: u64) -> Scenario {
    let mut rng = Rng::with_seed(seed);
    // The last fork with full self-destruction and those with delegation get a larger share.
    let favoured = [Fork::Shanghai, Fork::Prague, Fork::Osaka];
    let forks = if rng.u8(..3) == 0 { &favoured[..] } else { &FORKS };
    let fork = forks[rng.usize(..forks.len())];
    generate_with(rng, fork, seed, false)
}

pub(crate) fn generate_on(fork: Fork, seed: u64) -> Scenario {
    generate_with(Rng::with_seed(seed), fork, seed, false)
}

/// Its contracts also verify proofs.
pub(crate) fn generate_with_proofs(seed: u64) -> Scenario {
    let forks = [Fork::Byzantium, Fork::Istanbul, Fork::Cancun, Fork::Osaka, Fork::Amsterdam];
    let mut rng = Rng::with_seed(seed);
    let fork = forks[rng.usize(..forks.len())];
    generate_with(rng, fork, seed, true)
}

fn generate_with(rng: Rng, fork: Fork, seed: u64, has_proofs: bool) -> Scenario {
    let authorities = [0, 1].map(Authority::new);
    let senders = vec![user(0), user(1), at(10), authorities[0].address, authorities[1].address];
    let contracts = vec![at(0), at(1), at(2)];
    let others = [at(11), at(12), Address::with_last_byte(3), at(0).create(1), user(0).create(0)];
    let addresses = [&senders[..], &contracts, &others].concat();
    let mut generator = Generator {
        rng,
        fork,
        authorities,
        senders,
        contracts,
        addresses,
        children: Vec::new(),
        has_proofs,
    };
    let mut scenario = Scenario::new(fork);
    generator.populate(&mut scenario.world);
    let orphans_storage = fork >= Fork::Prague && generator.rng.u8(..4) == 0;
    for Authority { address, .. } in authorities {
        if orphans_storage {
            scenario.world.fund(address, FUNDS);
            scenario.world.store(address, 0, 1);
        } else if generator.rng.bool()
            && let Some(account) = scenario.world.accounts.get_mut(&address)
        {
            account.nonce = 1;
        } else {
            scenario.world.slots.retain(|(owner, _), _| *owner != address);
        }
    }
    scenario.preloads_bundle = generator.rng.u8(..4) == 0;
    scenario.lazy_storage = seed % 8 != 7;
    let has_huge_balance = scenario.world.accounts.values().any(|it| it.balance.bit_len() > 64);
    scenario.is_artificial = orphans_storage || has_huge_balance;
    scenario.has_false_proofs = has_proofs;
    generator.fill(&mut scenario);
    scenario
}

impl Generator {
    fn programs(&mut self) -> Programs<'_> {
        let Self { rng, fork, addresses, children, has_proofs, .. } = self;
        Programs { rng, fork: *fork, addresses, children, has_proofs: *has_proofs }
    }

    fn address(&mut self) -> Address {
        self.addresses[self.rng.usize(..self.addresses.len())]
    }

    fn populate(&mut self, world: &mut World) {
        let access = [CodeAccess::Both, CodeAccess::WithAccountOnly, CodeAccess::ByHashOnly];
        world.code_access = access[self.rng.usize(..3)];
        let init = self.programs().init_code();
        let (factory, child) = (at(3), asm::created2(at(3), &init));
        self.addresses.extend([factory, child, child, asm::created2(at(0), &init)]);
        self.children.push(init.clone());
        world.contract(factory, op!(POP, asm::create2(&init, 0)));
        for address in self.contracts.clone().into_iter().chain(self.rng.bool().then_some(child)) {
            let exit = asm::on(SLOTS, op!(SELFDESTRUCT, self.address()));
            world.contract(address, exit + self.programs().contract());
            world.fund(address, self.rng.u64(..100));
        }
        self.contracts.extend([factory, child]);
        for address in [at(10), at(12), self.authorities[0].address, self.authorities[1].address] {
            match self.rng.u8(..4) {
                0 => {}
                1 => world.fund(address, 0),
                2 => world.fund(address, self.rng.u64(..100)),
                _ => world.fund(address, FUNDS),
            }
        }
        if self.rng.u8(..12) == 0 {
            let edge = [U256::MAX - U256::from(100), U256::ONE << 224][self.rng.usize(..2)];
            world.account(self.address()).balance = edge - U256::from(self.rng.u64(..50));
        }
        // Accounts without code get storage too, which a delegation or a creation may bring out.
        for address in Vec::from_iter(world.accounts.keys().copied()) {
            (0..SLOTS).for_each(|slot| world.store(address, slot, self.rng.u64(..4)));
        }
    }

    /// Tries each transaction on a scratch state, to learn the nonces and drop most invalid ones.
    fn fill(&mut self, scenario: &mut Scenario) {
        let world = scenario.world.clone();
        let mut scratch = world.node();
        for position in 0..self.rng.u8(1..4) {
            if position > 0 {
                scenario.next_block();
            }
            scenario.block().header.beneficiary = self.address();
            let mut trial = scenario.block().clone();
            for _ in 0..self.rng.u8(2..20) {
                let tx = self.transaction(|address| {
                    scratch.basic(address).unwrap().map_or(0, |account| account.nonce)
                });
                trial.body.transactions = vec![scenario.prepare(tx)];
                let is_valid = stock::execute(&scenario.chain, &mut scratch, &trial).is_ok();
                if is_valid || self.rng.u8(..40) == 0 {
                    scenario.block().body.transactions.append(&mut trial.body.transactions);
                }
            }
            if self.fork >= Fork::Shanghai && self.rng.bool() {
                scenario.withdraw(self.address(), self.rng.u64(..2));
            }
        }
    }

    fn transaction(&mut self, mut nonce_of: impl FnMut(Address) -> u64) -> Tx {
        let from = self.senders[self.rng.usize(..self.senders.len())];
        let contract = self.contracts[self.rng.usize(..self.contracts.len())];
        let tx = match self.rng.u8(..12) {
            0 => Tx::create(from, self.children[0].clone()),
            1 => Tx::transfer(from, self.address(), 0),
            2..=5 => Tx::call(from, self.address()).argument(self.rng.u64(..=SLOTS)),
            _ => Tx::call(from, contract).argument(self.rng.u64(..=SLOTS)),
        };
        let value = [0, 0, 0, 1, 30, 70, FUNDS / 3][self.rng.usize(..7)];
        let kind = match self.rng.u8(..8) {
            0 if self.fork >= Fork::Berlin => {
                let storage_keys = vec![B256::with_last_byte(self.rng.u8(..SLOTS as u8))];
                let item = AccessListItem { address: self.address(), storage_keys };
                Kind::AccessList(vec![item].into())
            }
            1 if self.fork >= Fork::London => Kind::DynamicFee,
            2 if self.fork >= Fork::Cancun && tx.to.is_call() => Kind::Blobs(1),
            3..=5 if self.fork >= Fork::Prague && tx.to.is_call() => {
                let authority = self.authorities[self.rng.usize(..2)];
                let target = [contract, contract, Address::ZERO, self.address()];
                let offset = (authority.address == from) != (self.rng.u8(..8) == 0);
                let nonce = nonce_of(authority.address) + u64::from(offset);
                Kind::SetCode(vec![authority.delegate(target[self.rng.usize(..4)], nonce)])
            }
            _ => Kind::Legacy,
        };
        let nonce = nonce_of(from) + u64::from(self.rng.u8(..50) == 0);
        tx.value(value).tip(self.rng.u64(..3)).nonce(nonce).kind(kind)
    }
}
