//! Reads the values of an Arrow array of text or binary data, in any of its layouts.

use arrow_array::cast::AsArray;
use arrow_array::types::{ByteArrayType, ByteViewType};
use arrow_array::{Array, GenericByteArray, GenericByteViewArray};
use arrow_schema::DataType;

/// Reads the bytes at a position, or gives `None` if its offsets point outside the array.
pub type ByteReader<'a> = Box<dyn Fn(usize) -> Option<&'a [u8]> + Send + Sync + 'a>;

/// The cause of an invalid row whose offsets or dictionary key are damaged.
pub const OUTSIDE_THE_COLUMN: &str = "its offsets point outside the column";

/// Returns a reader for an array of text or of binary values, or `None` if it has another type.
///
/// An array that comes through Arrow's C interface may hold a damaged file's bytes, unchecked. So we
/// avoid Arrow's `value` method, which trusts the offsets and assumes that text is UTF-8.
pub fn byte_reader(array: &dyn Array) -> Option<ByteReader<'_>> {
    fn packed<T: ByteArrayType<Offset: TryInto<usize>>>(
        array: &GenericByteArray<T>,
    ) -> ByteReader<'_> {
        let (offsets, bytes) = (array.value_offsets(), array.value_data());
        let offset = |row: usize| (*offsets.get(row)?).try_into().ok();
        Box::new(move |row| bytes.get(offset(row)?..offset(row + 1)?))
    }
    fn viewed<T: ByteViewType>(array: &GenericByteViewArray<T>) -> ByteReader<'_> {
        let (views, buffers) = (array.views().inner().as_chunks::<16>().0, array.data_buffers());
        Box::new(move |row| {
            let view = views.get(row)?;
            let word = |at: usize| u32::from_le_bytes(view.as_chunks().0[at]) as usize;
            // A view has four 32-bit words: the length, a prefix, a buffer number and an offset.
            // A value of up to 12 bytes replaces the last three.
            view[4..]
                .get(..word(0))
                .or_else(|| buffers.get(word(2))?.get(word(3)..)?.get(..word(0)))
        })
    }
    Some(match array.data_type() {
        DataType::Null => Box::new(|_| None),
        DataType::Binary => packed(array.as_binary::<i32>()),
        DataType::LargeBinary => packed(array.as_binary::<i64>()),
        DataType::BinaryView => viewed(array.as_binary_view()),
        DataType::Utf8 => packed(array.as_string::<i32>()),
        DataType::LargeUtf8 => packed(array.as_string::<i64>()),
        DataType::Utf8View => viewed(array.as_string_view()),
        DataType::FixedSizeBinary(_) => {
            let array = array.as_fixed_size_binary();
            Box::new(|row| (row < array.len()).then(|| array.value(row)))
        }
        _ => return None,
    })
}

/// Returns whether an array's type is one of text.
pub fn is_text(array: &dyn Array) -> bool {
    matches!(array.data_type(), DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View)
}
