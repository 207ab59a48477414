//! Random values for attributes of every type and encoding, and a check that an index has them.

use fastrand::Rng;
use twolayer::{Attribute, AttributeType, Builder, Column, Index, Rect, TimeUnit, Value};

use super::TempIndex;

/// Attributes, and a column of values for each.
pub struct Table {
    pub attributes: Vec<Attribute>,
    pub columns: Vec<Column>,
}

impl Table {
    /// Returns `rows` rows with extreme values, scattered nulls and a long run of nulls.
    ///
    /// With some thousands of rows, `few` and `flags` get codes of one byte, `some` gets codes of
    /// two, `nothing` gets an empty dictionary, and `unique` and `blob` are stored plain.
    pub fn of_every_type(rows: usize, seed: u64) -> Self {
        let zone = Some("Europe/Paris".into());
        let attributes = [
            ("bool", AttributeType::Bool),
            ("few", AttributeType::Text),
            ("int", AttributeType::Int),
            ("float", AttributeType::Float),
            ("unique", AttributeType::Text),
            ("date", AttributeType::Date),
            ("time", AttributeType::Timestamp { unit: TimeUnit::Microsecond, zone }),
            ("decimal", AttributeType::Decimal { precision: 38, scale: 2 }),
            ("some", AttributeType::Text),
            ("blob", AttributeType::Bytes),
            ("flags", AttributeType::Bytes),
            ("nothing", AttributeType::Text),
            ("row", AttributeType::Int),
        ];
        let attributes = Vec::from(attributes.map(|(name, kind)| Attribute::new(name, kind)));
        let mut columns = Vec::from_iter(attributes.iter().map(|it| Column::new(it.kind.clone())));
        let (mut random, largest) = (Rng::with_seed(seed), 10_i128.pow(38) - 1);
        for row in 0..rows {
            let floats = [f64::NAN, -f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 0.0, -0.0];
            let float = floats.get(random.usize(..900)).copied().unwrap_or(random.f64() - 0.5);
            let (unique, some) = (format!("é{row}"), format!("place {}", random.u16(..400)));
            let blob = Vec::from_iter((0..random.u8(..30)).map(|_| random.u8(..)));
            let values = [
                Value::Bool(random.u8(..100) > 0),
                Value::Text(["", "card", "cash", "Zürich"][random.usize(..4)]),
                Value::Int(random.i64(..) >> random.u32(..64)),
                Value::Float(float),
                Value::Text(&unique),
                Value::Date(random.i32(..)),
                Value::Timestamp(random.i64(..)),
                Value::Decimal(random.i128(-largest..=largest)),
                Value::Text(&some),
                Value::Bytes(&blob),
                Value::Bytes(&[0, 255][..random.usize(..3)]),
                Value::Null,
                Value::Int(row as i64),
            ];
            for (number, (column, value)) in columns.iter_mut().zip(values).enumerate() {
                // With the run of nulls, a dictionary would suit even `unique` and `blob`.
                let is_in_run = row / 700 == 1 && ![4, 9].contains(&number);
                let is_null = number < 11 && (random.u8(..10) == 0 || is_in_run);
                column.push(if is_null { Value::Null } else { value }).unwrap();
            }
        }
        Self { attributes, columns }
    }

    /// Returns the values of one row.
    pub fn row(&self, row: usize) -> Vec<Value<'_>> {
        self.columns.iter().map(|column| column.get(row)).collect()
    }

    /// Builds, opens and verifies an index in which object `n` has the values of row `n`.
    pub fn build(&self, objects: &[(u64, Rect)]) -> TempIndex {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("test.tl");
        let builder = Builder::create(&path).unwrap().sync(false);
        let mut builder = builder.attributes(self.attributes.clone()).unwrap();
        let objects = objects.iter().map(|&(id, rect)| (id, rect.into(), &[][..]));
        builder.add_all(objects, &self.columns).unwrap();
        let index = builder.into_index().unwrap();
        index.verify().unwrap();
        TempIndex { index, path, folder }
    }

    /// Checks that an index is valid and has exactly the `expected` objects. Each is an id and the
    /// row that has its values, or `None` if it has only nulls.
    pub fn check(&self, index: &Index, expected: impl IntoIterator<Item = (u64, Option<usize>)>) {
        index.verify().unwrap();
        assert_eq!(index.attributes(), self.attributes);
        let mut count = 0;
        for (id, row) in expected {
            let object = index.get(id).unwrap().unwrap();
            for (number, column) in self.columns.iter().enumerate() {
                let expected = row.map_or(Value::Null, |row| column.get(row));
                let found = object.attribute(number).unwrap();
                assert!(is_identical(found, expected), "id {id}: {found:?}, not {expected:?}");
            }
            count += 1;
        }
        assert_eq!(index.len(), count);
    }
}

/// Returns the ids below `count`, each with the row of the same number, for [`Table::check`].
pub fn own_rows(count: usize) -> impl Iterator<Item = (u64, Option<usize>)> + Clone {
    (0..count).map(|row| (row as u64, Some(row)))
}

/// Returns whether two values are the same, comparing floats bit by bit.
pub fn is_identical(a: Value<'_>, b: Value<'_>) -> bool {
    match (a, b) {
        (Value::Float(a), Value::Float(b)) => a.to_bits() == b.to_bits(),
        _ => a == b,
    }
}
