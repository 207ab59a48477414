//! Reprojects geometries, and words what a user must know about the result.
//!
//! `twolayer-crs` converts single positions. This module applies that to points and shapes, and
//! `outline` applies it to boxes. `doubts` watches for signs of a mistake.

mod defect;
mod doubts;
mod outline;

use twolayer::Rect;
use twolayer_crs::{Extrapolation, Transformer, describe};

use self::defect::Defect;
use self::doubts::Doubts;
use crate::error::{Error, Result};
use crate::geometry::OwnedGeometry;
use crate::message::{Message, OptionName, message};

/// Converts geometries from one coordinate reference system (CRS) to another.
///
/// Any number of threads can use it at once. It remembers which datum operations it has used, so
/// after the last geometry call [`check`](Self::check), and show the user
/// [`summary`](Self::summary) and [`warnings`](Self::warnings).
///
/// ```
/// use twolayer::Rect;
/// use twolayer_io::{OwnedGeometry, Reprojection};
///
/// let to_feet = Reprojection::new("EPSG:4326", "EPSG:2263")?;
/// let mut place = OwnedGeometry::Rect(Rect::point(-74.0, 40.7)?);
/// to_feet.apply(&mut place).unwrap();
/// to_feet.check()?;
///
/// assert_eq!(place.bbox().unwrap()[0].round(), 984_250.0);
/// assert!(to_feet.summary()[0].to_string().ends_with("accurate to 4 m"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Reprojection {
    transformer: Transformer,
    /// The two CRSs as messages call them.
    from: String,
    to: String,
    doubts: Doubts,
}

impl Reprojection {
    /// Prepares the conversion, in a few milliseconds. Each CRS is a code or a whole definition. If
    /// they are [the same](crate::crs::same_crs), geometries are left as they are.
    ///
    /// # Errors
    /// [`Error::Reprojection`] if a CRS is not understood or has a projection that is not supported,
    /// or if no operation without a grid file is known between the two datums.
    pub fn new(from: &str, to: &str) -> Result<Self> {
        let (transformer, doubts) = (Transformer::new(from, to), Doubts::new(from));
        let (from, to) = (describe(from), describe(to));
        match transformer {
            Ok(transformer) => Ok(Self { transformer, from, to, doubts }),
            Err(cause) => Err(refusal(&from, &to, cause.to_string().into())),
        }
    }

    /// Checks that geometries can be reprojected to a CRS, before it is known where they come from.
    ///
    /// # Errors
    /// [`Error::InvalidOption`] if the CRS is not understood, or has a projection that is not
    /// supported.
    pub fn check_target(to: &str) -> Result<()> {
        let refuse = |cause| message![OptionName::ToCrs, format!(" cannot be used: {cause}")];
        Transformer::check_crs(to).map_err(|cause| Error::invalid_option(refuse(cause)))
    }

    /// Returns whether the two CRSs are the same, so that nothing is changed.
    pub fn is_identity(&self) -> bool {
        self.transformer.is_identity()
    }

    /// Reprojects one geometry in place.
    ///
    /// A shape is moved vertex by vertex, and keeps its Z and M values. A box becomes the polygon
    /// that follows its sides, unless that is a box again.
    ///
    /// # Errors
    /// Returns the cause of a bad row, and leaves the geometry unchanged, if it is infinite or has no
    /// place in one of the CRSs, or if it lies where only a grid file could change the datum.
    pub fn apply(&self, geometry: &mut OwnedGeometry) -> Result<(), Message> {
        if !self.is_identity() {
            let explain = |Defect(cause)| format!("it cannot be reprojected: {cause}");
            let converted = self.reprojected(geometry).map_err(explain)?;
            if let Some(bbox) = std::mem::replace(geometry, converted).bbox() {
                self.doubts.add_original(bbox);
            }
        }
        Ok(())
    }

    fn reprojected(&self, geometry: &OwnedGeometry) -> Result<OwnedGeometry, Defect> {
        let convert = |xy| self.transformer.apply(xy).map_err(Defect::from);
        match *geometry {
            OwnedGeometry::Shape(ref shape) => {
                let converted = shape.try_map_xy(convert)?;
                self.doubts.add_shape(shape, &converted, &self.transformer);
                Ok(OwnedGeometry::Shape(converted.into()))
            }
            OwnedGeometry::Rect(rect) => match <[f64; 4]>::from(rect.finite()?) {
                [x, y, xmax, ymax] if [x, y] == [xmax, ymax] => {
                    let [x, y] = convert([x, y])?;
                    Ok(OwnedGeometry::Rect(Rect::point(x, y)?))
                }
                bbox => outline::of_boxes(&[bbox], &convert),
            },
            OwnedGeometry::Wrapping(window) => {
                outline::of_boxes(&Vec::from_iter(window.parts().map(Into::into)), &convert)
            }
        }
    }

    /// Fails if the geometries so far all lay outside the area of use of every known operation
    /// between the two datums. The data is then probably not in the CRS that it claims.
    ///
    /// # Errors
    /// [`Error::Reprojection`].
    pub fn check(&self) -> Result<()> {
        match self.transformer.extrapolation().filter(|it| it.is_total) {
            Some(outside) => {
                let cause = message![
                    format!("no operation between their datums is known {}; ", place_of(outside)),
                    "check the order of x and y, and the input's CRS (",
                    OptionName::Crs,
                    ")",
                ];
                Err(refusal(&self.from, &self.to, cause))
            }
            None => Ok(()),
        }
    }

    /// Returns a line for each datum operation that has been used so far, with its accuracy. If the
    /// datum does not change, one line says so. It is empty if the two CRSs are the same.
    pub fn summary(&self) -> Vec<Message> {
        let start = format!("reprojected from {} to {}", self.from, self.to);
        match &self.transformer.operations()[..] {
            [] if self.is_identity() => Vec::new(),
            [] => vec![format!("{start}, with no change of datum").into()],
            operations => operations.iter().map(|it| format!("{start} by {it}").into()).collect(),
        }
    }

    /// Returns a warning for each reason why the result may be less accurate than the summary says,
    /// and for signs that the input is not in the CRS that it claims or that a shape was torn.
    pub fn warnings(&self) -> Vec<Message> {
        let Self { from, to, transformer, doubts } = self;
        let assumed = transformer.assumes_datum().then(|| {
            format!(
                "one of {from} and {to} names no datum, so both were taken to have the same one; \
                 give its code to be sure"
            )
        });
        let extrapolated = transformer.extrapolation().map(|outside| {
            format!(
                "some coordinates lie where no operation from {from} to {to} is known, such as {}; \
                 they took the nearest operation, and its stated accuracy does not hold there",
                place_of(outside)
            )
        });
        let accuracy = assumed.into_iter().chain(extrapolated).map(Into::into);
        doubts.warnings(transformer, to).chain(accuracy).collect()
    }
}

fn refusal(from: &str, to: &str, cause: Message) -> Error {
    let cause = message![format!("cannot reproject from {from} to {to}: "), cause];
    Error::Reprojection { location: Default::default(), cause }
}

fn place_of(Extrapolation { example: [lon, lat], area, .. }: Extrapolation) -> String {
    let area = area.map(|side| format!("{side:.2}")).join(",");
    format!("at longitude {lon:.4}, latitude {lat:.4} (the nearest is for {area})")
}
