//! The frames that have come from the host and wait for their turn.

use std::collections::VecDeque;
use std::time::Duration;

use boam_guard::{safepoint, unaccounted};
use rustc_hash::FxHashSet;

use crate::protocol::{Frame, Malformed, Reader, to_guest};
use crate::transport::Transport;
use crate::transport::spin::Spinner;

/// Buffers beyond this size are given back once they are empty.
const KEPT_CAPACITY: usize = 4096;

/// A frame of the host's. An answer is on the guest's memory budget, since the guest asked for it.
/// A request is not, so that a long queue of requests cannot exhaust the guest's memory.
pub struct Received {
    pub kind: u8,
    pub id: u32,
    body: Vec<u8>,
}

impl Received {
    pub fn body(&self) -> Reader<'_> {
        Reader(&self.body)
    }
}

impl Drop for Received {
    fn drop(&mut self) {
        if self.kind != to_guest::ANSWER {
            unaccounted(|| self.body = Vec::new());
        }
    }
}

#[derive(Default)]
pub struct Inbox {
    /// What has come of a frame that is not whole yet.
    partial: Vec<u8>,
    requests: VecDeque<Received>,
    answers: VecDeque<Received>,
    cancelled: FxHashSet<u32>,
    spinner: Spinner,
}

impl Inbox {
    /// Takes in what has come, without blocking.
    pub fn poll(&mut self, transport: &dyn Transport) -> Result<(), Malformed> {
        if unaccounted(|| transport.receive(&mut self.partial)) { self.sort() } else { Ok(()) }
    }

    /// Blocks until something may have come. A kill unwinds from here.
    pub fn wait(&mut self, transport: &dyn Transport, timeout: Option<Duration>) -> Result<(), Malformed> {
        safepoint();
        unaccounted(|| {
            self.spinner.wait(|| transport.receive(&mut self.partial), || transport.wait(timeout))
        });
        safepoint();
        self.sort()
    }

    fn sort(&mut self) -> Result<(), Malformed> {
        if self.requests.is_empty() {
            unaccounted(|| self.requests.shrink_to(KEPT_CAPACITY));
            self.cancelled.clear();
        }
        let mut used = 0;
        while let Some((Frame { kind, id, body }, size)) = Frame::split(&self.partial[used..])? {
            used += size;
            let copy = || Received { kind, id, body: body.0.to_vec() };
            match kind {
                to_guest::CANCEL => unaccounted(|| _ = self.cancelled.insert(id)),
                to_guest::ANSWER => self.answers.push_back(copy()),
                _ => unaccounted(|| self.requests.push_back(copy())),
            }
            safepoint();
        }
        self.partial.drain(..used);
        if self.partial.is_empty() && self.partial.capacity() > KEPT_CAPACITY {
            unaccounted(|| self.partial = Vec::new());
        }
        Ok(())
    }

    /// The oldest request, and whether it was cancelled.
    pub fn next_request(&mut self) -> Option<(Received, bool)> {
        let request = self.requests.pop_front()?;
        let cancelled = !self.cancelled.is_empty() && self.cancelled.remove(&request.id);
        Some((request, cancelled))
    }

    pub fn answer_count(&self) -> usize {
        self.answers.len()
    }

    pub fn next_answer(&mut self) -> Option<Received> {
        self.answers.pop_front()
    }

    /// Takes the answer to one host call out of turn, looking only at those from `skip` on.
    pub fn answer_to(&mut self, id: u32, skip: usize) -> Option<Received> {
        let index = self.answers.range(skip..).position(|answer| answer.id == id)?;
        self.answers.remove(skip + index)
    }
}
