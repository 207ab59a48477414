//! The numbers in a Shapefile's `.dbf`, the text of its `.prj`, and the size of its records.

use crate::common::Folder;
use crate::support::fixture;

/// Returns a folder with `a.shp`, which has one record with this content.
fn with_record(content: &[u8]) -> Folder {
    let (folder, mut header) = (Folder::new(), fixture("plots.shp")[..100].to_vec());
    header[24..28].fill(0);
    let start = [1, content.len() as u32 / 2].map(u32::to_be_bytes);
    folder.write("a.shp", [&header, start.as_flattened(), content].concat());
    folder
}

fn with_point() -> Folder {
    with_record(&[&1_u32.to_le_bytes()[..], &[0; 16]].concat())
}

/// Returns a `.dbf` with one cell of eight bytes, in a field `v` of this type.
fn table(kind: u8, cell: &[u8]) -> Vec<u8> {
    let mut header = [0; 65];
    (header[0], header[4], header[8], header[10]) = (3, 1, 65, 9);
    (header[32], header[43], header[48], header[49], header[64]) = (b'v', kind, 8, 2, b'\r');
    [&header[..], b" ", cell].concat()
}

#[test]
fn a_dos_code_page_in_the_header_is_used_unless_the_text_contradicts_it() {
    for cell in [&b"\x9D\xA2d\xAB    "[..], "Łódź ".as_bytes()] {
        let (folder, mut table) = (with_point(), table(b'C', cell));
        // This language driver id stands for code page 852.
        table[29] = 0x64;
        folder.write("a.dbf", table).build("a.shp --keep v").ok();
        assert_eq!(folder.shown("v"), "id,v 0,Łódź");
    }
}

#[test]
fn kept_numbers_are_the_numbers_that_the_table_has() {
    let cases: [(u8, &[u8], &str); 16] = [
        (b'N', b"     .00", "0"),
        (b'N', b"    -.00", "0"),
        (b'N', b"   -.500", "-.5"),
        (b'N', b"  100.00", "100"),
        (b'N', b"     100", "100"),
        (b'N', b"   12,50", "12.5"),
        (b'F', b"  1.0E+2", "1.0E+2"),
        (b'F', b" 1.5D+10", "1.5E+10"),
        (b'N', b"********", ""),
        (b'N', b"     .  ", ""),
        (b'N', b"       -", ""),
        (b'N', b" 1.#QNAN", ""),
        (b'N', b"1.#INF00", "inf"),
        (b'N', b"     n/d", "n/d"),
        (b'B', &2.5_f64.to_le_bytes(), "2.5"),
        (b'Y', &12_345_i64.to_le_bytes(), "1.2345"),
    ];
    let folder = with_point();
    for (kind, cell, expected) in cases {
        folder.write("a.dbf", table(kind, cell)).build("a.shp --keep v").ok();
        assert_eq!(folder.shown("v"), format!("id,v 0,{expected}"), "{}", cell.escape_ascii());
    }
}

#[test]
fn a_prj_may_have_any_encoding_and_a_name_in_capitals() {
    let text = String::from_utf8(fixture("plots.prj")).unwrap();
    let marked = format!("\u{FEFF}{text}\r\n\0");
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    for bytes in [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_be_bytes),
        utf16(&text, u16::to_le_bytes),
    ] {
        with_point().write("a.PRJ", bytes).build("a.shp").ok().says("CRS: EPSG:32633");
    }
}

#[test]
fn a_hole_that_starts_with_a_repeated_vertex_on_its_shell_is_a_hole() {
    let xy = [0, 0, 0, 10, 10, 10, 10, 0, 0, 0, 10, 5, 10, 5, 5, 7, 5, 3, 10, 5];
    let counts = [5_u32, 0, 0, 0, 0, 0, 0, 0, 0, 2, 10, 0, 5].map(u32::to_le_bytes);
    let xy = xy.map(|it| f64::from(it).to_le_bytes());
    let folder = with_record(&[counts.as_flattened(), xy.as_flattened()].concat());
    folder.build("a.shp").ok();
    assert_eq!(
        folder.shapes(),
        ["POLYGON ((0 0, 0 10, 10 10, 10 0, 0 0), (10 5, 10 5, 5 7, 5 3, 10 5))"]
    );
}

/// The file is sparse, so it takes no room on the disk.
#[cfg(target_os = "linux")]
#[test]
fn a_record_past_the_limit_is_refused_before_it_is_read() {
    use std::os::unix::fs::FileExt;
    let folder = with_point();
    let file = std::fs::File::options().write(true).open(folder.path("a.shp")).unwrap();
    file.write_all_at(&(3_u32 << 29).to_be_bytes(), 104)
        .and(file.set_len(108 + (3 << 30)))
        .unwrap();
    folder
        .build("a.shp")
        .fails("feature 0: it declares 3221225472 bytes, which is more than 1 GiB");
}
