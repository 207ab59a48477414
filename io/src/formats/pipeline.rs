//! Parsing chunks of a file in parallel, while one thread reads them and consumes them in order.

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver};

use rayon::Yield;

use crate::error::{Error, Result};

/// How many chunks may be read ahead for each thread.
const CHUNKS_PER_THREAD: usize = 4;
/// No chunk is read ahead while this many bytes await parsing. A chunk has at least one whole row,
/// so very long rows could otherwise fill the memory.
const MAX_BYTES_AHEAD: usize = 64 << 20;

/// Reads chunks with `next`, parses them with `parse` on the current rayon pool, and passes each
/// chunk and its result to `consume`, in order.
///
/// If `is_streaming`, each chunk is consumed before the next is read, because that read may wait on
/// a pipe for a long time. An error from `next` is returned after all earlier chunks are consumed.
pub(super) fn run<C: Send, T: Send>(
    is_streaming: bool,
    next: impl FnMut() -> Result<Option<C>>,
    parse: impl Fn(&C) -> T + Sync,
    consume: impl FnMut(C, T) -> Result<()>,
) -> Result<()> {
    run_sized(is_streaming, |_| 0, next, parse, consume)
}

/// Like [`run`], for chunks that may be very large. `size` returns a chunk's size in bytes.
pub(super) fn run_sized<C: Send, T: Send>(
    is_streaming: bool,
    size: impl Fn(&C) -> usize,
    mut next: impl FnMut() -> Result<Option<C>>,
    parse: impl Fn(&C) -> T + Sync,
    mut consume: impl FnMut(C, T) -> Result<()>,
) -> Result<()> {
    let threads = rayon::current_num_threads();
    if is_streaming || threads == 1 {
        while let Some(chunk) = next()? {
            let parsed = parse(&chunk);
            consume(chunk, parsed)?;
        }
        return Ok(());
    }
    rayon::in_place_scope(|scope| {
        // `end` is set once `next` has returned an error or run out of chunks.
        let (mut in_flight, mut end, parse) = (VecDeque::new(), None, &parse);
        let mut bytes_ahead = 0;
        loop {
            while end.is_none()
                && bytes_ahead < MAX_BYTES_AHEAD
                && in_flight.len() < CHUNKS_PER_THREAD * threads
            {
                match next() {
                    Ok(Some(chunk)) => {
                        bytes_ahead += size(&chunk);
                        let (sender, receiver) = mpsc::sync_channel(1);
                        scope.spawn(move |_| _ = sender.send((parse(&chunk), chunk)));
                        in_flight.push_back(receiver);
                    }
                    other => end = Some(other.map(drop)),
                }
            }
            let Some(receiver) = in_flight.pop_front() else { return end.unwrap_or(Ok(())) };
            let (parsed, chunk) = receive(&receiver)?;
            bytes_ahead -= size(&chunk);
            consume(chunk, parsed)?;
        }
    })
}

/// Waits for a task's result. A thread of the pool runs queued tasks before it blocks. Otherwise,
/// reading a file on every thread at once would leave no thread to parse, and would deadlock.
pub(super) fn receive<T>(receiver: &Receiver<T>) -> Result<T> {
    loop {
        if let Ok(result) = receiver.try_recv() {
            return Ok(result);
        }
        if rayon::yield_local() != Some(Yield::Executed) {
            // This fails only if the task panicked, and the scope then resumes that panic.
            return receiver.recv().map_err(|_| Error::other("the parsing stopped"));
        }
    }
}
