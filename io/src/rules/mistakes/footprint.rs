//! A summary of where a data set lies, which a few wild rows do not spoil.
//!
//! One row at (0, 0) or (−9999, −9999) can stretch an extent over everything else. So a footprint
//! keeps a separate extent and count for each of a few zones: the origin, the range of degrees, and
//! the four sides beyond that range.

use std::ops::ControlFlow;

use twolayer::{Index, Rect};
use twolayer_crs::is_geographic;

use super::degrees::{
    BBox, DEGREES, are_named_degrees, covers, fits_degrees, grown, intersection,
    looks_like_degrees, union,
};
use crate::error::Result;

/// The most objects of an index that are read in full, or in each direction from its sample.
const MAX_OBJECTS_READ: usize = 4096;
/// The number of objects in the sample of a larger index.
const SAMPLE_SIZE: usize = 64;

// The zones. The four between `IN_DEGREES` and `STRADDLING` lie beyond each side of that range.
const ORIGIN: usize = 0;
const IN_DEGREES: usize = 1;
const STRADDLING: usize = 6;

/// Where a data set lies, and what is known about its units. Its size is constant.
///
/// ```
/// use twolayer_io::rules::mistakes::Footprint;
///
/// let mut trips = Footprint::new("the trips");
/// trips.set_column_names(&["lon", "lat"]);
/// trips.extend([[-74.01, 40.71, -74.01, 40.71], [0.0; 4], [-73.95, 40.75, -73.95, 40.75]]);
/// assert_eq!(trips.main_extent(), Some([-74.01, 40.71, -73.95, 40.75]));
/// ```
#[derive(Clone, Debug)]
pub struct Footprint {
    pub(crate) name: String,
    pub(super) crs: Option<String>,
    /// Whether the names of the columns say that they are longitude and latitude.
    pub(crate) is_named_degrees: bool,
    /// Whether another warning already questions the choice of the columns.
    pub(crate) has_doubtful_columns: bool,
    /// Whether the data is an index, which cannot be reprojected.
    pub(super) is_index: bool,
    zones: [Zone; STRADDLING + 1],
    /// The zone that most probably covers the next box already.
    likely_zone: usize,
}

#[derive(Clone, Copy, Debug)]
struct Zone {
    extent: BBox,
    count: u64,
}

impl Zone {
    #[inline(always)]
    fn covers(&self, bbox: BBox) -> bool {
        covers(self.extent, bbox) && bbox[0] <= bbox[2]
    }
}

const EMPTY_ZONE: Zone =
    Zone { extent: [f64::INFINITY, f64::INFINITY, f64::NEG_INFINITY, f64::NEG_INFINITY], count: 0 };

impl Footprint {
    /// Starts an empty footprint with no CRS. Warnings call the data set `name`.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            crs: None,
            is_named_degrees: false,
            has_doubtful_columns: false,
            is_index: false,
            zones: [EMPTY_ZONE; _],
            likely_zone: IN_DEGREES,
        }
    }

    /// Returns the footprint of an index, with its CRS.
    ///
    /// It reads no object of a large index whose bounds show that it has no wild rows, and some
    /// thousands of objects at most of any other.
    ///
    /// # Errors
    /// [`Error::Index`](crate::Error::Index) if a page that it reads is damaged.
    pub fn of_index(name: impl Into<String>, index: &Index) -> Result<Self> {
        let rough = Self::of_bounds(name, index);
        let may_be_wild =
            |&bounds: &BBox| zone_of(bounds) == STRADDLING || covers(bounds, [0.0; 4]);
        let Some(bounds) = index.bounds().map(BBox::from).filter(may_be_wild) else {
            return Ok(rough);
        };
        let mut footprint = Self { zones: [EMPTY_ZONE; _], ..rough };
        if index.len() <= MAX_OBJECTS_READ as u64 {
            for object in index.iter() {
                footprint.add(object?.rect()?.into());
            }
        } else {
            footprint.sample(index, bounds)?;
        }
        Ok(footprint)
    }

    /// Returns the footprint of an index from its [bounds](Index::bounds) alone. It reads no object,
    /// so wild rows count like any others.
    pub fn of_bounds(name: impl Into<String>, index: &Index) -> Self {
        let mut footprint = Self { is_index: true, ..Self::new(name) };
        footprint.set_crs(index.crs());
        index.bounds().into_iter().for_each(|it| footprint.add_many(it.into(), index.len()));
        footprint
    }

    /// Finds the bulk of a large index from a sample, and then adds the objects that lie outside.
    fn sample(&mut self, index: &Index, bounds: BBox) -> Result<()> {
        let step = index.len() as usize / SAMPLE_SIZE;
        for object in index.iter().skip(step / 2).step_by(step) {
            self.add_many(object?.rect()?.into(), step as u64);
        }
        let sampled @ [xmin, ymin, xmax, ymax] = self.main_extent().unwrap_or(bounds);
        let bulk = intersection(grown(sampled, [xmax - xmin, ymax - ymin]), bounds);
        let bulk = bulk.unwrap_or(bounds);
        self.add_many(bulk, index.len());
        for side in (0..4).filter(|&side| bulk[side] != bounds[side]) {
            let mut strip = bounds;
            strip[side ^ 2] = if side < 2 { bulk[side].next_down() } else { bulk[side].next_up() };
            let [xmin, ymin, xmax, ymax] = strip;
            let mut found = 0;
            let search = index.search(Rect::new(xmin, ymin, xmax, ymax)?).boxes(true);
            search.try_visit(|object| -> Result<_> {
                found += 1;
                if found > MAX_OBJECTS_READ {
                    self.add(strip);
                    return Ok(ControlFlow::Break(()));
                }
                self.add(object.rect()?.into());
                Ok(ControlFlow::Continue(()))
            })?;
        }
        Ok(())
    }

    /// Sets the coordinate reference system.
    pub fn set_crs(&mut self, crs: Option<&str>) {
        self.crs = crs.map(str::to_owned);
    }

    /// Takes the names of the columns of coordinates as evidence of their units.
    pub fn set_column_names(&mut self, names: &[impl AsRef<str>]) {
        self.is_named_degrees = are_named_degrees(names);
    }

    /// Adds the xmin, ymin, xmax and ymax of one row. A box whose xmin is greater than its xmax
    /// crosses 180°, and one with a NaN is ignored. This usually costs four comparisons.
    #[inline]
    pub fn add(&mut self, bbox: [f64; 4]) {
        let zone = &mut self.zones[self.likely_zone];
        if zone.covers(bbox) {
            zone.count += 1;
        } else {
            self.add_many(bbox, 1);
        }
    }

    fn add_many(&mut self, bbox @ [xmin, ymin, xmax, ymax]: BBox, count: u64) {
        if xmin > xmax {
            self.add_many([xmin, ymin, xmin.max(180.0), ymax], count);
            self.add_many([xmax.min(-180.0), ymin, xmax, ymax], 0);
        } else if xmin <= xmax && ymin <= ymax {
            let number = zone_of(bbox);
            let zone = &mut self.zones[number];
            *zone = Zone { extent: union(zone.extent, bbox), count: zone.count + count };
            // A straddling extent also covers boxes of the other zones.
            if number != STRADDLING {
                self.likely_zone = number;
            }
        }
    }

    /// Adds the rows of another part of the same data set.
    pub fn merge(&mut self, other: &Self) {
        for (zone, more) in self.zones.iter_mut().zip(other.zones) {
            *zone =
                Zone { extent: union(zone.extent, more.extent), count: zone.count + more.count };
        }
        self.is_named_degrees |= other.is_named_degrees;
        self.has_doubtful_columns |= other.has_doubtful_columns;
    }

    /// Returns the extent without the wild rows, or `None` if there are no rows.
    ///
    /// A row is wild if it is at (0, 0), or if it is one of a few that are in the range of degrees
    /// when the others are not, or the other way round.
    pub fn main_extent(&self) -> Option<[f64; 4]> {
        let zones = &self.zones[IN_DEGREES..];
        let most = zones.iter().map(|zone| zone.count).max()?;
        let is_wild = |count: u64| count * 2 <= most && (count <= 2 || count * 20 <= most);
        let main = zones.iter().filter(|zone| !is_wild(zone.count)).map(|zone| zone.extent);
        main.reduce(union).or(self.origin())
    }

    /// Returns boxes that together cover every row that is not at (0, 0).
    pub(super) fn extents(&self) -> impl Iterator<Item = BBox> + Clone {
        self.zones[IN_DEGREES..].iter().filter(|zone| zone.count > 0).map(|zone| zone.extent)
    }

    /// Returns the point (0, 0), if a row is there.
    pub(super) fn origin(&self) -> Option<BBox> {
        (self.zones[ORIGIN].count > 0).then_some([0.0; 4])
    }

    /// Returns whether the CRS is in degrees, or `None` if there is none or it does not say.
    pub(super) fn is_geographic(&self) -> Option<bool> {
        self.crs.as_deref().and_then(is_geographic)
    }

    /// Returns whether the CRS or the column names say that the data is in degrees, and its
    /// coordinates agree.
    pub(super) fn is_declared_degrees(&self) -> bool {
        (self.is_named_degrees || self.is_geographic() == Some(true))
            && self.main_extent().is_some_and(fits_degrees)
    }

    /// Returns whether there is good evidence of any kind that the data is in degrees.
    pub(super) fn is_in_degrees(&self) -> bool {
        self.is_declared_degrees() || self.main_extent().is_some_and(looks_like_degrees)
    }

    /// Returns the name and the main extent, as in `trips.csv (x -74.01 to -73.95, y 40.71)`.
    pub(super) fn describe(&self) -> String {
        let [xmin, ymin, xmax, ymax] = self.main_extent().unwrap_or_default().map(rounded);
        let range = |min, max| if min == max { min } else { format!("{min} to {max}") };
        format!("{} (x {}, y {})", self.name, range(xmin, xmax), range(ymin, ymax))
    }
}

impl Extend<[f64; 4]> for Footprint {
    fn extend<I: IntoIterator<Item = [f64; 4]>>(&mut self, boxes: I) {
        // This is `add`, with the likely zone in registers.
        let mut zone = self.zones[self.likely_zone];
        for bbox in boxes {
            if zone.covers(bbox) {
                zone.count += 1;
            } else {
                self.zones[self.likely_zone] = zone;
                self.add_many(bbox, 1);
                zone = self.zones[self.likely_zone];
            }
        }
        self.zones[self.likely_zone] = zone;
    }
}

fn zone_of(bbox: BBox) -> usize {
    if fits_degrees(bbox) {
        return if bbox == [0.0; 4] { ORIGIN } else { IN_DEGREES };
    }
    let is_beyond =
        [bbox[2] < DEGREES[0], bbox[3] < DEGREES[1], bbox[0] > DEGREES[2], bbox[1] > DEGREES[3]];
    is_beyond.iter().position(|&it| it).map_or(STRADDLING, |side| IN_DEGREES + 1 + side)
}

/// Formats a coordinate with no more digits than a reader needs to recognise the place.
pub(super) fn rounded(value: f64) -> String {
    match value.abs() {
        ..1e3 => ((value * 1e4).round() / 1e4 + 0.0).to_string(),
        ..1e15 => format!("{value:.0}"),
        _ => format!("{value:.1e}"),
    }
}
