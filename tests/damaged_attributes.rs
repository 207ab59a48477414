//! Tests that damage to the attributes in a file or in a log gives either an error or the correct
//! values, and that `verify` finds every broken rule.

use std::fs;
use std::ops::Range;

use twolayer::{Attribute, AttributeType, Builder, Column, Error, Index, Value, Writer, inspect};
use twolayer_format::attributes::{ColumnEntry, ColumnParts};
use twolayer_format::log::{Attached, Commit, Insertion, LogHeader, Position, Records};
use twolayer_format::{ATTRIBUTES_FEATURE, AttributeSection, Header};
use zerocopy::IntoBytes;

use crate::common::attributes::{Table, is_identical, own_rows};
use crate::common::bytes::IndexBytes;
use crate::common::writing::log_of;
use crate::common::{TempIndex, build, even, numbered, point};

/// Builds an index in which row `n` of the table has the home `n`.
fn in_order(table: &Table) -> TempIndex {
    table.build(&numbered((0..table.columns[0].len()).map(|x| point(x as f64, 0.0))))
}

/// Returns the byte ranges of the directory and of the columns.
fn sections(file: &IndexBytes) -> [Range<usize>; 2] {
    let header = Header::parse(&file.bytes).unwrap();
    AttributeSection::ALL.map(|kind| header.attribute_section(kind).unwrap())
}

/// Returns a table of 20 rows. Its first row has only nulls, and its second has `true`, the decimal
/// 0.1, "cash" and "row 1". The column `payment` gets a dictionary, and `note` does not.
fn small_table() -> Table {
    let attributes = Vec::from([
        Attribute::new("flag", AttributeType::Bool),
        Attribute::new("cost", AttributeType::Decimal { precision: 2, scale: 1 }),
        Attribute::new("payment", AttributeType::Text),
        Attribute::new("note", AttributeType::Text),
    ]);
    let mut columns = Vec::from_iter(attributes.iter().map(|it| Column::new(it.kind.clone())));
    for row in 0..20 {
        let (payment, note) = (["card", "cash"][row % 2], format!("row {row}"));
        let values = [true.into(), Value::Decimal(row as i128), payment.into(), (&*note).into()];
        for (column, value) in columns.iter_mut().zip(values) {
            column.push(if row == 0 { Value::Null } else { value }).unwrap();
        }
    }
    Table { attributes, columns }
}

#[test]
fn a_changed_byte_is_detected_and_never_changes_a_value() {
    let table = Table::of_every_type(300, 1);
    let original = IndexBytes::of(&in_order(&table));
    let (mut answered, mut failed) = (0, 0);
    for offset in sections(&original).into_iter().flatten().step_by(211) {
        let mut file = original.clone();
        file.bytes[offset] ^= 1 << (offset % 8);
        let Ok(index) = file.open() else { continue };
        for object in index.iter().map(Result::unwrap) {
            for (number, expected) in table.row(object.id() as usize).into_iter().enumerate() {
                match object.attribute(number) {
                    Ok(found) if is_identical(found, expected) => answered += 1,
                    Err(Error::Damaged { .. }) => failed += 1,
                    other => panic!("byte {offset}: {other:?}, not {expected:?}"),
                }
            }
        }
        assert!(index.verify().is_err());
    }
    assert!(answered > 0 && failed > 0);
}

#[test]
fn any_byte_with_a_correct_checksum_gives_an_error_or_an_index_that_can_be_copied() {
    let original = IndexBytes::of(&in_order(&small_table()));
    let values = |index: &Index| -> twolayer::Result<Vec<String>> {
        let value = |id, number| Ok(format!("{:?}", index.get(id)?.unwrap().attribute(number)?));
        (0..20).flat_map(|id| (0..4).map(move |number| value(id, number))).collect()
    };
    let (mut valid, mut invalid) = (0, 0);
    for offset in sections(&original).into_iter().flatten() {
        let mut file = original.clone();
        file.bytes[offset] ^= [1, 0x80, 2][offset % 3];
        let Ok(index) = file.fix_checksums().open() else { continue };
        let copy = Builder::in_memory("copy").copy_from(&index).and_then(Builder::into_index);
        let (found, summary) = (values(&index), inspect::summary(&index));
        // Whatever a copy accepts, it must store validly.
        copy.iter().for_each(|copy| copy.verify().unwrap());
        if index.verify().is_ok() {
            assert_eq!(values(&copy.unwrap()).unwrap(), found.unwrap(), "byte {offset}");
            summary.unwrap();
            valid += 1;
        } else {
            invalid += 1;
        }
    }
    assert!(valid > 20 && invalid > 1000, "{valid}, {invalid}");
}

#[test]
fn each_broken_rule_of_a_file_is_named() {
    let original = IndexBytes::of(&in_order(&small_table()));
    let [directory, columns] = sections(&original);
    let (entries, mut end) = (&original.bytes[directory.clone()], columns.start);
    let entries = ColumnEntry::parse_directory(entries).unwrap();
    let parts = Vec::from_iter(entries.iter().map(|entry| entry.place(20, &mut end)));
    let [flag, cost, payment, note]: [ColumnParts; 4] = parts.try_into().unwrap();
    // The entries of `flag` and `cost` take 28 bytes each, and that of `payment` takes 31.
    let entry = [0, 28, 56, 87].map(|offset| directory.start + offset);
    let cases: [(usize, &[u8], &str); _] = [
        (16, &[original.bytes[16] & !(ATTRIBUTES_FEATURE as u8)], "do not match the required"),
        (entry[1], &[9], "entry 1 of the directory"),
        (entry[0] + 1, &[1], "an invalid type"),
        (entry[1] + 1, &[39], "needs a precision from 1 to 38"),
        (entry[1] + 24, b"flag", "two attributes have this name"),
        (entry[3] + 16, &[200], "the wrong length"),
        (flag.slots.start + 1, &[2], "does not fit its type (attribute \"flag\")"),
        (flag.slots.start, &[1], "a null has a value"),
        (flag.slots.end, &[1], "padding is not zero"),
        (flag.validity.start + 3, &[1], "padding is not zero"),
        (flag.statistics.start, &[0], "the statistics of a block"),
        (flag.statistics.start + 2, &[2], "the statistics of a block"),
        (cost.slots.start + 16, &[100], "does not fit its type (attribute \"cost\")"),
        (cost.statistics.start + 16, &[20], "the statistics of a block"),
        (payment.slots.start + 1, &[2], "leads outside"),
        (payment.content.start, b"cashcard", "a dictionary repeats an entry or is out of order"),
        (payment.content.start, b"cashcash", "a dictionary repeats an entry or is out of order"),
        (payment.dictionary.start + 8, &[7], "some bytes belong to no value"),
        (note.slots.start, &[1], "a null has a value"),
        (note.slots.start + 16, &[1], "leads outside"),
        (note.content.start, &[0xFF], "does not fit its type (attribute \"note\")"),
        (note.statistics.start, &[1], "the statistics of a block"),
    ];
    let error_of = |file: &mut IndexBytes| {
        file.fix_checksums().open().and_then(|index| index.verify()).unwrap_err().to_string()
    };
    for (offset, bytes, cause) in cases {
        let error = error_of(original.clone().put(offset, bytes));
        assert!(error.contains("damaged at byte") && error.contains(cause), "{cause}: {error}");
    }
    // Give the only null of `flag` a value, and change the statistics to match.
    let mut file = original.clone();
    file.put(flag.slots.start, &[1]).put(flag.validity.start, &[0xFF]);
    let error = error_of(file.put(flag.statistics.start + 2, &[2]));
    assert!(error.contains("a column without nulls has a validity bitmap"), "{error}");
}

#[test]
fn only_an_index_with_attributes_requires_their_feature() {
    let requires_it = |built: &TempIndex| {
        let features = Header::parse(&IndexBytes::of(built).bytes).unwrap().required_features;
        features & ATTRIBUTES_FEATURE != 0
    };
    assert!(requires_it(&small_table().build(&[])));
    assert!(!requires_it(&Table { attributes: Vec::new(), columns: Vec::new() }.build(&[])));
}

#[test]
fn a_changed_value_in_a_log_is_an_error_and_earlier_commits_can_be_salvaged() {
    let table = small_table();
    let built = table.build(&[]);
    let mut index_writer = Writer::open(&built.path).unwrap();
    for id in 0..3 {
        let mut batch = index_writer.batch();
        batch.insert_with_values(id, (0.0, 0.0), &[], &table.row(id as usize)).unwrap();
        batch.commit().unwrap();
    }
    index_writer.close().unwrap();
    let mut log = fs::read(log_of(&built)).unwrap();
    let offset = log.windows(5).position(|bytes| bytes == b"row 2").unwrap();
    log[offset] ^= 1;
    fs::write(log_of(&built), log).unwrap();
    assert!(matches!(built.refresh(), Err(Error::LogDamaged { .. })));
    let saved = Builder::in_memory("saved").copy_from(&Index::salvage(&built.path).unwrap().index);
    table.check(&saved.unwrap().into_index().unwrap(), own_rows(2));
}

#[test]
fn an_invalid_tuple_with_a_valid_checksum_is_an_error() {
    // Opens an index with a log that inserts one object with this tuple.
    let open_with = |built: &TempIndex, tuple: &[u8]| {
        let header = LogHeader::of(Header::parse(&IndexBytes::of(built).bytes).unwrap());
        let insertions = &[Insertion { id: 7.into(), sides: [0.0.into(); 4] }];
        let tuples = Attached { ends: &[(tuple.len() as u64).into()], bytes: tuple };
        let mut records = Vec::new();
        Commit { records: Records { insertions, ..Records::default() }, tuples }
            .encode(&mut records);
        let frame = Position::start(&header).frame(64, &records);
        fs::write(log_of(built), [header.as_bytes(), frame.as_bytes(), &records].concat()).unwrap();
        built.refresh()
    };
    let table = small_table();
    let built = table.build(&[]);
    let valid = [&[0b1111, 1], 1_i128.as_bytes(), [4_u32, 9].as_bytes(), b"cashrow 1"].concat();
    table.check(&open_with(&built, &valid).unwrap(), [(7, Some(1))]);
    table.check(&open_with(&built, &[0; 26]).unwrap(), [(7, None)]);

    let with = |offset: usize, byte| [&valid[..offset], &[byte], &valid[offset + 1..]].concat();
    let shortened = (0..valid.len()).map(|length| valid[..length].to_vec());
    // A fifth bit, two nulls with values, a boolean of 2, too many digits, offsets that decrease,
    // and text that is not UTF-8.
    let changed = [(0, 0b11111), (0, 0b1110), (0, 0b0111), (1, 2), (2, 100), (18, 10), (26, 0xFF)];
    let changed = changed.map(|(offset, byte)| with(offset, byte));
    for tuple in shortened.chain(changed).chain([[&valid[..], &[0]].concat()]) {
        let error = open_with(&built, &tuple).unwrap_err().to_string();
        assert!(error.contains("at byte 64: an object's values do not fit"), "{tuple:?}: {error}");
    }
    let without_attributes = build(&[], even(1, 1));
    assert!(matches!(open_with(&without_attributes, &[0]), Err(Error::LogDamaged { .. })));
}
