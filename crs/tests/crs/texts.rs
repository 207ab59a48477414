//! Definitions that the tests share.

const WGS84: &str = "6378137.0,298.257223563";
pub const GRS80: &str = "6378137.0,298.257222101";
pub const BESSEL: &str = "6377397.155,299.1528128";

/// Returns a geographic system as Esri writes it.
pub fn geographic(datum: &str, ellipsoid: &str) -> String {
    format!(
        r#"GEOGCS["GCS_x",DATUM["{datum}",SPHEROID["x",{ellipsoid}]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]"#
    )
}

pub fn wgs84() -> String {
    geographic("D_WGS_1984", WGS84)
}

/// Returns a projected system in metres as Esri writes it. `parameters` is like `a=1 b=2`.
pub fn projected(name: &str, base: &str, method: &str, parameters: &str) -> String {
    let parameter = |(name, value)| format!(r#"PARAMETER["{name}",{value}],"#);
    let parameters: String =
        parameters.split(' ').flat_map(|it| it.split_once('=')).map(parameter).collect();
    format!(r#"PROJCS["{name}",{base},PROJECTION["{method}"],{parameters}UNIT["Meter",1.0]]"#)
}

pub fn utm(base: &str, meridian: f64) -> String {
    let parameters =
        format!("False_Easting=500000 Central_Meridian={meridian} Scale_Factor=0.9996");
    projected("my grid", base, "Transverse_Mercator", &parameters)
}

/// A Lambert azimuthal projection that has no code, in four spellings.
pub fn custom_system() -> [String; 4] {
    let wkt2 = r#"PROJCRS["a ""quoted"" name",BASEGEOGCRS["b",ENSEMBLE["World Geodetic System 1984 ensemble",
        MEMBER["x"],ELLIPSOID["WGS 84",6378137,298.257223563,LENGTHUNIT["metre",1]],ENSEMBLEACCURACY[2.0]]],
        CONVERSION["c",METHOD["Lambert Azimuthal Equal Area",ID["EPSG",9820]],
        PARAMETER["Latitude of natural origin",50,ANGLEUNIT["grad",0.0157079632679489]],
        PARAMETER["Longitude of natural origin",11,ANGLEUNIT["degree",0.0174532925199433]],
        PARAMETER["False easting",2,LENGTHUNIT["kilometre",1000]]],
        CS[Cartesian,2],AXIS["(N)",north,LENGTHUNIT["metre",1]],AXIS["(E)",east,LENGTHUNIT["metre",1]]]"#;
    let projjson = r#"{"type": "ProjectedCRS", "name": "d",
        "base_crs": {"datum": {"name": "WGS84", "ellipsoid": {"semi_major_axis": 6378137, "semi_minor_axis": 6356752.314245}}},
        "conversion": {"method": {"name": "Lambert Azimuthal Equal Area"}, "parameters": [
            {"name": "Latitude of natural origin", "value": 45, "unit": "degree"},
            {"name": "Longitude of natural origin", "value": 11, "unit": "degree"},
            {"name": "False easting", "value": 2000, "unit": "metre"}]},
        "coordinate_system": {"subtype": "Cartesian", "axis": [
            {"direction": "east", "unit": "metre"}, {"direction": "north", "unit": "metre"}]}}"#;
    let parameters =
        "Latitude_Of_Origin=45 Central_Meridian=11 False_Easting=2000 False_Northing=0";
    [
        wkt2.to_owned(),
        projjson.to_owned(),
        projected("e", &wgs84(), "Lambert_Azimuthal_Equal_Area", parameters),
        "+proj=laea +lat_0=45d0'N +lon_0=11 +x_0=2000 +datum=WGS84 +no_defs".to_owned(),
    ]
}
