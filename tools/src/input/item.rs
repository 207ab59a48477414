//! An object that has been read.

use twolayer::{Error, Geometry, Rect, Region, Shape, WrappingWindow};

pub struct Item {
    pub id: u64,
    pub form: Form,
    /// The values of the kept columns.
    pub payload: Vec<u8>,
}

#[derive(Clone)]
pub enum Form {
    /// It may be infinite.
    Window(Rect),
    Wrapping(WrappingWindow),
    Shape(Box<Shape>),
}

impl Form {
    /// A box, or if it `wraps`, also a window whose xmin is greater than its xmax.
    #[inline(always)]
    pub fn of_sides([xmin, ymin, xmax, ymax]: [f64; 4], wraps: bool) -> twolayer::Result<Self> {
        if wraps && xmin > xmax {
            return Ok(Self::Wrapping(WrappingWindow::new(xmin, ymin, xmax, ymax)?));
        }
        Rect::new(xmin, ymin, xmax, ymax).map(Self::Window)
    }

    /// Its sides, unless it is empty.
    pub fn sides(&self) -> Option<[f64; 4]> {
        match self {
            &Self::Window(rect) => Some(rect.into()),
            &Self::Wrapping(window) => Some(window.into()),
            Self::Shape(shape) => shape.rect().map(Into::into),
        }
    }

    /// What is to be stored or measured from. With `boxes`, a shape gives its box.
    #[inline(always)]
    pub fn geometry(&self, boxes: bool) -> Result<Geometry<'_>, Error> {
        match self {
            Self::Window(rect) => rect.finite().map(Into::into),
            &Self::Wrapping(window) => {
                let [xmin, ymin, xmax, ymax] = window.into();
                Rect::new(xmin, ymin, xmax, ymax).map(Into::into)
            }
            Self::Shape(shape) => {
                Ok(shape.rect().filter(|_| boxes).map_or((&**shape).into(), Into::into))
            }
        }
    }
}

impl<'a> From<&'a Form> for Region<'a> {
    #[inline]
    fn from(form: &'a Form) -> Self {
        match form {
            Form::Window(rect) => rect.into(),
            Form::Wrapping(window) => window.into(),
            Form::Shape(shape) => (&**shape).into(),
        }
    }
}
