//! The shapes and payloads of a build.
//!
//! They wait apart from the boxes, known by id, so that a build without any pays nothing for them.

use std::io;

use rayon::prelude::*;
use twolayer_format::Attachment;

/// A piece takes no further object once it has this many bytes, so that growing copies little.
const PIECE: usize = 16 << 20;

#[derive(Default)]
pub(super) struct Attachments {
    pieces: Vec<Piece>,
}

#[derive(Default)]
struct Piece {
    /// Each object's shape and then its payload.
    bytes: Vec<u8>,
    objects: Vec<Listed>,
}

struct Listed {
    id: u64,
    start: u32,
    lengths: [u32; 2],
}

impl Attachments {
    /// Makes sure that the next [`push`](Self::push) of these cannot fail.
    pub(super) fn reserve(&mut self, attached: [&[u8]; 2]) -> io::Result<()> {
        if self.pieces.last().is_none_or(|last| last.bytes.len() >= PIECE) {
            self.pieces.push(Piece::default());
        }
        let last = self.pieces.len() - 1;
        self.pieces[last].bytes.try_reserve(attached[0].len() + attached[1].len())?;
        Ok(self.pieces[last].objects.try_reserve(1)?)
    }

    pub(super) fn push(&mut self, id: u64, attached: [&[u8]; 2]) {
        let Some(Piece { bytes, objects }) = self.pieces.last_mut() else { return };
        objects.push(Listed {
            id,
            start: bytes.len() as u32,
            lengths: attached.map(|it| it.len() as u32),
        });
        attached.iter().for_each(|it| bytes.extend_from_slice(it));
    }

    pub(super) fn append(&mut self, other: Self) {
        self.pieces.extend(other.pieces);
    }

    /// The bytes of one kind for each of so many homes, or `None` if no object has any.
    pub(super) fn by_home(
        &self,
        kind: Attachment,
        homes: usize,
        home_of: impl Fn(u64) -> usize + Sync,
    ) -> Option<Vec<&[u8]>> {
        let mut by_home: Option<Vec<&[u8]>> = None;
        for Piece { bytes, objects } in &self.pieces {
            let having =
                objects.par_iter().with_min_len(4096).filter(|it| it.lengths[kind as usize] > 0);
            for (home, listed) in having.map(|it| (home_of(it.id), it)).collect::<Vec<_>>() {
                let start = listed.start + listed.lengths[..kind as usize].iter().sum::<u32>();
                let own = &bytes[start as usize..][..listed.lengths[kind as usize] as usize];
                by_home.get_or_insert_with(|| vec![&[]; homes])[home] = own;
            }
        }
        by_home
    }
}
