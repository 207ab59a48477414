//! Changing an index file where it matters. Most of a small one is padding.

use std::mem::offset_of;

use fastrand::Rng;
use libfuzzer_sys::fuzzer_mutate;
use twolayer_format::{Guide, Header, POSTS, SectionKind, TileEntry};

const TILE: usize = size_of::<TileEntry>();
const NUMBERS: [f64; 10] =
    [0.0, 5e-324, 1e-300, 1e-9, 1.0, 65535.0, 1e39, f64::MAX, f64::INFINITY, f64::NAN];

/// Changes one section of `file`, or its header, and keeps its length. Returns false if the header
/// does not parse.
pub fn mutate(file: &mut [u8], random: &mut Rng) -> bool {
    let Ok(header) = Header::parse(file).cloned() else { return false };
    let sections = header.sections().iter().map(|entry| entry.range());
    let fields = [8..160, 256..256 + size_of_val(header.sections())];
    let parts = Vec::from_iter(sections.chain(fields).filter(|part| part.len() >= 8));
    let part = &mut file[random.choice(parts).unwrap()];
    let length = part.len();
    let mut place = |size: usize| random.usize(..length / size) * size;
    let (narrow, wide) = (place(4), place(8));
    let number = random.choice(NUMBERS).unwrap() * if random.bool() { 1.0 } else { -1.0 };
    match random.u8(..8) {
        0 => put(part, wide, number.to_le_bytes()),
        1 => put(part, narrow, (number as f32).to_le_bytes()),
        2 => put(part, narrow, (u32::MAX >> random.u32(..32)).to_le_bytes()),
        3 => {
            let stepped =
                u32::from_le_bytes(get(part, narrow)).wrapping_add_signed(random.i32(-4..=4));
            put(part, narrow, stepped.to_le_bytes());
        }
        4 => _ = redraw(file, &header, random),
        _ => _ = fuzzer_mutate(part, length, length),
    }
    true
}

/// Gives one tile another scale and the sketches or marks that go with it, as a writer is free to.
fn redraw(file: &mut [u8], header: &Header, random: &mut Rng) -> Option<()> {
    let tiles = header.section(SectionKind::Tiles);
    let tile = random.choice(0..(tiles.len() / TILE).checked_sub(1)?)?;
    let count = |at| u32::from_le_bytes(get(file, tiles.start + TILE * tile + at)) as usize;
    let [a, b, next_a, next_b] = [16, 20, TILE + 16, TILE + 20].map(count);
    let (own, copies) = (next_a.checked_sub(a)?, next_b.checked_sub(b)?);
    let boxes = file[header.section(SectionKind::Boxes)].to_vec();
    let (axis, is_factor) = (random.usize(..2), random.bool());
    let number = match random.bool() {
        true => *random.choice(&NUMBERS[..8])?,
        false => random.f64() * 2_f64.powi(random.i32(-20..60)),
    };
    let number = if is_factor || random.bool() { number } else { -number };
    let side = |home: usize, side: usize| {
        Some(f64::from_le_bytes(get(boxes.get(32 * home..32 * home + 32)?, 8 * side)))
    };
    if random.u8(..3) == 0 {
        let stored = &mut file[tiles.start + TILE * tile + offset_of!(TileEntry, guide)..];
        put(stored, 4 * usize::from(is_factor), (number as f32).to_le_bytes());
        let [origin, factor] = [0, 4].map(|at| f32::from_le_bytes(get(stored, at)).into());
        let guide = Guide { origin, factor, starts: [0; POSTS], reaches: [0; POSTS] };
        side(next_a.checked_sub(1)?, 0)?;
        let guide = guide.marked(own, |entry| [0, 2].map(|x| side(a + entry, x).unwrap()));
        put(stored, offset_of!(Guide, starts), guide.starts);
        put(stored, offset_of!(Guide, reaches), guide.reaches);
        return Some(());
    }

    let sketches = &mut file[header.section(SectionKind::Sketches)];
    let entries = own + copies;
    let block =
        sketches.get_mut(32 * tile + 8 * a + 12 * b..)?.get_mut(..32 + 8 * entries + 4 * copies)?;

    put(block, 16 * axis + 8 * usize::from(is_factor), number.to_le_bytes());
    let [origin, factor] = [0, 8].map(|at| f64::from_le_bytes(get(block, 16 * axis + at)));
    for entry in 0..entries {
        let home = entry.checked_sub(own).map_or(a + entry, |copy| {
            u32::from_le_bytes(get(block, 32 + 8 * entries + 4 * copy)) as usize
        });
        for column in [axis, axis + 2] {
            let sketch = ((side(home, column)? - origin) * factor).round_ties_even() as u16;
            put(block, 32 + 2 * (column * entries + entry), sketch.to_le_bytes());
        }
    }
    Some(())
}

fn get<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    *bytes[at..].first_chunk().unwrap()
}

fn put<const N: usize>(bytes: &mut [u8], at: usize, new: [u8; N]) {
    bytes[at..][..N].copy_from_slice(&new);
}
