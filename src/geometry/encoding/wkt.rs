//! A recursive-descent parser for WKT, and for extended WKT with an `SRID=…;` prefix.
//!
//! The parser writes the stored form as it goes, and builds no syntax tree. Curve types are the
//! exception: they are written with their own WKB codes, and the WKB reader then converts them.

use super::{
    CURVED, Dimensions, Encoder, GeometryKind, InputType, MAX_DEPTH, NOT_FINITE, Parts, TOO_DEEP,
    WRONG_MEMBER, wkb,
};
use crate::ShapeFault;

/// Parses one geometry, which must take up all of `text`. Returns its stored form, and its SRID if
/// it has one.
pub(crate) fn read(text: &str) -> Result<(Vec<u8>, Option<u32>), ShapeFault> {
    let mut reader = WktReader { text, at: 0, encoder: Encoder::default(), has_curve_types: false };
    match reader.read_all() {
        Ok(srid) => Ok((reader.encoder.bytes, srid)),
        // The parser consumes only ASCII, so the byte offset is also a count of characters.
        Err(cause) => Err(ShapeFault::at("WKT", "character", reader.at + 1, cause)),
    }
}

/// The state of the parse of one geometry.
struct WktReader<'a> {
    text: &'a str,
    /// The offset of the next byte to read. After an error, it is the offset to report.
    at: usize,
    encoder: Encoder,
    /// Whether `encoder` has been given a type that is not in the stored form.
    has_curve_types: bool,
}

/// The result of a parsing step. The error is a message, and [`WktReader::at`] is its position.
type WktResult<T = ()> = Result<T, &'static str>;

impl<'a> WktReader<'a> {
    /// Parses the whole text, and returns its SRID. An SRID that does not fit a `u32`, such as −1
    /// for "unknown", counts as none.
    fn read_all(&mut self) -> WktResult<Option<u32>> {
        let mut srid = None;
        if self.skip_word("SRID") {
            self.expect(b'=', "expected =")?;
            let number = self.peek(|byte| byte.is_ascii_digit() || byte == b'-');
            srid = number.parse::<i64>().map_err(|_| "expected an SRID")?.try_into().ok();
            self.at += number.len();
            self.expect(b';', "expected ;")?;
        }
        self.geometry(None, 1)?;
        if !self.rest().is_empty() {
            return Err("more text follows the geometry");
        }
        if self.has_curve_types {
            let curved = std::mem::take(&mut self.encoder).bytes;
            wkb::read_without_position(&curved, &mut self.encoder)?;
        }
        Ok(srid)
    }

    /// Parses a geometry at nesting level `depth`: its type name, any `Z`, `M` or `ZM` tag, and its
    /// body. The tag may be joined to the name, as in `POINTZ`. For a member of a curve type, `parent`
    /// has the type that the member must be stored as, and the parent's dimensions.
    fn geometry(&mut self, parent: Option<(GeometryKind, Dimensions)>, depth: usize) -> WktResult {
        const EXPECTED: &str = "expected a type of geometry, such as POINT";
        let word = self.peek(|byte| byte.is_ascii_alphabetic());
        let (input, tag) = InputType::parse_wkt_name(word.as_bytes()).ok_or(EXPECTED)?;
        if parent.is_some_and(|(kind, _)| kind != input.kind) {
            return Err(WRONG_MEMBER);
        }
        let start = self.at;
        self.at += word.len() - tag.len();
        let tagged = [("ZM", true, true), ("Z", true, false), ("M", false, true)]
            .into_iter()
            .find_map(|(tag, z, m)| self.skip_word(tag).then_some(Dimensions { z, m }));
        // Reject a word in which the name is followed by something other than a tag.
        if self.at < start + word.len() {
            self.at = start;
            return Err(EXPECTED);
        }
        if input.parts == Parts::Arcs && !self.starts_with_empty() {
            self.at = start;
            return Err(CURVED);
        }
        self.has_curve_types |= input.parts != Parts::Linear;
        let inherited = parent.map(|(_, dimensions)| dimensions).filter(|it| it.count() > 2);
        let dimensions = tagged.or(inherited).unwrap_or_else(|| self.untagged_dimensions(input));
        self.body(input, dimensions, depth)
    }

    /// Infers the dimensions from the number of values in the first vertex, without consuming it.
    /// Older programs write Z values with no `Z` tag.
    fn untagged_dimensions(&mut self, input: &InputType) -> Dimensions {
        let rest = self.rest();
        // In a curve type, the type names of members may come before the first vertex.
        let is_name = |byte: u8| input.parts == Parts::Curves && byte.is_ascii_alphabetic();
        let first = rest
            .iter()
            .position(|&byte| byte != b'(' && !byte.is_ascii_whitespace() && !is_name(byte));
        let vertex = rest[first.unwrap_or(0)..].split(|byte| b",()".contains(byte)).next();
        let words = vertex.unwrap_or_default().split(u8::is_ascii_whitespace);
        // A letter starts either `EMPTY` or the type name of a collection's member, not a vertex.
        let mut words = words.filter(|word| !word.is_empty()).peekable();
        let count = if words.peek().is_some_and(|word| word[0].is_ascii_alphabetic()) {
            0
        } else {
            words.count()
        };
        Dimensions { z: count >= 3, m: count >= 4 }
    }

    /// Parses the part of a geometry that follows its type name and tag.
    ///
    /// The members of a multipolygon, for example, are written without a type name. Those of a curve
    /// type have one unless they are linear.
    fn body(&mut self, input: &InputType, dimensions: Dimensions, depth: usize) -> WktResult {
        if depth > MAX_DEPTH {
            return Err(TOO_DEEP);
        }
        let InputType { code, kind, member, parts, .. } = *input;
        let has_curves = parts == Parts::Curves;
        self.encoder.header_with_code(if has_curves { code } else { kind as u32 }, dimensions);
        if !has_curves && matches!(kind, GeometryKind::Point | GeometryKind::LineString) {
            return self.path(kind, dimensions);
        }
        let slot = self.encoder.reserve_count();
        let count = self.list(|reader| match member {
            Some(member) if has_curves && reader.starts_with_name() => {
                reader.geometry(Some((member, dimensions)), depth + 1)
            }
            Some(member) => reader.body(InputType::of(member), dimensions, depth + 1),
            None if kind == GeometryKind::Polygon => reader.path(kind, dimensions),
            None => reader.geometry(None, depth + 1),
        })?;
        self.encoder.set_count(slot, count);
        Ok(())
    }

    /// Parses the vertices of a point, a line string or a ring.
    fn path(&mut self, kind: GeometryKind, dimensions: Dimensions) -> WktResult {
        let path = self.encoder.start_path(kind);
        if kind != GeometryKind::Point {
            self.list(|reader| reader.vertex(dimensions))?;
        } else if self.skip(b'(') {
            self.vertex(dimensions)?;
            self.expect(b')', "expected )")?;
        } else if !self.skip_word("EMPTY") {
            // The points of a multipoint may omit their brackets, as in `MULTIPOINT (1 2, 3 4)`. A
            // point that follows its own type name may not.
            let before = self.text[..self.at].trim_ascii_end();
            if !before.ends_with(['(', ',']) {
                return Err("expected ( or EMPTY");
            }
            self.vertex(dimensions)?;
        }
        self.encoder.end_path(kind, path);
        Ok(())
    }

    /// Parses either `EMPTY` or a comma-separated list in brackets, and returns the number of
    /// items.
    fn list(&mut self, mut item: impl FnMut(&mut Self) -> WktResult) -> WktResult<usize> {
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

    /// Parses the values of one vertex. Its x and y must be finite, but its Z and M need not be.
    #[inline]
    fn vertex(&mut self, dimensions: Dimensions) -> WktResult {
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

    /// Skips white space, and returns the remaining text.
    #[inline]
    fn rest(&mut self) -> &'a [u8] {
        let rest = self.text.as_bytes()[self.at..].trim_ascii_start();
        self.at = self.text.len() - rest.len();
        rest
    }

    /// Skips white space, and returns the following characters that `accepts` allows, without
    /// consuming them. `accepts` must allow only ASCII, so that the slice ends between characters.
    #[inline]
    fn peek(&mut self, accepts: impl Fn(u8) -> bool) -> &'a str {
        let length = self.rest().iter().take_while(|&&byte| accepts(byte)).count();
        &self.text[self.at..self.at + length]
    }

    fn starts_with_empty(&mut self) -> bool {
        self.peek(|byte| byte.is_ascii_alphabetic()).eq_ignore_ascii_case("EMPTY")
    }

    fn starts_with_name(&mut self) -> bool {
        self.rest().first().is_some_and(u8::is_ascii_alphabetic) && !self.starts_with_empty()
    }

    /// Consumes the next word if it is `word`, ignoring case. Returns whether it was.
    fn skip_word(&mut self, word: &str) -> bool {
        let found = self.peek(|byte| byte.is_ascii_alphabetic()).eq_ignore_ascii_case(word);
        self.at += if found { word.len() } else { 0 };
        found
    }

    /// Consumes the next character if it is `byte`. Returns whether it was.
    #[inline]
    fn skip(&mut self, byte: u8) -> bool {
        let found = self.rest().first() == Some(&byte);
        self.at += usize::from(found);
        found
    }

    /// Consumes the character `byte`, or fails with `message`.
    fn expect(&mut self, byte: u8, message: &'static str) -> WktResult {
        if self.skip(byte) { Ok(()) } else { Err(message) }
    }
}
