//! The CPU time of one thread, which any thread can read.

pub use platform::CpuClock;

#[cfg(target_os = "linux")]
mod platform {
    use crate::clock::Time;

    pub struct CpuClock(libc::clockid_t);

    impl CpuClock {
        /// The clock of the calling thread.
        pub fn current() -> Self {
            // `pthread_getcpuclockid` uses the C library's copy of the thread's id, which is stale in a snapshot's
            // fork. This is the kernel's encoding of a thread's clock.
            // SAFETY: the call has no arguments.
            let thread = unsafe { libc::syscall(libc::SYS_gettid) } as libc::clockid_t;
            Self((!thread << 3) | 6)
        }

        /// 0 once the thread has ended.
        pub fn read(&self) -> Time {
            let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
            // SAFETY: the pointer is to a local. A stale clock only makes the call fail.
            unsafe { libc::clock_gettime(self.0, &raw mut time) };
            time.tv_sec as Time * 1_000_000_000 + time.tv_nsec as Time
        }
    }
}

#[cfg(target_vendor = "apple")]
mod platform {
    use crate::clock::Time;

    pub struct CpuClock(libc::mach_port_t);

    impl CpuClock {
        /// The clock of the calling thread.
        pub fn current() -> Self {
            // SAFETY: the thread is live. The port is borrowed, so it needs no release.
            Self(unsafe { libc::pthread_mach_thread_np(libc::pthread_self()) })
        }

        /// 0 once the thread has ended.
        pub fn read(&self) -> Time {
            // SAFETY: the structure is all integers, for which zero is valid.
            let mut info: libc::thread_basic_info = unsafe { std::mem::zeroed() };
            let (flavor, mut count) = (libc::THREAD_BASIC_INFO as u32, libc::THREAD_BASIC_INFO_COUNT);
            // SAFETY: `count` is the size of `info`. A stale port only makes the call fail.
            unsafe { libc::thread_info(self.0, flavor, (&raw mut info).cast(), &raw mut count) };
            let times = [info.user_time, info.system_time];
            times
                .iter()
                .map(|time| time.seconds as Time * 1_000_000_000 + time.microseconds as Time * 1000)
                .sum()
        }
    }
}

#[cfg(windows)]
mod platform {
    use std::os::windows::io::{AsRawHandle, BorrowedHandle, OwnedHandle, RawHandle};

    use crate::clock::Time;

    #[link(name = "kernel32")]
    unsafe extern "system" {
        safe fn GetCurrentThread() -> RawHandle;
        fn GetThreadTimes(
            thread: RawHandle,
            created: *mut u64,
            ended: *mut u64,
            kernel: *mut u64,
            user: *mut u64,
        ) -> i32;
    }

    pub struct CpuClock(Option<OwnedHandle>);

    impl CpuClock {
        /// The clock of the calling thread.
        pub fn current() -> Self {
            // SAFETY: the pseudo-handle of the calling thread is always valid. Its copy works on any thread.
            Self(unsafe { BorrowedHandle::borrow_raw(GetCurrentThread()) }.try_clone_to_owned().ok())
        }

        /// Windows advances it only at each tick of its scheduler.
        pub fn read(&self) -> Time {
            let Some(thread) = &self.0 else { return 0 };
            let [mut created, mut ended, mut kernel, mut user] = [0; 4];
            // SAFETY: the handle is open, and each pointer is to a local of a FILETIME's size.
            unsafe {
                GetThreadTimes(
                    thread.as_raw_handle(),
                    &raw mut created,
                    &raw mut ended,
                    &raw mut kernel,
                    &raw mut user,
                )
            };
            (kernel + user) * 100
        }
    }
}
