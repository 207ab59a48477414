//! The rule that distances in metres are measured only from longitudes and latitudes.

use twolayer::Rect;

use crate::message::{Message, OptionName, message};
use crate::text::coordinates;

/// Checks that a row's xmin, ymin, xmax and ymax are in range for distances in metres.
///
/// # Errors
/// Returns the cause, for [`SkippedRows::reject`](super::SkippedRows::reject), if a corner is not
/// [on Earth](Rect::is_on_earth).
///
/// ```
/// use twolayer_io::rules::check_degrees;
///
/// assert!(check_degrees([-74.01, 40.71, -74.01, 40.71]).is_ok());
/// assert!(check_degrees([-740.1, 407.1, -740.1, 407.1]).is_err());
/// ```
#[inline]
pub fn check_degrees(bbox @ [xmin, ymin, xmax, ymax]: [f64; 4]) -> Result<(), Message> {
    let is_on_earth = |x, y| Rect::point(x, y).is_ok_and(|corner| corner.is_on_earth());
    if is_on_earth(xmin, ymin) && is_on_earth(xmax, ymax) {
        Ok(())
    } else {
        Err(out_of_range(bbox))
    }
}

#[cold]
fn out_of_range(bbox: [f64; 4]) -> Message {
    let shown = coordinates(if bbox[..2] == bbox[2..] { &bbox[..2] } else { &bbox });
    message![
        OptionName::Metres,
        format!(" needs longitude and latitude, and {shown} is out of range for degrees"),
    ]
}
