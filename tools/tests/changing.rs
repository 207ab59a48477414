//! `twolayer insert`, `delete`, `compact`, `snapshot` and `salvage`.

mod common;

use std::fs;

use common::Folder;

const INITIAL_OBJECTS: &str = "7:0,0,2,1 8:-5,-5,-4,-4 9:2,1,8,8";

#[test]
fn insert_reports_each_batch_and_every_command_sees_the_rows() {
    let folder = Folder::with_index();
    let outcome =
        folder.pipe("id,x,y\n1,1,1\n2,3,3\n3,20,20\n", "twolayer insert a.tl - --batch 2");
    assert_eq!(outcome.ok().says("6 objects").out, "committed 2\ncommitted 3\n");
    assert_eq!(folder.run("twolayer query a.tl --window 1,1,3,3").table(), "id 1 2 7 9");
    assert_eq!(folder.run("twolayer join a.tl").table(), "left,right 1,7 2,9 7,9");
    let facts = folder.json("a.tl --log --verify");
    assert_eq!((&facts["objects"], &facts["extent"][2]), (&6.into(), &20.0.into()));
    let frames = facts["log"]["frames"].as_array().unwrap();
    assert_eq!(Vec::from_iter(frames.iter().map(|frame| frame["inserted"].clone())), [2, 1, 0]);

    let before = folder.objects("a.tl");
    folder.run("twolayer snapshot a.tl -o b.tl").ok();
    folder.run("twolayer compact a.tl").ok().says("6 objects");
    assert_eq!([folder.objects("a.tl"), folder.objects("b.tl")], [before.clone(), before]);
    assert_eq!(folder.names(), ["a.csv", "a.tl", "b.tl"]);
}

#[test]
fn insert_never_overwrites_by_accident() {
    let folder = Folder::with_index();
    for (rows, line) in [("id,x,y\n7,1,1\n", "line 2"), ("id,x,y\n1,1,1\n1,2,2\n", "line 3")] {
        let outcome = folder.write("b.csv", rows).run("twolayer insert a.tl b.csv");
        outcome.fails(line).says("--replace").says("--number").says("0 rows committed");
    }
    folder.pipe("id,x,y\nA,1,1\n", "twolayer insert a.tl -").fails("--number");
    assert_eq!(folder.objects("a.tl"), INITIAL_OBJECTS);

    folder.pipe("id,x,y\n7,1,1\n", "twolayer insert a.tl - --replace").ok();
    folder.run("twolayer delete a.tl 8 9").ok();
    folder.run("twolayer compact a.tl").ok();
    folder.pipe("id,x,y\n7,2,2\n", "twolayer insert a.tl - --number").ok();
    folder.pipe("x,y\n,\n3,3\n", "twolayer insert a.tl -").ok();
    assert_eq!(folder.objects("a.tl"), "7:1,1,1,1 10:2,2,2,2 12:3,3,3,3");
}

#[test]
fn create_checks_a_file_first_and_takes_its_crs() {
    let folder = Folder::new();
    folder
        .write("b.csv", "name,wkt\nA,SRID=32633;POINT (1 2)\n")
        .write("bad.csv", "x,y\n1,1\nnan,2\n");
    for (rest, cause) in [
        ("none.csv", "none.csv"),
        ("b.csv --keep nmae", "nmae"),
        ("b.csv --crs EPSG:4326", "--assume-same-crs"),
        ("bad.csv --batch 1", "line 3"),
    ] {
        folder.run(&format!("twolayer insert a.tl {rest} --create")).fails(cause);
        assert_eq!(folder.names(), ["b.csv", "bad.csv"]);
    }
    folder.run("twolayer insert a.tl b.csv --create --keep name").ok();
    assert_eq!(folder.json("a.tl")["crs"], "EPSG:32633");

    let degrees = "name,wkt\nB,SRID=4326;POINT (1 2)\n";
    folder.pipe(degrees, "twolayer insert a.tl - --crs EPSG:32633").fails("--assume-same-crs");
    folder.pipe(degrees, "twolayer insert c.tl - --create").ok().says("c.tl has no CRS");
    folder
        .pipe(degrees, "twolayer insert c.tl - --create --crs 4326")
        .fails("set when it is built");
}

#[test]
fn a_crs_is_recorded_and_written_under_its_standard_name() {
    let folder = Folder::with_index();
    for (given, name) in [
        ("32633", "EPSG:32633"),
        ("epsg:3857", "EPSG:3857"),
        ("wgs84", "EPSG:4326"),
        ("OGC:CRS84", "OGC:CRS84"),
    ] {
        let line = format!("twolayer-build a.csv -o a.tl --force --crs {given}");
        folder.run(&line).ok().says(&format!("CRS: {name}"));
        assert_eq!(folder.json("a.tl")["crs"], name);
    }
    twolayer::Builder::create(folder.path("b.tl")).unwrap().crs("32633").finish().unwrap();
    folder.run("twolayer query b.tl --point 1,1 --output-format geojson").ok().prints("EPSG:32633");
}

#[test]
fn a_flag_that_would_do_nothing_is_refused() {
    let folder = Folder::with_index();
    folder.write("b.f64", []);
    for (line, cause) in [
        ("insert a.tl a.csv --number --replace", "--replace"),
        ("insert a.tl b.f64 --decimal-comma", "no use for --decimal-comma"),
        ("query a.tl --point 1,1 --explain --count", "--count"),
        ("query a.tl --point 1,1 --explain -o b.json", "--output"),
        ("query a.tl --point 1,1 --count -o b.geojson", "no features"),
        ("query a.tl --point 1,1 -o b.shp", "not written as .shp"),
        ("join a.tl --explain --limit 1", "--limit"),
        ("join a.tl --nearest 1 --strategy sweep", "--strategy"),
    ] {
        folder.run(&format!("twolayer {line}")).misused(cause);
    }
    assert_eq!(folder.names(), ["a.csv", "a.tl", "b.f64"]);
}

#[test]
fn a_bad_row_fails_its_batch_but_earlier_batches_stay_committed() {
    for bad in ["nan", "inf", "east"] {
        let folder = Folder::new();
        folder.write("b.csv", format!("x,y\n0,0\n1,1\n2,2\n{bad},3\n4,4\n"));
        folder.run("twolayer insert a.tl b.csv").fails("--create");
        folder.pipe("x,y\n", "twolayer-build - -o a.tl").ok();
        let outcome = folder.run("twolayer insert a.tl b.csv --batch 2");
        assert_eq!(outcome.fails("b.csv: line 5").says("2 rows committed").out, "committed 2\n");
        assert_eq!(folder.objects("a.tl"), "0:0,0,0,0 1:1,1,1,1");
    }
}

#[test]
fn delete_counts_removed_and_absent_ids() {
    let folder = Folder::with_index();
    assert_eq!(folder.run("twolayer delete a.tl 99 7 7").ok().out, "removed 1, absent 2\n");
    folder.pipe("8\nnine\n", "twolayer delete a.tl --ids -").fails("line 2");
    folder.run("twolayer delete a.tl -1").misused("-1");
    assert_eq!(folder.objects("a.tl"), "8:-5,-5,-4,-4 9:2,1,8,8");
    for (ids, flag) in [
        ("8\n9", ""),
        ("\u{feff}id\r\n8\r\n\r\n9\r\n", ""),
        ("name;ID\n\"a;b\";8\nc;9\n", ""),
        ("left,right\n7,8\n7,9\n", "--id right"),
    ] {
        let folder = Folder::with_index();
        folder.pipe(ids, &format!("twolayer delete a.tl --ids - {flag}")).ok();
        assert_eq!(folder.objects("a.tl"), "7:0,0,2,1");
    }
}

#[test]
fn salvage_saves_what_came_before_the_damage_and_changes_nothing() {
    let folder = Folder::with_index();
    folder.pipe("id,x,y\n1,1,1\n2,2,2\n3,3,3\n", "twolayer insert a.tl - --batch 1").ok();
    let mut log = fs::read(folder.path("a.tl.wal")).unwrap();
    log[240] ^= 1;
    folder.write("a.tl.wal", &log);
    for line in [
        "twolayer query a.tl --point 1,1",
        "twolayer delete a.tl 7",
        "twolayer compact a.tl",
        "twolayer snapshot a.tl -o b.tl",
        "twolayer-inspect a.tl --verify",
        "twolayer-inspect a.tl --log",
    ] {
        folder.run(line).fails("a.tl.wal: the log is damaged at byte 168").says("twolayer salvage");
    }
    for output in ["a.tl", "a.tl.wal"] {
        assert_ne!(folder.run(&format!("twolayer salvage a.tl -o {output} --force")).status, 0);
    }
    folder.run("twolayer salvage a.tl -o b.tl").ok().says("kept 1 commit");
    assert_eq!(folder.objects("b.tl"), format!("1:1,1,1,1 {INITIAL_OBJECTS}"));
    assert_eq!(fs::read(folder.path("a.tl.wal")).unwrap(), log);
}

#[cfg(unix)]
#[test]
fn a_full_disk_is_an_error_and_every_reported_batch_stays_committed() {
    let folder = Folder::with_index();
    folder.write("b.csv", "x,y\n".to_owned() + &"1,1\n".repeat(1000));
    let mut limited = folder.command("sh -c");
    limited.arg("trap '' XFSZ; ulimit -f 20; exec \"$0\" insert a.tl b.csv --batch 100");
    let outcome =
        common::Outcome::of(limited.arg(env!("CARGO_BIN_EXE_twolayer")).output().unwrap());
    let rows = 100 * outcome.out.lines().count();
    outcome.fails("a.tl.wal: cannot write").says(&format!("{rows} rows committed"));
    assert!(rows > 0 && folder.json("a.tl --verify")["objects"] == 3 + rows);
    assert!(!folder.run("twolayer insert a.tl b.csv").ok().err.contains("warning"));
}

#[cfg(unix)]
#[test]
fn a_reader_needs_no_write_access_and_changes_nothing() {
    use std::os::unix::fs::MetadataExt;
    use std::os::unix::process::CommandExt;
    let folder = Folder::with_index();
    folder.pipe("id,x,y\n1,1,1\n", "twolayer insert a.tl -").ok();
    let program = folder.path("twolayer");
    assert!(
        folder
            .command("cp")
            .arg(env!("CARGO_BIN_EXE_twolayer"))
            .arg(".")
            .status()
            .unwrap()
            .success()
    );
    let names = folder.names();
    folder.run("chmod -R a=rX .").ok();
    let run = |line: &str| {
        let mut command = std::process::Command::new(&program);
        // Root ignores permissions, so the command runs as the user nobody.
        if program.metadata().unwrap().uid() == 0 {
            command.uid(65534);
        }
        common::Outcome::of(
            command.args(line.split(' ')).current_dir(folder.path(".")).output().unwrap(),
        )
    };
    let (read, written) = (run("query a.tl --point 1,1"), run("delete a.tl 1"));
    folder.run("chmod u+w .").ok();
    assert_eq!((read.table(), folder.names()), ("id 1 7".to_owned(), names));
    written.fails("Permission denied");
}
