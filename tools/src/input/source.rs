//! The bytes of an input.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use anyhow::{Context, Result};

/// A file or a pipe.
pub struct Source {
    pub name: String,
    is_pipe: bool,
    /// The pipe, until it has ended.
    stream: Option<Box<dyn Read>>,
    /// The file itself, or what has come from the pipe so far if that is kept.
    file: Option<File>,
}

impl Source {
    /// A source that is read once.
    pub fn open(path: &Path) -> Result<Self> {
        let pipe = |name, stream| Self { name, is_pipe: true, stream: Some(stream), file: None };
        if path == Path::new("-") {
            return Ok(pipe("standard input".to_owned(), Box::new(io::stdin())));
        }
        let name = path.display().to_string();
        let file = File::open(path).with_context(|| format!("{name}: cannot open"))?;
        if path.is_file() {
            Ok(Self { name, is_pipe: false, stream: None, file: Some(file) })
        } else {
            Ok(pipe(name, Box::new(file)))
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

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let kept = self.file.as_mut().map_or(Ok(0), |file| file.read(buffer))?;
        let Some(stream) = self.stream.as_mut().filter(|_| kept == 0 && !buffer.is_empty()) else {
            return Ok(kept);
        };
        let new = stream.read(buffer)?;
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
