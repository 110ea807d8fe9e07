//! The requests that have begun and have no reply yet, by deadline.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::clock::Time;
use crate::protocol::request;
use crate::session::origin::Origin;

pub struct OpenCall {
    pub flags: u8,
    /// What its reply's flags must include.
    pub reply_flags: u8,
    pub deadline: Time,
    pub origin: Origin,
}

#[derive(Default)]
pub struct OpenCalls {
    calls: FxHashMap<u32, OpenCall>,
    deadlines: BTreeSet<(Time, u32)>,
    behind_barrier: bool,
}

impl OpenCalls {
    pub fn open(&mut self, id: u32, call: OpenCall) {
        self.behind_barrier |= call.flags & request::BARRIER != 0;
        self.deadlines.insert((call.deadline, id));
        self.calls.insert(id, call);
    }

    pub fn close(&mut self, id: u32) -> Option<OpenCall> {
        let call = self.calls.remove(&id)?;
        self.deadlines.remove(&(call.deadline, id));
        self.behind_barrier &= call.flags & request::BARRIER == 0;
        Some(call)
    }

    pub fn get(&self, id: u32) -> Option<&OpenCall> {
        self.calls.get(&id)
    }

    pub fn get_mut(&mut self, id: u32) -> Option<&mut OpenCall> {
        self.calls.get_mut(&id)
    }

    /// The first deadline, and whose it is.
    pub fn earliest(&self) -> Option<(Time, u32)> {
        self.deadlines.first().copied()
    }

    /// Whether queued requests have to wait.
    pub fn behind_barrier(&self) -> bool {
        self.behind_barrier
    }
}
