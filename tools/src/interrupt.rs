//! Ctrl-C and SIGTERM, for commands that must clear up after themselves.
//!
//! The first signal sets a flag, which makes the work fail in the usual way. A second one kills.

use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, LazyLock, Once};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// What a signal sets, once they are [caught](catch).
pub fn flag() -> Arc<AtomicBool> {
    Arc::clone(&FLAG)
}

pub fn catch() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        for signal in [SIGINT, SIGTERM] {
            // If this fails, the signal kills at once, and the next writer clears up.
            let _ = flag::register_conditional_default(signal, flag())
                .and_then(|_| flag::register_usize(signal, Arc::clone(&SIGNAL), signal as usize))
                .and_then(|_| flag::register(signal, flag()));
        }
    });
}

/// Fails if a signal has come.
#[inline]
pub fn check() -> io::Result<()> {
    if FLAG.load(Relaxed) { Err(io::Error::other("cancelled")) } else { Ok(()) }
}

/// Dies of the signal that has come, if one has. A shell then stops its script too.
pub fn pass_on() {
    if FLAG.load(Relaxed) {
        let _ = signal_hook::low_level::emulate_default_handler(SIGNAL.load(Relaxed) as i32);
    }
}

/// Waits until a read of `pipe` will not, or a signal has come.
#[cfg(unix)]
pub fn wait_for(pipe: impl std::os::fd::AsFd) -> io::Result<()> {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    // The signal may go to another thread, and then does not end the wait.
    let patience = Timespec { tv_sec: 0, tv_nsec: 100_000_000 };
    let mut pipes = [PollFd::new(&pipe, PollFlags::IN)];
    while matches!(poll(&mut pipes, Some(&patience)), Ok(0) | Err(rustix::io::Errno::INTR)) {
        check()?;
    }
    Ok(())
}

#[cfg(not(unix))]
pub fn wait_for<P>(_: P) -> io::Result<()> {
    Ok(())
}
