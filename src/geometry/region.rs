//! What a range query can be asked about.

use crate::geometry::bbox::BBox;
use crate::geometry::metric::check_distance;
use crate::{Error, Geometry, Rect, Result, Shape};

/// A [`Rect`], a point `(x, y)`, a [`Disk`], a [`WrappingWindow`] or a `&`[`Shape`].
/// [`Index::search`](crate::Index::search) takes any of these in its place.
#[derive(Clone, Copy, Debug)]
pub struct Region<'a>(pub(crate) Form<'a>);

#[derive(Clone, Copy, Debug)]
pub(crate) enum Form<'a> {
    Window(Rect),
    /// A point, which may be NaN, or a shape.
    Geometry(Geometry<'a>),
    Disk(Disk),
    Wrapping(WrappingWindow),
}

impl Region<'_> {
    /// A point of it, or near it.
    pub(crate) fn place(&self) -> [f64; 2] {
        match self.0 {
            Form::Window(Rect([x, y, ..]))
            | Form::Geometry(Geometry { bbox: [x, y, ..], .. })
            | Form::Disk(Disk { x, y, .. })
            | Form::Wrapping(WrappingWindow([x, y, ..])) => [x, y],
        }
    }
}

/// The points within some distance of a centre, its rim included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Disk {
    pub(crate) x: f64,
    pub(crate) y: f64,
    pub(crate) radius: f64,
}

impl Disk {
    /// The radius is in the data's units, unless the search is in [metres](crate::Search::metres).
    ///
    /// # Errors
    /// [`InvalidRect`](Error::InvalidRect) unless the centre is finite, and
    /// [`InvalidOption`](Error::InvalidOption) for a radius that is negative or NaN.
    #[inline]
    pub fn new(x: f64, y: f64, radius: f64) -> Result<Self> {
        Rect::storable([x, y, x, y])?;
        Ok(Self { x, y, radius: check_distance("radius", radius)? })
    }

    /// Its centre.
    pub fn centre(&self) -> (f64, f64) {
        (self.x, self.y)
    }

    /// Its radius.
    pub fn radius(&self) -> f64 {
        self.radius
    }
}

/// A window across 180°, for an index that [is geographic](crate::Index::is_geographic).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WrappingWindow(pub(crate) BBox);

impl WrappingWindow {
    /// The longitudes from `west` up and those from `east` down, between two latitudes.
    ///
    /// # Errors
    /// [`InvalidRect`](Error::InvalidRect) for NaN, or `south` above `north`; and
    /// [`InvalidOption`](Error::InvalidOption) unless `west` is greater than `east`.
    pub fn new(west: f64, south: f64, east: f64, north: f64) -> Result<Self> {
        if west <= east {
            return Err(Error::InvalidOption {
                option: "wrapping window",
                expected: "a west side that is greater than the east side",
                found: format!("{west} and {east}"),
            });
        }
        Rect::new(east, south, west, north).map(|_| Self([west, south, east, north]))
    }
}

/// `[west, south, east, north]`.
impl From<WrappingWindow> for [f64; 4] {
    fn from(window: WrappingWindow) -> Self {
        window.0
    }
}

macro_rules! regions {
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

regions! {
    Rect => Form::Window,
    Disk => Form::Disk,
    WrappingWindow => Form::Wrapping,
    (f64, f64) => |point: (f64, f64)| Geometry::from(point).into_form(),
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
        Self(geometry.into_form())
    }
}

impl<'a> From<&'a Shape> for Region<'a> {
    #[inline]
    fn from(shape: &'a Shape) -> Self {
        Geometry::from(shape).into()
    }
}

impl<'a> Geometry<'a> {
    #[inline]
    fn into_form(self) -> Form<'a> {
        let [xmin, ymin, xmax, ymax] = self.bbox;
        let is_window = self.shape.is_none() && xmin <= xmax && ymin <= ymax;
        if is_window { Form::Window(Rect(self.bbox)) } else { Form::Geometry(self) }
    }
}
