//! Operations on one object of each data type, carried out on a shadow and on plain collections.

use super::{Script, Shadow, Step};
use block_stm::typed::{Counter, Map, Place, PriorityQueue, Queue, op};
use fastrand::Rng;
use std::collections::BTreeMap;

pub(super) const MAX: u64 = 1_000;
const KEYS: u64 = 3;
const PRIORITIES: [u64; 7] = [0, 1, 15, 16, 1 << 32, u64::MAX - 1, u64::MAX];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Type {
    Counter,
    Map,
    Queue,
    Priorities,
}

pub(super) const TYPES: [Type; 4] = [Type::Counter, Type::Map, Type::Queue, Type::Priorities];

#[derive(Clone, Copy, Debug)]
pub(super) enum Op {
    Add(u64),
    Take(u64),
    IsNonZero,
    Get(u64),
    Contains(u64),
    Insert(u64, u64),
    Remove(u64),
    Push(u64),
    At(u64),
    Enqueue(u64, u64),
    Peek,
    Pop,
    /// Learns the count.
    Count(Type),
    /// Reports it.
    Report(Type),
}

impl Type {
    pub(super) fn random_op(self, rng: &mut Rng) -> Op {
        let amount = [0, 1, 1, MAX / 2, MAX - 1, MAX, MAX + 1][rng.usize(..7)];
        let (key, record) = (rng.u64(..KEYS), rng.u64(..4));
        let enqueue = Op::Enqueue(PRIORITIES[rng.usize(..PRIORITIES.len())], record);
        let ops = match self {
            _ if rng.u8(..6) == 0 => return [Op::Count(self), Op::Report(self)][rng.usize(..2)],
            Self::Counter => [Op::Add(amount), Op::Take(amount), Op::Take(1), Op::IsNonZero],
            Self::Map => {
                [Op::Get(key), Op::Contains(key), Op::Insert(key, record), Op::Remove(key)]
            }
            Self::Queue => [Op::Push(record), Op::Push(record), Op::At(key), Op::At(rng.u64(..9))],
            Self::Priorities => [enqueue, enqueue, Op::Peek, Op::Pop],
        };
        ops[rng.usize(..4)]
    }
}

impl Op {
    /// The reply, as numbers.
    pub(super) fn apply(self, state: &mut Shadow<Script<'_>>) -> Step<Vec<u64>> {
        let (counter, map) = (Counter::new(Place::new(0), MAX), Map::new(Place::new(1)));
        let (queue, heap) = (Queue::new(Place::new(2)), PriorityQueue::new(Place::new(3)));
        Ok(match self {
            Self::Add(amount) => flag(state.apply(&counter, op::Add(amount))?),
            Self::Take(amount) => flag(state.apply(&counter, op::Take(amount))?),
            Self::IsNonZero => flag(state.apply(&counter, op::IsNonZero)?),
            Self::Get(key) => record(state.apply(&map, op::Get(key))?),
            Self::Contains(key) => flag(state.apply(&map, op::Contains(key))?),
            Self::Insert(key, record) => flag(state.apply(&map, op::Insert(key, record))?),
            Self::Remove(key) => flag(state.apply(&map, op::Remove(key))?),
            Self::Push(record) => {
                let index = state.apply(&queue, op::Push(record))?;
                state.report(index);
                vec![]
            }
            Self::At(index) => record(state.apply(&queue, op::Get(index))?),
            Self::Enqueue(priority, record) => {
                state.apply(&heap, op::Insert(priority, record))?;
                vec![]
            }
            Self::Peek => item(state.apply(&heap, op::Peek)?),
            Self::Pop => item(state.apply(&heap, op::Pop)?),
            Self::Count(of) | Self::Report(of) => {
                let count = match of {
                    Type::Counter => state.apply(&counter, op::Count)?,
                    Type::Map => state.apply(&map, op::Count)?,
                    Type::Queue => state.apply(&queue, op::Count)?,
                    Type::Priorities => state.apply(&heap, op::Count)?,
                };
                if let Self::Count(_) = self {
                    return Ok(vec![state.resolve(count)?]);
                }
                state.report(count);
                vec![]
            }
        })
    }
}

fn flag(flag: bool) -> Vec<u64> {
    vec![flag.into()]
}

fn record(record: Option<u64>) -> Vec<u64> {
    record.map_or(vec![0], |record| vec![1, record])
}

fn item(item: Option<(u64, u64)>) -> Vec<u64> {
    item.map_or(vec![0], |(priority, record)| vec![1, priority, record])
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Model {
    counter: u64,
    map: BTreeMap<u64, u64>,
    queue: Vec<u64>,
    /// Sorted by priority.
    heap: Vec<(u64, u64)>,
}

impl Model {
    /// The reply, and what is reported.
    pub(super) fn apply(&mut self, op: Op) -> (Vec<u64>, Option<u64>) {
        let reply = match op {
            Op::Add(amount) => {
                let new = Some(self.counter + amount).filter(|&sum| sum <= MAX);
                self.count_to(new)
            }
            Op::Take(amount) => self.count_to(self.counter.checked_sub(amount)),
            Op::IsNonZero => flag(self.counter != 0),
            Op::Get(key) => record(self.map.get(&key).copied()),
            Op::Contains(key) => flag(self.map.contains_key(&key)),
            Op::Insert(key, record) => flag(self.map.insert(key, record).is_none()),
            Op::Remove(key) => flag(self.map.remove(&key).is_some()),
            Op::Push(record) => {
                self.queue.push(record);
                return (vec![], Some(self.count(Type::Queue) - 1));
            }
            Op::At(index) => record(self.queue.get(index as usize).copied()),
            Op::Enqueue(priority, record) => {
                let place = self.heap.partition_point(|&(other, _)| other <= priority);
                self.heap.insert(place, (priority, record));
                vec![]
            }
            Op::Peek => item(self.heap.first().copied()),
            Op::Pop => item((!self.heap.is_empty()).then(|| self.heap.remove(0))),
            Op::Count(of) => vec![self.count(of)],
            Op::Report(of) => return (vec![], Some(self.count(of))),
        };
        (reply, None)
    }

    /// Operations whose replies show the whole state.
    pub(super) fn inspection(&self) -> Vec<Op> {
        let counts = TYPES.into_iter().map(Op::Count);
        let keys = self.map.keys().copied().chain(0..KEYS).map(Op::Get);
        let items = (0..=self.count(Type::Queue)).map(Op::At);
        counts.chain(keys).chain(items).chain((0..=self.heap.len()).map(|_| Op::Pop)).collect()
    }

    fn count_to(&mut self, new: Option<u64>) -> Vec<u64> {
        self.counter = new.unwrap_or(self.counter);
        flag(new.is_some())
    }

    fn count(&self, of: Type) -> u64 {
        match of {
            Type::Counter => self.counter,
            Type::Map => self.map.len() as u64,
            Type::Queue => self.queue.len() as u64,
            Type::Priorities => self.heap.len() as u64,
        }
    }
}
