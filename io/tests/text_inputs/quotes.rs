//! Quotes that enclose cells, quotes that are only characters, and line ends inside quotes.

use fastrand::Rng;

use crate::support::{Input, file, gzip};

#[test]
fn a_quote_in_a_file_that_never_quotes_is_a_character() {
    for names in [
        ["\"north bank", "field", "by the 6\" pipe"],
        ["\"north bank", "field", "depth 6\""],
        ["\"Big\" Lake", "5\" nail", "\""],
        ["a", "b", "\"last"],
    ] {
        for (delimiter, end) in [("\t", "\n"), ("\t", "\r\n"), ("|", "\r")] {
            // The name is the first, the middle and the last column in turn.
            for column in 0..3 {
                let line = |mut cells: [&str; 3]| {
                    cells[..=column].rotate_left(1);
                    cells.join(delimiter) + end
                };
                let rows = names.iter().zip(["1", "2", "3"]).map(|(name, x)| line([name, x, "5"]));
                let text = line(["name", "x", "y"]) + &String::from_iter(rows);
                let rows = file("a.txt", &text).read();
                assert_eq!(rows.points(), [[1.0, 5.0], [2.0, 5.0], [3.0, 5.0]], "{text:?}");
                assert_eq!(rows.texts.concat(), names, "{text:?}");
            }
        }
    }
}

/// Returns a table with tabs that has these cells in its last column.
fn with_names(names: &[&str]) -> Input {
    let rows = names.iter().map(|name| format!("1\t2\t{name}\n"));
    file("a.tsv", "x\ty\tname\n".to_owned() + &String::from_iter(rows))
}

#[test]
fn a_cell_that_is_quoted_within_its_line_loses_its_quotes_wherever_it_is() {
    let (cells, values) = (["\"Oslo\"", "\"say \"\"hi\"\"\"", "\"\""], ["Oslo", "say \"hi\"", ""]);
    for (other, is_doubtful) in [("6\" pipe", false), ("\"Big\" Lake", true), ("\"north", true)] {
        for gap in [vec![], vec!["p"; 100_000]] {
            let rows = with_names(&[&cells[..], &gap, &[other], &gap, &cells].concat()).read();
            assert!(rows.texts.concat() == [&values[..], &gap, &[other], &gap, &values].concat());
            assert_eq!(rows.warnings().contains("unclear whether quotes"), is_doubtful, "{other}");
        }
    }
    let rows = with_names(&["6\" pipe", "\"a\tb\"", "\"c\nd\""]).read();
    assert_eq!(rows.texts.concat(), ["6\" pipe", "a\tb", "c\nd"]);
}

#[test]
fn a_quoted_cell_that_could_be_whole_rows_gets_a_warning() {
    let table = "\"table:\n7\t7\tq\"";
    let long = format!("\"table:\n{}7\t7\tq\"", "7\t7\tp\n".repeat(100_000));
    for (input, count, line) in [
        (with_names(&[table, "\"b\tc\""]), 2, 2),
        (with_names(&["\"b\"\"c\"", table]), 2, 3),
        (with_names(&[table]), 2, 2),
        (with_names(&["6\" pipe", table, "\"b\tc\""]), 4, 5),
        (with_names(&[&long]), 100_002, 100_003),
        (file("a.tsv", "x\ty\t\"name\"\n1\t1\t\"north\n2\t2\tfoo\n4\t4\t6\"\n"), 1, 2),
    ] {
        let rows = input.read();
        assert_eq!(rows.ids.len(), count);
        assert!(rows.warnings().contains(&format!("by line {line}, ")), "{}", rows.warnings());
    }
    for names in [["\"north", "6\" pipe"], ["\"a\nb\"", "\"c\td\""]] {
        let rows = with_names(&names).read();
        assert_eq!((rows.ids.len(), &*rows.warnings()), (2, ""));
    }
}

#[test]
fn a_file_with_no_header_may_start_with_a_stray_quote() {
    let text = "7\t\"Old Mill\t50.5\t4.5\n8\tPond, east\t51\t5\n9\t6\"\t52\t6\n";
    let columns = twolayer_io::GeometryColumns::coordinates(["4", "3"]).unwrap();
    let rows = file("BE.txt", text).with(|it| it.geometry = Some(columns)).read();
    assert_eq!(rows.points(), [[4.5, 50.5], [5.0, 51.0], [6.0, 52.0]]);
}

#[test]
fn rows_with_no_coordinates_are_not_swallowed() {
    let rows = file("a.tsv", "n\tx\ty\n\"a\t\t\nb\t\t\nc\"\t1\t2\n").read();
    assert_eq!((rows.ids, rows.report.skipped.no_geometry), (vec![2], 2));
    assert!(rows.report.files[0].description.to_string().ends_with("quotes read as characters"));
}

#[test]
fn a_stray_quote_in_a_file_that_quotes_is_an_error() {
    file("a.csv", "x,y,n\n1,2,\"a\n3,4,6\" pipe\n")
        .fails("line 2: a quote opens here and runs into a cell on line 3");
    file("a.csv", "x,y,\"n\n1,2,a\n").fails("line 1: a quote opens here and is never closed");
    file("a.tsv", "\"x\"\t\"y\"\t\"n\"\n1\t2\t\"a\n3\t4\tb\n")
        .fails("line 2: a quote opens here and is never closed");
}

#[test]
fn line_ends_inside_quotes_are_kept_and_counted() {
    let text = "x,y,n\r\n1,2,\"a\r\nb\"\r\n\r\n3,4,\"c\rd\ne\"\r\n";
    assert_eq!(file("a.csv", text).read().texts.concat(), ["a\r\nb", "c\rd\ne"]);
    file("a.csv", format!("{text}5,?,\"f\"\r\n")).fails("line 8, column 2 (y)");
}

/// Returns up to five random pieces of text.
fn random_text(random: &mut Rng, pieces: &[&str]) -> String {
    (0..random.usize(..6)).map(|_| pieces[random.usize(..pieces.len())]).collect()
}

/// Writes random tables with `cell`, reads them back, and compares every row. The first `plain`
/// rows have nothing unusual, so that the first quote may come in any chunk.
fn check_round_trips(delimiter: &str, pieces: &[&str], cell: fn(&str, &str) -> String) {
    for seed in 0..150 {
        let random = &mut Rng::with_seed(seed);
        let (plain, end) =
            (if seed % 30 == 0 { 40_000 } else { 0 }, ["\n", "\r\n"][seed as usize % 2]);
        let count = plain + if seed % 10 == 0 { 30_000 } else { random.usize(1..12) };
        let turn = random.usize(..4);
        let line = |mut cells: [String; 4]| {
            cells.rotate_left(turn);
            cells.join(delimiter) + end
        };
        let mut text = line(["x", "y", "a", "b"].map(String::from));
        let mut expected = Vec::new();
        for row in 0..count {
            let mut value =
                || if row < plain { "p".to_owned() } else { random_text(random, pieces) };
            let (a, b) = (value(), value());
            text +=
                &line([row.to_string(), "0.5".into(), cell(&a, delimiter), cell(&b, delimiter)]);
            expected.push(if turn == 3 { [b, a] } else { [a, b] });
        }
        let input = if seed % 3 == 0 { file("a", gzip(&text)) } else { file("a", &text) };
        let rows = input.streaming(seed % 4 == 0).read();
        let shown = if count < 12 { &text[..] } else { "" };
        assert!(
            rows.points().into_iter().eq((0..count).map(|x| [x as f64, 0.5])),
            "{seed} {shown:?}"
        );
        // A whole cell in quotes loses them, even if its writer never quotes.
        let is_same = |(found, value): (&String, &String)| {
            let inside = value.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
            match inside.filter(|inside| !inside.replace("\"\"", "").contains('"')) {
                Some(inside) if cell(value, delimiter) == *value => {
                    *found == inside.replace("\"\"", "\"")
                }
                _ => found == value,
            }
        };
        assert!(
            rows.texts.iter().flatten().zip(expected.as_flattened()).all(is_same),
            "{seed} {shown:?}"
        );
    }
}

#[test]
fn random_tables_that_never_quote_are_read_back() {
    check_round_trips("\t", &["\"", "\"", "a", "b c", ","], |value, _| value.to_owned());
}

#[test]
fn random_tables_that_quote_where_needed_are_read_back() {
    for delimiter in ["\t", ","] {
        check_round_trips(
            delimiter,
            &["\"", "a", "b\tc", "d,", "e\nf", "g\r\nh"],
            |value, delimiter| match value.contains(['"', '\n']) || value.contains(delimiter) {
                true => format!("\"{}\"", value.replace('"', "\"\"")),
                false => value.to_owned(),
            },
        );
    }
}
