//! The areas that a range query can search.
//!
//! [`Region`] is the argument type that accepts all of them. [`Disk`] and [`WrappingWindow`] are
//! defined here too, because they are used only as regions.

use super::bbox::BBox;
use super::metric::check_distance;
use super::{Geometry, Rect, Shape};
use crate::{Error, Result};

/// The area that a search covers: a [`Rect`], a point `(x, y)`, a [`Disk`], a [`WrappingWindow`] or
/// a `&`[`Shape`].
///
/// [`Index::search`](crate::Index::search) takes `impl Into<Region>`, so you can pass any of those
/// types directly. Name this type only to mix them, as in a list.
///
/// Conversion copies no vertices and cannot fail. A search for a point with a NaN coordinate
/// returns [`Error::InvalidRect`], and a search for an empty shape finds nothing.
///
/// ```
/// use twolayer::{Builder, Disk, Rect, Region};
///
/// let mut builder = Builder::in_memory("stops");
/// builder.add(1, (0.0, 0.0))?;
/// builder.add(2, (10.0, 0.0))?;
/// let stops = builder.into_index()?;
///
/// let regions: [Region; 2] =
///     [Rect::new(-1.0, -1.0, 1.0, 1.0)?.into(), Disk::new(9.0, 0.0, 2.0)?.into()];
/// assert_eq!(stops.search(regions[0]).ids()?, [1]);
/// assert_eq!(stops.search(regions[1]).ids()?, [2]);
/// # Ok::<(), twolayer::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Region<'a>(pub(crate) RegionKind<'a>);

/// The kinds of [`Region`]. The enum is wrapped in a struct to keep its variants private.
#[derive(Clone, Copy, Debug)]
pub(crate) enum RegionKind<'a> {
    /// A rectangle or a valid point. This kind has the fastest query path.
    Window(Rect),
    /// A shape that is more than its bounding box, or a point with a NaN coordinate, which the
    /// search will reject.
    Geometry(Geometry<'a>),
    Disk(Disk),
    Wrapping(WrappingWindow),
}

impl Region<'_> {
    /// Returns the region's box if the region is a window.
    #[inline(always)]
    pub(crate) fn as_window(&self) -> Option<&Rect> {
        match &self.0 {
            RegionKind::Window(window) => Some(window),
            _ => None,
        }
    }

    /// Returns a point in or near the region: the centre of a disk, and otherwise the lower left
    /// corner. A batch of queries is sorted by these points, so that nearby queries run together.
    pub(crate) fn anchor_point(&self) -> [f64; 2] {
        match self.0 {
            RegionKind::Window(Rect([x, y, ..]))
            | RegionKind::Geometry(Geometry { bbox: [x, y, ..], .. })
            | RegionKind::Disk(Disk { x, y, .. })
            | RegionKind::Wrapping(WrappingWindow([x, y, ..])) => [x, y],
        }
    }
}

/// A circle and everything inside it, used to search within a distance of a point.
///
/// The circle itself is included, so an object at exactly the radius matches. The search compares
/// distances, and does not approximate the disk by a polygon.
///
/// ```
/// use twolayer::{Builder, Disk};
///
/// let mut builder = Builder::in_memory("stops");
/// builder.add(1, (3.0, 4.0))?;
/// builder.add(2, (4.0, 4.0))?;
/// let stops = builder.into_index()?;
///
/// assert_eq!(stops.search(Disk::new(0.0, 0.0, 5.0)?).ids()?, [1]);
/// # Ok::<(), twolayer::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Disk {
    pub(crate) x: f64,
    pub(crate) y: f64,
    pub(crate) radius: f64,
}

impl Disk {
    /// Creates the disk with centre `(x, y)` and the given radius, which may be zero or infinite.
    ///
    /// The radius is in the units of the coordinates, unless the search is set to use
    /// [metres](crate::Search::metres).
    ///
    /// # Errors
    /// - [`InvalidRect`](Error::InvalidRect) if `x` or `y` is NaN or infinite.
    /// - [`InvalidOption`](Error::InvalidOption) if `radius` is negative or NaN.
    ///
    /// # Examples
    /// ```
    /// use twolayer::Disk;
    ///
    /// let disk = Disk::new(13.4, 52.5, 500.0)?;
    /// assert_eq!((disk.centre(), disk.radius()), ((13.4, 52.5), 500.0));
    /// assert!(Disk::new(13.4, 52.5, -1.0).is_err());
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    #[inline]
    pub fn new(x: f64, y: f64, radius: f64) -> Result<Self> {
        Rect::storable([x, y, x, y])?;
        Ok(Self { x, y, radius: check_distance("radius", radius)? })
    }

    /// Returns the centre as `(x, y)`.
    pub fn centre(&self) -> (f64, f64) {
        (self.x, self.y)
    }

    /// Returns the radius.
    pub fn radius(&self) -> f64 {
        self.radius
    }
}

/// A query window that crosses the antimeridian, at 180° longitude.
///
/// The window has two parts: the longitudes from its west side upwards, and the longitudes from its
/// east side downwards. An object that intersects both parts is returned once.
///
/// A search with this window returns [`Error::NotGeographic`] unless the index [has a geographic
/// CRS](crate::Index::is_geographic).
///
/// ```
/// use twolayer::{Builder, WrappingWindow};
///
/// let mut builder = Builder::in_memory("capitals").crs("EPSG:4326");
/// builder.add(1, (178.4, -18.1))?; // Suva
/// builder.add(2, (-171.8, -13.8))?; // Apia
/// builder.add(3, (28.3, -15.4))?; // Lusaka
/// let capitals = builder.into_index()?;
///
/// let mut ids = capitals.search(WrappingWindow::new(170.0, -25.0, -170.0, -10.0)?).ids()?;
/// ids.sort();
/// assert_eq!(ids, [1, 2]);
/// # Ok::<(), twolayer::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WrappingWindow(pub(crate) BBox);

impl WrappingWindow {
    /// Creates the window that runs eastwards from longitude `west`, across the antimeridian, to
    /// longitude `east`, between the latitudes `south` and `north`. All four are in degrees.
    ///
    /// # Errors
    /// - [`InvalidOption`](Error::InvalidOption) if `west` is less than or equal to `east`. Such a
    ///   window does not cross the antimeridian, so use a [`Rect`].
    /// - [`InvalidRect`](Error::InvalidRect) if a coordinate is NaN, or `south` is greater than
    ///   `north`.
    ///
    /// # Examples
    /// ```
    /// use twolayer::WrappingWindow;
    ///
    /// let window = WrappingWindow::new(170.0, -25.0, -170.0, -10.0)?;
    /// assert_eq!(<[f64; 4]>::from(window), [170.0, -25.0, -170.0, -10.0]);
    /// assert!(WrappingWindow::new(-170.0, -25.0, 170.0, -10.0).is_err());
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    pub fn new(west: f64, south: f64, east: f64, north: f64) -> Result<Self> {
        if west <= east {
            return Err(Error::InvalidOption {
                option: "wrapping window",
                expected: "a west side that is greater than the east side",
                found: format!("{west} and {east}"),
            });
        }
        // With east and west exchanged, the remaining checks are those of an ordinary rectangle.
        Rect::new(east, south, west, north).map(|_| Self([west, south, east, north]))
    }

    /// Returns the rectangles that the window covers on a map: first the one from its west side to
    /// the map's right edge, and then the one from the map's left edge to its east side.
    ///
    /// The map runs from −180 to 180, or from 0 to 360 if the west side is beyond 180. A side that
    /// is off the map gives no rectangle.
    ///
    /// ```
    /// use twolayer::WrappingWindow;
    ///
    /// let parts = |west, east| -> twolayer::Result<Vec<_>> {
    ///     let window = WrappingWindow::new(west, 0.0, east, 1.0)?;
    ///     Ok(window.parts().map(|part| (part.xmin(), part.xmax())).collect())
    /// };
    /// assert_eq!(parts(170.0, -170.0)?, [(170.0, 180.0), (-180.0, -170.0)]);
    /// assert_eq!(parts(350.0, 10.0)?, [(350.0, 360.0), (0.0, 10.0)]);
    /// assert_eq!(parts(190.0, -170.0)?, [(190.0, 360.0)]);
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    pub fn parts(&self) -> impl Iterator<Item = Rect> + use<> {
        let [west, south, east, north] = self.0;
        let (left, right) = if west > 180.0 { (0.0, 360.0) } else { (-180.0, 180.0) };
        let sides = [(west, right), (left, east)].into_iter();
        sides.filter_map(move |(xmin, xmax)| Rect::new(xmin, south, xmax, north).ok())
    }
}

/// Returns the coordinates as `[west, south, east, north]`.
impl From<WrappingWindow> for [f64; 4] {
    fn from(window: WrappingWindow) -> Self {
        window.0
    }
}

/// Implements `From<T>` and `From<&T>` for [`Region`], given a function from each `T` to a
/// [`RegionKind`].
macro_rules! impl_from_for_region {
    ($($from:ty => $form:expr,)*) => {$(
        impl From<$from> for Region<'_> {
            #[inline]
            fn from(value: $from) -> Self {
                Self($form(value))
            }
        }

        impl From<&$from> for Region<'_> {
            #[inline]
            fn from(value: &$from) -> Self {
                (*value).into()
            }
        }
    )*};
}

impl_from_for_region! {
    Rect => RegionKind::Window,
    Disk => RegionKind::Disk,
    WrappingWindow => RegionKind::Wrapping,
    (f64, f64) => |point: (f64, f64)| Geometry::from(point).into_kind(),
}

impl<'a> From<&Self> for Region<'a> {
    #[inline]
    fn from(region: &Self) -> Self {
        *region
    }
}

impl<'a> From<Geometry<'a>> for Region<'a> {
    #[inline]
    fn from(geometry: Geometry<'a>) -> Self {
        Self(geometry.into_kind())
    }
}

impl<'a> From<&'a Shape> for Region<'a> {
    #[inline]
    fn from(shape: &'a Shape) -> Self {
        Geometry::from(shape).into()
    }
}

impl<'a> Geometry<'a> {
    /// Converts the geometry to a window if its bounding box is valid and is the whole geometry.
    #[inline]
    fn into_kind(self) -> RegionKind<'a> {
        let [xmin, ymin, xmax, ymax] = self.bbox;
        let is_window = self.shape.is_none() && xmin <= xmax && ymin <= ymax;
        if is_window { RegionKind::Window(Rect(self.bbox)) } else { RegionKind::Geometry(self) }
    }
}
