//! Encodes a canvas as a PNG file. We use a palette, which makes the file less than half the size.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use png::{ColorType, Encoder, EncodingError, Filter};

use super::canvas::Canvas;
use super::colours::Colour;

/// Returns the bytes of the PNG file. The palette has the 256 most frequent colours, and any other
/// colour is replaced by the nearest of those.
pub fn png(canvas: &Canvas) -> Result<Vec<u8>, EncodingError> {
    let runs = || canvas.pixels.chunk_by(|a, b| a == b);
    let mut uses = BTreeMap::<Colour, usize>::new();
    runs().for_each(|run| *uses.entry(run[0]).or_default() += run.len());
    let mut palette = Vec::from_iter(uses.keys().copied());
    palette.sort_by_key(|colour| Reverse(uses[colour]));
    palette.truncate(256);
    let palette_indexes = BTreeMap::from_iter(uses.keys().map(|&it| (it, nearest(&palette, it))));
    let mut pixels = Vec::with_capacity(canvas.pixels.len());
    runs().for_each(|run| pixels.resize(pixels.len() + run.len(), palette_indexes[&run[0]]));

    let mut bytes = Vec::new();
    let mut encoder = Encoder::new(&mut bytes, canvas.size[0] as u32, canvas.size[1] as u32);
    encoder.set_color(ColorType::Indexed);
    encoder.set_palette(palette.as_flattened());
    encoder.set_filter(Filter::NoFilter);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&pixels)?;
    writer.finish()?;
    Ok(bytes)
}

/// Returns the index of the palette's closest colour, by Euclidean distance in RGB.
fn nearest(palette: &[Colour], colour: Colour) -> u8 {
    let distance = |other: &Colour| -> u32 {
        other.iter().zip(colour).map(|(a, b)| u32::from(a.abs_diff(b)).pow(2)).sum()
    };
    palette.iter().zip(0..=u8::MAX).min_by_key(|it| distance(it.0)).map_or(0, |it| it.1)
}
