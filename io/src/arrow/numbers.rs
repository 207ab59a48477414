//! Reads a column of any of Arrow's numeric types as 64-bit floats.

use std::fmt::Display;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Decimal32Type, Decimal64Type, Decimal128Type, Decimal256Type, Float16Type, Float32Type,
    Float64Type,
};
use arrow_array::{Array, ArrowPrimitiveType, PrimitiveArray, downcast_integer_array};
use arrow_schema::DataType;

use super::cells::Cells;

type Convert<'a> = Box<dyn Fn(usize) -> Option<f64> + Send + Sync + 'a>;

/// A column of numbers. Each is widened when it is read, and a null is read as NaN.
pub enum Floats<'a> {
    /// 64-bit floats with no nulls, which need no conversion.
    Plain(&'a [f64]),
    Converted(Convert<'a>),
}

impl<'a> Floats<'a> {
    /// Returns `None` unless the column is of integers, floats or decimals, or has only nulls.
    pub fn new(column: &'a dyn Array) -> Option<Self> {
        let cells = Cells::new(column);
        let values = cells.values;
        let convert = downcast_integer_array!(
            values => each(values, |integer| integer as f64),
            DataType::Float64 if cells.is_plain() => {
                return Some(Self::Plain(values.as_primitive::<Float64Type>().values()));
            }
            DataType::Float64 => each(values.as_primitive::<Float64Type>(), f64::from),
            DataType::Float32 => each(values.as_primitive::<Float32Type>(), f64::from),
            DataType::Float16 => each(values.as_primitive::<Float16Type>(), f64::from),
            DataType::Null => Box::new(|_| None),
            _ => {
                let decimals = decimals(values)?;
                Box::new(move |position| Some(decimals(position)?.to_float()))
            }
        );
        Some(Self::Converted(Box::new(move |row| {
            cells.position(row).map_or(Some(f64::NAN), &convert)
        })))
    }

    /// Returns one number, or `None` if the position is outside the column.
    #[inline]
    pub fn get(&self, position: usize) -> Option<f64> {
        match self {
            Self::Plain(numbers) => numbers.get(position).copied(),
            Self::Converted(convert) => convert(position),
        }
    }
}

/// Returns a function that converts the value at a position, or gives `None` outside the array.
pub fn each<'a, T: ArrowPrimitiveType, U>(
    array: &'a PrimitiveArray<T>,
    convert: impl Fn(T::Native) -> U + Send + Sync + 'a,
) -> Box<dyn Fn(usize) -> Option<U> + Send + Sync + 'a> {
    Box::new(move |position| array.values().get(position).copied().map(&convert))
}

/// Arrow's 256-bit integer, which can hold the digits of any decimal.
type Digits = <Decimal256Type as ArrowPrimitiveType>::Native;

/// The number `digits` × 10<sup>−`scale`</sup>.
#[derive(Clone, Copy)]
pub struct Decimal {
    digits: Digits,
    scale: i8,
}

type DecimalReader<'a> = Box<dyn Fn(usize) -> Option<Decimal> + Send + Sync + 'a>;

/// Returns a reader for an array of decimals of any width, or `None` if it has another type.
pub fn decimals(array: &dyn Array) -> Option<DecimalReader<'_>> {
    fn of<T: ArrowPrimitiveType<Native: Into<i128>>>(
        array: &dyn Array,
        scale: i8,
    ) -> DecimalReader<'_> {
        let widen = move |it: T::Native| Decimal { digits: Digits::from_i128(it.into()), scale };
        each(array.as_primitive::<T>(), widen)
    }
    Some(match *array.data_type() {
        DataType::Decimal32(_, scale) => of::<Decimal32Type>(array, scale),
        DataType::Decimal64(_, scale) => of::<Decimal64Type>(array, scale),
        DataType::Decimal128(_, scale) => of::<Decimal128Type>(array, scale),
        DataType::Decimal256(_, scale) => {
            each(array.as_primitive::<Decimal256Type>(), move |digits| Decimal { digits, scale })
        }
        _ => return None,
    })
}

impl Decimal {
    /// Returns the nearest float.
    pub fn to_float(self) -> f64 {
        match self.digits.to_i128() {
            // Both operands are exact as floats, so the division rounds only once.
            Some(digits) if digits.unsigned_abs() < 1 << 53 && (0..=22).contains(&self.scale) => {
                digits as f64 / 10_i128.pow(self.scale as u32) as f64
            }
            _ => self.to_string().parse().unwrap_or(f64::NAN),
        }
    }

    /// Returns the number as an integer, or `None` if it has a fraction or does not fit.
    pub fn to_integer(self) -> Option<i128> {
        let power = Digits::from_i128(10).checked_pow(self.scale.unsigned_abs().into())?;
        let whole = match self.scale {
            ..=0 => self.digits.checked_mul(power)?,
            _ if self.digits.checked_rem(power)? == Digits::ZERO => {
                self.digits.checked_div(power)?
            }
            _ => return None,
        };
        whole.to_i128()
    }
}

impl Display for Decimal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Ok(places @ 1..) = usize::try_from(self.scale) else {
            return write!(f, "{}{}", self.digits, "0".repeat(self.scale.unsigned_abs().into()));
        };
        let text = self.digits.to_string();
        let (sign, digits) = text.split_at(usize::from(self.digits.is_negative()));
        let digits = format!("{digits:0>width$}", width = places + 1);
        let (whole, fraction) = digits.split_at(digits.len() - places);
        write!(f, "{sign}{whole}.{fraction}")
    }
}
