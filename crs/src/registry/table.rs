//! Access to the rows of a tab-separated table.

use std::cmp::Ordering;

#[derive(Clone, Copy)]
pub struct Table(pub &'static str);

impl Table {
    pub fn rows(self) -> impl Iterator<Item = Row> {
        self.0.lines().map(Row)
    }

    /// Finds a row by a binary search, in a table that is sorted by its first cell.
    pub fn find(self, key: &str) -> Option<Row> {
        let is_line_end = |byte: &u8| *byte == b'\n';
        let mut rest = self.0;
        while !rest.is_empty() {
            let before = &rest.as_bytes()[..rest.len() / 2];
            let start = before.iter().rposition(is_line_end).map_or(0, |end| end + 1);
            let (line, after) = rest[start..].split_once('\n')?;
            match Row(line).cell(0).cmp(key) {
                Ordering::Equal => return Some(Row(line.trim_end_matches('\r'))),
                Ordering::Less => rest = after,
                Ordering::Greater => rest = &rest[..start],
            }
        }
        None
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Row(&'static str);

impl Row {
    pub fn cell(self, column: usize) -> &'static str {
        self.cells_from(column).next().unwrap_or_default()
    }

    pub fn cells_from(self, column: usize) -> impl Iterator<Item = &'static str> {
        self.0.split('\t').skip(column)
    }

    /// Returns the number in a cell. A test checks that the tables have no other text there.
    pub fn number(self, column: usize) -> f64 {
        self.cell(column).parse().unwrap_or(f64::NAN)
    }

    /// Returns the numbers in a cell, which are separated by spaces.
    pub fn numbers(self, column: usize) -> Vec<f64> {
        self.cell(column).split_whitespace().map(|it| it.parse().unwrap_or(f64::NAN)).collect()
    }
}
