//! What `twolayer-inspect` says about attributes.

use serde_json::json;
use twolayer::{Attribute, AttributeType, Builder, Value};

use crate::common::Folder;

/// Returns a folder whose index has 100 objects and four attributes.
fn with_attributes() -> Folder {
    let folder = Folder::new();
    let builder = Builder::create(folder.path("a.tl")).unwrap().attributes([
        Attribute::new("fare", AttributeType::Float),
        Attribute::new("day", AttributeType::Date),
        Attribute::new("\x1b[2Jpayment", AttributeType::Text),
        Attribute::new("tip", AttributeType::Decimal { precision: 4, scale: 2 }),
    ]);
    let mut builder = builder.unwrap();
    for number in 0..100 {
        let fare = (number % 10 > 0).then_some(f64::from(number) / 2.0);
        let payment = ["\x1b[31m", "cash"][number as usize % 2];
        let values = [fare.into(), Value::Date(number), payment.into()];
        builder.add_with_values(number as u64, (0.0, 0.0), &[], &values).unwrap();
    }
    builder.finish().unwrap();
    folder
}

#[test]
fn json_gives_the_type_the_size_the_nulls_and_the_range() {
    let folder = with_attributes();
    folder.run("twolayer delete a.tl 0 99").ok();
    let expected = json!([
        {"name": "fare", "type": "float", "bytes": 960, "dictionary": null, "nulls": 9, "min": 0.5, "max": 49.0},
        {"name": "day", "type": "date", "bytes": 512, "dictionary": null, "nulls": 0, "min": "1970-01-02", "max": "1970-04-09"},
        {"name": "\x1b[2Jpayment", "type": "text", "bytes": 265, "dictionary": 2, "nulls": 0, "min": "\x1b[31m", "max": "cash"},
        {"name": "tip", "type": "decimal(4, 2)", "bytes": 1728, "dictionary": null, "nulls": 98, "min": null, "max": null},
    ]);
    assert_eq!(folder.json("a.tl")["attributes"], expected);
    assert_eq!(Folder::with_index().json("a.tl")["attributes"], json!([]));
}

#[test]
fn text_has_a_row_for_each_attribute_and_cannot_control_the_terminal() {
    let out = with_attributes().run("twolayer-inspect a.tl --verify").ok().prints("Verified").out;
    let lines =
        Vec::from_iter(out.lines().map(|it| Vec::from_iter(it.split_whitespace()).join(" ")));
    for expected in [
        "Stored as points",
        "Attribute Type Minimum Maximum Nulls Dictionary Bytes",
        "fare float 0.5 49.5 10 - 960",
        r"\u{1b}[2Jpayment text \u{1b}[31m cash 0 2 265",
        "tip decimal(4, 2) - - 100 - 1,728",
    ] {
        assert!(lines.iter().any(|line| line == expected), "expected {expected:?} in:\n{out}");
    }
}

#[test]
fn verify_finds_damage_in_a_column() {
    let folder = with_attributes();
    let all = folder.json("a.tl");
    let columns = all["sections"].as_array().unwrap().iter().find(|it| it["name"] == "columns");
    let offset = columns.unwrap()["offset"].as_u64().unwrap() as usize;
    let mut bytes = std::fs::read(folder.path("a.tl")).unwrap();
    bytes[offset + 8] ^= 1;
    let outcome = folder.write("a.tl", bytes).run("twolayer-inspect a.tl --verify");
    outcome.fails(&format!("a.tl: damaged at byte {offset}"));
}
