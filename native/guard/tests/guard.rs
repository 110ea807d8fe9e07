//! The guard by itself, with a list of blocks for a heap.

use std::cell::RefCell;
use std::hint::black_box;
use std::sync::{Arc, mpsc};
use std::{env, process, thread};

use boam_guard::{Allocator, Guard, Hooks, STACK_SIZE, Stop};

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

const LIMIT: usize = 16 << 20;

thread_local! {
    static GARBAGE: RefCell<Vec<Vec<u8>>> = const { RefCell::new(Vec::new()) };
}

#[derive(Debug, PartialEq)]
enum End<T> {
    Returned(T),
    Stopped(Stop),
    Stranded,
}

fn guarded<T: Send + 'static>(guard: &Arc<Guard>, body: impl FnOnce() -> T + Send + 'static) -> End<T> {
    let (sender, receiver) = mpsc::channel();
    let guard = Arc::clone(guard);
    let guest = move || {
        let stranded = sender.clone();
        let hooks = Hooks {
            collect: || GARBAGE.with_borrow_mut(Vec::clear),
            shed: Box::new(|| false),
            stranded: Box::new(move || drop(stranded.send(End::Stranded))),
        };
        drop(sender.send(boam_guard::run(&guard, hooks, body).map_or_else(End::Stopped, End::Returned)));
    };
    thread::Builder::new().stack_size(STACK_SIZE).spawn(guest).unwrap();
    receiver.recv().unwrap()
}

fn guard() -> Arc<Guard> {
    Arc::new(Guard::new(LIMIT))
}

#[test]
fn a_kill_stops_its_own_guest_only() {
    let (victim, bystander) = (guard(), guard());
    let target = Arc::clone(&victim);
    let end = guarded(&victim, move || {
        target.kill();
        assert_eq!(guarded(&bystander, boam_guard::safepoint), End::Returned(()));
        boam_guard::safepoint();
    });
    assert_eq!(end, End::Stopped(Stop::Killed));
}

#[test]
fn garbage_does_not_count() {
    let end = guarded(&guard(), || {
        for _ in 0..1000 {
            GARBAGE.with_borrow_mut(|garbage| garbage.push(vec![0; 1 << 20]));
            boam_guard::safepoint();
        }
    });
    assert_eq!(end, End::Returned(()));
}

#[test]
fn a_leak_is_stopped_just_past_the_limit() {
    let guard = guard();
    let (watched, (peaks, peak)) = (Arc::clone(&guard), mpsc::sync_channel(1000));
    let end = guarded(&guard, move || {
        let mut kept = Vec::new();
        for _ in 0..1000 {
            kept.push(vec![1u8; 64 << 10]);
            peaks.send(watched.live_bytes()).unwrap();
            boam_guard::safepoint();
        }
    });
    assert_eq!(end, End::Stopped(Stop::OutOfMemory));
    assert!((LIMIT..LIMIT + LIMIT / 8).contains(&peak.try_iter().max().unwrap()));
}

#[test]
fn a_reservation_is_refused_only_if_it_could_never_fit() {
    let end = guarded(&guard(), || (boam_guard::reserve(LIMIT / 2), boam_guard::reserve(LIMIT + 1)));
    assert_eq!(end, End::Returned((true, false)));
    let end = guarded(&guard(), || {
        let _kept = black_box(vec![0u8; LIMIT / 2]);
        boam_guard::reserve(LIMIT * 3 / 4)
    });
    assert_eq!(end, End::Stopped(Stop::OutOfMemory));
}

#[test]
fn unaccounted_blocks_do_not_count() {
    let end = guarded(&guard(), || {
        let block = boam_guard::unaccounted(|| black_box(vec![0u8; 10 * LIMIT]));
        boam_guard::safepoint();
        block.len()
    });
    assert_eq!(end, End::Returned(10 * LIMIT));
}

#[test]
fn a_large_block_keeps_its_contents_as_it_grows() {
    let end = guarded(&guard(), || {
        let mut numbers = Vec::new();
        (0..2_000_000u32).for_each(|number| numbers.push(number));
        numbers.into_iter().eq(0..2_000_000)
    });
    assert_eq!(end, End::Returned(true));
}

#[test]
fn an_allocation_past_the_ceiling_strands_the_thread() {
    let guard = guard();
    assert_eq!(guarded(&guard, || black_box(vec![0u8; 1 << 40]).len()), End::Stranded);
    assert!(guard.is_out_of_memory());
}

#[test]
fn a_panic_is_reported_with_its_place() {
    let End::Stopped(Stop::Panic(message)) = guarded(&guard(), || panic!("broken")) else {
        panic!("no panic was reported");
    };
    assert!(message.starts_with("broken at ") && message.contains("guard.rs"), "{message}");
}

/// Runs in a process of its own: the thread parks inside the panic hook, which the harness could then
/// never replace.
#[test]
fn a_panic_during_a_kill_strands_the_thread() {
    const STRANDED: i32 = 7;
    struct Bomb;
    impl Drop for Bomb {
        fn drop(&mut self) {
            panic!("in a destructor");
        }
    }
    if env::var_os("GUARD_TEST_CHILD").is_none() {
        let mut child = process::Command::new(env::current_exe().unwrap());
        let output = child.arg("a_panic_during_a_kill").env("GUARD_TEST_CHILD", "1").output().unwrap();
        return assert_eq!(output.status.code(), Some(STRANDED));
    }
    let guard = guard();
    guard.kill();
    let end = guarded(&guard, || {
        let _bomb = Bomb;
        boam_guard::safepoint();
    });
    process::exit(if end == End::Stranded { STRANDED } else { 1 });
}

#[test]
fn unbounded_recursion_panics_before_it_faults() {
    fn dive(depth: usize) -> usize {
        boam_guard::descend();
        if black_box(true) { black_box(dive(depth + 1)) + 1 } else { depth }
    }
    let end = guarded(&guard(), || dive(0));
    assert!(matches!(&end, End::Stopped(Stop::Panic(message)) if message.contains("stack")), "{end:?}");
}
