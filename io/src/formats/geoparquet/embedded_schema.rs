//! The Arrow schema that Arrow's writers embed in a Parquet file.
//!
//! It is the only record of a GeoArrow type in a file that pyarrow wrote from a plain table, and of
//! the `geo` metadata in a file from a writer that does not copy that to the footer. It also has the
//! time zones of timestamps, of which Parquet records only whether there is one.

use std::collections::HashMap;

use arrow_ipc::{Field, KeyValue};
use base64::prelude::{BASE64_STANDARD, Engine};

/// The key of the schema in the footer's metadata.
pub const KEY: &str = "ARROW:schema";

/// The parts of the schema that Parquet's own schema lacks.
#[derive(Default)]
pub struct EmbeddedSchema {
    /// The text of GeoParquet's metadata.
    pub geo: Option<String>,
    pub extensions: Vec<ExtensionColumn>,
    /// The time zone of each top-level column that has one, by its name.
    pub zones: HashMap<String, String>,
}

/// A top-level column that has an extension type.
pub struct ExtensionColumn {
    pub column: String,
    /// The name of the type, such as `geoarrow.wkb`.
    pub name: String,
    pub metadata: Option<String>,
    /// If the coordinates are interleaved, whether they have a Z and whether they have an M.
    pub interleaved_zm: Option<[bool; 2]>,
}

impl EmbeddedSchema {
    /// Decodes an Arrow IPC message in Base64. Returns `None` if it is not a valid schema.
    pub fn parse(text: &str) -> Option<Self> {
        let bytes = BASE64_STANDARD.decode(text).ok()?;
        // The message follows its length, and since Arrow 0.15 a marker comes before that.
        let message = bytes.strip_prefix(&[0xFF; 4]).unwrap_or(&bytes).get(4..)?;
        let schema = arrow_ipc::root_as_message(message).ok()?.header_as_schema()?;
        let extension = |field: Field<'_>| {
            let entry = |key| find(field.custom_metadata().into_iter().flatten(), key);
            Some(ExtensionColumn {
                name: entry("ARROW:extension:name")?,
                column: field.name()?.to_owned(),
                metadata: entry("ARROW:extension:metadata"),
                interleaved_zm: interleaved_zm(field),
            })
        };
        let zone = |field: Field<'_>| {
            Some((field.name()?.to_owned(), field.type_as_timestamp()?.timezone()?.to_owned()))
        };
        Some(Self {
            zones: schema.fields()?.iter().filter_map(zone).collect(),
            geo: find(schema.custom_metadata().into_iter().flatten(), "geo"),
            extensions: schema.fields()?.iter().filter_map(extension).collect(),
        })
    }
}

fn find<'a>(mut entries: impl Iterator<Item = KeyValue<'a>>, key: &str) -> Option<String> {
    Some(entries.find(|entry| entry.key() == Some(key))?.value()?.to_owned())
}

/// Finds the fixed-size list of one vertex. Only its child's name can tell XYM from XYZ.
fn interleaved_zm(field: Field<'_>) -> Option<[bool; 2]> {
    let child = field.children()?.iter().next()?;
    match field.type_as_fixed_size_list().map(|list| list.listSize()) {
        Some(2) => Some([false, false]),
        Some(3) if child.name() == Some("xym") => Some([false, true]),
        Some(3) => Some([true, false]),
        Some(4) => Some([true, true]),
        Some(_) => None,
        None => interleaved_zm(child),
    }
}
