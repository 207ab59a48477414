//! Files that a command writes: whole or not at all, and never over its own data.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use twolayer::{Error, Index};

use crate::command::Usage;
use crate::interrupt;
use crate::scratch::Scratch;

/// Standard output, or a file.
pub struct Destination {
    writer: Box<dyn Write + Send>,
    name: String,
    draft: Option<Draft>,
    pub is_terminal: bool,
}

/// A temporary file and the name that it is to get.
type Draft = (Scratch, PathBuf);

impl Destination {
    pub fn standard_output() -> Self {
        let (name, is_terminal) = ("standard output".to_owned(), io::stdout().is_terminal());
        Self { writer: Box::new(io::stdout()), name, draft: None, is_terminal }
    }

    /// Starts a file, which may be no index and none of `inputs`.
    pub fn file<'a>(path: &Path, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<Self> {
        refuse_overwriting(path, inputs)?;
        let name = path.display().to_string();
        let message = format!("{name}: the output is an index; choose another name");
        ensure!(!is_index(path), Usage(message));
        let (file, draft) = create(path).with_context(|| format!("{name}: cannot create"))?;
        Ok(Self { is_terminal: file.is_terminal(), writer: Box::new(file), name, draft })
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.writer.write_all(bytes).with_context(|| format!("{}: cannot write", self.name))
    }

    pub fn finish(mut self) -> Result<()> {
        let failed = || format!("{}: cannot write", self.name);
        self.writer.flush().with_context(failed)?;
        let Some((draft, target)) = self.draft else { return Ok(()) };
        interrupt::check()?;
        fs::rename(draft.path(), target).with_context(failed)
    }
}

/// Fails if writing `output` would destroy one of `inputs`, or the log of an index.
pub fn refuse_overwriting<'a>(
    output: &Path,
    inputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<()> {
    let real = fs::canonicalize(output).unwrap_or_else(|_| output.to_owned());
    let is_log =
        real.extension().is_some_and(|it| it == "wal") && is_index(&real.with_extension(""));
    let message =
        format!("{}: that name is for the log of an index; choose another", output.display());
    ensure!(!is_log, Usage(message));
    // Comparing opens both files, which would wait on a pipe.
    for input in inputs.into_iter().filter(|input| input.is_file() && output.is_file()) {
        let message =
            format!("{}: the output is also an input; choose another name", output.display());
        ensure!(!same_file::is_same_file(input, output).unwrap_or(false), Usage(message));
    }
    Ok(())
}

/// Whether a file is an index, whole or not.
fn is_index(path: &Path) -> bool {
    !matches!(Index::open(path), Err(Error::NotAnIndex { .. } | Error::Io { .. }))
}

/// A regular file is written under another name first. A device or a pipe is written to.
fn create(path: &Path) -> io::Result<(File, Option<Draft>)> {
    let existing = fs::metadata(path).ok();
    // These are links to whatever the shell has opened, which must not be replaced.
    let is_descriptor = path.starts_with("/dev/stdout") || path.starts_with("/dev/fd");
    if is_descriptor || existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return Ok((File::options().append(true).open(path)?, None));
    }
    let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let (file, draft) = Scratch::file_in(target.parent().unwrap_or(&target))?;
    existing.map_or(Ok(()), |existing| file.set_permissions(existing.permissions()))?;
    Ok((file, Some((draft, target))))
}
