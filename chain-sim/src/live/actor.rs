//! A thread that answers each message, in order.

use crate::error::Error;
use crossbeam_channel::{Receiver, Sender, bounded, unbounded};
use std::thread::{Builder, Scope, ScopedJoinHandle};

/// How far an actor can fall behind before its sender waits.
const INBOX: usize = 8;

pub(super) trait Role: Send {
    const NAME: &str;
    type Message: Send;
    type Answer: Send;

    fn answer(&mut self, message: Self::Message) -> Self::Answer;
}

/// Dropping it lets the thread end.
pub(super) struct Actor<'scope, R: Role> {
    inbox: Sender<R::Message>,
    answers: Receiver<R::Answer>,
    thread: ScopedJoinHandle<'scope, R>,
}

impl<'scope, R: Role + 'scope> Actor<'scope, R> {
    pub(super) fn start(scope: &'scope Scope<'scope, '_>, mut role: R) -> Result<Self, Error> {
        let ((inbox, messages), (outbox, answers)) = (bounded(INBOX), unbounded());
        let thread = Builder::new().name(R::NAME.to_owned()).spawn_scoped(scope, move || {
            // Once nobody listens, the rest of the work is of no use.
            let _ = messages.iter().try_for_each(|message| outbox.send(role.answer(message)));
            role
        });
        Ok(Self { inbox, answers, thread: thread.map_err(Error::Threads)? })
    }

    pub(super) fn send(&self, message: R::Message) -> Result<(), Error> {
        self.inbox.send(message).map_err(|_| Self::broke_down())
    }

    /// Waits for the next answer.
    pub(super) fn receive(&self) -> Result<R::Answer, Error> {
        self.answers.recv().map_err(|_| Self::broke_down())
    }

    /// The answers that are there already.
    pub(super) fn answers(&self) -> impl Iterator<Item = R::Answer> {
        self.answers.try_iter()
    }

    /// Waits until every message is answered, and gives the answers not yet taken.
    pub(super) fn finish(self) -> Result<(R, Vec<R::Answer>), Error> {
        drop(self.inbox);
        let role = self.thread.join().map_err(|_| Self::broke_down())?;
        Ok((role, self.answers.try_iter().collect()))
    }

    fn broke_down() -> Error {
        Error::Mismatch(format!("the thread of a {} broke down", R::NAME))
    }
}
