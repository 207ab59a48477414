//! Recomputes the checksums of a mutated index or log, which we call sealing it.
//!
//! A sealed file is like one from a defective writer: its checksums match, so the fuzzer reaches
//! the validation code behind them.

use twolayer_format::log::{FRAME_HEADER_SIZE, LOG_HEADER_SIZE};
use twolayer_format::{HEADER_SIZE, Header, PAGE_SIZE, SectionKind, checksum};

/// Sets the last four bytes of `bytes` to the checksum of `before` followed by the rest of `bytes`.
fn set_trailing_checksum(before: &[u8], bytes: &mut [u8]) {
    let (body, sum) = bytes.split_last_chunk_mut().unwrap();
    *sum = checksum(&[before, body].concat()).to_le_bytes();
}

/// Recomputes the checksum of an index's header and, if the header then parses, of every page.
pub fn index(bytes: &mut [u8]) {
    let Some(header) = bytes.get_mut(..HEADER_SIZE) else { return };
    set_trailing_checksum(&[], header);
    let Ok(header) = Header::parse(bytes) else { return };
    let (pages, table) = bytes.split_at_mut(header.section(SectionKind::Checksums).start);
    for (page, sum) in pages.chunks(PAGE_SIZE).skip(1).zip(table.as_chunks_mut().0) {
        *sum = checksum(page).to_le_bytes();
    }
}

/// Recomputes the checksums of a log's header and frames, and returns the end offset of each frame.
///
/// With `relink`, each frame's other header fields are also made valid for its position in the log.
pub fn log(bytes: &mut [u8], relink: bool) -> Vec<usize> {
    let Some((header, mut rest)) = bytes.split_at_mut_checked(LOG_HEADER_SIZE) else {
        return Vec::new();
    };
    set_trailing_checksum(&[], header);
    let (seed, &previous) = header.split_last_chunk::<4>().unwrap();
    let (mut previous, mut ends) = (previous, Vec::new());
    while let Some((frame, after)) = rest.split_first_chunk_mut::<FRAME_HEADER_SIZE>() {
        let offset = ends.last().copied().unwrap_or(LOG_HEADER_SIZE);
        let words = frame.as_chunks_mut::<8>().0;
        let length = after.len().min(usize::from_le_bytes(words[4]));
        if relink {
            let synced = usize::from_le_bytes(words[3]).clamp(LOG_HEADER_SIZE, offset);
            words[0].copy_from_slice(&[*b"\xF72LF", previous].concat());
            words[1..5]
                .copy_from_slice(&[offset, ends.len() + 1, synced, length].map(usize::to_le_bytes));
        }
        frame[40..44].copy_from_slice(&checksum(&after[..length]).to_le_bytes());
        set_trailing_checksum(seed, frame);
        previous = *frame.last_chunk().unwrap();
        rest = &mut after[length..];
        ends.push(offset + FRAME_HEADER_SIZE + length);
    }
    ends
}
