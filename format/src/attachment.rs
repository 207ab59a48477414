//! Attachments: the optional shape and payload that an object has in addition to its id and box.

use crate::SectionKind;

/// The maximum size of one shape or one payload, in bytes (1 GiB).
pub const MAX_ATTACHMENT: usize = 1 << 30;

/// A kind of variable-length data that can be stored with an object.
///
/// An array with one item for each kind lists the shape first and the payload second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attachment {
    /// The exact geometry, as WKB. If an object has no shape, its bounding box is its geometry.
    Shape,
    /// Arbitrary bytes from the user, or the object's field values if the index has fields.
    Payload,
}

impl Attachment {
    /// Both kinds, in storage order.
    pub const ALL: [Self; 2] = [Self::Shape, Self::Payload];

    /// Returns the two sections that store this kind: first the end offsets, and then the bytes.
    pub fn sections(self) -> [SectionKind; 2] {
        match self {
            Self::Shape => [SectionKind::ShapeEnds, SectionKind::Shapes],
            Self::Payload => [SectionKind::PayloadEnds, SectionKind::Payloads],
        }
    }
}
