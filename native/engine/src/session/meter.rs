//! Charges the guest's CPU time to the request that its running code descends from, and keeps `limits.cpu`.
//!
//! Reading the thread's clock is a system call, so it is read only while a limit or a run needs it, and only
//! when the request changes.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::sync::Arc;

use boam_guard::{safepoint, unaccounted};
use rustc_hash::FxHashMap;

use crate::clock::{NEVER, Time, after, now};
use crate::frames::{self, RunUsage};
use crate::protocol::ExitCause;
use crate::watchdog::{CpuBudget, Watch};

const SECOND: Time = 1_000_000_000;
/// Work between calls is bounded over this many seconds.
const WINDOW: u64 = 60;
/// An open run's usage is reported in steps of this much CPU time, in case it never gets its reply.
const REPORT_STEP: Time = 1_000_000;

#[derive(Default)]
struct Account {
    limit: Time,
    used: Time,
    /// What the host has spent for this request. It counts towards the limit.
    host: Time,
    peak_memory: usize,
    /// What the host last heard of `used`, if the request is a run.
    reported: Option<Time>,
}

impl Account {
    fn usage(&self) -> RunUsage {
        RunUsage { cpu: self.used, peak_memory: self.peak_memory }
    }
}

/// The CPU time of work that belongs to no open request, by the second in which it was used.
#[derive(Default)]
struct Window(VecDeque<(u64, Time)>);

impl Window {
    /// Adds `time`, and gives the total.
    fn add(&mut self, time: Time) -> Time {
        let second = now() / SECOND;
        while self.0.front().is_some_and(|&(old, _)| old + WINDOW <= second) {
            self.0.pop_front();
        }
        match self.0.back_mut() {
            Some((latest, used)) if *latest == second => *used += time,
            _ => self.0.push_back((second, time)),
        }
        self.0.iter().map(|&(_, used)| used).sum()
    }
}

pub struct Meter {
    watch: Arc<Watch>,
    /// `limits.cpu`.
    limit: Time,
    accounts: RefCell<FxHashMap<u32, Account>>,
    background: RefCell<Window>,
    /// The request that is being charged, and the thread's clock when that began.
    charging: Cell<Option<(u32, Time)>>,
}

impl Meter {
    pub fn new(limit_ms: f64, watch: Arc<Watch>) -> Self {
        let limit = after(0, limit_ms);
        Self {
            watch,
            limit,
            accounts: RefCell::default(),
            background: RefCell::default(),
            charging: Cell::new(None),
        }
    }

    /// `limit_ms` replaces `limits.cpu` for this request.
    pub fn open(&self, request: u32, limit_ms: Option<f64>, is_run: bool) {
        let limit = limit_ms.map_or(self.limit, |millis| after(0, millis));
        if is_run || limit != NEVER || self.limit != NEVER {
            let account = Account { limit, reported: is_run.then_some(0), ..Account::default() };
            self.accounts.borrow_mut().insert(request, account);
        }
    }

    /// Gives the request's usage if it is a run. Work that still descends from it counts as between calls.
    pub fn close(&self, request: u32) -> Option<RunUsage> {
        if self.accounts.borrow().is_empty() {
            return None;
        }
        self.pause();
        let account = self.accounts.borrow_mut().remove(&request)?;
        account.reported.map(|_| account.usage())
    }

    /// Charges `request` from now on.
    #[inline]
    pub fn switch_to(&self, request: u32) {
        let is_needed = self.limit != NEVER || !self.accounts.borrow().is_empty();
        if is_needed && self.charging.get().is_none_or(|(current, _)| current != request) {
            let time = self.watch.cpu_time();
            self.charge_until(time);
            self.start(request, time);
        }
    }

    /// Charges nobody until the next [`switch_to`](Self::switch_to).
    #[inline]
    pub fn pause(&self) {
        if self.charging.get().is_some() {
            self.charge_until(self.watch.cpu_time());
        }
    }

    /// Counts work that the host did for `request` towards its limit.
    pub fn charge_host_work(&self, request: u32, millis: f64) {
        let current = self.charging.get();
        self.pause();
        self.charge(request, 0, after(0, millis));
        if let Some((current, _)) = current {
            self.switch_to(current);
        }
    }

    /// A new context owes nothing for the old one's work.
    pub fn reset(&self) {
        self.background.take();
    }

    fn start(&self, request: u32, time: Time) {
        self.charging.set(Some((request, time)));
        self.watch.guard.take_peak_bytes();
        let budget = match self.accounts.borrow().get(&request) {
            Some(account) => CpuBudget {
                owner: request,
                start: time.saturating_sub(account.used),
                end: time.saturating_add(account.limit.saturating_sub(account.used + account.host)),
            },
            None => {
                let left = self.limit.saturating_sub(self.background.borrow_mut().add(0));
                CpuBudget { owner: 0, start: time, end: time.saturating_add(left) }
            }
        };
        self.watch.set_cpu_budget(budget, time);
    }

    fn charge_until(&self, time: Time) {
        let Some((request, since)) = self.charging.take() else { return };
        self.watch.set_cpu_budget(CpuBudget::NONE, time);
        self.charge(request, time.saturating_sub(since), 0);
    }

    fn charge(&self, request: u32, guest: Time, host: Time) {
        let (is_over, blamed) = match self.accounts.borrow_mut().get_mut(&request) {
            Some(account) => {
                account.used += guest;
                account.host += host;
                account.peak_memory = account.peak_memory.max(self.watch.guard.take_peak_bytes());
                let is_over = account.used + account.host > account.limit;
                if account.reported.is_some_and(|reported| is_over || account.used - reported >= REPORT_STEP)
                {
                    account.reported = Some(account.used);
                    let mut frame = frames::run_usage(request, account.usage());
                    unaccounted(|| self.watch.transport.send(frame.finish()));
                }
                (is_over, request)
            }
            None => (self.limit != NEVER && self.background.borrow_mut().add(guest + host) > self.limit, 0),
        };
        if is_over {
            self.watch.interrupt(ExitCause::Cpu, blamed);
            safepoint();
        }
    }
}
