//! The system calls that are left to the child on Linux. Every other one fails with `EPERM`.

use std::collections::BTreeMap;
use std::io;
use std::os::fd::{FromRawFd, OwnedFd};

use seccompiler::{
    BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompFilter, SeccompRule,
};

use super::confine::check;

const ALLOWED: &[libc::c_long] = &[
    // The socket to the host, which is open already.
    libc::SYS_read,
    libc::SYS_write,
    libc::SYS_recvfrom,
    libc::SYS_sendto,
    libc::SYS_ppoll,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_poll,
    // Memory.
    libc::SYS_brk,
    libc::SYS_madvise,
    libc::SYS_mremap,
    libc::SYS_munmap,
    // Time, waiting and randomness.
    libc::SYS_clock_gettime,
    libc::SYS_clock_nanosleep,
    libc::SYS_futex,
    libc::SYS_getrandom,
    libc::SYS_gettimeofday,
    libc::SYS_restart_syscall,
    libc::SYS_sched_yield,
    // The watchdog's thread may still be starting.
    libc::SYS_rseq,
    libc::SYS_set_robust_list,
    libc::SYS_sigaltstack,
    // Ending, `abort` included.
    libc::SYS_exit,
    libc::SYS_exit_group,
    libc::SYS_getpid,
    libc::SYS_gettid,
    libc::SYS_rt_sigaction,
    libc::SYS_rt_sigprocmask,
    libc::SYS_rt_sigreturn,
];

/// What a template needs to fork, and its fork to take a new socket. The warden decides on each `clone`.
const ALLOWED_TO_FORK: &[libc::c_long] = &[
    libc::SYS_clone,
    libc::SYS_clone3,
    libc::SYS_close,
    libc::SYS_dup3,
    libc::SYS_getppid,
    libc::SYS_recvmsg,
];

/// Confines every thread of the process, for good.
pub fn apply() -> Result<(), String> {
    let applied = program().and_then(|program| seccompiler::apply_filter_all_threads(&program));
    applied.map_err(|error| {
        format!(
            "the seccomp filter cannot be applied ({error}). Process isolation does not run without it: \
             use a kernel or container that allows seccomp, or use isolation \"thread\" for trusted code"
        )
    })
}

fn program() -> seccompiler::Result<BpfProgram> {
    let only_if = |argument, test, value| -> seccompiler::Result<Vec<SeccompRule>> {
        let condition = SeccompCondition::new(argument, SeccompCmpArgLen::Dword, test, value)?;
        Ok(vec![SeccompRule::new(vec![condition])?])
    };
    let mut rules: BTreeMap<_, _> = ALLOWED.iter().map(|&call| (call, Vec::new())).collect();
    // Boa is an interpreter, so no memory has to become executable.
    let not_executable =
        SeccompCondition::new(2, SeccompCmpArgLen::Dword, SeccompCmpOp::MaskedEq(libc::PROT_EXEC as u64), 0)?;
    // Shared memory would stay shared across a fork.
    let not_shared = SeccompCondition::new(
        3,
        SeccompCmpArgLen::Dword,
        SeccompCmpOp::MaskedEq(libc::MAP_SHARED as u64),
        0,
    )?;
    rules.insert(libc::SYS_mprotect, vec![SeccompRule::new(vec![not_executable.clone()])?]);
    rules.insert(libc::SYS_mmap, vec![SeccompRule::new(vec![not_executable, not_shared])?]);
    if super::template::is_template() {
        rules.extend(ALLOWED_TO_FORK.iter().map(|&call| (call, Vec::new())));
        rules.insert(libc::SYS_prctl, only_if(0, SeccompCmpOp::Eq, libc::PR_SET_PDEATHSIG as u64)?);
    } else {
        // Forks would inherit the template's id in this rule, so they get no signals at all.
        rules.insert(libc::SYS_tgkill, only_if(0, SeccompCmpOp::Eq, std::process::id().into())?);
    }
    let refuse = SeccompAction::Errno(libc::EPERM as u32);
    let filter = SeccompFilter::new(rules, refuse, SeccompAction::Allow, std::env::consts::ARCH.try_into()?)?;
    Ok(filter.try_into()?)
}

/// Has every `clone` of this process and its descendants wait for a verdict, and gives the descriptor on which
/// they ask. `clone3` keeps its flags where a filter cannot see them, so it seems not to exist.
pub fn refer_clones() -> io::Result<OwnedFd> {
    let step = |code: u32, k: u32, jf: u8| libc::sock_filter { code: code as u16, jt: 0, jf, k };
    let if_call = |number: libc::c_long| step(libc::BPF_JMP | libc::BPF_JEQ | libc::BPF_K, number as u32, 1);
    let give = |verdict: u32| step(libc::BPF_RET | libc::BPF_K, verdict, 0);
    let mut steps = [
        step(
            libc::BPF_LD | libc::BPF_W | libc::BPF_ABS,
            std::mem::offset_of!(libc::seccomp_data, nr) as u32,
            0,
        ),
        if_call(libc::SYS_clone),
        give(libc::SECCOMP_RET_USER_NOTIF),
        if_call(libc::SYS_clone3),
        give(libc::SECCOMP_RET_ERRNO | libc::ENOSYS as u32),
        give(libc::SECCOMP_RET_ALLOW),
    ];
    let program = libc::sock_fprog { len: steps.len() as u16, filter: steps.as_mut_ptr() };
    // SAFETY: the program is live, and on success the result is a new descriptor.
    unsafe {
        check(libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1_usize, 0_usize, 0_usize, 0_usize))?;
        let flags = libc::SECCOMP_FILTER_FLAG_NEW_LISTENER;
        let listener =
            libc::syscall(libc::SYS_seccomp, libc::SECCOMP_SET_MODE_FILTER, flags, &raw const program) as i32;
        check(listener).map(|()| OwnedFd::from_raw_fd(listener))
    }
}
