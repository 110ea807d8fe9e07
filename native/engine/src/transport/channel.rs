//! A transport between two threads: a queue of bytes in each direction.

use std::collections::VecDeque;
use std::io::Read;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Condvar, Mutex};
use std::time::Duration;

use super::{Transport, lock};
use crate::large_blocks;
use crate::protocol::ExitCause;

/// A guest that has sent this much unread waits for the host. It is room enough to answer a burst of
/// calls while the host is still making them.
const BACKLOG: usize = 1 << 20;
/// A larger buffer is given back once it is empty.
const KEPT_CAPACITY: usize = 128 * 1024;

#[derive(Default)]
struct Inbound {
    bytes: Vec<u8>,
    guest_sleeps: bool,
}

#[derive(Default)]
struct Outbound {
    bytes: VecDeque<u8>,
    guest_sleeps: bool,
}

pub struct Channel {
    inbound: Mutex<Inbound>,
    /// Lets a spinning guest watch `inbound` without taking its lock.
    has_inbound: AtomicBool,
    inbound_changed: Condvar,
    outbound: Mutex<Outbound>,
    outbound_shrank: Condvar,
    ended: AtomicBool,
    on_output: Box<dyn Fn() + Send + Sync>,
}

impl Channel {
    /// `on_output` is called, from any thread, when there is something to [`take`](Self::take) again.
    pub fn new(on_output: impl Fn() + Send + Sync + 'static) -> Self {
        Self {
            inbound: Mutex::default(),
            has_inbound: AtomicBool::new(false),
            inbound_changed: Condvar::new(),
            outbound: Mutex::default(),
            outbound_shrank: Condvar::new(),
            ended: AtomicBool::new(false),
            on_output: Box::new(on_output),
        }
    }

    /// The host's way in. Gives how many bytes the guest has yet to take in, and never waits for it.
    pub fn give(&self, bytes: &[u8]) -> usize {
        let mut inbound = lock(&self.inbound);
        large_blocks::append(&mut inbound.bytes, bytes);
        let (unread, wake) = (inbound.bytes.len(), std::mem::take(&mut inbound.guest_sleeps));
        drop(inbound);
        self.has_inbound.store(true, SeqCst);
        if wake {
            self.inbound_changed.notify_one();
        }
        unread
    }

    /// Moves as much output as fits into `buffer`. If some is left, `on_output` is called again.
    pub fn take(&self, buffer: &mut [u8]) -> usize {
        let mut outbound = lock(&self.outbound);
        let count = outbound.bytes.read(buffer).unwrap_or(0);
        let left = outbound.bytes.len();
        if left == 0 && outbound.bytes.capacity() > KEPT_CAPACITY {
            outbound.bytes = VecDeque::new();
        }
        if left < BACKLOG && std::mem::take(&mut outbound.guest_sleeps) {
            self.outbound_shrank.notify_one();
        }
        drop(outbound);
        if left > 0 {
            (self.on_output)();
        }
        count
    }
}

impl Transport for Channel {
    fn send(&self, frame: &[u8]) {
        let mut outbound = lock(&self.outbound);
        let was_empty = outbound.bytes.is_empty();
        outbound.bytes.extend(frame);
        drop(outbound);
        if was_empty {
            (self.on_output)();
        }
    }

    fn send_owned(&self, frame: Vec<u8>) {
        let mut outbound = lock(&self.outbound);
        if !outbound.bytes.is_empty() {
            return outbound.bytes.extend(&frame);
        }
        outbound.bytes = frame.into();
        drop(outbound);
        (self.on_output)();
    }

    fn wait_for_room(&self) {
        drop(self.outbound_shrank.wait_while(lock(&self.outbound), |outbound| {
            outbound.guest_sleeps = outbound.bytes.len() >= BACKLOG && !self.ended.load(SeqCst);
            outbound.guest_sleeps
        }));
    }

    fn receive(&self, into: &mut Vec<u8>) -> bool {
        if !self.has_inbound.load(SeqCst) {
            return false;
        }
        self.has_inbound.store(false, SeqCst);
        let mut inbound = lock(&self.inbound);
        let found = !inbound.bytes.is_empty();
        if into.is_empty() {
            std::mem::swap(into, &mut inbound.bytes);
        } else {
            into.append(&mut inbound.bytes);
        }
        found
    }

    fn wait(&self, timeout: Option<Duration>) {
        let inbound = lock(&self.inbound);
        let timeout = timeout.unwrap_or(Duration::MAX);
        drop(self.inbound_changed.wait_timeout_while(inbound, timeout, |inbound| {
            inbound.guest_sleeps = inbound.bytes.is_empty() && !self.ended.load(SeqCst);
            inbound.guest_sleeps
        }));
    }

    fn end(&self, _cause: ExitCause, frame: &[u8]) {
        self.ended.store(true, SeqCst);
        // Passing through each lock makes sure that a guest which missed `ended` is asleep by now.
        self.send(frame);
        self.outbound_shrank.notify_one();
        drop(lock(&self.inbound));
        self.inbound_changed.notify_one();
    }
}
