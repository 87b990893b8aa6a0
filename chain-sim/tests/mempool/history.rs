//! Records concurrent calls, and searches for an order in sequence that explains their results.

use std::{
    fmt::Debug,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

/// The behaviour in sequence.
pub(crate) trait Model: Clone {
    type Call: Clone + Debug + Send + 'static;
    type Reply: PartialEq + Debug + Send + 'static;

    fn apply(&mut self, call: &Self::Call) -> Self::Reply;
}

/// Reads a call's reply. A snapshot is read here, after the call has returned, so that the changes
/// of other threads have the chance to leak into it.
pub(crate) type Later<R> = Box<dyn FnOnce() -> R + Send>;

/// When the replies are read.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reading {
    /// Amid the calls of the other threads.
    AtOnce,
    /// After all calls, which leaves few enough interleavings to try each.
    AtEnd,
}

pub(crate) fn now<R: Send + 'static>(reply: R) -> Later<R> {
    Box::new(|| reply)
}

#[derive(Debug)]
struct Event<C, R> {
    call: C,
    reply: R,
    began: usize,
    ended: usize,
}

/// Runs `before`, then each of `threads` at once, then `after`. Panics unless the replies are those
/// of `model` in some order that respects real time. Tells whether any calls overlapped.
pub(crate) fn assert_linearizable<M: Model>(
    mut model: M,
    subject: impl Fn(&M::Call) -> Later<M::Reply> + Send + Sync + 'static,
    before: &[M::Call],
    threads: &[Vec<M::Call>],
    after: M::Call,
    reading: Reading,
) -> bool {
    for call in before {
        assert_eq!(subject(call)(), model.apply(call));
    }
    // The checker does not see this clock, so reading it adds no interleavings.
    let clock = AtomicUsize::new(0);
    let record = Arc::new(move |call: M::Call| {
        let began = clock.fetch_add(1, Ordering::SeqCst);
        let reply = subject(&call);
        let ended = clock.fetch_add(1, Ordering::SeqCst);
        let reply = if reading == Reading::AtOnce { now(reply()) } else { reply };
        Event { call, reply, began, ended }
    });
    let spawn = |calls: &Vec<M::Call>| {
        let (calls, record) = (calls.clone(), Arc::clone(&record));
        shuttle::thread::spawn(move || calls.into_iter().map(&*record).collect::<Vec<_>>())
    };
    let running: Vec<_> = threads.iter().skip(1).map(spawn).collect();
    let mut events: Vec<_> = threads.iter().take(1).flatten().cloned().map(&*record).collect();
    events.extend(running.into_iter().flat_map(|thread| thread.join().unwrap()));
    events.push(record(after));
    let read = |Event::<_, Later<_>> { call, reply, began, ended }| Event {
        call,
        reply: reply(),
        began,
        ended,
    };
    let events: Vec<_> = events.into_iter().map(read).collect();
    assert!(explains(&model, &events.iter().collect::<Vec<_>>()), "not linearizable: {events:#?}");
    events.iter().any(|event| event.ended > event.began + 1)
}

fn explains<M: Model>(model: &M, events: &[&Event<M::Call, M::Reply>]) -> bool {
    let Some(first_end) = events.iter().map(|event| event.ended).min() else { return true };
    (0..events.len()).filter(|&next| events[next].began < first_end).any(|next| {
        let (mut model, mut rest) = (model.clone(), events.to_vec());
        let event = rest.remove(next);
        model.apply(&event.call) == event.reply && explains(&model, &rest)
    })
}

#[test]
fn a_stale_reply_is_explained_only_while_the_calls_overlap() {
    use crate::model::{HeapCall, SortedList};
    let push = Event { call: HeapCall::Push(1), reply: vec![], began: 0, ended: 2 };
    let pop = |began| Event { call: HeapCall::Pop, reply: vec![], began, ended: 4 };
    assert!(explains(&SortedList::default(), &[&push, &pop(1)]));
    assert!(!explains(&SortedList::default(), &[&push, &pop(3)]));
}
