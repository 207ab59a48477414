//! Finds the geometry, the ids and the CRS in an Arrow schema.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use arrow_schema::{DataType, Field, Fields};

use super::cells::Cells;
use super::extension::{declared_type, is_geoarrow};
use super::filter::RowFilter;
use super::geometry::GeometryArray;
use crate::error::{Error, Result, malformed};
use crate::message::{OptionName, message};
use crate::options::{GeometryColumns, ReadOptions};
use crate::rules::geo_metadata::{GeoMetadata, GeometryType};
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
#[derive(Clone, Debug, Default)]
pub struct Layout {
    /// The names of a table's columns.
    names: Vec<String>,
    /// The positions of the geometry columns. It is empty if the data is a single column.
    geometry: Vec<usize>,
    /// The encoding of a column of geometries, as [`GeometryArray::new`] takes it.
    encoding: String,
    /// The geometry columns that the caller named.
    given: Option<GeometryColumns>,
    /// The position of the id column, unless the rows are numbered.
    id: Option<usize>,
    crs: Option<String>,
    curved_edges: Option<String>,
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
            DataType::Struct(columns) if !is_geoarrow(field) => {
                let geo = GeoMetadata::parse(field.metadata().get("geo").map(String::as_str))?;
                Self::of_table(columns, &geo, options)
            }
            _ if options.geometry.is_some() || options.id.is_some() => Err(Error::column_type(
                "a column was named, but the data is no table: it is an Arrow array",
            )),
            _ => Ok(Self::default().with_type(declared_type(field)?.unwrap_or_default())),
        }
    }

    fn of_table(columns: &Fields, geo: &GeoMetadata, options: &ReadOptions) -> Result<Self> {
        let names: Vec<&str> = columns.iter().map(|column| column.name().as_str()).collect();
        let primary = names.iter().position(|&name| Some(name) == geo.primary_column());
        let declared = primary.or_else(|| columns.iter().position(|column| is_geoarrow(column)));
        let geometry = match (&options.geometry, declared) {
            (None, Some(position)) => vec![position],
            (given, _) => find_table_geometry(&names, given.as_ref())?,
        };
        let id = options.id.as_ref().map(|id| find_table_column(&names, id)).transpose()?;
        let names = Vec::from_iter(names.into_iter().map(str::to_owned));
        let layout =
            Self { names, geometry, given: options.geometry.clone(), id, ..Self::default() };
        let (&[position], false) = (&layout.geometry[..], layout.is_lat_lon()) else {
            return Ok(layout);
        };
        // The column's own GeoArrow type comes first, and the table's GeoParquet metadata second.
        let (own, name) = (declared_type(&columns[position])?, columns[position].name());
        let described = geo.column(name).and_then(|column| column["encoding"].as_str());
        let mut declared = own.unwrap_or_else(|| GeometryType {
            encoding: described.unwrap_or_default().to_owned(),
            ..GeometryType::default()
        });
        declared.crs = declared.crs.or_else(|| geo.crs(name));
        declared.curved_edges = declared.curved_edges.or_else(|| geo.curved_edges(name));
        Ok(layout.with_type(declared))
    }

    fn with_type(self, GeometryType { encoding, crs, curved_edges }: GeometryType) -> Self {
        Self { encoding: encoding.to_lowercase(), crs, curved_edges, ..self }
    }

    fn is_lat_lon(&self) -> bool {
        matches!(self.given, Some(GeometryColumns::LatLon(_)))
    }

    /// Returns the name or the definition of the coordinate reference system that the schema
    /// declares, if any.
    pub fn crs(&self) -> Option<&str> {
        self.crs.as_deref()
    }

    /// Tells a filter what the schema declares: the CRS, the kind of edges and the columns.
    ///
    /// # Errors
    /// Those of [`RowFilter::declare_crs`].
    pub fn declare_to(&self, filter: &mut RowFilter) -> Result<()> {
        filter.declare_columns(&self.names, &self.geometry, self.given.as_ref());
        self.curved_edges.iter().for_each(|kind| filter.declare_edges(kind));
        self.crs.iter().try_for_each(|definition| filter.declare_crs(definition))
    }

    /// Returns the geometries in one batch of the data. Nothing is decoded or copied yet.
    ///
    /// # Errors
    /// Those of [`GeometryArray::new`] and [`GeometryArray::from_coordinates`], and
    /// [`Error::Malformed`] if the batch lacks a column of the schema.
    pub fn geometries<'a>(&self, batch: &'a dyn Array) -> Result<GeometryArray<'a>> {
        let geometries = match self.geometry[..] {
            [] => return GeometryArray::new(batch, &self.encoding),
            [position] if self.is_lat_lon() => {
                GeometryArray::from_lat_lon(column_at(batch, position)?)?
            }
            [position] => GeometryArray::new(column_at(batch, position)?, &self.encoding)?,
            _ => {
                let columns = self.geometry.iter().map(|&it| Ok(&**column_at(batch, it)?));
                GeometryArray::from_coordinates(&columns.collect::<Result<Vec<_>>>()?)?
            }
        };
        // The columns may hold any value in a row that is null in the table itself.
        Ok(geometries.through(Cells::new(batch)))
    }

    /// Returns the id column of one batch, for [`RowFilter::read_ids`], or `None` if the rows
    /// are to be numbered.
    ///
    /// # Errors
    /// [`Error::Malformed`] if the batch lacks that column.
    pub fn ids<'a>(&self, batch: &'a dyn Array) -> Result<Option<&'a ArrayRef>> {
        self.id.map(|position| column_at(batch, position)).transpose()
    }

    /// Returns the positions of a table's geometry columns and of its id column.
    pub fn reserved_columns(&self) -> Vec<usize> {
        self.geometry.iter().chain(&self.id).copied().collect()
    }

    pub(super) fn id_name(&self) -> Option<&str> {
        self.id.map(|position| &*self.names[position])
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
