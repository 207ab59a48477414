//! The bytes of an input.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use anyhow::{Context, Result};

use crate::interrupt;
use crate::progress::Progress;

/// How much of a file has been read, and the bar that shows it.
pub struct Gauge {
    share: Cell<f64>,
    bar: Progress,
}

impl Gauge {
    pub fn new(is_shown: bool) -> Self {
        Self { share: Cell::new(0.0), bar: Progress::new("Reading", is_shown) }
    }

    pub fn set(&self, share: f64) {
        self.share.set(share);
    }

    pub fn show(&self) {
        self.bar.set(self.share.get());
    }

    /// `source`, which has `length` bytes, with each read moving the gauge.
    pub fn watching(&self, source: impl Read, length: u64) -> impl Read {
        Watched { source, gauge: self, length }
    }
}

struct Watched<'a, R> {
    source: R,
    gauge: &'a Gauge,
    length: u64,
}

impl<R: Read> Read for Watched<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.source.read(buffer)?;
        self.gauge.set(self.gauge.share.get() + read as f64 / self.length.max(1) as f64);
        Ok(read)
    }
}

/// A file or a pipe.
pub struct Source {
    pub name: String,
    is_pipe: bool,
    /// The pipe, until it has ended.
    stream: Option<File>,
    /// The file itself, or what has come from the pipe so far if that is kept.
    file: Option<File>,
}

impl Source {
    /// A source that is read once.
    pub fn open(path: &Path) -> Result<Self> {
        let pipe = |name, stream| Self { name, is_pipe: true, stream: Some(stream), file: None };
        if path == Path::new("-") {
            let name = "standard input".to_owned();
            let stream = standard_input().with_context(|| format!("{name}: cannot open"))?;
            return Ok(pipe(name, stream));
        }
        let name = path.display().to_string();
        let file = File::open(path).with_context(|| format!("{name}: cannot open"))?;
        if path.is_file() {
            Ok(Self { name, is_pipe: false, stream: None, file: Some(file) })
        } else {
            Ok(pipe(name, file))
        }
    }

    /// Lets it be read again from its start, by keeping what comes from a pipe in a temporary file.
    ///
    /// Whether a column serves as ids is known only at the end, and the answer may be no.
    pub fn rewindable(mut self) -> Result<Self> {
        if self.is_pipe {
            let failed = || format!("{}: cannot create a temporary copy; set TMPDIR", self.name);
            self.file = Some(tempfile::tempfile().with_context(failed)?);
        }
        Ok(self)
    }

    pub fn is_pipe(&self) -> bool {
        self.is_pipe
    }

    pub fn rewind(&mut self) -> io::Result<()> {
        self.file.as_mut().map_or(Ok(()), File::rewind)
    }
}

/// Without the buffer of [`io::Stdin`], which a wait for the pipe would not see.
fn standard_input() -> io::Result<File> {
    #[cfg(unix)]
    let own = std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned();
    #[cfg(windows)]
    let own = std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned();
    own.map(File::from)
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let kept = self.file.as_mut().map_or(Ok(0), |file| file.read(buffer))?;
        let Some(stream) = self.stream.as_mut().filter(|_| kept == 0 && !buffer.is_empty()) else {
            return Ok(kept);
        };
        interrupt::wait_for(&*stream)?;
        let new = stream.read(buffer)?;
        // Ctrl-C also ends what writes to the pipe, which must not look like the end of the input.
        interrupt::check()?;
        if let Some(file) = &mut self.file {
            io::Write::write_all(file, &buffer[..new]).map_err(|error| {
                io::Error::other(format!("its temporary copy failed ({error}); set TMPDIR"))
            })?;
        }
        if new == 0 {
            // A terminal would go on after its end.
            self.stream = None;
        }
        Ok(new)
    }
}
