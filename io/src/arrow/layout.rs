//! Finds the geometry, the ids and the CRS in an Arrow schema.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use arrow_schema::{DataType, Field, Fields};
use serde_json::Value;
use twolayer_crs::name_of;

use super::geometry::GeometryArray;
use crate::error::{Error, Result, malformed};
use crate::message::{OptionName, message};
use crate::options::ReadOptions;
use crate::rules::geo_metadata::{GeoMetadata, crs_definition};
use crate::rules::{find_table_column, find_table_geometry};

/// Says where Arrow data has its geometry and its ids, and how the geometry is encoded.
///
/// The data is either a table, which is a struct array, or a single column of geometries. In a table,
/// the geometry is the first of these that exists:
///
/// 1. The columns that [`ReadOptions::geometry`] names.
/// 2. The primary column in the table's GeoParquet metadata.
/// 3. The first column that has a GeoArrow extension type.
/// 4. Columns with [conventional names](find_table_geometry).
///
/// ```
/// use twolayer_io::arrow_schema::{DataType, Field};
/// use twolayer_io::{ReadOptions, arrow::Layout};
///
/// let columns = ["lat", "lng"].map(|name| Field::new(name, DataType::Float64, true));
/// let table = Field::new_struct("", columns.to_vec(), false);
/// assert_eq!(Layout::new(&table, &ReadOptions::default())?.crs(), None);
/// # Ok::<(), twolayer_io::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Layout {
    /// The positions of the geometry columns. It is empty if the data is a single column.
    geometry: Vec<usize>,
    /// The encoding of a column of geometries, as [`GeometryArray::new`] takes it.
    encoding: String,
    /// The position and the name of the id column, unless the rows are numbered.
    id: Option<(usize, String)>,
    crs: Option<String>,
}

impl Layout {
    /// Examines the type of the data. For a table, `field` is a struct of its columns, and has the
    /// schema's metadata.
    ///
    /// # Errors
    /// - [`Error::Schema`] if a named column is missing, or no geometry can be found.
    /// - [`Error::ColumnType`] if a column is named, but the data is not a table.
    /// - [`Error::Malformed`] if the GeoArrow or GeoParquet metadata is not JSON.
    /// - [`Error::InvalidOption`] if an option is set that only applies to files.
    pub fn new(field: &Field, options: &ReadOptions) -> Result<Self> {
        refuse_file_options(options)?;
        match field.data_type() {
            // GeoArrow's points and boxes are structs too.
            DataType::Struct(columns) if geoarrow_encoding(field).is_none() => {
                let geo = GeoMetadata::parse(field.metadata().get("geo").map(String::as_str))?;
                Self::of_table(columns, &geo, options)
            }
            _ if options.geometry.is_some() || options.id.is_some() => Err(Error::column_type(
                "a column was named, but the data is no table: it is an Arrow array",
            )),
            _ => Ok(Self {
                geometry: Vec::new(),
                encoding: geoarrow_encoding(field).unwrap_or_default().to_owned(),
                id: None,
                crs: geoarrow_crs(field)?,
            }),
        }
    }

    fn of_table(columns: &Fields, geo: &GeoMetadata, options: &ReadOptions) -> Result<Self> {
        let names: Vec<&str> = columns.iter().map(|column| column.name().as_str()).collect();
        let primary = names.iter().position(|&name| Some(name) == geo.primary_column());
        let declared = primary
            .or_else(|| columns.iter().position(|column| geoarrow_encoding(column).is_some()));
        let geometry = match (&options.geometry, declared) {
            (None, Some(position)) => vec![position],
            (given, _) => find_table_geometry(&names, given.as_ref())?,
        };
        let id = options.id.as_ref().map(|id| find_table_column(&names, id)).transpose()?;
        let id = id.map(|position| (position, names[position].to_owned()));
        let [position] = geometry[..] else {
            return Ok(Self { geometry, encoding: String::new(), id, crs: None });
        };
        // The column's own GeoArrow type comes first, and the table's GeoParquet metadata second.
        let (column, described) = (&columns[position], geo.column(names[position]));
        let encoding = geoarrow_encoding(column).or_else(|| described?["encoding"].as_str());
        let crs = geoarrow_crs(column)?.or_else(|| name_of(&geo.crs(names[position])?));
        Ok(Self { geometry, encoding: encoding.unwrap_or_default().to_lowercase(), id, crs })
    }

    /// Returns the name of the coordinate reference system that the schema declares, if any.
    pub fn crs(&self) -> Option<&str> {
        self.crs.as_deref()
    }

    /// Returns the geometries in one batch of the data. Nothing is decoded or copied yet.
    ///
    /// # Errors
    /// Those of [`GeometryArray::new`] and [`GeometryArray::from_coordinates`], and
    /// [`Error::Malformed`] if the batch lacks a column of the schema.
    pub fn geometries<'a>(&self, batch: &'a dyn Array) -> Result<GeometryArray<'a>> {
        match self.geometry[..] {
            [] => GeometryArray::new(batch, &self.encoding),
            [position] => GeometryArray::new(column_at(batch, position)?, &self.encoding),
            _ => {
                let columns = self.geometry.iter().map(|&it| Ok(&**column_at(batch, it)?));
                GeometryArray::from_coordinates(&columns.collect::<Result<Vec<_>>>()?)
            }
        }
    }

    /// Returns the id column of one batch, for [`read_ids`](super::read_ids), or `None` if the rows
    /// are to be numbered.
    ///
    /// # Errors
    /// [`Error::Malformed`] if the batch lacks that column.
    pub fn ids<'a>(&self, batch: &'a dyn Array) -> Result<Option<&'a ArrayRef>> {
        self.id.as_ref().map(|&(position, _)| column_at(batch, position)).transpose()
    }

    pub(super) fn id_name(&self) -> Option<&str> {
        self.id.as_ref().map(|(_, name)| name.as_str())
    }
}

fn refuse_file_options(options: &ReadOptions) -> Result<()> {
    let file_options = [
        (OptionName::Format, options.format.is_some()),
        (OptionName::Layer, options.layer.is_some()),
        (OptionName::Encoding, options.encoding.is_some()),
        (OptionName::DecimalComma, options.decimal_comma),
    ];
    match file_options.into_iter().find(|&(_, is_set)| is_set) {
        Some((name, _)) => Err(Error::invalid_option(message![name, " applies only to files"])),
        None => Ok(()),
    }
}

fn column_at(batch: &dyn Array, position: usize) -> Result<&ArrayRef> {
    let column = batch.as_struct_opt().and_then(|table| table.columns().get(position));
    column.ok_or_else(|| malformed!("a batch does not have the columns of its schema"))
}

/// Returns the name of a field's GeoArrow extension type without its prefix, such as `wkb`.
fn geoarrow_encoding(field: &Field) -> Option<&str> {
    let (prefix, encoding) = field.extension_type_name()?.split_once('.')?;
    // Older versions of GDAL write `ogc.wkb`.
    matches!(prefix, "geoarrow" | "ogc").then_some(encoding)
}

/// Returns the name of the CRS in the metadata of a field's GeoArrow extension type.
fn geoarrow_crs(field: &Field) -> Result<Option<String>> {
    let text = geoarrow_encoding(field).and(field.extension_type_metadata());
    let Some(text) = text.filter(|text| !text.is_empty()) else { return Ok(None) };
    let metadata: Value = serde_json::from_str(text).map_err(|error| {
        malformed!("the GeoArrow metadata of {} is not JSON: {error}", field.name())
    })?;
    Ok(crs_definition(&metadata["crs"]).and_then(|definition| name_of(&definition)))
}
