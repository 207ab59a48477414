//! States a projection as a method and its parameters.
//!
//! Several methods can share one normal form, as the variants of Mercator do. So each is tried in
//! turn, and the first that reads back as the same projection is used.

use super::methods::{METHODS, MethodEntry, PARAMETERS, ParameterEntry};
use crate::definition::{
    DEGREE, Definition, Method, Parameter, Projection, StatedProjection, Tolerance,
};
use crate::spelling::normalised;

pub struct Conversion {
    /// The EPSG's code for the method, if it has one.
    pub code: Option<u16>,
    pub name: String,
    /// The name in WKT 1, or an empty one if GDAL has none.
    pub wkt_name: &'static str,
    pub parameters: Vec<StatedParameter>,
}

pub struct StatedParameter {
    pub entry: ParameterEntry,
    pub kind: Parameter,
    /// In degrees or metres, or a ratio.
    pub value: f64,
}

impl Conversion {
    /// Returns `None` if no method that we can write gives the same coordinates.
    pub fn of(definition: &Definition, projection: &Projection) -> Option<Self> {
        let stated = normalised(&projection.stated.method);
        let is_stated =
            |it: &&MethodEntry| it.0.to_string() == stated || normalised(it.1) == stated;
        let entries = METHODS.iter().filter(is_stated).chain(METHODS);
        let registered = entries.map(|&(code, name, wkt_name, parameters)| Self {
            code: Some(code),
            name: name.to_owned(),
            wkt_name,
            parameters: values(parameters, projection),
        });
        registered
            .chain(Self::unregistered(projection))
            .find(|it| it.states(definition, projection))
    }

    /// Adapts the method to the authority of a system's `code`. Esri's orthographic projection has the
    /// name of the EPSG's, but applies the formulas of a sphere.
    pub fn for_code(self, code: Option<&str>) -> Self {
        if self.name != "Orthographic" || !code.is_some_and(|code| code.starts_with("ESRI:")) {
            return self;
        }
        Self { code: None, name: "Orthographic (Spherical)".to_owned(), wkt_name: "", ..self }
    }

    /// States a method that the EPSG has not registered, such as Robinson's.
    fn unregistered(projection: &Projection) -> Option<Self> {
        let name = match &projection.method {
            Method::Mollweide => "Mollweide".to_owned(),
            Method::Sinusoidal => "Sinusoidal".to_owned(),
            // Dialects give its one latitude different roles, and PROJ ignores it in the wrong one.
            Method::Other(name) if name == "bonne" => return None,
            Method::Other(name) if *name == normalised(&projection.stated.method) => {
                projection.stated.method.replace('_', " ")
            }
            Method::Other(name) => name.clone(),
            _ => return None,
        };
        let mut parameters = values(&[8801, 8802, 8823, 8824, 8813, 8805, 8806, 8807], projection);
        parameters.retain(|it| match it.kind {
            Parameter::Longitude | Parameter::FalseEasting | Parameter::FalseNorthing => true,
            Parameter::Scale => it.value != 1.0,
            _ => it.value != 0.0,
        });
        Some(Self { code: None, name, wkt_name: "", parameters })
    }

    /// Returns whether this reads back as `projection`, with the axes of `definition`.
    fn states(&self, definition: &Definition, projection: &Projection) -> bool {
        let mut stated = StatedProjection::new(&self.name);
        self.parameters.iter().for_each(|it| stated.add(it.entry.1, it.value, DEGREE, 1.0));
        let Definition { datum, unit, axes, .. } = definition;
        // PROJ takes the axes of a Krovak projection from its method, whatever else is stated.
        let stated_axes = Some(*axes).filter(|_| *projection.method.family() != Method::Krovak);
        let read = stated.into_definition("", datum.clone(), *unit, stated_axes);
        read.axes == *axes
            && read.projection.is_some_and(|it| it.matches(projection, Tolerance::ROUNDING))
    }
}

/// Returns the values that `projection` has for the parameters with these codes.
fn values(codes: &[u16], projection: &Projection) -> Vec<StatedParameter> {
    const FALSE_ORIGIN_LATITUDE: u16 = 8821;
    let stated = &projection.stated;
    let parameter = |code: &u16| {
        let entry = *PARAMETERS.iter().find(|entry| entry.0 == *code)?;
        let kind = Parameter::named(&code.to_string())?;
        let value = match kind {
            Parameter::Longitude => projection.longitude,
            // A cone that has a false origin too has its natural origin on its standard parallel.
            Parameter::Latitude if codes.contains(&FALSE_ORIGIN_LATITUDE) => stated.parallels[0],
            Parameter::Latitude | Parameter::FalseOriginLatitude => projection.latitude,
            Parameter::FirstParallel => stated.parallels[0],
            Parameter::SecondParallel => stated.parallels[1],
            Parameter::Azimuth => projection.azimuth,
            Parameter::Rotation => projection.rotation,
            Parameter::Scale => stated.scale,
            Parameter::FalseEasting => projection.offset[0],
            Parameter::FalseNorthing => projection.offset[1],
            Parameter::Height => projection.height,
            Parameter::XScale | Parameter::YScale => return None,
        };
        Some(StatedParameter { entry, kind, value })
    };
    codes.iter().filter_map(parameter).collect()
}
