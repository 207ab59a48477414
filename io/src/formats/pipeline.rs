//! Parsing chunks of a file in parallel, while one thread reads them and consumes them in order.

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver};

use rayon::Yield;

use crate::error::{Error, Result};

/// How many chunks may be read ahead for each thread. It bounds the memory in use.
const CHUNKS_PER_THREAD: usize = 4;

/// Reads chunks with `next`, parses them with `parse` on the current rayon pool, and passes each
/// chunk and its result to `consume`, in order.
///
/// If `is_streaming`, each chunk is consumed before the next is read, because that read may wait on
/// a pipe for a long time. An error from `next` is returned after all earlier chunks are consumed.
pub(super) fn run<C: Send, T: Send>(
    is_streaming: bool,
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
        loop {
            while end.is_none() && in_flight.len() < CHUNKS_PER_THREAD * threads {
                match next() {
                    Ok(Some(chunk)) => {
                        let (sender, receiver) = mpsc::sync_channel(1);
                        scope.spawn(move |_| _ = sender.send((parse(&chunk), chunk)));
                        in_flight.push_back(receiver);
                    }
                    other => end = Some(other.map(drop)),
                }
            }
            let Some(receiver) = in_flight.pop_front() else { return end.unwrap_or(Ok(())) };
            let (parsed, chunk) = receive(&receiver)?;
            consume(chunk, parsed)?;
        }
    })
}

/// Waits for a task's result. A thread of the pool runs queued tasks before it blocks. Otherwise,
/// reading a file on every thread at once would leave no thread to parse, and would deadlock.
fn receive<T>(receiver: &Receiver<T>) -> Result<T> {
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
