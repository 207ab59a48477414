//! Writes a CRS as version 1 of well-known text (WKT), in GDAL's dialect.

use super::conversion::StatedParameter;
use super::description::{Description, Kind, datum_names};
use crate::definition::{DEGREE, Datum, DeclaredShift};
use crate::helmert::significant;

pub fn write(crs: &Description) -> String {
    let (keyword, parts) = match &crs.kind {
        Kind::Geographic(it) => ("GEOGCS", datum(it)),
        Kind::Projected { base, conversion } => {
            // A method that GDAL has no name for keeps the EPSG's names, which PROJ also reads.
            let has_own_names = !conversion.wkt_name.is_empty();
            let method = if has_own_names { conversion.wkt_name } else { &conversion.name };
            let parameters = conversion.parameters.iter().map(|it| {
                let StatedParameter { entry, kind, value } = it;
                let value = match kind {
                    kind if kind.is_length() => value / crs.unit.size,
                    kind if kind.is_ratio() => *value,
                    _ => value * DEGREE / base.unit.size,
                };
                let name = if has_own_names { entry.2 } else { entry.1 };
                format!(r#",PARAMETER["{name}",{}]"#, significant(value))
            });
            let parameters = String::from_iter(parameters);
            ("PROJCS", format!("{},PROJECTION[{}]{parameters}", write(base), string(method)))
        }
        Kind::Engineering => ("LOCAL_CS", r#"LOCAL_DATUM["unknown",32767]"#.to_owned()),
    };
    let axes =
        crs.axes.map(|it| format!(r#",AXIS["{}",{}]"#, it.name, it.direction.to_uppercase()));
    let code = crs.code.as_deref().and_then(|code| code.split_once(':'));
    let code = code.map(|(it, code)| format!(",AUTHORITY[{},{}]", string(it), string(code)));
    format!(
        r#"{keyword}[{},{parts},UNIT["{}",{}]{}{}]"#,
        string(&crs.name),
        crs.unit.name,
        significant(crs.unit.size),
        axes.concat(),
        code.unwrap_or_default()
    )
}

/// Returns a datum and its prime meridian.
fn datum(datum: &Datum) -> String {
    let [name, ellipsoid, meridian] = datum_names(datum).map(string);
    let shift = match &datum.shift {
        Some(DeclaredShift::Helmert(helmert)) => {
            format!(",TOWGS84[{}]", helmert.parameters().map(|it| it.to_string()).join(","))
        }
        Some(DeclaredShift::Grid(file)) => format!(r#",EXTENSION["PROJ4_GRIDS",{}]"#, string(file)),
        Some(DeclaredShift::Null) | None => String::new(),
    };
    let (major, inverse) = (datum.ellipsoid.major, datum.ellipsoid.inverse_flattening());
    let longitude = datum.prime_meridian;
    format!(
        "DATUM[{name},SPHEROID[{ellipsoid},{major},{inverse}]{shift}],PRIMEM[{meridian},{longitude}]"
    )
}

fn string(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}
