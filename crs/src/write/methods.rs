//! The EPSG's projection methods and parameters: their codes, their names, and their names in WKT 1.

/// A method's code, its name, its name in WKT 1 if GDAL has one, and the codes of its parameters.
pub type MethodEntry = (u16, &'static str, &'static str, &'static [u16]);

const ORIGIN: &[u16] = &[8801, 8802, 8806, 8807];
const SCALED_ORIGIN: &[u16] = &[8801, 8802, 8805, 8806, 8807];
const ONE_PARALLEL: &[u16] = &[8823, 8802, 8806, 8807];
const TWO_PARALLELS: &[u16] = &[8821, 8822, 8823, 8824, 8826, 8827];
const KROVAK: &[u16] = &[8811, 8833, 1036, 8818, 8819, 8806, 8807];
const CYLINDER: &[u16] = &[8823, 8801, 8802, 8806, 8807];

/// Where several methods can state one projection, the first of them is preferred. A method that
/// implies the directions of its axes comes before the one that does not.
#[rustfmt::skip]
pub const METHODS: &[MethodEntry] = &[
    (9822, "Albers Equal Area", "Albers_Conic_Equal_Area", TWO_PARALLELS),
    (9818, "American Polyconic", "Polyconic", ORIGIN),
    (1125, "Azimuthal Equidistant", "Azimuthal_Equidistant", ORIGIN),
    (9832, "Modified Azimuthal Equidistant", "Azimuthal_Equidistant", ORIGIN),
    (9828, "Bonne (South Orientated)", "", ORIGIN),
    (9806, "Cassini-Soldner", "Cassini_Soldner", ORIGIN),
    (1052, "Colombia Urban", "", &[8801, 8802, 8806, 8807, 1039]),
    (1078, "Equal Earth", "", &[8802, 8806, 8807]),
    (1028, "Equidistant Cylindrical", "Equirectangular", ONE_PARALLEL),
    (1029, "Equidistant Cylindrical (Spherical)", "Equirectangular", ONE_PARALLEL),
    (1028, "Equidistant Cylindrical", "Equirectangular", CYLINDER),
    (9831, "Guam Projection", "", ORIGIN),
    (9812, "Hotine Oblique Mercator (variant A)", "Hotine_Oblique_Mercator", &[8811, 8812, 8813, 8814, 8815, 8806, 8807]),
    (9815, "Hotine Oblique Mercator (variant B)", "Hotine_Oblique_Mercator_Azimuth_Center", &[8811, 8812, 8813, 8814, 8815, 8816, 8817]),
    (9833, "Hyperbolic Cassini-Soldner", "", ORIGIN),
    (1041, "Krovak (North Orientated)", "Krovak", KROVAK),
    (9819, "Krovak", "Krovak", KROVAK),
    (1043, "Krovak Modified (North Orientated)", "", KROVAK),
    (1042, "Krovak Modified", "", KROVAK),
    (9813, "Laborde Oblique Mercator", "Laborde_Oblique_Mercator", &[8811, 8812, 8813, 8815, 8806, 8807]),
    (9820, "Lambert Azimuthal Equal Area", "Lambert_Azimuthal_Equal_Area", ORIGIN),
    (1027, "Lambert Azimuthal Equal Area (Spherical)", "", ORIGIN),
    (9801, "Lambert Conic Conformal (1SP)", "Lambert_Conformal_Conic_1SP", SCALED_ORIGIN),
    (9802, "Lambert Conic Conformal (2SP)", "Lambert_Conformal_Conic_2SP", TWO_PARALLELS),
    (9803, "Lambert Conic Conformal (2SP Belgium)", "Lambert_Conformal_Conic_2SP_Belgium", TWO_PARALLELS),
    (1102, "Lambert Conic Conformal (1SP variant B)", "", &[8801, 8805, 8821, 8822, 8826, 8827]),
    (1051, "Lambert Conic Conformal (2SP Michigan)", "", &[8821, 8822, 8823, 8824, 8826, 8827, 1038]),
    (9826, "Lambert Conic Conformal (West Orientated)", "", SCALED_ORIGIN),
    (9817, "Lambert Conic Near-Conformal", "", SCALED_ORIGIN),
    (9835, "Lambert Cylindrical Equal Area", "Cylindrical_Equal_Area", ONE_PARALLEL),
    (9834, "Lambert Cylindrical Equal Area (Spherical)", "", ONE_PARALLEL),
    (1130, "Local Orthographic", "", &[8811, 8812, 8813, 8815, 8816, 8817]),
    (9804, "Mercator (variant A)", "Mercator_1SP", SCALED_ORIGIN),
    (9805, "Mercator (variant B)", "Mercator_2SP", ONE_PARALLEL),
    (9811, "New Zealand Map Grid", "New_Zealand_Map_Grid", ORIGIN),
    (9809, "Oblique Stereographic", "Oblique_Stereographic", SCALED_ORIGIN),
    (9840, "Orthographic", "Orthographic", ORIGIN),
    (9810, "Polar Stereographic (variant A)", "Polar_Stereographic", SCALED_ORIGIN),
    (9829, "Polar Stereographic (variant B)", "Polar_Stereographic", &[8832, 8833, 8806, 8807]),
    (9830, "Polar Stereographic (variant C)", "", &[8832, 8833, 8826, 8827]),
    (1024, "Popular Visualisation Pseudo Mercator", "", ORIGIN),
    (9808, "Transverse Mercator (South Orientated)", "Transverse_Mercator_South_Orientated", SCALED_ORIGIN),
    (9807, "Transverse Mercator", "Transverse_Mercator", SCALED_ORIGIN),
    (1111, "Transverse Mercator 3D", "", SCALED_ORIGIN),
    (9816, "Tunisia Mining Grid", "Tunisia_Mining_Grid", &[8821, 8822, 8826, 8827]),
];

/// A parameter's code, its name, and its name in WKT 1.
pub type ParameterEntry = (u16, &'static str, &'static str);

pub const PARAMETERS: &[ParameterEntry] = &[
    (1036, "Co-latitude of cone axis", "azimuth"),
    (1038, "Ellipsoid scaling factor", "scale_factor"),
    (1039, "Projection plane origin height", "height"),
    (8801, "Latitude of natural origin", "latitude_of_origin"),
    (8802, "Longitude of natural origin", "central_meridian"),
    (8805, "Scale factor at natural origin", "scale_factor"),
    (8806, "False easting", "false_easting"),
    (8807, "False northing", "false_northing"),
    (8811, "Latitude of projection centre", "latitude_of_center"),
    (8812, "Longitude of projection centre", "longitude_of_center"),
    (8813, "Azimuth at projection centre", "azimuth"),
    (8814, "Angle from Rectified to Skew Grid", "rectified_grid_angle"),
    (8815, "Scale factor at projection centre", "scale_factor"),
    (8816, "Easting at projection centre", "false_easting"),
    (8817, "Northing at projection centre", "false_northing"),
    (8818, "Latitude of pseudo standard parallel", "pseudo_standard_parallel_1"),
    (8819, "Scale factor on pseudo standard parallel", "scale_factor"),
    (8821, "Latitude of false origin", "latitude_of_origin"),
    (8822, "Longitude of false origin", "central_meridian"),
    (8823, "Latitude of 1st standard parallel", "standard_parallel_1"),
    (8824, "Latitude of 2nd standard parallel", "standard_parallel_2"),
    (8826, "Easting at false origin", "false_easting"),
    (8827, "Northing at false origin", "false_northing"),
    (8832, "Latitude of standard parallel", "latitude_of_origin"),
    (8833, "Longitude of origin", "central_meridian"),
];
