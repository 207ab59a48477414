//! Objects in memory, found by the row in which they start.

use rayon::prelude::*;
use twolayer_format::Attachment;

use super::chunk::{Chunk, Span};
use super::layout::Layout;
use super::store::Store;
use crate::Result;
use crate::geometry::bbox::BBox;
use crate::simd::prefetch_item;
use crate::sort::Buckets;
use crate::storage::SpillFile;

/// The most bytes that are read at once from a shape or a payload that was left in the spill file.
const PIECE: usize = 1 << 20;

/// The objects stay where they came. Each is fetched once, when its row's turn comes.
pub(super) struct Rows<'a> {
    chunks: Vec<Chunk>,
    /// The positions of each chunk's objects, by row.
    listings: Vec<Buckets<u16>>,
    has_spans: bool,
    /// Where the shapes and payloads are that the chunks only refer to.
    spill: Option<&'a SpillFile>,
}

/// Some objects, column by column.
#[derive(Default)]
pub(super) struct Columns {
    pub(super) boxes: Vec<BBox>,
    pub(super) ids: Vec<u64>,
    /// It may be empty if none has a shape or a payload.
    pub(super) spans: Vec<Span>,
}

impl<'a> Rows<'a> {
    pub(super) fn new(mut store: Store, layout: &Layout, spill: Option<&'a SpillFile>) -> Self {
        let list = |row_numbers: &mut Vec<u32>, chunk: &Chunk| {
            row_numbers.clear();
            layout.find_rows(chunk.boxes(), row_numbers);
            Buckets::new(
                layout.rows.len(),
                row_numbers.iter().enumerate().map(|(position, &row)| (row, position as u16)),
            )
        };
        let chunks = store.take_chunks();
        let listings = chunks.par_iter().map_init(Vec::new, list).collect();
        Self { listings, has_spans: chunks.iter().any(Chunk::has_spans), chunks, spill }
    }

    pub(super) fn into_store(self) -> Store {
        Store::of_chunks(self.chunks)
    }

    pub(super) fn len_of(&self, row: usize) -> usize {
        self.listings.iter().map(|listing| listing.of(row).len()).sum()
    }

    /// Fills `out` with the objects of a row.
    pub(super) fn gather(&self, row: usize, out: &mut Columns) {
        let Columns { boxes, ids, spans } = out;
        boxes.clear();
        ids.clear();
        spans.clear();
        let pieces = (0..).zip(&self.chunks).zip(self.listings.iter().map(|it| it.of(row)));
        let mut pieces = pieces.filter(|(_, positions)| !positions.is_empty()).peekable();
        while let Some(((number, chunk), positions)) = pieces.next() {
            // The next chunk's boxes are on their way while this one's are copied.
            let (next, ahead) = pieces.peek().map_or((chunk, &[][..]), |it| (it.0.1, it.1));
            let (source, next, mut ahead) = (chunk.boxes(), next.boxes(), ahead.iter());
            let positions = positions.iter().map(|&position| usize::from(position));
            boxes.extend(positions.clone().map(|position| {
                if let Some(&later) = ahead.next() {
                    prefetch_item(next, later.into());
                }
                source[position]
            }));
            ids.extend(positions.clone().map(|position| chunk.id(position)));
            if self.has_spans {
                let own = positions.map(|position| chunk.span(position));
                spans.extend(own.map(|span| Span { source: span.source.max(number), ..span }));
            }
        }
    }

    /// Starts fetching the bytes of a span that [`gather`](Self::gather) gave.
    pub(super) fn prefetch(&self, span: &Span) {
        if let Some(chunk) = self.chunks.get(span.source as usize) {
            prefetch_item(chunk.bytes(), span.start);
            prefetch_item(chunk.bytes(), span.start + span.len());
        }
    }

    /// Gives `write` the bytes of one kind in such a span.
    pub(super) fn copy(
        &self,
        span: &Span,
        kind: Attachment,
        mut write: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let start = span.start + span.lengths[..kind as usize].iter().sum::<u32>() as usize;
        let length = span.lengths[kind as usize] as usize;
        let Some(spill) = self.spill.filter(|_| span.source == Span::SPILLED) else {
            return write(&self.chunks[span.source as usize].bytes()[start..][..length]);
        };
        let mut buffer = vec![0; length.min(PIECE)];
        (0..length).step_by(PIECE).try_for_each(|done| {
            let piece = &mut buffer[..PIECE.min(length - done)];
            spill.read_at(start + done, piece).and_then(|()| write(piece))
        })
    }
}
