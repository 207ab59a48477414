//! Parsers for the values of flags.

use std::str::FromStr;

use twolayer::{Rect, Tiling};

pub fn window(text: &str) -> Result<Rect, String> {
    let [xmin, ymin, xmax, ymax] = numbers(text, &[','], "four numbers: XMIN,YMIN,XMAX,YMAX")?;
    Rect::new(xmin, ymin, xmax, ymax).map_err(|error| error.to_string())
}

pub fn point(text: &str) -> Result<Rect, String> {
    let [x, y] = numbers(text, &[','], "two numbers: X,Y")?;
    Rect::point(x, y).map_err(|_| "a coordinate is NaN".to_owned())
}

pub fn grid(text: &str) -> Result<Tiling, String> {
    let [columns, rows] = numbers(text, &['x', 'X', '×'], "COLUMNSxROWS, such as 200x100")?;
    Tiling::even(columns, rows).map_err(|error| error.to_string())
}

pub fn tile(text: &str) -> Result<[usize; 2], String> {
    numbers(text, &[','], "two whole numbers: ROW,COLUMN")
}

pub fn crs(text: &str) -> Result<String, String> {
    let code = text.trim();
    if code.is_empty() {
        return Err("expected a code, such as EPSG:4326".to_owned());
    }
    Ok(code.to_owned())
}

fn numbers<T: FromStr, const N: usize>(
    text: &str,
    separators: &[char],
    form: &str,
) -> Result<[T; N], String> {
    let parsed: Option<Vec<T>> =
        text.split(separators).map(|part| part.trim().parse().ok()).collect();
    parsed.and_then(|numbers| numbers.try_into().ok()).ok_or_else(|| format!("expected {form}"))
}
