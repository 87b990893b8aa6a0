//! A block that its caller commits one transaction at a time.

use crate::copies::{Book, Copies};
use block_stm::host::{Admission, Ledger, Read, Writes};
use block_stm::{Engine, Graph};

static COPIES: [(usize, usize); 400] = {
    let (mut copies, mut tx) = ([(0, 0); 400], 0);
    while tx < copies.len() {
        copies[tx] = (tx * 7 % 4, tx * tx % 3);
        tx += 1;
    }
    copies
};

fn engines() -> impl Iterator<Item = Engine> {
    let threads = [1, 2, 4].map(|count| Engine::new(count.try_into().unwrap()).unwrap());
    let others = threads.into_iter().chain([Engine::simulated(4.try_into().unwrap())]);
    (0..8).map(Engine::interleaved).chain(others).chain(crate::support::randomly_tuned(16))
}

#[test]
fn each_call_commits_exactly_one_transaction() {
    for graph in [None, Some(Graph::without_edges(COPIES.len()))] {
        let (mut commits, mut aborts) = (0, 0);
        for engine in engines() {
            let mut stream = engine.stream(Copies(&COPIES), graph.clone());
            let mut book = Book::new(&COPIES, usize::MAX);
            for tx in 0..COPIES.len() {
                assert_eq!(stream.commit_next(&mut book), Ok(true));
                assert!(book.order.iter().copied().eq(0..=tx));
            }
            assert_eq!(stream.commit_next(&mut book), Ok(false));
            let stats = stream.finish().1.unwrap();
            assert_eq!(stats.speculative_commits + stats.fast_executions, COPIES.len() as u64);
            (commits, aborts) = (commits + stats.speculative_commits, aborts + stats.aborts);
        }
        assert!(commits > 0 && aborts > 0);
    }
}

#[test]
fn an_engine_that_is_taken_back_early_runs_the_next_block() {
    for mut engine in engines() {
        for txs in [0, 1, 50] {
            let mut stream = engine.stream(Copies(&COPIES), None);
            let mut book = Book::new(&COPIES, usize::MAX);
            (0..txs).for_each(|_| assert_eq!(stream.commit_next(&mut book), Ok(true)));
            engine = stream.finish().0;
            let mut book = Book::new(&COPIES, usize::MAX);
            let Ok(_) = engine.execute(&Copies(&COPIES), &mut book);
            assert_eq!(book.order.len(), COPIES.len());
        }
    }
}

#[test]
fn a_ledger_that_stops_the_block_is_asked_no_more() {
    for engine in engines() {
        let (mut stream, mut book) = (engine.stream(Copies(&COPIES), None), Book::new(&COPIES, 5));
        let calls = std::iter::repeat_with(|| stream.commit_next(&mut book));
        assert_eq!(calls.take_while(|decided| *decided == Ok(true)).count(), 6);
        assert_eq!(book.order, [0, 1, 2, 3, 4]);
    }
}

#[test]
fn a_ledger_that_fails_is_asked_no_more() {
    struct Failing;
    impl Ledger<usize, u64> for Failing {
        type Output = u64;
        type Error = usize;

        fn admit(&mut self, tx: usize) -> Result<Admission, usize> {
            Err(tx)
        }

        fn committed(&mut self, _: &usize) -> Option<u64> {
            unreachable!()
        }

        fn commit(&mut self, _: usize, _: &[Read<usize, u64>], _: u64) -> Result<(), usize> {
            unreachable!()
        }

        fn run(&mut self, _: usize, _: Option<&mut Writes<usize, u64>>) -> Result<(), usize> {
            unreachable!()
        }
    }
    for engine in engines() {
        let mut stream = engine.stream(Copies(&COPIES), None);
        assert_eq!(stream.commit_next(&mut Book::new(&COPIES, usize::MAX)), Ok(true));
        assert_eq!([(); 2].map(|()| stream.commit_next(&mut Failing)), [Err(1), Ok(false)]);
    }
}
