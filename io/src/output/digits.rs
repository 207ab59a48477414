//! Formatting rows of ids as fast as a join produces them.
//!
//! Each copy here has a fixed length, and the buffer is then truncated to the right length. That
//! compiles to a few instructions, whereas calling `memcpy` would cost more than finding the pair.

/// Text that is written between the numbers of every row.
#[derive(Debug)]
pub enum Punctuation {
    /// Up to 16 bytes, padded with zeros.
    Short {
        bytes: [u8; 16],
        len: usize,
    },
    Long(Vec<u8>),
}

impl Punctuation {
    pub fn new(text: &[u8]) -> Self {
        let mut bytes = [0; 16];
        let Some(start) = bytes.get_mut(..text.len()) else { return Self::Long(text.to_vec()) };
        start.copy_from_slice(text);
        Self::Short { bytes, len: text.len() }
    }

    #[inline(always)]
    pub fn push(&self, buffer: &mut Vec<u8>) {
        match self {
            Self::Short { bytes, len } => append(buffer, *bytes, *len),
            Self::Long(text) => buffer.extend_from_slice(text),
        }
    }
}

/// Appends the first `len` of `bytes`.
#[inline(always)]
fn append<const N: usize>(buffer: &mut Vec<u8>, bytes: [u8; N], len: usize) {
    let end = buffer.len() + len;
    buffer.extend_from_slice(&bytes);
    buffer.truncate(end);
}

const EIGHT_DIGITS: u64 = 100_000_000;
/// Adding this to eight digit values turns them into ASCII.
const ZEROS: u64 = u64::from_le_bytes(*b"00000000");

/// Appends a number in decimal.
#[inline(always)]
pub fn push_integer(buffer: &mut Vec<u8>, number: u64) {
    if number >= EIGHT_DIGITS {
        return push_long_integer(buffer, number);
    }
    let digits = digits(number);
    // The extra bit keeps the last digit, so that zero is written as "0".
    let leading_zeros = (digits | 1 << 56).trailing_zeros() as usize / 8;
    append(buffer, ((digits + ZEROS) >> (8 * leading_zeros)).to_le_bytes(), 8 - leading_zeros);
}

#[inline(never)]
fn push_long_integer(buffer: &mut Vec<u8>, number: u64) {
    push_integer(buffer, number / EIGHT_DIGITS);
    append(buffer, (digits(number % EIGHT_DIGITS) + ZEROS).to_le_bytes(), 8);
}

/// Returns the eight decimal digits of a number below 10⁸, one per byte, with the most significant
/// digit in the lowest byte.
///
/// The number is split into groups of four digits, then two, then one. Each step splits all the
/// groups at once, and divides by multiplying with a fixed-point reciprocal.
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
    fn numbers_are_formatted_as_the_standard_library_formats_them() {
        let mut random = fastrand::Rng::with_seed(1);
        let edges = (0..20).flat_map(|power| [10_u64.pow(power) - 1, 10_u64.pow(power)]);
        let halves = (0..10_000).map(|half| half * 10_001);
        let any = (0..100_000).map(|_| random.u64(..) >> random.u32(..64));
        for number in edges.chain(halves).chain(any).chain([u64::MAX]) {
            let mut buffer = b"x".to_vec();
            super::push_integer(&mut buffer, number);
            assert_eq!(buffer, format!("x{number}").as_bytes());
        }
    }
}
