//! The frames that have come from the host and wait for their turn.

use std::collections::VecDeque;
use std::time::Duration;

use boam_guard::{safepoint, unaccounted};
use rustc_hash::FxHashSet;

use crate::frames::{self, Operation, Request};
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
    bytes: Vec<u8>,
    body_at: usize,
}

impl Received {
    pub fn body(&self) -> Reader<'_> {
        Reader(&self.bytes[self.body_at..])
    }
}

impl Drop for Received {
    fn drop(&mut self) {
        if self.kind != to_guest::ANSWER {
            unaccounted(|| self.bytes = Vec::new());
        }
    }
}

/// A host call that the guest is blocked on, and what has come for it.
struct Blocked {
    id: u32,
    /// Calls of callbacks that its handler has made.
    requests: VecDeque<Received>,
    answer: Option<Received>,
}

/// What lets a blocked guest run.
pub enum Unblocking {
    Request(Received),
    Answer(Received),
}

#[derive(Default)]
pub struct Inbox {
    /// What has come of a frame that is not whole yet.
    partial: Vec<u8>,
    requests: VecDeque<Received>,
    answers: VecDeque<Received>,
    cancelled: FxHashSet<u32>,
    /// Milliseconds of CPU time that the host has spent, by request.
    pub charges: Vec<(u32, f64)>,
    /// How many turns the host has granted.
    pub grants: u32,
    /// Whether the host wants samples, if it has just said so.
    pub profiling: Option<bool>,
    blocked: Vec<Blocked>,
    released_callbacks: Vec<f64>,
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
            let is_alone = size == self.partial.len();
            let copy = || Received { kind, id, bytes: body.0.to_vec(), body_at: 0 };
            let blocked = |id| self.blocked.iter().rposition(|call| call.id == id);
            match kind {
                to_guest::CANCEL => unaccounted(|| _ = self.cancelled.insert(id)),
                to_guest::RELEASE_CALLBACK => self.released_callbacks.push(frames::released_callback(body)?),
                to_guest::CHARGE => self.charges.push((id, frames::parse_charge(body)?)),
                to_guest::GRANT_TURN => self.grants = self.grants.wrapping_add(1),
                to_guest::PROFILE => self.profiling = Some(id != 0),
                to_guest::ANSWER => match blocked(id) {
                    Some(index) => self.blocked[index].answer = Some(copy()),
                    None => self.answers.push_back(copy()),
                },
                to_guest::NESTED_CALLBACK => {
                    let Operation::Callback { blocked_on, .. } = Request::parse(kind, id, body)?.operation
                    else {
                        return Err(Malformed);
                    };
                    let index = blocked(blocked_on).ok_or(Malformed)?;
                    self.blocked[index].requests.push_back(unaccounted(copy));
                }
                // A large request keeps the buffer that it came in, which saves a copy.
                _ if is_alone && size > KEPT_CAPACITY => {
                    let body_at = size - body.0.len();
                    let bytes = std::mem::take(&mut self.partial);
                    unaccounted(|| self.requests.push_back(Received { kind, id, bytes, body_at }));
                    return Ok(());
                }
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

    /// The oldest request, and whether it was cancelled. Only a callback can pass a barrier, since the
    /// request that is the barrier may be waiting for it.
    pub fn next_request(&mut self, behind_barrier: bool) -> Option<(Received, bool)> {
        let index = self.requests.iter().position(|it| !behind_barrier || it.kind == to_guest::CALLBACK)?;
        let request = self.requests.remove(index)?;
        let cancelled = !self.cancelled.is_empty() && self.cancelled.remove(&request.id);
        Some((request, cancelled))
    }

    pub fn is_empty(&self) -> bool {
        self.requests.is_empty() && self.answers.is_empty()
    }

    pub fn answer_count(&self) -> usize {
        self.answers.len()
    }

    pub fn next_answer(&mut self) -> Option<Received> {
        self.answers.pop_front()
    }

    /// Takes the first answer to a host call that `is_wanted`, out of turn.
    pub fn find_answer(&mut self, is_wanted: impl Fn(u32) -> bool) -> Option<Received> {
        let index = self.answers.iter().position(|answer| is_wanted(answer.id))?;
        self.answers.remove(index)
    }

    /// From now until its answer is taken, what comes for the host call `id` is kept apart.
    pub fn block_on(&mut self, id: u32) {
        self.blocked.push(Blocked { id, requests: VecDeque::new(), answer: None });
    }

    /// How many host calls the guest is blocked on, each within a callback of the one before.
    pub fn blocked_count(&self) -> usize {
        self.blocked.len()
    }

    /// What has come for the innermost blocking call. The answer is last, and ends the block.
    pub fn next_unblocking(&mut self) -> Option<Unblocking> {
        if let Some(request) = self.blocked.last_mut()?.requests.pop_front() {
            return Some(Unblocking::Request(request));
        }
        self.blocked.pop_if(|call| call.answer.is_some())?.answer.map(Unblocking::Answer)
    }

    pub fn released_callbacks(&mut self) -> Vec<f64> {
        std::mem::take(&mut self.released_callbacks)
    }
}
