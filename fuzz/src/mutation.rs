//! A structure-aware mutator for index files. Most of a small index is padding, so the fuzzer's
//! random changes would seldom touch a byte that matters.

use std::mem::offset_of;

use fastrand::Rng;
use libfuzzer_sys::fuzzer_mutate;
use twolayer_format::{Guide, Header, POINTS_FEATURE, POSTS, SectionKind, TileEntry};

const TILE_ENTRY_SIZE: usize = size_of::<TileEntry>();
/// Values that are likely to expose errors in floating-point code.
const EDGE_CASES: [f64; 10] =
    [0.0, 5e-324, 1e-300, 1e-9, 1.0, 65535.0, 1e39, f64::MAX, f64::INFINITY, f64::NAN];

/// Changes the header or one section of `file`, without changing its length. Returns false, having
/// changed nothing, if the header does not parse.
pub fn mutate(file: &mut [u8], random: &mut Rng) -> bool {
    let Ok(header) = Header::parse(file).cloned() else { return false };
    let sections = header.sections().iter().map(|entry| entry.range());
    // The parts of the header that are in use: the fixed fields, and the section table.
    let fields = [8..160, 256..256 + size_of_val(header.sections())];
    let parts = Vec::from_iter(sections.chain(fields).filter(|part| part.len() >= 8));
    let part = &mut file[random.choice(parts).unwrap()];
    let length = part.len();
    let mut aligned_offset = |size: usize| random.usize(..length / size) * size;
    let (narrow, wide) = (aligned_offset(4), aligned_offset(8));
    let number = random.choice(EDGE_CASES).unwrap() * if random.bool() { 1.0 } else { -1.0 };
    match random.u8(..8) {
        0 => put(part, wide, number.to_le_bytes()),
        1 => put(part, narrow, (number as f32).to_le_bytes()),
        2 => put(part, narrow, (u32::MAX >> random.u32(..32)).to_le_bytes()),
        3 => {
            let stepped =
                u32::from_le_bytes(get(part, narrow)).wrapping_add_signed(random.i32(-4..=4));
            put(part, narrow, stepped.to_le_bytes());
        }
        4 => _ = rescale_tile(file, &header, random),
        _ => _ = fuzzer_mutate(part, length, length),
    }
    true
}

/// Gives a random tile a new scale, and recomputes its sketches or its guide's marks to match.
///
/// The format lets a writer choose any scale, so the file stays valid, and queries must cope with
/// scales that our builder never produces. Returns `None` if the file is too damaged for this. The
/// offsets, and the names `a` and `b`, are those of `format/SPEC.md`.
fn rescale_tile(file: &mut [u8], header: &Header, random: &mut Rng) -> Option<()> {
    let tiles = header.section(SectionKind::Tiles);
    let tile = random.choice(0..(tiles.len() / TILE_ENTRY_SIZE).checked_sub(1)?)?;
    let count =
        |at| u32::from_le_bytes(get(file, tiles.start + TILE_ENTRY_SIZE * tile + at)) as usize;
    let [a, b, next_a, next_b] = [16, 20, TILE_ENTRY_SIZE + 16, TILE_ENTRY_SIZE + 20].map(count);
    let (class_a, copies) = (next_a.checked_sub(a)?, next_b.checked_sub(b)?);
    let boxes = file[header.section(SectionKind::Boxes)].to_vec();
    let (axis, is_factor) = (random.usize(..2), random.bool());
    let number = match random.bool() {
        true => *random.choice(&EDGE_CASES[..8])?,
        false => random.f64() * 2_f64.powi(random.i32(-20..60)),
    };
    let number = if is_factor || random.bool() { number } else { -number };
    // Returns one coordinate of the exact box at a home.
    let size = if header.required_features & POINTS_FEATURE != 0 { 16 } else { 32 };
    let coordinate = |home: usize, coordinate: usize| {
        Some(f64::from_le_bytes(get(
            boxes.get(size * home..size * (home + 1))?,
            8 * coordinate % size,
        )))
    };
    if random.u8(..3) == 0 {
        let stored =
            &mut file[tiles.start + TILE_ENTRY_SIZE * tile + offset_of!(TileEntry, guide)..];
        put(stored, 4 * usize::from(is_factor), (number as f32).to_le_bytes());
        let [origin, factor] = [0, 4].map(|at| f32::from_le_bytes(get(stored, at)).into());
        let guide = Guide { origin, factor, starts: [0; POSTS], reaches: [0; POSTS] };
        coordinate(next_a.checked_sub(1)?, 0)?;
        let guide =
            guide.marked(class_a, |entry| [0, 2].map(|x| coordinate(a + entry, x).unwrap()));
        put(stored, offset_of!(Guide, starts), guide.starts);
        put(stored, offset_of!(Guide, reaches), guide.reaches);
        return Some(());
    }

    let sketches = &mut file[header.section(SectionKind::Sketches)];
    let entries = class_a + copies;
    let block =
        sketches.get_mut(32 * tile + 8 * a + 12 * b..)?.get_mut(..32 + 8 * entries + 4 * copies)?;

    put(block, 16 * axis + 8 * usize::from(is_factor), number.to_le_bytes());
    let [origin, factor] = [0, 8].map(|at| f64::from_le_bytes(get(block, 16 * axis + at)));
    for entry in 0..entries {
        let home = entry.checked_sub(class_a).map_or(a + entry, |copy| {
            u32::from_le_bytes(get(block, 32 + 8 * entries + 4 * copy)) as usize
        });
        for column in [axis, axis + 2] {
            let sketch = ((coordinate(home, column)? - origin) * factor).round_ties_even() as u16;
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
