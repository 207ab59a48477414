//! Parsing pieces of a file on all threads, while one reads it and takes the results in order.

use std::collections::VecDeque;
use std::sync::mpsc;

use anyhow::{Context, Result};

/// About the bytes of a piece. It and its rows then fit a core's cache.
pub const PIECE: usize = 256 << 10;

/// Gives `take` each piece that `next` reads, with what `parse` made of it.
///
/// If it must be `prompt`, it reads nothing while a piece waits, as a pipe may stay open and empty.
/// A failure to read comes after all the pieces before it.
pub fn run<P: Send, T: Send>(
    prompt: bool,
    mut next: impl FnMut() -> Result<Option<P>>,
    parse: impl Fn(&P) -> T + Sync,
    mut take: impl FnMut(P, T) -> Result<()>,
) -> Result<()> {
    let threads = rayon::current_num_threads();
    if prompt || threads == 1 {
        while let Some(piece) = next()? {
            let parsed = parse(&piece);
            take(piece, parsed)?;
        }
        return Ok(());
    }
    rayon::in_place_scope(|scope| {
        let (mut waiting, mut ended, parse) = (VecDeque::new(), None, &parse);
        loop {
            while ended.is_none() && waiting.len() < 4 * threads {
                match next() {
                    Ok(Some(piece)) => {
                        let (sender, receiver) = mpsc::sync_channel(1);
                        scope.spawn(move |_| _ = sender.send((parse(&piece), piece)));
                        waiting.push_back(receiver);
                    }
                    other => ended = Some(other.map(drop)),
                }
            }
            let Some(receiver) = waiting.pop_front() else { return ended.unwrap_or(Ok(())) };
            let (parsed, piece) = receiver.recv().context("the parsing stopped")?;
            take(piece, parsed)?;
        }
    })
}
