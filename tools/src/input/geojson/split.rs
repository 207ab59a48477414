//! Finding where features start and end, by brackets and quotes alone.

use std::io::{BufRead, BufReader, Read};

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde_json::Value;

use super::SEPARATOR;
use super::feature::crs_name;
use crate::input::pipeline::PIECE;
use crate::text::quoted;

/// The most bytes of one value. A bracket that is never closed would otherwise take all memory.
const MOST_BYTES: usize = 1 << 30;

/// The texts of some features or geometries.
#[derive(Default)]
pub struct Features {
    pub text: Vec<u8>,
    pub ends: Vec<usize>,
    pub first_number: u64,
    /// What the collections around them have named.
    pub crs: Vec<String>,
}

impl Features {
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Outside,
    /// In an array of features, which is a member of a collection or stands alone.
    InArray {
        is_member: bool,
        is_first: bool,
    },
}

pub struct Splitter<R> {
    source: BufReader<R>,
    is_prompt: bool,
    offset: usize,
    state: State,
    count: u64,
    /// A fault that waits until the features before it have been taken.
    fault: Option<anyhow::Error>,
}

impl<R: Read> Splitter<R> {
    pub fn new(source: R, is_prompt: bool) -> Self {
        let source = BufReader::with_capacity(PIECE, source);
        Self { source, is_prompt, offset: 0, state: State::Outside, count: 0, fault: None }
    }

    pub fn next(&mut self) -> Result<Option<Features>> {
        let mut features = Features { first_number: self.count, ..Features::default() };
        while self.fault.is_none() && features.text.len() < PIECE {
            // Only a line end vouches that more will not have to be waited for.
            if self.is_prompt
                && !features.is_empty()
                && !self.source.buffer().trim_ascii_start().contains(&b'\n')
            {
                break;
            }
            match self.step(&mut features) {
                Ok(true) => {}
                Ok(false) => break,
                Err(fault) => self.fault = Some(fault.context(format!("byte {}", self.offset))),
            }
        }
        self.count += features.ends.len() as u64;
        if features.is_empty() && features.crs.is_empty() {
            self.fault.take().map_or(Ok(None), Err)
        } else {
            Ok(Some(features))
        }
    }

    /// Goes on by up to one feature. Returns whether there was anything left.
    fn step(&mut self, out: &mut Features) -> Result<bool> {
        let State::InArray { is_member, is_first } = self.state else {
            match self.peek()? {
                None if self.offset == 0 => bail!("the input is empty; expected GeoJSON"),
                None => return Ok(false),
                Some(b'[') => self.enter_array(false),
                Some(_) => {
                    self.expect(b'{', "a GeoJSON object").and_then(|()| self.members(out, false))?
                }
            }
            return Ok(true);
        };
        if self.peek()? == Some(b']') {
            self.advance(1);
            self.state = State::Outside;
            return if is_member { self.members(out, true).map(|()| true) } else { Ok(true) };
        }
        if !is_first {
            self.expect(b',', "a comma or a ]")?;
        }
        self.value(&mut out.text)?;
        out.ends.push(out.text.len());
        self.state = State::InArray { is_member, is_first: false };
        Ok(true)
    }

    fn enter_array(&mut self, is_member: bool) {
        self.advance(1);
        self.state = State::InArray { is_member, is_first: true };
    }

    /// Reads the members of an outermost object, up to its features or its end. One that has no
    /// features is itself a feature or a geometry.
    fn members(&mut self, out: &mut Features, is_after_features: bool) -> Result<()> {
        let (text, start) = (&mut out.text, out.ends.last().copied().unwrap_or(0));
        let (mut is_first, mut crs, mut is_feature) = (!is_after_features, None, false);
        text.push(b'{');
        while self.peek()? != Some(b'}') {
            if !std::mem::take(&mut is_first) {
                self.expect(b',', "a comma or a }")?;
                text.push(b',');
            }
            let name = text.len();
            self.value(text)?;
            let value = text.len() + 1;
            self.expect(b':', "a colon")?;
            if &text[name..] == b"\"features\"" && !is_feature && self.peek()? == Some(b'[') {
                text.truncate(start);
                out.crs.extend(crs);
                self.enter_array(true);
                return Ok(());
            }
            text.push(b':');
            self.value(text)?;
            match &text[name..value - 1] {
                b"\"crs\"" => {
                    crs = serde_json::from_slice::<Value>(&text[value..])
                        .ok()
                        .as_ref()
                        .and_then(crs_name)
                }
                b"\"type\"" => is_feature = &text[value..] == b"\"Feature\"",
                _ => {}
            }
        }
        self.advance(1);
        if is_after_features {
            ensure!(!is_feature, "a Feature has a member \"features\"; put its \"type\" first");
            text.truncate(start);
            out.crs.extend(crs);
        } else {
            text.push(b'}');
            out.ends.push(text.len());
        }
        Ok(())
    }

    /// Appends one value of any kind.
    fn value(&mut self, out: &mut Vec<u8>) -> Result<()> {
        let first = self.peek()?;
        if first.is_none_or(|byte| b",:]}".contains(&byte)) {
            return Err(self.unexpected("a value"));
        }
        let (start, is_word) = (out.len(), !matches!(first, Some(b'"' | b'{' | b'[')));
        let offset = self.offset;
        let (mut depth, mut in_string, mut is_escaped) = (0_usize, false, false);
        loop {
            let bytes = self.source.fill_buf().context("cannot read")?;
            ensure!(
                !bytes.is_empty(),
                "the text ends inside the value that starts at byte {offset}; it is truncated"
            );
            let mut ends_here = |&byte: &u8| {
                match byte {
                    _ if in_string => {
                        (in_string, is_escaped) =
                            (is_escaped || byte != b'"', !is_escaped && byte == b'\\')
                    }
                    b'"' => in_string = true,
                    b'{' | b'[' => depth += 1,
                    b'}' | b']' => depth -= 1,
                    _ => return false,
                }
                depth == 0 && !in_string
            };
            let end = match is_word {
                true => bytes
                    .iter()
                    .position(|byte| b",]}".contains(byte) || byte.is_ascii_whitespace()),
                false => bytes.iter().position(&mut ends_here).map(|last| last + 1),
            };
            let taken = end.unwrap_or(bytes.len());
            out.extend_from_slice(&bytes[..taken]);
            self.advance(taken);
            if end.is_some() {
                return Ok(());
            }
            ensure!(
                out.len() - start <= MOST_BYTES,
                "a value is longer than 1 GiB, or is never closed"
            );
        }
    }

    /// The next byte that is not space.
    fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            match self.source.fill_buf().context("cannot read")?.first() {
                Some(byte) if byte.is_ascii_whitespace() || *byte == SEPARATOR => self.advance(1),
                other => return Ok(other.copied()),
            }
        }
    }

    fn expect(&mut self, byte: u8, what: &str) -> Result<()> {
        if self.peek()? != Some(byte) {
            return Err(self.unexpected(what));
        }
        self.advance(1);
        Ok(())
    }

    fn unexpected(&self, what: &str) -> anyhow::Error {
        match self.source.buffer() {
            [] => anyhow!("expected {what}, but the text ends; the file is truncated"),
            rest => anyhow!("expected {what}, found {}", quoted(&rest[..rest.len().min(200)])),
        }
    }

    fn advance(&mut self, bytes: usize) {
        self.source.consume(bytes);
        self.offset += bytes;
    }
}
