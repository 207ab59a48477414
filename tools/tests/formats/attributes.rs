//! Storing the columns of an input as attributes, with `twolayer-build` and `twolayer insert`.

use crate::common::Folder;
use crate::support::{gzip, with_fixtures};

const TRIPS: &str = "id,x,y,fare,zip\n1,0,0,1.50,06037\n2,1,1,12,\n";
const STORED_TRIPS: &str =
    r#"fare:float zip:text | 1 Float(1.5) Text("06037") | 2 Float(12.0) Null"#;

/// Describes the attributes of `a.tl`, and then the id and the values of each object.
fn stored(folder: &Folder) -> String {
    let index = twolayer::Index::open(folder.path("a.tl")).unwrap();
    let attributes = index.attributes().iter().map(|it| format!("{}:{}", it.name, it.kind));
    let mut rows = Vec::from_iter(index.iter().map(Result::unwrap).map(|object| {
        let values =
            (0..index.attributes().len()).map(|n| format!(" {:?}", object.attribute(n).unwrap()));
        format!(" | {}{}", object.id(), String::from_iter(values))
    }));
    rows.sort();
    Vec::from_iter(attributes).join(" ") + &rows.concat()
}

fn fields(folder: &Folder) -> Vec<String> {
    twolayer::Index::open(folder.path("a.tl")).unwrap().fields().to_vec()
}

#[test]
fn a_file_and_a_pipe_give_the_same_attributes() {
    let folder = Folder::new();
    folder
        .write("a.csv", TRIPS)
        .build("a.csv --attributes FARE --attributes zip")
        .ok()
        .says("attributes: fare:float, zip:text");
    assert_eq!(stored(&folder), STORED_TRIPS);
    folder.pipe(gzip(TRIPS.as_bytes()), "twolayer-build - -o a.tl --force --all-attributes").ok();
    assert_eq!(stored(&folder), STORED_TRIPS);
}

#[test]
fn a_value_that_does_not_fit_names_its_place_and_leaves_no_index() {
    let folder = Folder::new();
    let error = r#"a.csv: line 2: "1.50" in the column fare does not fit the type int"#;
    folder.write("a.csv", TRIPS).build("a.csv --attributes fare:int").fails(error);
    folder.run("twolayer insert a.tl a.csv --create --attributes fare:int").fails(error);
    assert_eq!(folder.names(), ["a.csv"]);
    folder.build("a.csv --attributes fare:int --skip-invalid").ok().says(error);
    assert_eq!(stored(&folder), "fare:int | 2 Int(12)");
}

#[test]
fn a_mistaken_choice_of_attributes_is_refused() {
    let folder = Folder::new();
    let build = |flags: &str| folder.write("a.csv", TRIPS).build(&format!("a.csv {flags}"));
    build("--attributes tip")
        .fails("no column is called tip, as --attributes asks; there are id, x");
    build("--attributes fare:double").fails("no type is called double");
    build("--attributes fare:decimal(2,3)").misused("a scale no greater");
    build("--attributes fare:timestamp(h)").misused("s, ms, us or ns");
    build("--attributes fare,").misused("the name of a column");
    build("--attributes fare,Fare").misused("named twice");
    build("--attributes fare --keep fare").misused("not both");
    build("--attributes fare --all-attributes").misused("cannot be used with");
    assert_eq!(folder.names(), ["a.csv"]);
}

#[test]
fn a_name_may_have_a_colon_or_a_comma() {
    let folder = Folder::new();
    folder.write("a.csv", "x,y,addr:street,survey:date,\"a,b\",p,,p\n0,0,7,2024,1,2,3,4\n");
    folder.build(r#"a.csv --attributes addr:street:text,survey:date,"a,b":decimal(3,1)"#).ok();
    let expected =
        r#"addr:street:text survey:date:int a,b:decimal(3, 1) | 0 Text("7") Int(2024) Decimal(10)"#;
    assert_eq!(stored(&folder), expected);

    folder.build("a.csv --all-attributes").ok().says("a,b:int, p:int, column_7:int, p_2:int");
    folder.run("twolayer insert a.tl a.csv").ok();
    assert!(stored(&folder).ends_with("| 1 Int(7) Int(2024) Int(1) Int(2) Int(3) Int(4)"));
}

#[test]
fn a_column_is_either_an_attribute_or_a_field() {
    let folder = Folder::new();
    for flags in ["--all-attributes --keep zip", "--attributes fare --keep-all"] {
        folder.write("a.csv", TRIPS).build(&format!("a.csv {flags}")).ok();
        assert_eq!(stored(&folder), "fare:float | 1 Float(1.5) | 2 Float(12.0)");
        assert_eq!(
            (fields(&folder), folder.shown("zip")),
            (vec!["zip".into()], "id,zip 1,06037 2,".into())
        );
    }
    for id in ["A7", "007"] {
        folder.write("a.csv", format!("id,x,y\n{id},0,0\n")).build("a.csv --all-attributes").ok();
        assert_eq!(fields(&folder), ["id"]);
        folder.build("a.csv --attributes id").ok();
        assert!(
            fields(&folder).is_empty() && stored(&folder).ends_with(&format!("Text(\"{id}\")"))
        );
    }
}

#[test]
fn an_insert_parses_text_as_the_type_of_the_index_and_leaves_a_missing_column_null() {
    let folder = Folder::new();
    folder.write("a.csv", TRIPS).build("a.csv --all-attributes").ok();
    folder
        .pipe("Zip,id,y,x,other\n10115,3,0,0,a\n", "twolayer insert a.tl -")
        .ok()
        .says("no column for the attribute fare");
    let point = r#"{"id": 4, "geometry": {"type": "Point", "coordinates": [0, 0]}, "properties": {"fare": 7}}"#;
    folder.write("b.geojson", point).run("twolayer insert a.tl b.geojson").ok();
    let expected = format!(r#"{STORED_TRIPS} | 3 Null Text("10115") | 4 Float(7.0) Null"#);
    assert_eq!(stored(&folder), expected);

    folder.write("b.csv", "id,x,y,fare\n5,0,0,1\n6,0,0,free\n");
    folder
        .run("twolayer insert a.tl b.csv --batch 1")
        .fails(r#"line 3: "free" in the column fare"#);
    assert_eq!(stored(&folder), expected);
}

#[test]
fn an_insert_refuses_a_column_of_another_type_unless_it_is_to_be_converted() {
    let folder = with_fixtures();
    folder.write("a.csv", "x,y,size\n").build("a.csv --attributes size:text").ok();
    let insert = |flags: &str| folder.run(&format!("twolayer insert a.tl plots.parquet {flags}"));
    insert("")
        .fails("the column size has the type float, but the index has it as text")
        .says("--attributes size:text");
    insert("--attributes size:float").misused("the index has size as text");
    insert("--attributes name").misused("the index has no attribute name");
    assert_eq!(stored(&folder), "size:text");
    insert("--attributes size:text").ok();
    assert_eq!(stored(&folder), r#"size:text | 7 Text("-1.5") | 9 Text("2.25")"#);
}

#[test]
fn an_index_that_an_insert_creates_has_the_attributes_of_a_build() {
    for (input, attributes, waits) in
        [("a.csv", "fare,zip", false), ("-", "fare,zip", true), ("-", "fare:float,zip:text", false)]
    {
        let folder = Folder::new();
        let line = format!("twolayer insert a.tl {input} --create --attributes {attributes}");
        let outcome =
            folder.write("a.csv", TRIPS).pipe(if input == "-" { TRIPS } else { "" }, &line).ok();
        assert_eq!(
            (&*stored(&folder), outcome.err.contains("the whole pipe")),
            (STORED_TRIPS, waits)
        );
    }
}
