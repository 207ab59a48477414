//! Reads the values in a PROJ string: numbers, angles, and the names that PROJ has built in.

use crate::helmert::Ellipsoid;

pub fn number(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

/// Reads a plain number, or an angle such as `52d9'22.178"N` as degrees.
pub fn angle(text: &str) -> Option<f64> {
    number(text).or_else(|| {
        let sign = if text.starts_with('-') || text.ends_with(['S', 'W']) { -1.0 } else { 1.0 };
        let digits = text.trim_start_matches('-').trim_end_matches(['N', 'E', 'S', 'W']);
        let parts = digits.split_terminator(['d', '\'', '"']).zip([1.0, 60.0, 3600.0]);
        let degrees: Option<f64> = parts.map(|(part, scale)| Some(number(part)? / scale)).sum();
        degrees.filter(|_| !digits.is_empty()).map(|degrees| sign * degrees)
    })
}

/// Returns the size of a unit in metres.
pub fn unit(name: &str) -> Option<f64> {
    const US_FOOT: f64 = 1200.0 / 3937.0;
    Some(match name {
        "m" => 1.0,
        "km" => 1000.0,
        "dm" => 0.1,
        "cm" => 0.01,
        "mm" => 0.001,
        "ft" => 0.3048,
        "yd" => 0.9144,
        "mi" => 1609.344,
        "kmi" => 1852.0,
        "ch" => 20.1168,
        "link" => 0.201_168,
        "us-ft" => US_FOOT,
        "us-yd" => 3.0 * US_FOOT,
        "us-ch" => 66.0 * US_FOOT,
        "us-mi" => 5280.0 * US_FOOT,
        "ind-ft" => 0.304_798_41,
        "ind-yd" => 0.914_395_23,
        _ => return None,
    })
}

/// Returns the longitude of a prime meridian in degrees.
pub fn prime_meridian(name: &str) -> Option<f64> {
    angle(match name {
        "greenwich" => "0",
        "athens" => "23d42'58.815",
        "bern" => "7d26'22.5",
        "bogota" => "-74d4'51.3",
        "brussels" => "4d22'4.71",
        "copenhagen" => "12d34'40.35",
        "ferro" => "-17d40",
        "jakarta" => "106d48'27.79",
        "lisbon" => "-9d7'54.862",
        "madrid" => "-3d41'16.58",
        "oslo" => "10d43'22.5",
        "paris" => "2d20'14.025",
        "rome" => "12d27'8.4",
        "stockholm" => "18d3'29.8",
        longitude => longitude,
    })
}

/// Returns the registry's key and the ellipsoid of a datum.
pub fn datum(name: &str) -> Option<(&'static str, Ellipsoid)> {
    let (key, own_ellipsoid) = match &*name.to_ascii_lowercase() {
        "wgs84" => ("EPSG:6326", "WGS84"),
        "nad83" => ("EPSG:6269", "GRS80"),
        "nad27" => ("EPSG:6267", "clrk66"),
        "ggrs87" => ("EPSG:6121", "GRS80"),
        "potsdam" => ("EPSG:6314", "bessel"),
        "carthage" => ("EPSG:6223", "clrk80ign"),
        "hermannskogel" => ("EPSG:6312", "bessel"),
        "ire65" => ("EPSG:6299", "mod_airy"),
        "nzgd49" => ("EPSG:6272", "intl"),
        "osgb36" => ("EPSG:6277", "airy"),
        _ => return None,
    };
    Some((key, ellipsoid(own_ellipsoid)?))
}

pub fn ellipsoid(name: &str) -> Option<Ellipsoid> {
    let (major, inverse_flattening) = match name {
        "WGS84" => return Some(Ellipsoid::WGS84),
        "clrk66" => return Some(Ellipsoid::from_axes(6_378_206.4, 6_356_583.8)),
        "plessis" => return Some(Ellipsoid::from_axes(6_376_523.0, 6_355_863.0)),
        "GRS80" => (6_378_137.0, 298.257_222_101),
        "airy" => (6_377_563.396, 299.324_964_6),
        "mod_airy" => (6_377_340.189, 299.324_964_6),
        "aust_SA" => (6_378_160.0, 298.25),
        "bessel" => (6_377_397.155, 299.152_812_8),
        "bess_nam" => (6_377_483.865_280_4, 299.152_812_8),
        "clrk80" => (6_378_249.145, 293.466_3),
        "clrk80ign" => (6_378_249.2, 293.466_021_293_627),
        "danish" => (6_377_019.256_3, 300.0),
        "evrst30" => (6_377_276.345, 300.801_7),
        "evrst48" => (6_377_304.063, 300.801_7),
        "evrst56" => (6_377_301.243, 300.801_7),
        "evrst69" => (6_377_295.664, 300.801_7),
        "evrstSS" => (6_377_298.556, 300.801_7),
        "fschr60" => (6_378_166.0, 298.3),
        "fschr60m" => (6_378_155.0, 298.3),
        "fschr68" => (6_378_150.0, 298.3),
        "GRS67" => (6_378_160.0, 298.247_167_427),
        "GSK2011" => (6_378_136.5, 298.256_415_1),
        "helmert" => (6_378_200.0, 298.3),
        "hough" => (6_378_270.0, 297.0),
        "IAU76" => (6_378_140.0, 298.257),
        "intl" => (6_378_388.0, 297.0),
        "krass" => (6_378_245.0, 298.3),
        "NWL9D" | "WGS66" => (6_378_145.0, 298.25),
        "PZ90" => (6_378_136.0, 298.257_84),
        "WGS72" => (6_378_135.0, 298.26),
        "sphere" => (6_370_997.0, 0.0),
        _ => return None,
    };
    Some(Ellipsoid::new(major, inverse_flattening))
}
