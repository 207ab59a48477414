//! The causes that can keep two data sets apart, and the warning for each.

use twolayer_crs::{Transformer, WGS84, angular_unit, describe, same_crs};

use super::degrees::{BBox, DEGREES, fits_degrees, intersection, may_be_degrees, swapped};
use super::footprint::Footprint;
use crate::message::{Message, OptionName, message};

/// Projected coordinates are nearly always further than this from their origin somewhere.
const MIN_PROJECTED: f64 = 10_000.0;

/// Returns a warning if a data set's coordinates do not fit its coordinate reference system.
///
/// ```
/// use twolayer_io::rules::mistakes::{Footprint, check_crs};
///
/// let mut zones = Footprint::new("the zones");
/// zones.add([978_000.0, 194_000.0, 985_000.0, 203_000.0]);
/// assert!(check_crs(&zones).is_none());
/// zones.set_crs(Some("EPSG:4326"));
/// assert!(check_crs(&zones).is_some());
/// ```
pub fn check_crs(data: &Footprint) -> Option<Message> {
    let (extent, crs) = (data.main_extent()?, data.crs.as_deref()?);
    let start = format!("{} is taken to be in {}, but ", data.describe(), describe(crs));
    match data.is_geographic()? {
        true if fits_degrees(extent) => None,
        true if fits_degrees(swapped(extent)) => (!data.has_doubtful_columns).then(|| {
            message![start, "y is out of range for a latitude; ", advice_on_swapped_axes()]
        }),
        true => Some(message![
            start,
            "is out of range for degrees; name the CRS that it is in with ",
            OptionName::Crs,
            ", and reproject it with ",
            OptionName::ToCrs,
        ]),
        // A local system, or a geographic one in grads, may rightly have coordinates of this size.
        false => (data.is_in_degrees()
            && angular_unit(crs).is_none()
            && Transformer::check_crs(crs).is_ok())
        .then(|| message![start, "looks like longitude and latitude; ", reproject_degrees(crs)]),
    }
}

/// Returns a warning if data in degrees is far from the central meridian of the projection `to`, but
/// would be near it with x and y swapped.
pub(crate) fn check_meridian(data: &Footprint, to: &str, meridian: f64) -> Option<Message> {
    let [xmin, ymin, xmax, ymax] = data.main_extent()?;
    let gap = |min: f64, max: f64| (min - meridian).max(meridian - max);
    (gap(xmin, xmax) > 20.0 && gap(ymin, ymax) < 10.0 && xmin.abs().max(xmax.abs()) <= 90.0).then(
        || {
            message![
                format!("{} is far from the area of {to}, ", data.describe()),
                "but would not be with x and y swapped; ",
                advice_on_swapped_axes(),
            ]
        },
    )
}

/// Returns a warning if one side is in degrees and the other in projected units.
///
/// `is_futile` says that the question is known to have no answer, so less evidence is enough.
pub(crate) fn different_units(both: [&Footprint; 2], is_futile: bool) -> Option<Message> {
    let (degrees, projected, cause) = degrees_and_projected(both, is_futile)?;
    let own_crs = |side: &Footprint, is_geographic: bool| {
        side.crs.clone().filter(|_| side.is_geographic() != Some(!is_geographic))
    };
    let advice = match (own_crs(degrees, true), own_crs(projected, false)) {
        _ if degrees.is_index && projected.is_index => {
            message!["build one of them again with ", OptionName::Crs, " and ", OptionName::ToCrs]
        }
        (to, None) if degrees.is_index => message![
            format!("name the CRS of {} with ", projected.name),
            OptionName::Crs,
            ", and reproject it with ",
            OptionName::to_crs(to.as_deref().unwrap_or(WGS84)),
        ],
        (to, Some(_)) if degrees.is_index => {
            message!["reproject with ", OptionName::to_crs(to.as_deref().unwrap_or(WGS84))]
        }
        (Some(_), Some(to)) => message!["reproject with ", OptionName::to_crs(&to)],
        (None, Some(to)) => reproject_degrees(&to),
        (_, None) => advice_on_unknown_crs(),
    };
    let is_bare_index = |side: &Footprint| side.is_index && side.crs.is_none();
    Some(
        match is_bare_index(degrees) != is_bare_index(projected)
            && degrees.is_index != projected.is_index
        {
            true => message![
                cause,
                advice,
                " (the index has no CRS, so add ",
                OptionName::AssumeSameCrs,
                ")"
            ],
            false => message![cause, advice],
        },
    )
}

/// Like [`different_units`], for an index and one geometry that the user has typed.
pub(super) fn different_units_of_one(both: [&Footprint; 2]) -> Option<Message> {
    let (.., cause) = degrees_and_projected(both, false)?;
    let advice = "give it in the CRS of the data, or as a shape with an SRID together with ";
    Some(message![cause, advice, OptionName::ToCrs])
}

/// Returns the side that is in degrees, the side that is projected, and a clause that says so.
fn degrees_and_projected(
    [a, b]: [&Footprint; 2],
    is_futile: bool,
) -> Option<(&Footprint, &Footprint, String)> {
    let (degrees, projected) =
        [(a, b), (b, a)].into_iter().find(|it| are_degrees_and_projected(it.0, it.1, is_futile))?;
    let (first, second) = (degrees.describe(), projected.describe());
    Some((
        degrees,
        projected,
        format!("{first} seems to be in degrees, and {second} in projected units; "),
    ))
}

fn are_degrees_and_projected(small: &Footprint, large: &Footprint, is_futile: bool) -> bool {
    let (Some(small_extent), Some(extent)) = (small.main_extent(), large.main_extent()) else {
        return false;
    };
    // An infinite side of a window says nothing about its units.
    let is_large = extent.iter().any(|it| it.is_finite() && it.abs() > MIN_PROJECTED);
    let is_out_of_range = intersection(extent, DEGREES).is_none();
    let is_projected = large.is_geographic() == Some(false);
    if small.is_declared_degrees() {
        (is_out_of_range && !fits_degrees(swapped(extent))) || (is_large && is_projected)
    } else if small.is_in_degrees() {
        is_large && (is_out_of_range || is_projected)
    } else {
        let is_suspect = is_futile || (is_projected && may_be_degrees(small_extent));
        is_suspect && is_large && fits_degrees(small_extent) && small.crs.is_none()
    }
}

/// Returns the warning for sides that would intersect if the axes of one were exchanged.
pub(super) fn swapped_axes([a, b]: [&Footprint; 2]) -> Message {
    message![
        format!("{} and {} do not intersect, ", a.describe(), b.describe()),
        "but would with x and y swapped; ",
        advice_on_swapped_axes(),
    ]
}

/// Returns the part of `extent` that lies east of 180°, moved to the negative longitudes, if the
/// extent runs from 0 to 360 and `other` from −180 to 180.
pub(super) fn western_part(extent @ [xmin, ymin, xmax, ymax]: BBox, other: BBox) -> Option<BBox> {
    let differ = xmin >= -1.0 && xmax > 181.0 && other[0] < -1.0 && other[2] <= 181.0;
    (differ && fits_degrees(extent) && fits_degrees(other))
        .then(|| [xmin.max(180.0) - 360.0, ymin, xmax - 360.0, ymax])
}

/// Returns the warning for sides that write the western longitudes differently.
pub(super) fn longitudes_to_360(to_360: &Footprint, other: &Footprint) -> Message {
    message![
        format!("{} seems to have longitudes from 0 to 360, and ", to_360.describe()),
        format!("{} from -180 to 180; subtract 360 from those above 180, ", other.describe()),
        "or measure distances with ",
        OptionName::Metres,
        ", which accepts both",
    ]
}

/// Returns the warning for sides that are apart for no reason that can be told.
pub(super) fn disjoint([a, b]: [&Footprint; 2], has_distance: bool) -> Message {
    let relation =
        if has_distance { "are further apart than the distance" } else { "do not intersect" };
    let fact = format!(
        "the extents of {} and {} {relation}, so nothing can match",
        a.describe(),
        b.describe()
    );
    match (&a.crs, &b.crs) {
        (Some(left), Some(right)) if same_crs(left, right) => fact.into(),
        _ if a.is_in_degrees() && b.is_in_degrees() => fact.into(),
        _ => message![fact, "; if their CRSs differ, ", advice_on_unknown_crs()],
    }
}

fn reproject_degrees(to: &str) -> Message {
    let from = Message::example(OptionName::Crs, WGS84);
    message!["to reproject longitude and latitude, use ", from, " with ", OptionName::to_crs(to)]
}

fn advice_on_unknown_crs() -> Message {
    message![
        "name the CRS of each with ",
        OptionName::Crs,
        ", and reproject with ",
        OptionName::ToCrs
    ]
}

fn advice_on_swapped_axes() -> Message {
    message!["x (longitude) comes first, also in ", OptionName::CoordinateColumns]
}
