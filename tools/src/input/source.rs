//! The bytes of an input.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use anyhow::{Context, Result};

/// An input that can be read again from its start.
///
/// Whether a column serves as ids is known only at the end, and the answer may be no. So what has
/// been read from a pipe is kept in a temporary file.
pub struct Source {
    pub name: String,
    is_pipe: bool,
    /// The pipe, until it has ended.
    stream: Option<Box<dyn Read>>,
    /// The file itself, or what has come from the stream so far.
    file: File,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            return Self::of_stream("standard input".to_owned(), io::stdin());
        }
        let name = path.display().to_string();
        let file = File::open(path).with_context(|| format!("{name}: cannot open"))?;
        if path.is_file() {
            Ok(Self { name, is_pipe: false, stream: None, file })
        } else {
            Self::of_stream(name, file)
        }
    }

    fn of_stream(name: String, stream: impl Read + 'static) -> Result<Self> {
        let file = tempfile::tempfile()
            .with_context(|| format!("{name}: cannot create a temporary copy; set TMPDIR"))?;
        Ok(Self { name, is_pipe: true, stream: Some(Box::new(stream)), file })
    }

    pub fn is_pipe(&self) -> bool {
        self.is_pipe
    }

    pub fn rewind(&mut self) -> io::Result<()> {
        self.file.rewind()
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let kept = self.file.read(buffer)?;
        let Some(stream) = self.stream.as_mut().filter(|_| kept == 0 && !buffer.is_empty()) else {
            return Ok(kept);
        };
        let new = stream.read(buffer)?;
        io::Write::write_all(&mut self.file, &buffer[..new]).map_err(|error| {
            io::Error::other(format!("its temporary copy failed ({error}); set TMPDIR"))
        })?;
        if new == 0 {
            // A terminal would go on after its end.
            self.stream = None;
        }
        Ok(new)
    }
}
