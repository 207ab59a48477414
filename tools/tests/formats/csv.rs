//! CSV without a header, in a code page, or very large. `csv_dialects.rs` covers the dialects.

use crate::common::Folder;
use crate::support::gzip;

#[test]
fn a_missing_or_ambiguous_header_and_a_code_page_are_handled() {
    let folder = Folder::new();
    for (text, flags) in [
        ("1.5,2\n", ""),
        ("\n1,5;2\n", ""),
        ("1.5\t2\t1.5\t2\n", ""),
        ("a,POINT (1.5 2)\n", ""),
        ("a,2,1.5\n", "--columns 3,2"),
        ("a|b,2,1.5\n", "--columns 3,2"),
    ] {
        folder
            .write("in", gzip(text.as_bytes()))
            .build(&format!("in {flags}"))
            .ok()
            .says("with no header");
        assert_eq!(folder.objects("a.tl"), "0:1.5,2,1.5,2", "{text}");
    }
    for (text, flags, objects) in [
        ("Location\nname,lon,lat\na,3,4\n", "", "0:3,4,3,4"),
        ("Stops, location, 2024\nname,lon,lat\na,3,4\n", "", "0:3,4,3,4"),
        ("NA,NA\n3,4\n", "", "1:3,4,3,4"),
        ("a,,\nb,3,4\n", "--columns 2,3", "1:3,4,3,4"),
        (",0,1\n0,3,4\n", "--columns 0,1", "0:3,4,3,4"),
        ("0,1\n3,4\n", "--columns 0,1", "0:3,4,3,4"),
        ("0,1\n3,4\n", "--columns 1,2", "0:0,1,0,1 1:3,4,3,4"),
    ] {
        folder.write("in", text).build(&format!("in {flags}")).ok();
        assert_eq!(folder.objects("a.tl"), objects, "{text}");
    }
    folder.build("in").fails("may be a header or a row");
    folder.write("in", "7,1,2\n").build("in").fails("as in --columns 2,3");
    folder
        .write("in", b"x,y,n\n0,0,\xCC\xEE\xF1\xEA\xE2\xE0\n")
        .build("in --keep n --encoding cp1251")
        .ok();
    assert_eq!(folder.shown("n"), "id,n 0,Москва");
}

#[test]
fn the_decimal_mark_and_line_numbers_carry_over_between_chunks() {
    let folder = Folder::new();
    let rows = "1;2;\"two\r\nlines\"\r\n".repeat(60_000);
    folder
        .write("in", format!("x;y;n\r\n{rows}1,5;2;\r\n{rows}"))
        .build("in")
        .ok()
        .says("120,001 rows");
    let mixed = format!("x;y;n\r\n{rows}1,5;2;\r\n{rows}1.5;2;\r\n");
    folder.write("in", mixed).build("in").fails("line 240003, column 1 (x): \"1.5\" has a '.'");
}

#[test]
fn very_many_columns_take_linear_time() {
    const COLUMNS: usize = 20_000;
    let (names, values) = (",a".repeat(COLUMNS), ",b".repeat(COLUMNS));
    let (folder, short_rows) = (Folder::new(), "1\n".repeat(COLUMNS));
    folder.write("in.csv", format!("x,y,A_3{names}\n1,2,c{values}\n{short_rows}"));
    folder.build("in.csv --keep-all --skip-invalid").ok();
    let index = twolayer::Index::open(folder.path("a.tl")).unwrap();
    assert_eq!(index.fields()[..4], ["A_3", "a", "a_2", "a_4"]);
    assert_eq!(index.fields().len(), COLUMNS + 1);
}
