//! FlatGeobuf. The crate checks each table, and we read the stream, so as to trust no length.

use std::borrow::Cow;
use std::io::{self, BufReader, Read};
use std::ops::Range;

use anyhow::{Context, Result, anyhow, bail, ensure};
use flatbuffers::{Follow, Verifiable, VerifierOptions};
use flatgeobuf::{ColumnType, Feature, Geometry, Header};

use super::batch::{BATCH_BYTES, BATCH_ROWS, Batch, Row, Values, feature, hexadecimal};
use super::columns::Columns;
use super::decode;
use super::intake::Intake;
use super::wkb::{COLLECTION, LINE, MULTI, POINT, POLYGON, Wkb};

const TIN: u32 = 16;
const TRIANGLE: u32 = 17;
const NODE_SIZE: u64 = 40;
/// How many times its size a table may have, with each shared part counted wherever it is used.
const MOST_GROWTH: usize = 32;

pub(super) fn read(source: &mut dyn Read, intake: &mut Intake<'_>) -> Result<String> {
    let (source, mut magic, mut bytes) =
        (&mut BufReader::with_capacity(1 << 16, source), Vec::new(), Vec::new());
    source.take(8).read_to_end(&mut magic).context("cannot read")?;
    ensure!(
        matches!(magic[..], [b'f', b'g', b'b', ..=3, b'f', b'g', b'b', _]),
        "not FlatGeobuf of version 3 or less"
    );
    let mut head = Vec::new();
    ensure!(
        table(source, &mut head).context("the header")?,
        "the file is truncated before its header"
    );
    let header = checked::<Header<'_>>(&head).context("the header is damaged")?;
    let (names, kinds): (_, Vec<_>) =
        header.columns().iter().flatten().map(|it| (it.name().to_owned(), it.type_())).unzip();
    let wanted = intake.start(&Columns::new(names, intake.options)?)?;
    crs(&header).map_or(Ok(()), |crs| intake.crs(&crs))?;
    skip_index(source, &header)?;

    let (mut batch, mut wkb, mut count) = (Batch::default(), Wkb::default(), 0);
    let mut batched = 0;
    let ended = loop {
        match table(source, &mut bytes).with_context(|| feature(count, None)) {
            Ok(true) => {}
            ended => break ended,
        }
        let Some(found) = checked::<Feature<'_>>(&bytes) else {
            break Err(anyhow!("feature {count} is damaged"));
        };
        let mut row = found.geometry().map_or(Row::NoGeometry, |geometry| {
            let spelled = spell(geometry, header.geometry_type().0.into(), &mut wkb);
            wkb.finish(spelled)
        });
        let needs_values = wanted.id.is_some() || !wanted.kept.is_empty();
        let values = values(
            found.properties().filter(|_| needs_values).map_or(&[], |it| it.bytes()),
            &kinds,
        );
        if values.is_none() || (needs_values && found.columns().is_some_and(|own| !own.is_empty()))
        {
            row = Row::Bad(None, "its properties do not follow the header's columns".to_owned());
        }
        let value = |column| Some(text(kinds[column], values.as_ref()?.of(column)?));
        batch.push(row, count, &wanted, value);
        count += 1;
        batched += bytes.len();
        let is_full = batch.rows.len() == BATCH_ROWS || batched >= BATCH_BYTES;
        if is_full || (intake.is_prompt() && source.buffer().is_empty()) {
            batched = 0;
            intake.batch(std::mem::take(&mut batch), &feature)?;
        }
    };
    intake.batch(batch, &feature)?;
    ended?;
    let expected = header.features_count();
    ensure!(
        expected == 0 || expected == count,
        "it has {count} of the {expected} features that it declares; it is truncated or damaged"
    );
    Ok("FlatGeobuf".to_owned())
}

/// Reads a table with the length before it. Returns whether there was one.
fn table(source: &mut impl Read, bytes: &mut Vec<u8>) -> Result<bool> {
    bytes.clear();
    if source.take(4).read_to_end(bytes).context("cannot read")? == 0 {
        return Ok(false);
    }
    let length = bytes.first_chunk().map_or(1, |&length| u32::from_le_bytes(length));
    ensure!(
        length <= 1 << 30,
        "it declares {length} bytes, which is more than 1 GiB; the file is damaged"
    );
    source.take(length.into()).read_to_end(bytes).context("cannot read")?;
    ensure!(bytes.len() == 4 + length as usize, "the file is truncated");
    Ok(true)
}

/// A table, unless it is damaged. Its parts may refer to the same bytes many times over, so a small
/// one could otherwise stand for gigabytes.
fn checked<'a, T: Follow<'a> + Verifiable + 'a>(bytes: &'a [u8]) -> Option<T::Inner> {
    let limits =
        VerifierOptions { max_apparent_size: MOST_GROWTH * bytes.len(), ..Default::default() };
    flatbuffers::size_prefixed_root_with_opts::<T>(&limits, bytes).ok()
}

fn skip_index(source: &mut impl Read, header: &Header<'_>) -> Result<()> {
    let (mut level, children) = (header.features_count(), u64::from(header.index_node_size()));
    if level == 0 || children == 0 {
        return Ok(());
    } else if children == 1 {
        bail!("the header is damaged: an index cannot have nodes of one child");
    }
    let mut nodes = level;
    loop {
        level = level.div_ceil(children);
        nodes = nodes.saturating_add(level);
        if level == 1 {
            break;
        }
    }
    let length = nodes.saturating_mul(NODE_SIZE);
    let skipped = io::copy(&mut source.take(length), &mut io::sink()).context("cannot read")?;
    ensure!(skipped == length, "the file is truncated inside its index");
    Ok(())
}

fn crs(header: &Header<'_>) -> Option<String> {
    let crs = header.crs()?;
    let code =
        (crs.code() > 0).then(|| crs.code().to_string()).or(crs.code_string().map(str::to_owned));
    code.map(|code| format!("{}:{code}", crs.org().unwrap_or("EPSG")))
        .or(crs.wkt().map(str::to_owned))
}

/// The types have the numbers of WKB. `kind` is 0 unless the header or the parent gives it.
fn spell(geometry: Geometry<'_>, kind: u32, wkb: &mut Wkb) -> Result<(), &'static str> {
    let kind = if kind == 0 { geometry.type_().0.into() } else { kind };
    let (xy, more) = (geometry.xy().unwrap_or_default(), [geometry.z(), geometry.m()]);
    let mut ends: Vec<usize> = geometry.ends().iter().flatten().map(|end| end as usize).collect();
    let vertices = xy.len() / 2;
    if ends.is_empty() && vertices > 0 {
        ends.push(vertices);
    }
    if xy.len() % 2 != 0 || !ends.is_sorted() || ends.last().is_some_and(|&last| last != vertices) {
        return Err("its parts do not add up to its coordinates");
    }
    let parts =
        || [0].into_iter().chain(ends.iter().copied()).zip(&ends).map(|(start, &end)| start..end);
    let vertex = |wkb: &mut Wkb, at: usize| {
        wkb.vertex([xy.get(2 * at), xy.get(2 * at + 1)], |n| {
            more[n].filter(|it| at < it.len()).map(|it| it.get(at))
        });
    };
    let path = |wkb: &mut Wkb, range: Range<usize>| {
        wkb.count(range.len());
        range.for_each(|at| vertex(wkb, at));
    };
    // Where the coordinates are in the parts, the first of those tells the dimensions.
    let sample = geometry.parts().and_then(|parts| parts.iter().next()).unwrap_or(geometry);
    wkb.extra = [sample.z(), sample.m()].map(|it| it.is_some());
    wkb.header(kind);
    match kind {
        POINT if vertices == 0 => wkb.vertex([f64::NAN; 2], |_| None),
        POINT => (0..vertices).for_each(|at| vertex(wkb, at)),
        LINE => path(wkb, 0..vertices),
        POLYGON | TRIANGLE => {
            wkb.count(ends.len());
            parts().for_each(|ring| path(wkb, ring));
        }
        _ if kind == POINT + MULTI => {
            wkb.count(vertices);
            for at in 0..vertices {
                wkb.header(POINT);
                vertex(wkb, at);
            }
        }
        _ if kind == LINE + MULTI || kind == TIN => {
            wkb.count(ends.len());
            for part in parts() {
                wkb.header(if kind == TIN { POLYGON } else { LINE });
                (kind == TIN).then(|| wkb.count(1));
                path(wkb, part);
            }
        }
        _ if vertices > 0 && kind <= COLLECTION => {
            return Err("its type is unknown, or does not suit its coordinates");
        }
        _ => {
            let (members, member) = (
                geometry.parts().unwrap_or_default(),
                if kind == POLYGON + MULTI { POLYGON } else { 0 },
            );
            wkb.count(members.len());
            members.iter().try_for_each(|it| spell(it, member, wkb))?;
        }
    }
    Ok(())
}

/// Each column that has a value, and its bytes.
fn values<'a>(mut bytes: &'a [u8], kinds: &[ColumnType]) -> Option<Values<&'a [u8]>> {
    let mut values = Vec::new();
    // Some writers leave one byte over.
    while let Some((column, rest)) = bytes.split_first_chunk() {
        let column = usize::from(u16::from_le_bytes(*column));
        let (length, rest) = match *kinds.get(column)? {
            ColumnType::Byte | ColumnType::UByte | ColumnType::Bool => (1, rest),
            ColumnType::Short | ColumnType::UShort => (2, rest),
            ColumnType::Int | ColumnType::UInt | ColumnType::Float => (4, rest),
            ColumnType::Long | ColumnType::ULong | ColumnType::Double => (8, rest),
            _ => rest
                .split_first_chunk()
                .map(|(length, rest)| (u32::from_le_bytes(*length) as usize, rest))?,
        };
        let value;
        (value, bytes) = rest.split_at_checked(length)?;
        values.push((column, value));
    }
    Some(Values::new(values))
}

fn text(kind: ColumnType, bytes: &[u8]) -> Cow<'_, str> {
    let bits = bytes.iter().take(8).rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
    Cow::Owned(match kind {
        ColumnType::Bool => (bits != 0).to_string(),
        ColumnType::UByte | ColumnType::UShort | ColumnType::UInt | ColumnType::ULong => {
            bits.to_string()
        }
        ColumnType::Byte | ColumnType::Short | ColumnType::Int | ColumnType::Long => {
            let unused = 64 - 8 * bytes.len();
            ((bits as i64) << unused >> unused).to_string()
        }
        ColumnType::Float => format!("{:?}", f32::from_bits(bits as u32)),
        ColumnType::Double => format!("{:?}", f64::from_bits(bits)),
        ColumnType::Binary => hexadecimal(bytes),
        _ => return decode::guessed(bytes),
    })
}
