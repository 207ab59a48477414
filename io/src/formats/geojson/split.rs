//! Finding where GeoJSON features start and end, by looking only at brackets and quotes.
//!
//! This is much faster than parsing, and needs memory for only one chunk of features at a time.

use std::io::{BufRead, BufReader, Read};

use super::crs::{MAX_CRS_BYTES, crs_name};
use super::lines::{LineCounter, line_ends};
use crate::error::{Error, IoContext, Result, ensure, malformed};
use crate::formats::limits::{self, MAX_FEATURE_BYTES};
use crate::formats::memory;
use crate::ingest::BATCH_BYTES;
use crate::location::Place;
use crate::text::quoted;

/// The byte that precedes each JSON text in an RFC 8142 sequence.
pub const RECORD_SEPARATOR: u8 = 0x1E;

/// The unparsed text of some consecutive features or geometries.
#[derive(Default)]
pub struct FeatureTexts {
    /// The texts, concatenated.
    pub text: Vec<u8>,
    /// The offset in `text` at which each feature ends.
    pub ends: Vec<usize>,
    /// The number of the first feature in the file, from 0.
    pub first_number: u64,
    /// The CRSs that the enclosing feature collections name.
    pub crs: Vec<String>,
    /// The text of the `coordRefSys` member that the enclosing collection has before its features.
    pub coord_ref_sys: Option<Vec<u8>>,
    /// The text of such a member that comes after the features, of which these are the last.
    pub late_coord_ref_sys: Option<Vec<u8>>,
}

impl FeatureTexts {
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    fn has_crs(&self) -> bool {
        !self.crs.is_empty() || self.late_coord_ref_sys.is_some()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// Between top-level values.
    Outside,
    /// Inside an array of features.
    InArray {
        /// Whether the array is a collection's `features` member, and not a top-level array.
        is_member: bool,
        /// Whether no feature of the array has been read yet.
        is_first: bool,
    },
}

pub struct Splitter<R> {
    source: BufReader<LineCounter<R>>,
    is_streaming: bool,
    /// The number of bytes consumed so far.
    offset: usize,
    state: State,
    /// The text of the current collection's `coordRefSys` member.
    coord_ref_sys: Option<Vec<u8>>,
    /// Whether the last step entered or left a collection that names a CRS.
    has_crs_changed: bool,
    /// The number of features returned so far.
    count: u64,
    /// An error that is returned once the features before it have been returned.
    pending_error: Option<Error>,
}

impl<R: Read> Splitter<R> {
    pub fn new(source: R, is_streaming: bool) -> Self {
        let source = BufReader::with_capacity(BATCH_BYTES, LineCounter { source, line_ends: 0 });
        Self {
            source,
            is_streaming,
            offset: 0,
            state: State::Outside,
            coord_ref_sys: None,
            has_crs_changed: false,
            count: 0,
            pending_error: None,
        }
    }

    /// Returns the next chunk of features, or `None` at the end of the text.
    pub fn next(&mut self) -> Result<Option<FeatureTexts>> {
        let mut features = FeatureTexts { first_number: self.count, ..FeatureTexts::default() };
        features.coord_ref_sys.clone_from(&self.coord_ref_sys);
        while self.pending_error.is_none() && features.text.len() < BATCH_BYTES {
            // All the features of a chunk share one `coordRefSys`.
            if std::mem::take(&mut self.has_crs_changed) {
                if !features.is_empty()
                    || features.late_coord_ref_sys.is_some()
                    || features.crs.len() > 1
                {
                    break;
                }
                features.coord_ref_sys.clone_from(&self.coord_ref_sys);
            }
            // When streaming, return what we have unless another whole line is already buffered,
            // because reading more could block.
            if self.is_streaming
                && !features.is_empty()
                && !self.source.buffer().trim_ascii_start().contains(&b'\n')
            {
                break;
            }
            match self.step(&mut features) {
                Ok(true) => {}
                Ok(false) => break,
                Err(error) => {
                    // The text of an unfinished feature may be very long, and is of no use.
                    features.text.truncate(features.ends.last().copied().unwrap_or(0));
                    features.text.shrink_to_fit();
                    self.pending_error = Some(error.at(Place::Byte(self.offset as u64)));
                }
            }
        }
        self.count += features.ends.len() as u64;
        if features.is_empty() && !features.has_crs() {
            self.pending_error.take().map_or(Ok(None), Err)
        } else {
            Ok(Some(features))
        }
    }

    /// Advances by at most one feature. Returns `false` at the end of the text.
    fn step(&mut self, out: &mut FeatureTexts) -> Result<bool> {
        let State::InArray { is_member, is_first } = self.state else {
            match self.peek()? {
                None if self.offset == 0 => {
                    return Err(malformed!("the input is empty; expected GeoJSON"));
                }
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
        let start = out.text.len();
        self.value(&mut out.text, start)?;
        self.end_feature(out, start)?;
        self.state = State::InArray { is_member, is_first: false };
        Ok(true)
    }

    /// Ends the feature that begins at the offset `start`, if there is room to parse it.
    fn end_feature(&self, out: &mut FeatureTexts, start: usize) -> Result<()> {
        let text = &out.text[start..];
        // Parsing and storing a feature make copies of its coordinates and its properties.
        memory::check_room(3 * text.len() as u64)
            .map_err(|error| error.at(Place::Line(self.line_before(text))))?;
        out.ends.push(out.text.len());
        Ok(())
    }

    fn enter_array(&mut self, is_member: bool) {
        self.advance(1);
        self.state = State::InArray { is_member, is_first: true };
    }

    /// Reads the members of a top-level object, until its `features` array starts or the object
    /// ends.
    ///
    /// The members are copied to `out`, because an object with no such array is itself a feature or
    /// a geometry. The copy is discarded if the object turns out to be a collection.
    fn members(&mut self, out: &mut FeatureTexts, is_after_features: bool) -> Result<()> {
        let (text, start) = (&mut out.text, out.ends.last().copied().unwrap_or(0));
        let (mut is_first, mut crs, mut is_feature) = (!is_after_features, None, false);
        let mut coord_ref_sys = None;
        text.push(b'{');
        while self.peek()? != Some(b'}') {
            if !std::mem::take(&mut is_first) {
                self.expect(b',', "a comma or a }")?;
                text.push(b',');
            }
            let name = text.len();
            self.value(text, start)?;
            let value = text.len() + 1;
            self.expect(b':', "a colon")?;
            if &text[name..] == b"\"features\"" && !is_feature && self.peek()? == Some(b'[') {
                text.truncate(start);
                self.has_crs_changed = crs.is_some() || coord_ref_sys.is_some();
                out.crs.extend(crs);
                self.coord_ref_sys = coord_ref_sys;
                self.enter_array(true);
                return Ok(());
            }
            text.push(b':');
            self.value(text, start)?;
            match &text[name..value - 1] {
                b"\"crs\"" => crs = crs_name(&text[value..]),
                b"\"coordRefSys\"" => {
                    coord_ref_sys =
                        Some(Vec::from_iter(text[value..].iter().copied().take(MAX_CRS_BYTES + 1)))
                }
                b"\"type\"" => is_feature = &text[value..] == b"\"Feature\"",
                _ => {}
            }
        }
        self.advance(1);
        if is_after_features {
            ensure!(!is_feature, "a Feature has a member \"features\"; put its \"type\" first");
            text.truncate(start);
            self.has_crs_changed =
                self.coord_ref_sys.take().is_some() || crs.is_some() || coord_ref_sys.is_some();
            out.crs.extend(crs);
            out.late_coord_ref_sys = coord_ref_sys;
        } else {
            text.push(b'}');
            self.end_feature(out, start)?;
        }
        Ok(())
    }

    /// Copies the next JSON value, of any type, to `out`. It is all or part of a feature whose text
    /// begins at the offset `start` of `out`.
    fn value(&mut self, out: &mut Vec<u8>, start: usize) -> Result<()> {
        let first = self.peek()?;
        if first.is_none_or(|byte| b",:]}".contains(&byte)) {
            return Err(self.unexpected("a value"));
        }
        let is_scalar = !matches!(first, Some(b'"' | b'{' | b'['));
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
            let end = match is_scalar {
                true => bytes
                    .iter()
                    .position(|byte| b",]}".contains(byte) || byte.is_ascii_whitespace()),
                false => bytes.iter().position(&mut ends_here).map(|last| last + 1),
            };
            let taken = end.unwrap_or(bytes.len());
            let room = match out.len() - start + taken {
                // The spare bytes are for the punctuation that the caller adds.
                0..=MAX_FEATURE_BYTES => limits::reserve(out, taken + 8),
                _ => Err(malformed!(
                    "a feature is longer than the limit of 1 GiB, or is never closed"
                )),
            };
            if let Err(error) = room {
                return Err(error.at(Place::Line(self.line_before(&out[start..]))));
            }
            out.extend_from_slice(&bytes[..taken]);
            self.advance(taken);
            if end.is_some() {
                return Ok(());
            }
        }
    }

    /// Returns the line on which `copied`, the text that was consumed last, starts.
    fn line_before(&self, copied: &[u8]) -> u64 {
        self.source.get_ref().line_ends + 1 - line_ends(self.source.buffer()) - line_ends(copied)
    }

    /// Skips white space and record separators, and returns the next byte without consuming it.
    fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            match self.source.fill_buf().context("cannot read")?.first() {
                Some(byte) if byte.is_ascii_whitespace() || *byte == RECORD_SEPARATOR => {
                    self.advance(1)
                }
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

    fn unexpected(&self, what: &str) -> Error {
        match self.source.buffer() {
            [] => malformed!("expected {what}, but the text ends; the file is truncated"),
            rest => malformed!("expected {what}, found {}", quoted(&rest[..rest.len().min(200)])),
        }
    }

    fn advance(&mut self, bytes: usize) {
        self.source.consume(bytes);
        self.offset += bytes;
    }
}
