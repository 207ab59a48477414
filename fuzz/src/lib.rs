//! Code that the fuzz targets share. README.md describes the targets.
//!
//! This file sets up the process and manages its temporary files. `inputs` builds indexes from
//! fuzzed input files. For the index and log targets, `samples` provides valid indexes, `mutation`
//! changes them, `sealing` repairs their checksums, and `queries` and `conditions` check their
//! results.

#![cfg(feature = "programs")]

mod conditions;
pub mod inputs;
pub mod mutation;
pub mod queries;
pub mod samples;
pub mod sealing;

use std::alloc::System;
use std::fs;
use std::path::PathBuf;
use std::sync::LazyLock;

/// Limits the heap to 128 MiB. No input is larger than 64 KiB, so using more than that is a bug.
#[global_allocator]
static HEAP: cap::Cap<System> = cap::Cap::new(System, 128 << 20);

/// Prepares the process for fuzzing. All work runs on the calling thread, so that the same input
/// always takes the same path through the code.
pub fn init() {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    survive_stack_overflow();
}

/// Gives libFuzzer's signal handler its own stack. Without one, the handler cannot save an input
/// that overflows the main stack.
fn survive_stack_overflow() {
    let memory = vec![0_u8; 1 << 18].leak();
    let stack =
        libc::stack_t { ss_sp: memory.as_mut_ptr().cast(), ss_flags: 0, ss_size: memory.len() };
    // SAFETY: the stack is never freed, and a zeroed `sigaction` selects the default handler.
    unsafe {
        let action = libc::sigaction { sa_flags: libc::SA_ONSTACK, ..std::mem::zeroed() };
        assert_eq!(libc::sigaltstack(&stack, std::ptr::null_mut()), 0);
        assert_eq!(libc::sigaction(libc::SIGSEGV, &action, std::ptr::null_mut()), 0);
    }
}

/// Returns a path in this process's temporary folder, after removing any file at that path.
pub fn fresh_path(name: &str) -> PathBuf {
    static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
        let folder = std::env::temp_dir().join(format!("twolayer-fuzz-{}", std::process::id()));
        fs::create_dir_all(&folder).unwrap();
        folder
    });
    let path = FOLDER.join(name);
    let _ = fs::remove_file(&path);
    path
}

/// Writes a temporary file and returns its path. An earlier file of the same name may still be
/// memory-mapped, so it is unlinked instead of overwritten.
pub fn file(name: &str, bytes: &[u8]) -> PathBuf {
    let path = fresh_path(name);
    fs::write(&path, bytes).unwrap();
    path
}
