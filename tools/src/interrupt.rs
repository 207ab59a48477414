//! Handling Ctrl-C and SIGTERM in commands that must clean up before they exit.
//!
//! The first signal sets a flag, which makes the work fail with an ordinary error. A second signal
//! ends the process at once.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, LazyLock, Once};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
/// The number of the signal that set the flag.
static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// Returns the flag that a signal sets, once [`catch`] has been called.
pub fn flag() -> Arc<AtomicBool> {
    Arc::clone(&FLAG)
}

/// Makes the first signal set the flag instead of ending the process.
pub fn catch() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        for signal in [SIGINT, SIGTERM] {
            // If this fails, a signal ends the process at once, and the next writer cleans up.
            let _ = flag::register_conditional_default(signal, flag())
                .and_then(|_| flag::register_usize(signal, Arc::clone(&SIGNAL), signal as usize))
                .and_then(|_| flag::register(signal, flag()));
        }
    });
}

/// Fails if a signal has arrived.
#[inline]
pub fn check() -> twolayer_io::Result<()> {
    if FLAG.load(Relaxed) { Err(twolayer_io::Error::Cancelled) } else { Ok(()) }
}

/// If a signal has arrived, ends the process with that signal. A shell that sees a command end in
/// this way also stops the script that ran it.
pub fn exit_if_signalled() {
    if FLAG.load(Relaxed) {
        let _ = signal_hook::low_level::emulate_default_handler(SIGNAL.load(Relaxed) as i32);
    }
}
