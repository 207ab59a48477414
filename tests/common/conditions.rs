//! Random objects with a column of every type, and random conditions with their expected outcomes.

use std::cmp::Ordering;

use fastrand::Rng;
use twolayer::{
    Attribute, AttributeType, Builder, Column, Comparison, Condition, Index, Rect, TimeUnit, Value,
    payload_of,
};

use super::writing::writer;

const WORDS: [&str; 6] = ["", "ash", "ask", "birch", "Élan", "oak"];
const FLOATS: [f64; 8] = [f64::NEG_INFINITY, -1.5, -0.0, 0.0, 5e-324, 2.5, f64::INFINITY, f64::NAN];

/// Objects whose ids are three times their positions. The last column is stored as a field.
pub struct Sample {
    pub boxes: Vec<Rect>,
    pub attributes: Vec<Attribute>,
    pub columns: Vec<Column>,
}

/// The outcome of a condition for each row, with `None` for unknown.
pub type Outcomes = Vec<Option<bool>>;

impl Sample {
    /// Some columns follow x, and so have blocks that a condition accepts or rejects whole.
    pub fn new(boxes: Vec<Rect>, seed: u64) -> Self {
        let time = AttributeType::Timestamp { unit: TimeUnit::Second, zone: None };
        let attributes = Vec::from_iter(
            [
                ("flag", AttributeType::Bool),
                ("band", AttributeType::Int),
                ("extreme", AttributeType::Int),
                ("float", AttributeType::Float),
                ("tree", AttributeType::Text),
                ("serial", AttributeType::Text),
                ("blob", AttributeType::Bytes),
                ("day", AttributeType::Date),
                ("time", time),
                ("price", AttributeType::Decimal { precision: 6, scale: 2 }),
                ("field", AttributeType::Text),
            ]
            .map(|(name, kind)| Attribute::new(name, kind)),
        );
        let mut columns = Vec::from_iter(attributes.iter().map(|it| Column::new(it.kind.clone())));
        let mut random = Rng::with_seed(seed);
        for (row, rect) in boxes.iter().enumerate() {
            let (band, serial) = ((rect.ymin() * 4.0) as i64, format!("a{row}"));
            let values = [
                Value::Bool(random.bool()),
                Value::Int(band),
                Value::Int([i64::MIN, -1, 0, 7, i64::MAX][random.usize(..5)]),
                Value::Float(FLOATS[random.usize(..FLOATS.len())]),
                Value::Text(WORDS[band.unsigned_abs() as usize % 4 + random.usize(..2)]),
                Value::Text(&serial),
                Value::Bytes(WORDS[random.usize(..6)].as_bytes()),
                if band == 1 { Value::Null } else { Value::Date(random.i32(-3..3)) },
                Value::Timestamp(random.i64(..)),
                Value::Decimal(random.i128(-999..999)),
                Value::Text(WORDS[random.usize(..6)]),
            ];
            for (number, (column, value)) in columns.iter_mut().zip(values).enumerate() {
                let is_null = number % 3 != 1 && random.u8(..10) == 0;
                column.push(if is_null { Value::Null } else { value }).unwrap();
            }
        }
        Self { boxes, attributes, columns }
    }

    pub fn ids(&self) -> Vec<u64> {
        (0..self.boxes.len() as u64).map(|row| 3 * row).collect()
    }

    pub fn column(&self, name: &str) -> &Column {
        &self.columns[self.attributes.iter().position(|it| it.name == name).unwrap()]
    }

    /// Builds an index of the sample in `folder`. With `has_log`, a third of the objects are in the
    /// log, and the file has further objects that the log deletes.
    pub fn index(&self, folder: &tempfile::TempDir, has_log: bool) -> Index {
        let (path, stored) = (folder.path().join("sample.tl"), self.columns.len() - 1);
        let builder = Builder::replace(&path).unwrap().sync(false).fields(["field"]);
        let mut builder = builder.attributes(self.attributes[..stored].to_vec()).unwrap();
        let object = |row: usize| {
            let field = if let Value::Text(text) = self.columns[stored].get(row) {
                Some(text)
            } else {
                None
            };
            let values = Vec::from_iter(self.columns[..stored].iter().map(|it| it.get(row)));
            (self.boxes[row], payload_of([field]), values)
        };
        let is_logged = |row: &usize| has_log && row.is_multiple_of(3);
        for row in 0..self.boxes.len() {
            let (id, (rect, payload, values)) =
                (3 * row + usize::from(is_logged(&row)), object(row));
            builder.add_with_values(id as u64, rect, &payload, &values).unwrap();
        }
        builder.finish().unwrap();
        let mut writer = writer(&path);
        let mut batch = writer.batch();
        for row in (0..self.boxes.len()).filter(is_logged) {
            let (rect, payload, values) = object(row);
            assert!(batch.delete(3 * row as u64 + 1).unwrap());
            batch.insert_with_values(3 * row as u64, rect, &payload, &values).unwrap();
        }
        batch.commit().unwrap();
        Index::open(&path).unwrap()
    }

    /// Returns a random condition, with outcomes that are computed without the library.
    pub fn condition(&self, random: &mut Rng, depth: u32) -> (Condition, Outcomes) {
        if depth == 0 || random.u8(..4) == 0 {
            return self.test(random);
        }
        let (first, a) = self.condition(random, depth - 1);
        if random.u8(..3) == 0 {
            return (!first, a.into_iter().map(|outcome| outcome.map(|it| !it)).collect());
        }
        let ((second, b), is_or) = (self.condition(random, depth - 1), random.bool());
        let combine = |(a, b): (Option<bool>, Option<bool>)| {
            if a == Some(is_or) || b == Some(is_or) { Some(is_or) } else { a.and(b) }
        };
        let outcomes = a.into_iter().zip(b).map(combine).collect();
        (if is_or { first.or(second) } else { first.and(second) }, outcomes)
    }

    fn test(&self, random: &mut Rng) -> (Condition, Outcomes) {
        let number = random.usize(..self.columns.len());
        let (Attribute { name, kind, .. }, column) =
            (&self.attributes[number], &self.columns[number]);
        let [a, b] = [(); 2].map(|()| column.get(random.usize(..column.len())));
        let each = |test: &dyn Fn(Value) -> Option<bool>| column.iter().map(test).collect();
        match random.u8(..10) {
            0 => (Condition::is_null(name), each(&|value| Some(value == Value::Null))),
            1 | 2 => {
                let is_listed =
                    |value: Value| match [a, b].map(|it| order(value, it).map(Ordering::is_eq)) {
                        [Some(true), _] | [_, Some(true)] => Some(true),
                        [a, b] => a.and(b),
                    };
                (Condition::is_in(name, [a, b]), each(&is_listed))
            }
            3 | 4 if *kind == AttributeType::Text => {
                let starts = |value: Value| match value {
                    Value::Text(text) => Some(text.starts_with('a') && text.len() > 2),
                    _ => None,
                };
                (Condition::like(name, "a_%_"), each(&starts))
            }
            3 => {
                let limit = random.u64(..3 * column.len() as u64);
                let outcomes = self.ids().into_iter().map(|id| Some(id < limit)).collect();
                (Condition::compare("id", Comparison::Less, limit as i64), outcomes)
            }
            _ => {
                let comparisons = [
                    (Comparison::Equal, Ordering::is_eq as fn(_) -> _),
                    (Comparison::NotEqual, Ordering::is_ne),
                    (Comparison::Less, Ordering::is_lt),
                    (Comparison::LessOrEqual, Ordering::is_le),
                    (Comparison::Greater, Ordering::is_gt),
                    (Comparison::GreaterOrEqual, Ordering::is_ge),
                ];
                let (comparison, holds) = comparisons[random.usize(..6)];
                (Condition::compare(name, comparison, a), each(&|value| order(value, a).map(holds)))
            }
        }
    }
}

/// Compares two values of one type, with NaN as the greatest float.
pub fn order(a: Value, b: Value) -> Option<Ordering> {
    let canonical = |number: f64| if number.is_nan() { f64::NAN.abs() } else { number + 0.0 };
    Some(match (a, b) {
        (Value::Bool(a), Value::Bool(b)) => a.cmp(&b),
        (Value::Int(a), Value::Int(b)) | (Value::Timestamp(a), Value::Timestamp(b)) => a.cmp(&b),
        (Value::Float(a), Value::Float(b)) => canonical(a).total_cmp(&canonical(b)),
        (Value::Text(a), Value::Text(b)) => a.cmp(b),
        (Value::Bytes(a), Value::Bytes(b)) => a.cmp(b),
        (Value::Date(a), Value::Date(b)) => a.cmp(&b),
        (Value::Decimal(a), Value::Decimal(b)) => a.cmp(&b),
        _ => return None,
    })
}
