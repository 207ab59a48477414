//! A test that has been bound to a column, and its evaluation for 32 rows at a time.
//!
//! Booleans, dates, integers, timestamps and floats are mapped to 64-bit [`Key`]s that have the same order.
//! Any comparison of those types is then a test of whether a key lies in a range, which compiles to
//! vector instructions. Other tests look at one value at a time.

use std::cmp::Ordering;
use std::ops::Bound::{self, Excluded, Included, Unbounded};

use zerocopy::little_endian::{F64, I32, I64};

use super::Condition;
use super::test::{ColumnTest, Test};
use super::tree::Tree;
use crate::attribute::{Attribute, AttributeType, OwnedValue, Value};
use crate::simd::{Kernel, LANES, Level, Simd};
use crate::{Error, Result};

/// A condition whose tests have all been bound.
pub(crate) type BoundTree<T = BoundTest> = Tree<T>;

/// The place of a column's values.
#[derive(Clone, Copy, Debug)]
pub(crate) enum ColumnRef {
    Attribute(usize),
    Field(usize),
    Id,
}

impl ColumnRef {
    /// Finds the column with this name.
    pub(crate) fn find(name: &str, attributes: &[Attribute], fields: &[String]) -> Result<Self> {
        if let Some(number) = attributes.iter().position(|it| it.name == name) {
            Ok(Self::Attribute(number))
        } else if let Some(number) = fields.iter().position(|it| it == name) {
            Ok(Self::Field(number))
        } else if name == "id" {
            Ok(Self::Id)
        } else {
            Err(Error::column(name, "there is no attribute or field with that name"))
        }
    }

    /// Returns the type of the column, given the attributes among which it was found.
    pub(crate) fn kind(self, attributes: &[Attribute]) -> &AttributeType {
        match self {
            Self::Attribute(number) => &attributes[number].kind,
            Self::Field(_) => const { &AttributeType::Text },
            Self::Id => const { &Condition::ID_TYPE },
        }
    }
}

/// A test whose column has been found, and whose values have that column's type.
#[derive(Clone, Debug)]
pub(crate) struct BoundTest {
    pub(crate) column: ColumnRef,
    test: Test,
    is_negated: bool,
    /// The test as a range of keys, if it is a comparison of a type that has keys.
    keys: Option<KeyRange>,
}

/// The keys from `low` to `high`, or all other keys if `is_negated` is set.
#[derive(Clone, Copy, Debug)]
pub(crate) struct KeyRange {
    low: i64,
    high: i64,
    is_negated: bool,
}

impl BoundTest {
    pub(super) fn new(
        leaf: &ColumnTest,
        attributes: &[Attribute],
        fields: &[String],
    ) -> Result<Self> {
        let ColumnTest { column: name, mut test, is_negated } = leaf.clone();
        let column = ColumnRef::find(&name, attributes, fields)?;
        let kind = column.kind(attributes);
        for value in test.values_mut() {
            let mismatch = || format!("it is of type {kind}, and cannot hold {:?}", value.get());
            let converted =
                convert(value.get(), kind).ok_or_else(|| Error::column(&name, mismatch()));
            *value = converted?.into();
        }
        let mut keys = None;
        match &mut test {
            Test::Like(_) if *kind != AttributeType::Text => {
                return Err(Error::column(&name, format!("a pattern needs text, and not {kind}")));
            }
            Test::In(values) => {
                values.sort_by(|a, b| a.get().compare(&b.get()).unwrap_or(Ordering::Equal));
            }
            Test::Range(low, high) => keys = KeyRange::new(low, high, is_negated),
            _ => {}
        }
        Ok(Self { column, test, is_negated, keys })
    }

    /// Returns whether the test is true for a value.
    #[inline]
    pub(crate) fn accepts(&self, value: Value<'_>) -> bool {
        self.test.of_value(value) == Some(!self.is_negated)
    }

    /// Returns whether the test is true for all the values from `min` to `max`, or for none of
    /// them. Returns `None` if that depends on the value. Neither bound may be null.
    #[inline]
    pub(crate) fn accepts_range(&self, min: Value<'_>, max: Value<'_>) -> Option<bool> {
        self.test.of_range(min, max).map(|outcome| outcome != self.is_negated)
    }

    /// Returns the test as a range of keys, if it can be one. It is never true for a null.
    #[inline]
    pub(crate) fn keys(&self) -> Option<KeyRange> {
        self.keys
    }
}

/// Returns `value` as a value of `kind`, if it is one or is an integer that converts exactly.
fn convert<'v>(value: Value<'v>, kind: &AttributeType) -> Option<Value<'v>> {
    match (value, kind) {
        (Value::Int(int), AttributeType::Float) => {
            (int as f64 as i128 == int.into()).then_some(Value::Float(int as f64))
        }
        (Value::Int(int), &AttributeType::Decimal { scale, .. }) => {
            10_i128.checked_pow(scale.into())?.checked_mul(int.into()).map(Value::Decimal)
        }
        _ => value.has_type(kind).then_some(value),
    }
}

impl KeyRange {
    fn new(low: &Bound<OwnedValue>, high: &Bound<OwnedValue>, is_negated: bool) -> Option<Self> {
        let key = |value: &OwnedValue| match value.get() {
            Value::Bool(flag) => Some(flag.key()),
            Value::Date(days) => Some(days.key()),
            Value::Int(number) | Value::Timestamp(number) => Some(number),
            Value::Float(number) => Some(number.key()),
            _ => None,
        };
        let inclusive = |bound: &Bound<OwnedValue>, step, extreme| match bound {
            Included(value) => key(value),
            Excluded(value) => key(value)?.checked_add(step),
            Unbounded => Some(extreme),
        };
        Some(Self {
            low: inclusive(low, 1, i64::MIN)?,
            high: inclusive(high, -1, i64::MAX)?,
            is_negated,
        })
    }

    /// Clears the bits of the values that are not in the range. Bit `lane` of `masks[step]` belongs
    /// to `values[LANES * step + lane]`.
    #[inline]
    pub(crate) fn retain<T: Key>(self, level: Level, values: &[T], masks: &mut [u32]) {
        level.run(RetainKeys { range: self, values, masks });
    }

    #[inline(always)]
    fn mask<T: Key>(self, values: &[T]) -> u32 {
        let mut outside = 0;
        for (lane, value) in values.iter().enumerate() {
            outside |= u32::from((value.key() < self.low) | (value.key() > self.high)) << lane;
        }
        if self.is_negated { outside } else { !outside }
    }
}

/// The kernel of [`KeyRange::retain`].
struct RetainKeys<'a, T> {
    range: KeyRange,
    values: &'a [T],
    masks: &'a mut [u32],
}

impl<T: Key> Kernel for RetainKeys<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let (steps, rest) = self.values.as_chunks::<LANES>();
        for (step, mask) in self.masks.iter_mut().enumerate().filter(|(_, mask)| **mask != 0) {
            // The first call has a constant length, which lets the compiler vectorise it.
            *mask &= match steps.get(step) {
                Some(values) => self.range.mask(values),
                None => self.range.mask(rest),
            };
        }
    }
}

/// A number, in memory or in a file, that maps to an integer in the order of [`Value`]s.
pub(crate) trait Key: Copy {
    fn key(self) -> i64;
}

impl Key for f64 {
    /// The bits of a float are its sign and its magnitude, so both zeros get the key 0.
    #[inline(always)]
    fn key(self) -> i64 {
        let magnitude = self.abs().to_bits() as i64;
        let signed = if self < 0.0 { -magnitude } else { magnitude };
        if self.is_nan() { i64::MAX } else { signed }
    }
}

/// Implements [`Key`] for types, given an expression for the key of a value.
macro_rules! keys {
    ($($type:ty),* => |$value:ident| $key:expr) => {$(
        impl Key for $type {
            #[inline(always)]
            fn key(self) -> i64 {
                let $value = self;
                $key
            }
        }
    )*};
}

keys!(i64 => |number| number);
keys!(bool, u8, i32 => |number| number.into());
keys!(I32, I64, F64 => |stored| stored.get().key());
