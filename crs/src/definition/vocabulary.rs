//! The names of projection methods and their parameters in each dialect.
//!
//! Each arm lists normalised names: EPSG's codes, PROJ's keyword, and then the names that EPSG, GDAL,
//! Esri and GeoTools use.

use super::projection::Method;

/// Returns the method that has this normalised name.
#[rustfmt::skip]
pub fn method(name: &str) -> Method {
    let other = |name: &str| Method::Other(name.to_owned());
    match name {
        "9822" | "aea" | "albersequalarea" | "albersconicequalarea" | "albers" => Method::Albers,
        "1125" | "9832" | "aeqd" | "azimuthalequidistant" | "modifiedazimuthalequidistant"
            => Method::AzimuthalEquidistant,
        "9806" | "cass" | "cassinisoldner" | "cassini" => Method::Cassini,
        "1052" | "colurban" | "colombiaurban" | "igacplanocartesiano" => Method::ColombiaUrban,
        "9834" | "9835" | "cea" | "lambertcylindricalequalarea" | "cylindricalequalarea"
        | "lambertcylindricalequalareaspherical" | "behrmann" => Method::CylindricalEqualArea,
        "1078" | "eqearth" | "equalearth" => Method::EqualEarth,
        "1028" | "1029" | "9823" | "9842" | "eqc" | "equidistantcylindrical" | "equirectangular"
        | "equidistantcylindricalspherical" | "platecarree" => Method::EquidistantCylindrical,
        "9831" | "guamprojection" => Method::Guam,
        "9812" | "hotineobliquemercatorvarianta" | "hotineobliquemercator"
        | "hotineobliquemercatorazimuthnaturalorigin" | "rectifiedskeworthomorphicnaturalorigin"
            => Method::HotineA,
        "9815" | "omerc" | "somerc" | "hotineobliquemercatorvariantb" | "obliquemercator"
        | "hotineobliquemercatorazimuthcenter" | "rectifiedskeworthomorphiccenter"
        | "swissobliquecylindrical" => Method::HotineB,
        "9819" | "1041" | "krovak" | "krovaknorthorientated" => Method::Krovak,
        "1042" | "1043" | "modkrovak" | "krovakmodified" | "krovakmodifiednorthorientated"
            => Method::KrovakModified,
        "9813" | "labrd" | "labordeobliquemercator" => Method::Laborde,
        "9820" | "laea" | "lambertazimuthalequalarea" => Method::LambertAzimuthal,
        "1027" | "lambertazimuthalequalareaspherical" => Method::LambertAzimuthalSpherical,
        "9801" | "9802" | "1051" | "1102" | "lcc" | "lambertconicconformal1sp"
        | "lambertconicconformal2sp" | "lambertconicconformal2spmichigan"
        | "lambertconicconformal1spvariantb" | "lambertconformalconic1sp"
        | "lambertconformalconic2sp" | "lambertconformalconic"
        // PROJ ignores the small rotation in the Belgian method, so the data that users have does too.
        | "9803" | "lambertconicconformal2spbelgium" | "lambertconformalconic2spbelgium"
            => Method::LambertConic,
        "9804" | "9805" | "merc" | "mercatorvarianta" | "mercatorvariantb" | "mercator1sp"
        | "mercator2sp" | "mercator" => Method::Mercator,
        "moll" | "mollweide" => Method::Mollweide,
        "9811" | "nzmg" | "newzealandmapgrid" => Method::NewZealandMapGrid,
        "9809" | "sterea" | "obliquestereographic" | "doublestereographic"
            => Method::ObliqueStereographic,
        "9810" | "9829" | "polarstereographicvarianta" | "polarstereographicvariantb"
        | "polarstereographic" | "stereographicnorthpole" | "stereographicsouthpole"
            => Method::PolarStereographic,
        "9830" | "polarstereographicvariantc" => Method::PolarStereographicC,
        "9818" | "poly" | "americanpolyconic" | "polyconic" => Method::Polyconic,
        "1024" | "9841" | "webmerc" | "popularvisualisationpseudomercator" | "mercator1spspherical"
        | "mercatorauxiliarysphere" => Method::PseudoMercator,
        "sinu" | "sinusoidal" => Method::Sinusoidal,
        "9807" | "1111" | "tmerc" | "etmerc" | "transversemercator" | "transversemercator3d"
        | "gausskruger" | "transversemercatorcomplex"
        | "9808" | "transversemercatorsouthorientated" => Method::TransverseMercator,

        "9828" => other("bonnesouthorientated"),
        "9833" => other("hyperboliccassinisoldner"),
        "9817" => other("lambertconicnearconformal"),
        "9826" => other("lambertconicconformalwestorientated"),
        "1130" | "local" => other("localorthographic"),
        "9824" => other("transversemercatorzonedgridsystem"),
        "9816" => other("tunisiamininggrid"),
        "eck4" => other("eckertiv"),
        "eck6" => other("eckertvi"),
        "eqdc" => other("equidistantconic"),
        "gall" => other("gallstereographic"),
        "gnom" => other("gnomonic"),
        "igh" | "goodehomolosine" => other("interruptedgoodehomolosine"),
        "mill" => other("millercylindrical"),
        "natearth" => other("naturalearth"),
        "ortho" | "orthographicspherical" => other("orthographic"),
        "robin" => other("robinson"),
        "stere" => other("stereographic"),
        "vandg" | "vandergrinteni" => other("vandergrinten"),
        "wintri" => other("winkeltripel"),
        name => other(name),
    }
}

/// A parameter that some method is known to have.
#[derive(Clone, Copy, PartialEq)]
pub enum Parameter {
    Longitude,
    Latitude,
    /// The latitude at which the northing is the false northing, if the definition says so by name.
    FalseOriginLatitude,
    FirstParallel,
    SecondParallel,
    Azimuth,
    Rotation,
    Scale,
    FalseEasting,
    FalseNorthing,
    Height,
    /// Esri's factors for the axes of a Krovak projection.
    XScale,
    YScale,
}

impl Parameter {
    pub const COUNT: usize = Self::YScale as usize + 1;

    /// Returns the parameter that has this normalised name.
    #[rustfmt::skip]
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "8802" | "8812" | "8822" | "8830" | "8833" | "lon0" | "lonc" | "longitudeofnaturalorigin"
            | "longitudeofprojectioncentre" | "longitudeoffalseorigin" | "initiallongitude"
            | "longitudeoforigin" | "centralmeridian" | "longitudeofcenter" => Self::Longitude,
            "8801" | "8811" | "lat0" | "latitudeofnaturalorigin" | "latitudeofprojectioncentre"
            | "latitudeoforigin" | "latitudeofcenter" | "centralparallel" => Self::Latitude,
            "8821" | "latitudeoffalseorigin" => Self::FalseOriginLatitude,
            "8818" | "8823" | "8832" | "lat1" | "latts" | "latitudeofpseudostandardparallel"
            | "latitudeof1ststandardparallel" | "latitudeofstandardparallel" | "standardparallel1"
            | "pseudostandardparallel1" => Self::FirstParallel,
            "8824" | "lat2" | "latitudeof2ndstandardparallel" | "standardparallel2"
                => Self::SecondParallel,
            "1036" | "8813" | "alpha" | "azi" | "colatitudeofconeaxis" | "azimuthofinitialline"
            | "azimuthatprojectioncentre" | "azimuth" => Self::Azimuth,
            "8814" | "gamma" | "anglefromrectifiedtoskewgrid" | "rectifiedgridangle"
            | "xyplanerotation" => Self::Rotation,
            "1038" | "8805" | "8815" | "8819" | "k" | "k0" | "ellipsoidscalingfactor"
            | "scalefactoratnaturalorigin" | "scalefactoroninitialline"
            | "scalefactoratprojectioncentre" | "scalefactoronpseudostandardparallel"
            | "scalefactor" => Self::Scale,
            "8806" | "8816" | "8826" | "x0" | "falseeasting" | "eastingatprojectioncentre"
            | "eastingatfalseorigin" => Self::FalseEasting,
            "8807" | "8817" | "8827" | "y0" | "falsenorthing" | "northingatprojectioncentre"
            | "northingatfalseorigin" => Self::FalseNorthing,
            "1039" | "h0" | "h" | "projectionplaneoriginheight" | "height" | "satelliteheight"
                => Self::Height,
            "xscale" => Self::XScale,
            "yscale" => Self::YScale,
            _ => return None,
        })
    }

    pub fn is_length(self) -> bool {
        matches!(self, Self::FalseEasting | Self::FalseNorthing | Self::Height)
    }

    pub fn is_ratio(self) -> bool {
        matches!(self, Self::Scale | Self::XScale | Self::YScale)
    }
}
