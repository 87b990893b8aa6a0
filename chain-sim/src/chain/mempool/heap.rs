//! A concurrent max-heap with constant-time snapshots, after chapter 2 of Thomas Dickerson's thesis.
//!
//! In a Braun tree the left subtree has as many values as the right, or one more. An insertion swaps
//! the two and descends left; a removal swaps them and descends right. So the paths of successive
//! operations part at once.
//!
//! **Linearizable.** An operation takes effect when it locks the root. It locks each node before it
//! releases the one above, so none overtakes another, and each finds a node as all the earlier ones
//! left it. That holds for the operations on a snapshot too, which follow those still under way.
//!
//! **Isolated.** A node counts the links to it, and one with several is copied before it is changed.
//!
//! **Free of deadlock.** A node keeps its depth, and a thread locks only below the nodes it holds.
//! Unlike in the thesis, siblings share a node and a lock: two heaps can have the same siblings on
//! opposite sides, so locking them one by one would have no common order.

use super::sync::{
    Mutex, MutexGuard,
    atomic::{AtomicUsize, Ordering},
};
use std::{
    mem,
    ops::DerefMut,
    sync::{Arc, PoisonError},
};

const LEFT: usize = 0;
const RIGHT: usize = 1;

/// A priority queue that any number of threads can use. The greatest value comes out first.
#[derive(Debug)]
pub struct BraunHeap<T> {
    /// The whole tree is on the left.
    root: Mutex<Siblings<T>>,
}

/// A heap's next turn. No other operation begins until this is used or dropped.
#[derive(Debug)]
pub struct Entrance<'a, T>(MutexGuard<'a, Siblings<T>>);

type Siblings<T> = [Option<Tree<T>>; 2];

#[derive(Clone, Debug)]
struct Tree<T> {
    top: T,
    /// `None` for a leaf.
    below: Option<HeapLink<T>>,
}

#[derive(Debug)]
struct HeapLink<T>(Arc<HeapNode<T>>);

#[derive(Debug)]
struct HeapNode<T> {
    /// Not the count of the `Arc`, which includes the threads that are passing through.
    links: AtomicUsize,
    siblings: Mutex<Siblings<T>>,
}

impl<T> Default for BraunHeap<T> {
    fn default() -> Self {
        Self { root: Mutex::new([None, None]) }
    }
}

impl<T: Ord + Clone> BraunHeap<T> {
    /// Adds `value`.
    pub fn push(&self, value: T) {
        self.enter().push(value);
    }

    /// Takes the next turn, so that a caller can release a lock of its own and keep its place.
    pub fn enter(&self) -> Entrance<'_, T> {
        Entrance(lock(&self.root))
    }

    /// The greatest value.
    pub fn peek(&self) -> Option<T> {
        lock(&self.root)[LEFT].as_ref().map(|tree| tree.top.clone())
    }

    /// Removes the greatest value.
    pub fn pop(&self) -> Option<T> {
        // The root stays locked until it has a value again.
        let mut root = lock(&self.root);
        let last = take_leaf(&mut *root, LEFT)?;
        let Some(tree) = &mut root[LEFT] else { return Some(last) };
        let greatest = mem::replace(&mut tree.top, last);
        sift_down(root, LEFT);
        Some(greatest)
    }

    /// A heap with the same values, in constant time. Neither sees the other's later changes.
    pub fn snapshot(&self) -> Self {
        Self { root: Mutex::new(lock(&self.root).clone()) }
    }

    /// Removes every value.
    pub fn clear(&self) {
        let tree = lock(&self.root)[LEFT].take();
        drop(tree);
    }
}

impl<T: Ord + Clone> Entrance<'_, T> {
    /// Adds `value`.
    pub fn push(self, value: T) {
        insert(self.0, value);
    }
}

/// Adds `value` to the left one of `above`.
fn insert<T: Ord + Clone>(mut above: MutexGuard<'_, Siblings<T>>, mut value: T) {
    let leaf = |top| Some(Tree { top, below: None });
    let Some(tree) = &mut above[LEFT] else {
        above[LEFT] = leaf(value);
        return;
    };
    if value > tree.top {
        mem::swap(&mut value, &mut tree.top);
    }
    let Some(link) = &mut tree.below else {
        tree.below = Some(HeapLink::new([leaf(value), None]));
        return;
    };
    let node = link.unshare();
    let mut siblings = lock(&node.siblings);
    drop(above);
    siblings.swap(LEFT, RIGHT);
    insert(siblings, value);
}

/// Undoes the last insertion's change to the shape of `above[side]`.
fn take_leaf<T: Clone>(mut above: impl DerefMut<Target = Siblings<T>>, side: usize) -> Option<T> {
    let tree = above[side].as_mut()?;
    let Some(link) = &mut tree.below else { return above[side].take().map(|leaf| leaf.top) };
    let node = link.unshare();
    let mut siblings = lock(&node.siblings);
    siblings.swap(LEFT, RIGHT);
    if siblings[LEFT].is_none() {
        tree.below = None;
    }
    drop(above);
    take_leaf(siblings, RIGHT)
}

/// Moves the top of `above[side]` down to its place.
fn sift_down<T: Ord + Clone>(mut above: MutexGuard<'_, Siblings<T>>, side: usize) {
    let Some(Tree { top, below: Some(link) }) = &mut above[side] else { return };
    let node = link.unshare();
    let mut siblings = lock(&node.siblings);
    let side = match &*siblings {
        [Some(left), Some(right)] if right.top > left.top => RIGHT,
        _ => LEFT,
    };
    let Some(child) = siblings[side].as_mut().filter(|child| child.top > *top) else { return };
    mem::swap(top, &mut child.top);
    drop(above);
    sift_down(siblings, side);
}

/// Whoever panicked with the lock reports that itself.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<T: Clone> HeapLink<T> {
    fn new(siblings: Siblings<T>) -> Self {
        Self(Arc::new(HeapNode { links: AtomicUsize::new(1), siblings: Mutex::new(siblings) }))
    }

    /// The node, after making this the only link to it. Only the holder of a link can add another,
    /// so a count of one stays one.
    fn unshare(&mut self) -> Arc<HeapNode<T>> {
        // Acquire, so that another heap has finished its copy if it has given up its link.
        if self.0.links.load(Ordering::Acquire) > 1 {
            let copy = lock(&self.0.siblings).clone();
            *self = Self::new(copy);
        }
        Arc::clone(&self.0)
    }
}

impl<T> Clone for HeapLink<T> {
    fn clone(&self) -> Self {
        // Relaxed, since the lock on the node that holds `self` publishes the count.
        self.0.links.fetch_add(1, Ordering::Relaxed);
        Self(Arc::clone(&self.0))
    }
}

impl<T> Drop for HeapLink<T> {
    fn drop(&mut self) {
        // Release pairs with `unshare`.
        self.0.links.fetch_sub(1, Ordering::Release);
    }
}
