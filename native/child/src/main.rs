//! `boam-child LIBRARY PARENT_PID [NAME VALUE]...`: the executable of process isolation.
//!
//! It only loads the addon's library and calls one function in it, so that Boa is linked once.
//! It starts with no environment; the pairs are the variables that tell the time zone and locale.

use std::env;
use std::process::ExitCode;

fn main() -> ExitCode {
    let mut args = env::args_os().skip(1);
    let Some(library) = args.next() else {
        eprintln!("boam starts this program itself, for runtimes with isolation \"process\"");
        return ExitCode::FAILURE;
    };
    // SAFETY: there is one thread. The library is boam's own, and exports the function with this type.
    let served = unsafe {
        // The allocator reserves 1 GiB by default, which would make the memory cap meaningless.
        env::set_var("MIMALLOC_ARENA_RESERVE", "32MiB");
        // With musl, a library that is loaded late cannot read the arguments.
        env::set_var("BOAM_PARENT", args.next().unwrap_or_default());
        let mut pairs = args;
        while let (Some(name), Some(value)) = (pairs.next(), pairs.next()) {
            env::set_var(name, value);
        }
        libloading::Library::new(library.as_os_str())
            .and_then(|library| library.get::<extern "C" fn()>("boam_serve_child").map(|serve| serve()))
    };
    if let Err(error) = served {
        eprintln!("cannot load {}: {error:?}", library.display());
    }
    ExitCode::FAILURE
}
