//! Conditions, kinds of join and aggregates in `twolayer join`.

use crate::common::{Folder, Outcome};

const TRIPS: &str = "id,x,y,fare,seats,paid
1,1,1,10.5,1,card
2,2,2,4.25,3,cash
3,3,3,,2,card
4,11,1,7.75,,=cash
5,50,50,1.5,4,card
";
const ZONES: &str = "id,name,count,xmin,ymin,xmax,ymax
30,east,7,10,0,14,4
20,empty,8,20,0,24,4
10,west,9,0,0,4,4
";
const PAIRINGS: [&str; 4] =
    ["trips.csv zones.csv", "trips.tl zones.csv", "trips.csv zones.tl", "trips.tl zones.tl"];

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("trips.csv", TRIPS).write("zones.csv", ZONES);
    folder.run("twolayer-build trips.csv -o trips.tl --attributes fare,seats --keep paid").ok();
    folder.run("twolayer-build zones.csv -o zones.tl --attributes name,count").ok();
    folder
}

/// Runs `twolayer join`. The flags are split at spaces, so a condition must have none.
fn join(folder: &Folder, flags: &str) -> Outcome {
    folder.run(&format!("twolayer join {flags}"))
}

#[test]
fn each_kind_gives_the_same_rows_from_indexes_and_from_inputs() {
    let folder = folder();
    for (flags, expected) in [
        ("--left-where fare>5 --right-where name<>'east'", "left,right 1,10"),
        ("--how left --with name", "left,right,name 1,10,west 2,10,west 3,10,west 4,30,east 5,,"),
        (
            "--how left --right-where id=30 --left-where id>3 --within-distance 1",
            "left,right,distance 4,30,0 5,,",
        ),
        ("--how semi --with paid --left-where paid<>'card'", "left,paid 2,cash 4,'=cash"),
        ("--how anti --with left.seats,wkt", "left,left_seats,wkt 5,4,POINT (50 50)"),
        (
            "--per left --nearest 1 --within-distance 9 --aggregate min(name)",
            "left,min_name 1,west 2,west 3,west 4,east 5,",
        ),
        ("--per right --with count", "right,count_kept,count 10,9,3 20,8,0 30,7,1"),
        (
            "--per right --with name --aggregate count,count(fare),SUM(seats),mean(left.fare),max(paid)",
            "right,name,count,count_fare,sum_seats,mean_fare,max_paid 10,west,3,2,6,7.375,cash 20,empty,0,0,,, 30,east,1,1,,7.75,'=cash",
        ),
    ] {
        for sides in PAIRINGS {
            assert_eq!(join(&folder, &format!("{sides} {flags}")).table(), expected, "{sides}");
        }
    }
}

#[test]
fn a_count_and_a_limit_apply_to_the_rows_and_explain_describes_them() {
    let folder = folder();
    for (flags, count, plan) in [
        ("--how left", 5, "Rows: the pairs, and"),
        ("--how semi", 4, "Rows: each left object that has a match"),
        ("--how anti", 1, "Rows: each left object that has no match"),
        ("--per right", 3, "Rows: every right object"),
    ] {
        let join = |more| join(&folder, &format!("trips.csv zones.tl {flags} {more}")).ok();
        assert_eq!(join("--count").out, format!("{count}\n"));
        assert_eq!(join("--limit 2").out.lines().count(), 1 + count.min(2));
        assert_eq!(join("--limit 0").out.lines().count(), 1);
        join("--explain").prints(plan);
    }
}

#[test]
fn json_has_the_types_of_attributes_and_aggregates_and_the_text_of_an_input() {
    let folder = folder();
    let flags = "--per left --with fare --aggregate count,max(count) --left-where id=1";
    for (trips, fare) in [("trips.tl", "10.5"), ("trips.csv", "\"10.5\"")] {
        let json =
            |flags| join(&folder, &format!("{trips} zones.csv {flags} --output-format jsonl")).ok();
        assert_eq!(
            json(flags).out,
            format!("{{\"left\":1,\"fare\":{fare},\"count\":1,\"max_count\":9}}\n")
        );
        json("--with fare").prints(&format!("{{\"left\":1,\"right\":10,\"fare\":{fare}}}\n"));
        json("--how left --with name").prints("{\"left\":5,\"right\":null,\"name\":null}\n");
    }
}

#[test]
fn a_feature_of_geojson_has_the_shape_of_its_row_s_first_object() {
    let folder = folder();
    let features = |flags: &str| {
        let line = format!("trips.csv zones.csv {flags} --output-format geojson");
        let collection: serde_json::Value =
            serde_json::from_str(&join(&folder, &line).ok().out).unwrap();
        collection["features"].as_array().unwrap().clone()
    };
    let zone = &features("--per right")[0];
    assert_eq!(zone["properties"], serde_json::json!({"right": 10, "count": 3}));
    assert_eq!(zone["geometry"]["type"], "Polygon");
    let trip = &features("--how left --with right.wkt --left-where id=5")[0];
    assert_eq!(
        trip["properties"],
        serde_json::json!({"left": 5, "right": null, "right_wkt": null})
    );
    assert_eq!(trip["geometry"]["coordinates"], serde_json::json!([50, 50]));
}

#[test]
fn a_typed_output_keeps_the_types_of_an_input() {
    let folder = folder();
    for file in ["out.parquet", "out.gpkg"] {
        let flags = "--per right --with count,geometry --aggregate mean(fare)";
        join(&folder, &format!("trips.csv zones.csv {flags} -o {file}")).ok();
        folder
            .run(&format!(
                "twolayer-build {file} -o out.tl --id right --attributes count,mean_fare --force"
            ))
            .ok();
        let found = folder
            .run("twolayer query out.tl --point 1,1 --with count,mean_fare --output-format jsonl");
        assert_eq!(found.ok().out, "{\"id\":10,\"count\":9,\"mean_fare\":7.375}\n");
    }
}

#[test]
fn in_a_self_join_a_pair_is_a_match_for_both_its_objects() {
    let folder = Folder::with_index();
    for side in ["a.csv", "a.tl"] {
        let rows = |flags| join(&folder, &format!("{side} {flags}")).table();
        assert_eq!(rows("--how left"), "left,right 7,9 8, 9,7");
        assert_eq!(rows("--how semi"), "left 7 9");
        assert_eq!(rows("--how anti"), "left 8");
        assert_eq!(rows("--per right"), "right,count 7,1 8,0 9,1");
        assert_eq!(rows("--how anti --left-where id>7"), "left 8 9");
        assert_eq!(rows("--left-where id>7 --right-where id>0"), "left,right 9,7");
    }
    folder.write("nested.csv", "xmin,ymin,xmax,ymax\n0,0,9,9\n1,1,2,2\n");
    assert_eq!(
        join(&folder, "nested.csv --predicate within --how left").table(),
        "left,right 0, 1,0"
    );
}

#[test]
fn a_row_with_no_geometry_is_in_no_result_and_a_warning_says_so() {
    let folder = folder();
    folder.write("gaps.csv", "wkt,n\nPOINT (90 1),0\n,1\nPOINT EMPTY,2\nPOINT (1 1),3\n");
    let anti = join(&folder, "gaps.csv zones.tl --how anti");
    let anti = anti.says("warning: gaps.csv: the result leaves out 2 rows with no geometry");
    assert_eq!(anti.table(), "left 0");
}

#[test]
fn an_input_with_no_rows_leaves_every_object_unmatched() {
    let folder = folder();
    folder.write("none.csv", "x,y,paid\n");
    let per = join(&folder, "none.csv zones.tl --per right --aggregate count,min(paid)");
    assert_eq!(per.table(), "right,count,min_paid 10,0, 20,0, 30,0,");
    assert_eq!(join(&folder, "zones.csv none.csv --how anti --nearest 1").table(), "left 10 20 30");
    assert_eq!(
        join(&folder, "none.csv zones.csv --how left --with paid").table(),
        "left,right,paid"
    );
}

#[test]
fn a_sum_that_overflows_is_an_error_and_leaves_no_file() {
    let folder = folder();
    folder.write("big.csv", format!("x,y,n\n1,1,{}\n1,1,1\n", i64::MAX));
    join(&folder, "big.csv zones.tl --per right --aggregate sum(n) -o out.csv -q")
        .fails("overflow");
    assert!(!folder.path("out.csv").exists());
}

#[test]
fn mistakes_and_contradictions_are_refused_before_any_output() {
    let folder = folder();
    for (flags, cause) in [
        ("--how semi --per left", "cannot be used with"),
        ("--how outer", "possible values: inner, left, semi, anti"),
        ("--aggregate count", "--per"),
        ("--per left --aggregate count --count", "cannot be used with"),
        (
            "--per left --aggregate median(count)",
            "--aggregate: \"median(count)\" is not an aggregate",
        ),
        ("--per left --aggregate count,count(*)", "--aggregate gives the column count twice"),
        ("--per left --aggregate sum(fare)", "the aggregates read the right side"),
        ("--per left --aggregate sum(name)", "--aggregate: "),
        ("--per left --aggregate mean(distance)", "only with --within-distance or --nearest"),
        ("--per right --with fare", "each row shows only a right object"),
        ("--how anti --with right.name", "each row shows only a left object"),
        ("--left-where tip>1", "--left-where: "),
        ("--right-where count='many'", "--right-where: "),
        ("--right-where count>", "--right-where: "),
    ] {
        for sides in [PAIRINGS[0], PAIRINGS[3]] {
            assert_eq!(join(&folder, &format!("{sides} {flags}")).misused(cause).out, "");
        }
    }
}
