//! Decoding Parquet's hybrid of run-length encoding and bit packing, in which it stores levels and
//! the indices into a dictionary. The parquet crate keeps its own decoder private.

use bytes::Bytes;

/// A sequence of numbers of up to 32 bits each.
pub struct HybridDecoder {
    bytes: Bytes,
    width: usize,
    /// The offset of the next run's header.
    next_run: usize,
    /// How many numbers of the current run are left.
    remaining: usize,
    run: Run,
}

enum Run {
    Repeated(u32),
    /// The numbers are packed with their low bits first. The next starts at this offset, in bits.
    Packed(usize),
}

impl HybridDecoder {
    /// Starts on runs of numbers that have `width` bits. Returns `None` if that is more than 32.
    pub fn new(bytes: Bytes, width: usize) -> Option<Self> {
        (width <= 32).then_some(Self {
            bytes,
            width,
            next_run: 0,
            remaining: 0,
            run: Run::Repeated(0),
        })
    }

    /// Starts on packed numbers that have no header, as in the obsolete encoding `BIT_PACKED`.
    pub fn packed(bytes: Bytes, width: usize) -> Option<Self> {
        Some(Self { remaining: usize::MAX, run: Run::Packed(0), ..Self::new(bytes, width)? })
    }

    /// Returns the next `count` numbers, or `None` if the bytes end before that.
    pub fn read(&mut self, count: usize) -> Option<Vec<u32>> {
        let mut numbers = Vec::with_capacity(count);
        while numbers.len() < count {
            if self.remaining == 0 {
                self.start_run()?;
            }
            let length = self.remaining.min(count - numbers.len());
            self.remaining -= length;
            match &mut self.run {
                Run::Repeated(number) => numbers.resize(numbers.len() + length, *number),
                Run::Packed(bit) => {
                    let (start, bytes, width) = (*bit, &self.bytes[..], self.width);
                    *bit += length * width;
                    if bit.div_ceil(8) > bytes.len() {
                        return None;
                    }
                    numbers.extend((0..length).map(|at| bits_at(bytes, start + at * width, width)));
                }
            }
        }
        Some(numbers)
    }

    /// Reads a header. Its lowest bit tells packed groups of eight numbers from repeats of one.
    fn start_run(&mut self) -> Option<()> {
        let mut rest = self.bytes.get(self.next_run..)?;
        let header = u32::try_from(varint(&mut rest)?).ok()? as usize;
        let (start, count) = (self.bytes.len() - rest.len(), header >> 1);
        (self.run, self.remaining, self.next_run) = if header & 1 == 1 {
            (Run::Packed(8 * start), 8 * count, start + count * self.width)
        } else {
            let number = rest.get(..self.width.div_ceil(8))?;
            (Run::Repeated(bits_at(number, 0, 32)), count, start + number.len())
        };
        Some(())
    }
}

/// Consumes an unsigned LEB128 number.
pub fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let length = bytes.iter().take(10).position(|byte| byte & 0x80 == 0)? + 1;
    let digits = bytes.split_off(..length)?;
    Some(digits.iter().rev().fold(0, |number, byte| number << 7 | u64::from(byte & 0x7F)))
}

/// Returns the `width` bits that start at bit `start`. Those past the end of `bytes` are 0.
#[inline]
fn bits_at(bytes: &[u8], start: usize, width: usize) -> u32 {
    let rest = &bytes[start / 8..];
    let word = match rest.first_chunk() {
        Some(&word) => u64::from_le_bytes(word),
        None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    };
    ((word >> (start % 8)) & ((1 << width) - 1)) as u32
}

#[cfg(test)]
mod tests {
    use super::HybridDecoder;

    fn pack(numbers: &[u32], width: usize) -> Vec<u8> {
        let bits =
            numbers.iter().flat_map(|number| (0..width).map(move |bit| (number >> bit & 1) as u8));
        let bits = Vec::from_iter(bits);
        bits.chunks(8).map(|byte| byte.iter().rev().fold(0, |byte, bit| byte << 1 | bit)).collect()
    }

    #[test]
    fn numbers_of_every_width_are_read_in_any_steps_and_not_past_their_end() {
        let mut random = fastrand::Rng::with_seed(15);
        for width in 0..=32 {
            let mut number = || (random.u64(..) % (1 << width)) as u32;
            let (packed, repeated) = (Vec::from_iter((0..24).map(|_| number())), number());
            let runs =
                [&[3 << 1 | 1], &*pack(&packed, width), &[9 << 1], &*pack(&[repeated], width)];
            let mut decoder = HybridDecoder::new(runs.concat().repeat(2).into(), width).unwrap();
            let read = [5, 0, 20, 40, 1].map(|count| decoder.read(count).unwrap()).concat();
            assert_eq!(read, [&packed[..], &[repeated; 9]].concat().repeat(2), "{width}");
            assert_eq!(decoder.read(1), None);

            let mut decoder = HybridDecoder::packed(pack(&packed, width).into(), width).unwrap();
            assert_eq!(decoder.read(24), Some(packed));
            assert_eq!(decoder.read(1).is_some(), width == 0);
        }
    }
}
