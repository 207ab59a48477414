//! [`ChunkBytes`]: the buffer in which a chunk keeps the attachments of its objects.

use std::io;

use crate::storage::{HUGE_PAGE_BYTES, Slab};

/// The most bytes that are allocated in advance.
const MAX_FRONT_BYTES: usize = 16 * HUGE_PAGE_BYTES;

/// Byte strings, stored as if they were concatenated.
///
/// Tuples are small, and are read back in random order. In ordinary pages, nearly every such read
/// would miss the TLB, which costs several times as much as the read. So if the total length can be
/// estimated, the first strings go into a slab in huge pages. A slab cannot grow, so any that do
/// not fit go into a vector.
#[derive(Default)]
pub(super) struct ChunkBytes {
    front: Option<Slab<u8>>,
    /// The number of bytes of `front` that are in use.
    front_len: usize,
    back: Vec<u8>,
}

impl ChunkBytes {
    /// Returns an empty buffer for about `bytes` bytes.
    pub(super) fn expecting(bytes: usize) -> io::Result<Self> {
        let length = bytes.min(MAX_FRONT_BYTES).next_multiple_of(HUGE_PAGE_BYTES);
        let front = (bytes > HUGE_PAGE_BYTES / 4).then(|| Slab::new(length)).transpose()?;
        Ok(Self { front, ..Self::default() })
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.front_len + self.back.len()
    }

    /// Returns the memory that the bytes take.
    pub(super) fn memory_bytes(&self) -> usize {
        self.front_len.next_multiple_of(HUGE_PAGE_BYTES) + self.back.len()
    }

    /// Appends the parts of one string. If an allocation fails, the buffer is unchanged.
    #[inline(always)]
    pub(super) fn push(&mut self, parts: &[&[u8]]) -> io::Result<()> {
        let length = parts.iter().map(|part| part.len()).sum();
        let parts = parts.iter().filter(|part| !part.is_empty());
        let front = self.front.as_mut().filter(|_| self.back.is_empty());
        if let Some(front) = front.filter(|front| self.front_len + length <= front.len()) {
            for part in parts {
                front[self.front_len..][..part.len()].copy_from_slice(part);
                self.front_len += part.len();
            }
        } else {
            self.back.try_reserve(length)?;
            parts.for_each(|part| self.back.extend_from_slice(part));
        }
        Ok(())
    }

    /// Returns the bytes from `offset` to at least the end of the string that contains it.
    #[inline(always)]
    pub(super) fn starting_at(&self, offset: usize) -> &[u8] {
        match &self.front {
            Some(front) if offset < self.front_len => &front[offset..],
            _ => &self.back[offset - self.front_len..],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_keep_their_offsets_when_they_outgrow_the_estimate() {
        let lengths = [HUGE_PAGE_BYTES - 10, 0, 7, 4, 1, 0];
        for expected in [0, HUGE_PAGE_BYTES] {
            let (mut bytes, mut offsets) = (ChunkBytes::expecting(expected).unwrap(), Vec::new());
            for (byte, length) in (1..).zip(lengths) {
                offsets.push(bytes.len());
                bytes.push(&[&vec![byte; length / 2], &vec![byte; length - length / 2]]).unwrap();
            }
            assert_eq!(bytes.front_len, expected.saturating_sub(3));
            for ((byte, length), offset) in (1..).zip(lengths).zip(offsets) {
                assert!(bytes.starting_at(offset)[..length] == vec![byte; length]);
            }
        }
    }
}
