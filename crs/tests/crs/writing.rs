//! Writing a CRS as PROJJSON and as WKT.

use twolayer_crs::{name_of, same_crs, to_projjson, to_wkt};

/// Spoils the codes in a definition, so that only its names and numbers say what it means.
fn without_codes(definition: &str) -> String {
    definition.replace(r#""id":"#, r#""remark":"#).replace("AUTHORITY[", "REMARK[")
}

#[test]
fn a_definition_means_the_same_as_its_code() {
    let codes = [4326, 4807, 2263, 3857, 3031, 3413, 3035, 2056, 5514, 2053, 27572, 3395, 6933];
    for code in codes.map(|code| format!("EPSG:{code}")).into_iter().chain(["ESRI:54030".into()]) {
        for definition in [to_projjson(&code), to_wkt(&code)].map(Option::unwrap) {
            assert_eq!(name_of(&definition).unwrap(), code);
            assert!(same_crs(&without_codes(&definition), &code), "{definition}");
            assert!(!same_crs(&without_codes(&definition), "EPSG:32633"), "{definition}");
        }
    }
}

#[test]
fn a_krovak_projection_has_the_method_that_implies_its_axes() {
    for (code, is_turned) in [("ESRI:102065", false), ("ESRI:102067", true), ("EPSG:5513", false)] {
        assert_eq!(to_projjson(code).unwrap().contains("North Orientated"), is_turned, "{code}");
    }
}

#[test]
fn a_system_with_no_code_keeps_its_parameters_and_its_way_to_wgs_84() {
    let crs =
        "+proj=lcc +lat_1=33 +lat_2=45 +lat_0=39 +lon_0=-97.5 +ellps=intl +towgs84=1,2,3 +units=ft";
    let (projjson, wkt) = (to_projjson(crs).unwrap(), to_wkt(crs).unwrap());
    for definition in [&projjson, &wkt] {
        assert!(
            same_crs(definition, crs) && !same_crs(definition, &crs.replace("1,2,3", "90,2,3"))
        );
    }
    assert!(wkt.contains(r#"PARAMETER["standard_parallel_2",45]"#), "{wkt}");
    assert_eq!((to_projjson(&projjson), to_wkt(&wkt)), (Some(projjson), Some(wkt)));
}

#[test]
fn a_system_that_cannot_be_defined_keeps_its_text() {
    assert_eq!((to_projjson("unknown"), to_wkt("")), (None, None));
    assert_eq!(name_of(&to_projjson("IGNF:LAMB93").unwrap()).unwrap(), "IGNF:LAMB93");
    assert!(
        to_projjson("my \"grid\"").unwrap().contains(r#""EngineeringCRS","name":"my \"grid\"""#)
    );
    assert!(to_wkt("my \"grid\"").unwrap().starts_with(r#"LOCAL_CS["my ""grid""","#));
}
