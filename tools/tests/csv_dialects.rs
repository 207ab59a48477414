//! Every common dialect of CSV gives the same index, or an error that names the cause.

mod common;

use common::Folder;

#[test]
fn ordinary_spellings_give_the_same_index() {
    let clean = "id,x,y\n1,1.5,-2\n2,3,4.25\n";
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(unit).collect::<Vec<_>>()
    };
    let marked = format!("\u{feff}{clean}");
    let texts = [
        clean,
        &marked,
        "# fields: id, x, y\nid,x,y\n1,1.5,-2\n2,3,4.25\n",
        "# x,y,id\n1.5,-2,1\n3,4.25,2\n",
        "x, \"y\", \"id\"\n1.5, \"-2\", \"1\"\n3, \"4.25\", \"2\"\n",
        "ID, X ,Y\r\n1, 1.5 ,-2\r\n2,3,4.25",
        "id\tlon\tlat\r1\t1,5\t-2\r2\t3\t4,25\r",
        "sep=;\nid;x;y\n1;1,500;-2\n2;3;4,25\n",
        "Stops, as of May\n\n# a \"comment\nLatitude|Longitude|Id\n-2|1.5|1\n4.25|3|2\n",
        "\"id\",\"note\",\"x\",\"y\"\n\"1\",\"a,\n\"\"b\"\"\",\"1.5\",\"-2\"\n,,,\n\n2,5\" nail,3e0,+4.25\n",
        "id,x,y,\n1.0,1.5,\u{2212}2,\n2.0,3,4.25\u{a0},\n",
        "x,y,Min X,min_y,MAX-X,maxY,id\n0,0,1.5,-2,1.5,-2,1\n0,0,3,4.25,3,4.25,2\n",
    ];
    let others = [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(clean, u16::to_le_bytes),
        b"id,x,y,caf\xe9\n1,1.5,-2,\xfc\n2,3,4.25,\n".to_vec(),
    ];
    for content in texts.map(|text| text.as_bytes().to_vec()).into_iter().chain(others) {
        println!("{:?}", String::from_utf8_lossy(&content));
        let folder = Folder::new();
        folder.write("a.csv", &content).run("twolayer-build a.csv -o a.tl").ok();
        assert_eq!(folder.objects("a.tl"), "1:1.5,-2,1.5,-2 2:3,4.25,3,4.25");
    }
}

#[test]
fn ambiguous_input_is_refused_with_advice() {
    for (content, message) in [
        ("", "the input is empty"),
        ("blob\n0101\n", "found \"blob\";"),
        ("a;b\n1,5;2,5\n", "found \"a\", \"b\";"),
        ("PK\x03\x04\0", "a zip archive"),
        (
            "n,x,y\n\"a,1,2\nb,3,4\n\"c\",5,6\n",
            "line 2: a quote opens here and runs into a cell on line 4",
        ),
        (
            "a,b\n1,2\n",
            "found \"a\", \"b\"; name the columns, or give their numbers, with --columns",
        ),
        ("1,2\nx,y\n3,4\n", "line 2, column 1 (1): expected a number"),
        ("x,y,lon,lat\n1,2,3,4\n", "both x,y and lon,lat could be the coordinates"),
        ("x,y,x\n1,2,3\n", "columns 1 and 3 are both called x"),
        ("x,y\n\"1,234\",2\n", "use --decimal-comma"),
        ("x;y\n1,5;2\n1.234;2\n", "line 3, column 1 (x): \"1.234\" has a '.'"),
        ("x;y\n1.234,5;2\n", "expected a number"),
        ("x,y\n1,5,2,5\n", "expected 2 cells, found 4"),
        ("x,y,name\n1,2,a\n3,4,\"b\n5,6,c\n", "line 3: a quote opens here and is never closed"),
        ("x,y,name\n1,2,\"a\nb\"\n3,?,\"c\nd\"\n", "line 4, column 2 (y)"),
    ] {
        let folder = Folder::new();
        folder
            .write("a.csv", content)
            .run("twolayer-build a.csv -o a.tl")
            .fails(message)
            .says("a.csv: ");
        assert_eq!(folder.names(), ["a.csv"]);
    }
}

#[test]
fn flags_resolve_ambiguous_input() {
    let folder = Folder::new();
    folder.write("a.csv", "k,x,y,lon,lat\n9,0,0,\"1,234\",4\n");
    folder.run("twolayer-build a.csv -o a.tl --columns LON,lat --id k --decimal-comma").ok();
    assert_eq!(folder.objects("a.tl"), "9:1.234,4,1.234,4");
    folder.run("twolayer-build a.csv -o b.tl --columns p,q").fails("no header has the columns p,q");
    folder.run("twolayer-build a.csv -o b.tl --columns x,y --id z").fails("no column is called z");
}

#[test]
fn a_column_name_in_a_code_page_can_be_selected() {
    let folder = Folder::new();
    folder
        .pipe(b"L\xe4nge;Breite\n1,5;2\n", "twolayer-build - -o a.tl --columns Länge,Breite")
        .ok();
    assert_eq!(folder.objects("a.tl"), "0:1.5,2,1.5,2");
}

#[test]
fn a_skipped_row_changes_neither_the_decimal_mark_nor_the_ids() {
    let folder = Folder::new();
    let csv = "id;x;y\n1;1,5;2.5\n2;1.5;2.5\nTotal;NaN;NaN\n";
    folder.pipe(csv, "twolayer-build - -o a.tl --skip-invalid").ok().says("skipped 2 invalid rows");
    assert_eq!(folder.objects("a.tl"), "2:1.5,2.5,1.5,2.5");
}

#[test]
fn a_header_alone_gives_an_empty_index() {
    let folder = Folder::new();
    folder.pipe("x,y", "twolayer-build - -o a.tl").ok();
    assert_eq!(folder.run("twolayer query a.tl --point 0,0").table(), "id");
    assert!(folder.json("a.tl --verify")["extent"].is_null());
}
