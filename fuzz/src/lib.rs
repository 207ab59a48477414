//! What the fuzz targets share.

#![cfg(feature = "programs")]

pub mod inputs;
pub mod mutation;
pub mod questions;
pub mod sealing;
pub mod specimens;

use std::alloc::System;
use std::fs;
use std::path::PathBuf;
use std::sync::LazyLock;

/// No input is larger than 64 KiB, so taking more memory than this is a finding.
#[global_allocator]
static HEAP: cap::Cap<System> = cap::Cap::new(System, 128 << 20);

/// Keeps all work on this thread, so that an input always takes the same path.
pub fn init() {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    survive_stack_overflow();
}

/// Gives libFuzzer's handler a stack of its own, without which it cannot save the input.
fn survive_stack_overflow() {
    let room = vec![0_u8; 1 << 18].leak();
    let stack = libc::stack_t { ss_sp: room.as_mut_ptr().cast(), ss_flags: 0, ss_size: room.len() };
    // SAFETY: the stack is never freed, and an action of zeros is the default one.
    unsafe {
        let action = libc::sigaction { sa_flags: libc::SA_ONSTACK, ..std::mem::zeroed() };
        assert_eq!(libc::sigaltstack(&stack, std::ptr::null_mut()), 0);
        assert_eq!(libc::sigaction(libc::SIGSEGV, &action, std::ptr::null_mut()), 0);
    }
}

/// A path in this process's own folder, with no file at it.
pub fn vacant(name: &str) -> PathBuf {
    static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
        let folder = std::env::temp_dir().join(format!("twolayer-fuzz-{}", std::process::id()));
        fs::create_dir_all(&folder).unwrap();
        folder
    });
    let path = FOLDER.join(name);
    let _ = fs::remove_file(&path);
    path
}

/// A new file with these bytes. An old one may still be mapped, so it is never written over.
pub fn file(name: &str, bytes: &[u8]) -> PathBuf {
    let path = vacant(name);
    fs::write(&path, bytes).unwrap();
    path
}
