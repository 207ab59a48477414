//! Reading WKT, also with an `SRID=…;` before it.

use super::encoder::Encoder;
use super::{Dimensions, Kind, MAX_DEPTH, NOT_FINITE, TOO_DEEP};
use crate::ShapeFault;

/// The stored form of the geometry that is all of `text`, and its SRID if it has one.
pub(crate) fn read(text: &str) -> Result<(Vec<u8>, Option<u32>), ShapeFault> {
    let mut reader = Reader { text, at: 0, encoder: Encoder::default() };
    match reader.all() {
        Ok(srid) => Ok((reader.encoder.bytes, srid)),
        // Only ASCII is ever passed, so bytes and characters count alike.
        Err(cause) => Err(ShapeFault::at("WKT", "character", reader.at + 1, cause)),
    }
}

/// After a fault, `at` is its place.
struct Reader<'a> {
    text: &'a str,
    at: usize,
    encoder: Encoder,
}

type Parsed<T = ()> = Result<T, &'static str>;

impl<'a> Reader<'a> {
    fn all(&mut self) -> Parsed<Option<u32>> {
        let mut srid = None;
        if self.skip_word("SRID") {
            self.expect(b'=', "expected =")?;
            let number = self.peek(|byte| byte.is_ascii_digit() || byte == b'-');
            srid = number.parse::<i64>().map_err(|_| "expected an SRID")?.try_into().ok();
            self.at += number.len();
            self.expect(b';', "expected ;")?;
        }
        self.geometry(1)?;
        if self.rest().is_empty() { Ok(srid) } else { Err("more text follows the geometry") }
    }

    fn geometry(&mut self, depth: usize) -> Parsed {
        const EXPECTED: &str = "expected a type of geometry, such as POINT";
        let word = self.peek(|byte| byte.is_ascii_alphabetic());
        let (number, tag) = Kind::named(word.as_bytes()).ok_or(EXPECTED)?;
        let (kind, member) = Kind::numbered(number)?;
        let start = self.at;
        self.at += word.len() - tag.len();
        let tagged = [("ZM", true, true), ("Z", true, false), ("M", false, true)]
            .into_iter()
            .find_map(|(tag, z, m)| self.skip_word(tag).then_some(Dimensions { z, m }));
        if self.at < start + word.len() {
            self.at = start;
            return Err(EXPECTED);
        }
        let dimensions = tagged.unwrap_or_else(|| self.untagged_dimensions());
        self.body(kind, member, dimensions, depth)
    }

    /// Those of the first vertex, as older programs write a Z without saying so.
    fn untagged_dimensions(&mut self) -> Dimensions {
        let rest = self.rest();
        let first = rest.iter().position(|&byte| byte != b'(' && !byte.is_ascii_whitespace());
        let vertex = rest[first.unwrap_or(0)..].split(|byte| b",()".contains(byte)).next();
        let words = vertex.unwrap_or_default().split(u8::is_ascii_whitespace);
        // What starts with a word is a member of a collection, or empty.
        let mut words = words.filter(|word| !word.is_empty()).peekable();
        let count = if words.peek().is_some_and(|word| word[0].is_ascii_alphabetic()) {
            0
        } else {
            words.count()
        };
        Dimensions { z: count >= 3, m: count >= 4 }
    }

    /// All of a geometry after its type.
    fn body(
        &mut self,
        kind: Kind,
        member: Option<Kind>,
        dimensions: Dimensions,
        depth: usize,
    ) -> Parsed {
        if depth > MAX_DEPTH {
            return Err(TOO_DEEP);
        }
        self.encoder.header(kind, dimensions);
        if matches!(kind, Kind::Point | Kind::LineString) {
            return self.path(kind, dimensions);
        }
        let slot = self.encoder.slot();
        let count = self.list(|reader| match member {
            Some(member) => reader.body(member, None, dimensions, depth + 1),
            None if kind == Kind::Polygon => reader.path(kind, dimensions),
            None => reader.geometry(depth + 1),
        })?;
        self.encoder.fill(slot, count);
        Ok(())
    }

    fn path(&mut self, kind: Kind, dimensions: Dimensions) -> Parsed {
        let path = self.encoder.start_path(kind);
        if kind != Kind::Point {
            self.list(|reader| reader.vertex(dimensions))?;
        } else if self.skip(b'(') {
            self.vertex(dimensions)?;
            self.expect(b')', "expected )")?;
        } else if !self.skip_word("EMPTY") {
            // The members of a multipoint often go without brackets. A point by itself may not.
            let before = self.text[..self.at].trim_ascii_end();
            if !before.ends_with(['(', ',']) {
                return Err("expected ( or EMPTY");
            }
            self.vertex(dimensions)?;
        }
        self.encoder.end_path(kind, path);
        Ok(())
    }

    /// `EMPTY`, or some items in brackets. Returns how many.
    fn list(&mut self, mut item: impl FnMut(&mut Self) -> Parsed) -> Parsed<usize> {
        if !self.skip(b'(') {
            return if self.skip_word("EMPTY") { Ok(0) } else { Err("expected ( or EMPTY") };
        }
        let mut count = 1;
        item(self)?;
        while self.skip(b',') {
            item(self)?;
            count += 1;
        }
        self.expect(b')', "expected , or )").map(|()| count)
    }

    #[inline]
    fn vertex(&mut self, dimensions: Dimensions) -> Parsed {
        for position in 0..dimensions.count() {
            let word = self.peek(|byte| byte.is_ascii_graphic() && !matches!(byte, b',' | b')'));
            let number: f64 = word.parse().map_err(|_| "expected a number")?;
            if position < 2 && !number.is_finite() {
                return Err(NOT_FINITE);
            }
            self.encoder.number(number);
            self.at += word.len();
        }
        Ok(())
    }

    /// The text from the next character that is not space.
    #[inline]
    fn rest(&mut self) -> &'a [u8] {
        let rest = self.text.as_bytes()[self.at..].trim_ascii_start();
        self.at = self.text.len() - rest.len();
        rest
    }

    /// The next characters of some kind, which must be ASCII.
    #[inline]
    fn peek(&mut self, belongs: impl Fn(u8) -> bool) -> &'a str {
        let length = self.rest().iter().take_while(|&&byte| belongs(byte)).count();
        &self.text[self.at..self.at + length]
    }

    fn skip_word(&mut self, word: &str) -> bool {
        let found = self.peek(|byte| byte.is_ascii_alphabetic()).eq_ignore_ascii_case(word);
        self.at += if found { word.len() } else { 0 };
        found
    }

    #[inline]
    fn skip(&mut self, byte: u8) -> bool {
        let found = self.rest().first() == Some(&byte);
        self.at += usize::from(found);
        found
    }

    fn expect(&mut self, byte: u8, fault: &'static str) -> Parsed {
        if self.skip(byte) { Ok(()) } else { Err(fault) }
    }
}
