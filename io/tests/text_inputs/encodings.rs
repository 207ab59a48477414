//! The names of text encodings, and text in the DOS code pages.

use std::fs;

use twolayer_io::{Encoding, Reader};

use crate::support::{file, fixture};

#[test]
fn every_spelling_of_a_name_decodes_the_same_text() {
    for (labels, bytes, text) in [
        ("UTF8,utf_8,UTF-8-SIG,65001,cp65001,u8", "é".as_bytes(), "é"),
        (
            "ansi,ANSI,LDID/87,LDID/3,latin_1,ISO88591,ISO 8859-1,88591,8859_1,28591,ANSI 1252,L1,ibm819",
            b"\xE9",
            "é",
        ),
        ("LDID/201,ldid 0xC9,CP-1251,Windows 1251,win1251,1251", b"\xC6", "Ж"),
        ("Windows_1250,iso8859_2,28592,latin-2", b"\xE8", "č"),
        ("ISO-8859-15,885915,28605,latin9", b"\xA4", "€"),
        ("KOI8_R,koi8r,20866", b"\xF6", "Ж"),
        ("SJIS,Shift JIS,shiftjis,cp932,ms932", b"\x93\x8C", "東"),
        ("euc_jp,EUCJP,20932", b"\xC5\xEC", "東"),
        ("949,cp949,euc_kr,UHC", b"\xB0\xA1", "가"),
        ("936,GB2312,gb_18030", b"\xB6\xAB", "东"),
        ("mac_roman,10000", b"\x8E", "é"),
        ("437,CP437,IBM 437,OEM 437", b"\x9B", "¢"),
        ("LDID/2,850,cp-850,DOS 850", b"\x9B", "ø"),
        ("852,ibm852", b"\x9F", "č"),
        ("737", b"\x98", "α"),
        ("866,OEM 866", b"\x86", "Ж"),
    ] {
        for label in labels.split(',') {
            let input = file("a.csv", [b"x,y,n\n1,2,", bytes].concat());
            let rows = input.with(|it| it.encoding = Some(label.parse().expect(label))).read();
            assert_eq!(rows.texts, [[text]], "{label}");
        }
    }
    for label in
        ["", "utf-7", "utf-32", "cp037", "LDID/255", "LDID/1251", "885999", "99999999", "é"]
    {
        assert!(label.parse::<Encoding>().is_err(), "{label}");
    }
}

#[test]
fn a_dos_code_page_in_a_cpg_applies_unless_the_text_contradicts_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = |extension| folder.path().join("a").with_extension(extension);
    fs::write(path("shp"), fixture("plots.shp")).unwrap();
    fs::write(path("cpg"), "OEM 850\r\n").unwrap();
    // The letter ü is 0x81 in code page 850, and 0xFC in Windows-1252.
    for (letter, is_contradicted) in [(0x81, false), (0xFC, true)] {
        let mut table = fixture("plots.dbf");
        let at = table.windows(4).position(|it| it == b"rich").unwrap() - 1;
        table[at] = letter;
        fs::write(path("dbf"), table).unwrap();
        let mut name = String::new();
        let report = Reader::open(path("shp")).unwrap().keep(["name"]).for_each_batch(|batch| {
            name += &batch.text(0, 0).unwrap();
            Ok(())
        });
        assert_eq!(name, "Zürich");
        let description = report.unwrap().files[0].description.to_string();
        assert_eq!(description.contains("does not fit"), is_contradicted, "{description}");
    }
}

#[test]
fn a_cpg_may_name_a_language_driver_or_leave_the_choice_to_the_header() {
    let folder = tempfile::tempdir().unwrap();
    let path = |extension| folder.path().join("a").with_extension(extension);
    fs::write(path("shp"), fixture("plots.shp")).unwrap();
    for (label, language, expected) in
        [("LDID/201", 0, "Zьrich"), ("ANSI", 0, "Zürich"), ("ansi", 201, "Zьrich")]
    {
        let mut table = fixture("plots.dbf");
        let at = table.windows(4).position(|it| it == b"rich").unwrap() - 1;
        (table[at], table[29]) = (0xFC, language);
        fs::write(path("dbf"), table).unwrap();
        fs::write(path("cpg"), label).unwrap();
        let mut name = String::new();
        let report = Reader::open(path("shp")).unwrap().keep(["name"]).for_each_batch(|batch| {
            name += &batch.text(0, 0).unwrap();
            Ok(())
        });
        assert_eq!(name, expected, "{label}");
        assert!(!report.unwrap().files[0].description.to_string().contains("not known"));
    }
}
