//! One row of an input.

use std::borrow::Cow;
use std::sync::LazyLock;

use twolayer::{Geometry, Rect, Region, Shape, WrappingWindow};

static EMPTY: LazyLock<Shape> =
    LazyLock::new(|| Shape::from_wkt("POINT EMPTY").expect("this is valid WKT"));

/// Reading refuses nothing, as what is a [fault](Self::fault) depends on the row's use.
#[derive(Default)]
pub enum Row {
    /// Null or empty.
    #[default]
    Missing,
    /// Any four numbers.
    Sides([f64; 4]),
    Shape(Box<Shape>),
    /// With the reason.
    Unreadable(String),
}

impl Row {
    /// As in WKB, a point whose x and y are both NaN is empty.
    pub fn of_point([x, y]: [f64; 2]) -> Self {
        if x.is_nan() && y.is_nan() { Self::Missing } else { Self::Sides([x, y, x, y]) }
    }

    pub fn of_shape(shape: twolayer::Result<Shape>) -> Self {
        match shape {
            Ok(shape) if shape.rect().is_none() => Self::Missing,
            Ok(shape) => Self::Shape(Box::new(shape)),
            Err(error) => Self::Unreadable(error.to_string()),
        }
    }

    /// A point or an upright rectangle is the same set as its box, which is faster in every use.
    pub fn of_wkb(wkb: &[u8]) -> Self {
        match wkb {
            [1, 1, 0, 0, 0, rest @ ..] => vertices(rest).map(|[point]| Self::of_point(point)),
            [1, 3, 0, 0, 0, 1, 0, 0, 0, 5, 0, 0, 0, rest @ ..] => {
                vertices(rest).and_then(rectangle).map(Self::Sides)
            }
            _ => None,
        }
        .unwrap_or_else(|| Self::of_shape(Shape::from_wkb(wkb)))
    }

    /// Why it cannot be used, if it cannot. A window that `wraps` may have xmin above xmax.
    pub fn fault(&self, must_be_finite: bool, wraps: bool) -> Option<String> {
        let checked = match *self {
            Self::Missing | Self::Shape(_) => Ok(()),
            Self::Unreadable(ref cause) => return Some(cause.clone()),
            Self::Sides([west, south, east, north]) if wraps && west > east => {
                WrappingWindow::new(west, south, east, north).map(drop)
            }
            Self::Sides([xmin, ymin, xmax, ymax]) => Rect::new(xmin, ymin, xmax, ymax)
                .and_then(|rect| if must_be_finite { rect.finite() } else { Ok(rect) })
                .map(drop),
        };
        checked.err().map(|error| error.to_string())
    }

    /// The box that it is, if it is one.
    pub fn rect(&self) -> Option<Rect> {
        let &Self::Sides([xmin, ymin, xmax, ymax]) = self else { return None };
        Rect::new(xmin, ymin, xmax, ymax).ok()
    }

    /// The least box that holds it.
    pub fn bounds(&self) -> Option<Rect> {
        if let Self::Shape(shape) = self { shape.rect() } else { self.rect() }
    }

    pub fn geometry(&self) -> Option<Geometry<'_>> {
        if let Self::Shape(shape) = self {
            Some((&**shape).into())
        } else {
            self.rect().map(Into::into)
        }
    }

    /// It is empty if the row is missing.
    pub fn into_shape(self) -> Shape {
        match self {
            Self::Shape(shape) => *shape,
            other => other.rect().map_or_else(|| EMPTY.clone(), Shape::from),
        }
    }

    pub fn to_wkb(&self) -> Option<Cow<'_, [u8]>> {
        match self {
            Self::Shape(shape) => Some(shape.to_wkb()),
            other => other.rect().map(|rect| Shape::from(rect).to_wkb().into_owned().into()),
        }
    }
}

impl<'a> From<&'a Row> for Region<'a> {
    fn from(row: &'a Row) -> Self {
        let region = match *row {
            Row::Sides([west, south, east, north]) if west > east => {
                WrappingWindow::new(west, south, east, north).ok().map(Self::from)
            }
            _ => row.geometry().map(Self::from),
        };
        region.unwrap_or_else(|| (&*EMPTY).into())
    }
}

/// The vertices that `bytes` hold, if they hold just `N`.
fn vertices<const N: usize>(bytes: &[u8]) -> Option<[[f64; 2]; N]> {
    let number = |at: usize| f64::from_le_bytes(bytes.as_chunks().0[at]);
    (bytes.len() == N * size_of::<[f64; 2]>())
        .then(|| std::array::from_fn(|vertex| [number(2 * vertex), number(2 * vertex + 1)]))
}

/// The sides of a ring that goes round an upright rectangle with some area.
fn rectangle([a, b, c, d, end]: [[f64; 2]; 5]) -> Option<[f64; 4]> {
    let corners = [[a[0], c[1]], [c[0], a[1]]];
    let is_upright = a == end && ([b, d] == corners || [d, b] == corners);
    (is_upright && a[0] != c[0] && a[1] != c[1])
        .then(|| [a[0].min(c[0]), a[1].min(c[1]), a[0].max(c[0]), a[1].max(c[1])])
}
