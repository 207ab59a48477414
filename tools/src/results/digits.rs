//! Spelling rows of ids as fast as a join finds them.
//!
//! Every copy here has a fixed length and is then cut back, because a call to copy a few bytes
//! costs more than finding them.

/// The ids of a row, each with what comes before it.
pub struct Ids<const N: usize> {
    pub before: [Piece; N],
}

impl<const N: usize> Ids<N> {
    #[inline]
    pub fn push(&self, buffer: &mut Vec<u8>, row: [u64; N]) {
        for (before, value) in self.before.iter().zip(row) {
            before.push(buffer);
            append_number(buffer, value);
        }
    }
}

/// A few bytes of punctuation.
pub struct Piece {
    bytes: [u8; 16],
    len: usize,
}

impl Piece {
    pub fn of(text: &str) -> Self {
        let mut bytes = [0; 16];
        bytes[..text.len()].copy_from_slice(text.as_bytes());
        Self { bytes, len: text.len() }
    }

    #[inline(always)]
    pub fn push(&self, buffer: &mut Vec<u8>) {
        append(buffer, self.bytes, self.len);
    }
}

#[inline(always)]
fn append<const N: usize>(buffer: &mut Vec<u8>, bytes: [u8; N], len: usize) {
    let end = buffer.len() + len;
    buffer.extend_from_slice(&bytes);
    buffer.truncate(end);
}

const EIGHT_DIGITS: u64 = 100_000_000;
const ZEROS: u64 = u64::from_le_bytes(*b"00000000");

#[inline(always)]
fn append_number(buffer: &mut Vec<u8>, number: u64) {
    if number >= EIGHT_DIGITS {
        return append_long_number(buffer, number);
    }
    let digits = digits(number);
    let leading_zeros = (digits | 1 << 56).trailing_zeros() as usize / 8;
    append(buffer, ((digits + ZEROS) >> (8 * leading_zeros)).to_le_bytes(), 8 - leading_zeros);
}

#[inline(never)]
fn append_long_number(buffer: &mut Vec<u8>, number: u64) {
    append_number(buffer, number / EIGHT_DIGITS);
    append(buffer, (digits(number % EIGHT_DIGITS) + ZEROS).to_le_bytes(), 8);
}

/// The eight digits of a number, one in each byte, the first in the lowest.
///
/// Each step halves all the fields of the word at once, dividing by a multiplication.
#[inline(always)]
fn digits(number: u64) -> u64 {
    let fours = (number / 10_000) | (number % 10_000) << 32;
    let hundreds = (fours * 10_486) >> 20 & 0x0000_007F_0000_007F;
    let twos = hundreds | (fours - 100 * hundreds) << 16;
    let tens = (twos * 103) >> 10 & 0x000F_000F_000F_000F;
    tens | (twos - 10 * tens) << 8
}

#[cfg(test)]
mod tests {
    #[test]
    fn numbers_are_spelled_as_the_standard_library_does() {
        let mut random = fastrand::Rng::with_seed(1);
        let edges = (0..20).flat_map(|power| [10_u64.pow(power) - 1, 10_u64.pow(power)]);
        let halves = (0..10_000).map(|half| half * 10_001);
        let any = (0..100_000).map(|_| random.u64(..) >> random.u32(..64));
        for number in edges.chain(halves).chain(any).chain([u64::MAX]) {
            let mut buffer = b"x".to_vec();
            super::append_number(&mut buffer, number);
            assert_eq!(buffer, format!("x{number}").as_bytes());
        }
    }
}
