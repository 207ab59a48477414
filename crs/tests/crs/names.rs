//! Which code a definition is given.

use twolayer_crs::{given, name_of};

use crate::texts::{BESSEL, GRS80, custom_system, geographic, projected, utm, wgs84};

#[test]
fn a_code_is_read_from_every_form() {
    for text in [
        "2154",
        "epsg:2154",
        "EPSG::2154",
        "[EPSG:2154]",
        "EPSG:2154+5720",
        "EPSG:2154+EPSG:5720",
        "EPSG:5698",
        "rgf93 v1 / Lambert-93",
        "+init=epsg:2154 +no_defs",
        "urn:x-ogc:def:crs:EPSG:6.6:2154",
        "urn:ogc:def:crs,crs:EPSG::2154,crs:EPSG::5720",
        "https://www.opengis.net/def/crs/EPSG/0/2154",
        "http://www.opengis.net/gml/srs/epsg.xml#2154",
        "http://www.opengis.net/def/crs-compound?1=http://www.opengis.net/def/crs/EPSG/0/2154\
         &2=http://www.opengis.net/def/crs/EPSG/0/5720",
        r#"{"type": "BoundCRS", "source_crs": {"id": {"authority": "EPSG", "code": 2154}}}"#,
        r#"{"components": [{}, {}], "id": {"authority": "EPSG", "code": "5698"}}"#,
        "\u{feff}COMPOUNDCRS[\"x\",PROJCRS[\"y\",BASEGEOGCRS[\"z\",ID[\"EPSG\",4171]],ID[\"EPSG\",2154]]]",
    ] {
        assert_eq!(name_of(text).unwrap(), "EPSG:2154", "{text}");
    }
    for text in ["urn:ogc:def:crs:OGC:1.3:CRS84", "OGC:CRS84h", "CRS:84", "wgs84", "EPSG:4979"] {
        assert_eq!(name_of(text).unwrap(), "EPSG:4326", "{text}");
    }
    assert_eq!(given("epsg:4326+5773").unwrap(), "EPSG:4326+5773");
    assert_eq!(given("NAD83(2011)").unwrap(), "EPSG:6318");
    assert_eq!(given("NAD83 / New York Long Island (ftUS)").unwrap(), "EPSG:2263");
    assert_eq!(name_of("IGNF:LAMB93").unwrap(), "IGNF:LAMB93");
    assert_eq!(name_of(r#"LOCAL_CS["Undefined Cartesian SRS",UNIT["Meter",1]]"#), None);
}

#[test]
fn the_datum_decides_among_systems_with_the_same_numbers() {
    let parameters = "Central_Meridian=132 Standard_Parallel_1=-18 Standard_Parallel_2=-36";
    let albers = |datum| projected("x", &geographic(datum, GRS80), "Albers", parameters);
    let zone_27 = |datum| utm(&geographic(datum, "6378388,297"), -21.0);
    for (text, code) in [
        (albers("GDA2020"), 9473),
        (albers("D_GDA_1994"), 3577),
        (zone_27("Pico_de_las_Nieves_1968"), 9404),
        (zone_27("D_Hjorsey_1955"), 3055),
        (utm(&wgs84(), 15.0), 32633),
        (wgs84().replace("D_WGS_1984", "WGS84"), 4326),
    ] {
        assert_eq!(name_of(&text).unwrap(), format!("EPSG:{code}"), "{text}");
    }
}

#[test]
fn the_name_decides_among_codes_of_one_system_and_can_identify_the_datum() {
    let zone_3 = |name, datum| {
        let parameters = "False_Easting=3500000 Central_Meridian=9";
        name_of(&projected(name, &geographic(datum, BESSEL), "Gauss_Kruger", parameters)).unwrap()
    };
    assert_eq!(zone_3("DHDN_3_Degree_Gauss_Zone_3", "D_Deutsches_Hauptdreiecksnetz"), "EPSG:31467");
    assert_eq!(zone_3("DHDN / 3-degree Gauss-Kruger zone 3 (E-N)", "DHDN"), "EPSG:5677");
    assert_eq!(zone_3("DHDN_3_Degree_Gauss_Zone_3", "D_Our_Own"), "EPSG:31467");
}

#[test]
fn a_definition_that_no_code_means_is_its_own_name() {
    let with_code =
        |text: String| format!(r#"{},AUTHORITY["EPSG","32633"]]"#, &text[..text.len() - 1]);
    for text in [
        utm(&wgs84(), 15.5),
        utm(&wgs84(), 15.0).replace("Meter\",1.0", "Foot\",0.3048"),
        wgs84().replace("WGS_1984", "Atlantis"),
        utm(&geographic("D_unknown", GRS80), 15.0),
        with_code(utm(&wgs84(), 15.5)),
        with_code(utm(&wgs84(), 15.0).replace("Transverse_Mercator", "Cassini")),
        custom_system()[3].clone(),
        // Two codes fit, which differ in the order of their axes.
        "+proj=ups +datum=WGS84".to_owned(),
    ] {
        assert_eq!(name_of(&text).unwrap(), text);
    }
    assert_eq!(name_of(&with_code(utm(&wgs84(), 21.0))).unwrap(), "EPSG:32634");
    assert!(!name_of(&custom_system()[0]).unwrap().contains('\n'));
}
