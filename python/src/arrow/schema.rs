//! Converts a schema of Arrow's C data interface, whatever bytes its metadata contains.
//!
//! Metadata is binary in Arrow, and libraries store pickles in it. arrow-schema refuses metadata that
//! is not UTF-8, so we give it a copy of the schema in which the invalid bytes have been replaced.

#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char, c_void};
use std::{ptr, slice};

use arrow_array::ffi::FFI_ArrowSchema;
use arrow_schema::Field;

use crate::error::{Outcome, invalid};

/// The C interface's `ArrowSchema`. `FFI_ArrowSchema` has the same layout, but hides its fields.
#[repr(C)]
struct RawSchema {
    format: *const c_char,
    name: *const c_char,
    metadata: *const u8,
    flags: i64,
    n_children: i64,
    children: *const *const Self,
    dictionary: *const Self,
    release: Option<unsafe extern "C" fn(*mut Self)>,
    private_data: *mut c_void,
}

/// A copy of a schema whose names and metadata are UTF-8. It borrows the original's formats.
struct Utf8Schema {
    raw: RawSchema,
    // The rest owns the memory that `raw` points to.
    _name: CString,
    _metadata: Vec<u8>,
    /// The children, followed by the dictionary if there is one.
    _parts: Vec<Self>,
    _pointers: Vec<*const RawSchema>,
}

/// Returns the field that a schema describes. The schema must not have been released.
pub fn to_field(schema: &FFI_ArrowSchema) -> Outcome<Field> {
    // SAFETY: Both types have the layout of the C structure, and this one is valid.
    let copy = unsafe { Utf8Schema::new(&*ptr::from_ref(schema).cast()) };
    // SAFETY: The copy is a valid structure too, and is only borrowed.
    let schema: &FFI_ArrowSchema = unsafe { &*ptr::from_ref(&copy.raw).cast() };
    Field::try_from(schema).map_err(invalid)
}

impl Utf8Schema {
    /// # Safety
    /// `schema` must be valid by the rules of the C data interface, and must outlive the result.
    unsafe fn new(schema: &RawSchema) -> Self {
        let count = usize::try_from(schema.n_children).unwrap_or(0);
        // SAFETY: A valid schema has that many children. Its other pointers are valid or null.
        let (name, metadata, parts) = unsafe {
            let children = (0..count).map(|child| &**schema.children.add(child));
            let parts = children.chain(schema.dictionary.as_ref()).map(|part| Self::new(part));
            let name = if schema.name.is_null() { c"" } else { CStr::from_ptr(schema.name) };
            // arrow-schema drops the metadata of a dictionary's values, which may name their type.
            let owner = schema.dictionary.as_ref().filter(|it| !it.metadata.is_null());
            (name, utf8_metadata(owner.unwrap_or(schema).metadata), Vec::from_iter(parts))
        };
        let name = CString::new(name.to_string_lossy().as_bytes()).unwrap_or_default();
        let pointers = Vec::from_iter(parts.iter().map(|part| ptr::from_ref(&part.raw)));
        let raw = RawSchema {
            name: name.as_ptr(),
            metadata: metadata.as_ptr(),
            children: pointers.as_ptr(),
            dictionary: pointers.get(count).copied().unwrap_or(ptr::null()),
            ..*schema
        };
        Self { raw, _name: name, _metadata: metadata, _parts: parts, _pointers: pointers }
    }
}

/// Copies encoded metadata, and replaces any bytes that are not UTF-8.
///
/// The encoding is a 32-bit number of entries, and then a 32-bit length before each key and value.
///
/// # Safety
/// `cursor` must be null, or must point to metadata in that encoding.
unsafe fn utf8_metadata(mut cursor: *const u8) -> Vec<u8> {
    if cursor.is_null() {
        return 0_i32.to_ne_bytes().to_vec();
    }
    // SAFETY: We take only the bytes that the encoding says are there.
    let mut take = |length: i32| unsafe {
        let bytes = slice::from_raw_parts(cursor, usize::try_from(length).unwrap_or(0));
        cursor = cursor.add(bytes.len());
        bytes
    };
    let number = |bytes: &[u8]| i32::from_ne_bytes(bytes.as_chunks().0[0]);
    let mut copy = take(4).to_vec();
    for _ in 0..2 * i64::from(number(&copy)) {
        let length = number(take(4));
        let text = String::from_utf8_lossy(take(length));
        // Replacement characters could make a value too long to encode. It is then left empty.
        let length = i32::try_from(text.len()).unwrap_or(0);
        copy.extend(length.to_ne_bytes());
        copy.extend(&text.as_bytes()[..length as usize]);
    }
    copy
}
