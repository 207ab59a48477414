//! The bytes that an object may have beside its id and its box.

use crate::SectionKind;

/// The most bytes of one shape or one payload.
pub const MAX_ATTACHMENT: usize = 1 << 30;

/// A kind of bytes. Arrays of two things here are in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attachment {
    /// WKB. An object without any is its box.
    Shape,
    /// Whatever the user gave.
    Payload,
}

impl Attachment {
    /// Both kinds.
    pub const ALL: [Self; 2] = [Self::Shape, Self::Payload];

    /// The section of ends, and that of the bytes.
    pub fn sections(self) -> [SectionKind; 2] {
        match self {
            Self::Shape => [SectionKind::ShapeEnds, SectionKind::Shapes],
            Self::Payload => [SectionKind::PayloadEnds, SectionKind::Payloads],
        }
    }
}
