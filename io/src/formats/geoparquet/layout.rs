//! Finding a Parquet file's columns, and which of them contain the geometry.
//!
//! In a file that declares no geometry column, the columns are found by their names, as in CSV.

use arrow_schema::DataType;
use parquet::file::metadata::FileMetaData;
use parquet::schema::types::SchemaDescriptor;

use super::declaration::{Declaration, Declarations};
use super::native::NativeEncoding;
use super::types::ValueKind;
use crate::error::{Error, Result, ensure, malformed};
use crate::message::{OptionName, message};
use crate::options::ReadOptions;
use crate::rules::schema::{Schema, Typing};
use crate::rules::{find_column, find_geometry};
use crate::table::PartitionColumn;

pub struct Layout {
    /// The columns that are not inside lists, and then the partition columns. A member of a struct
    /// is called `struct.member`.
    pub schema: Schema,
    /// The Parquet leaf column of each column of the schema that is stored in the file.
    pub leaves: Vec<usize>,
    /// The top-level columns that are left out of the schema, in whole or in part, for being lists.
    pub lists: Vec<String>,
    /// The geometry's encoding, if it is nested lists of coordinates.
    pub native: Option<NativeEncoding>,
    pub declaration: Declaration,
    /// The description of the file for the summary.
    pub description: String,
}

impl Layout {
    /// A column of the file hides a `partition` column that has the same name.
    pub fn new(
        file: &FileMetaData,
        partition: &[PartitionColumn],
        options: &ReadOptions,
    ) -> Result<Self> {
        let (descriptor, declarations) = (file.schema_descr(), Declarations::new(file)?);
        // A root is a top-level column, which has several leaves if it is a struct or a list.
        let roots = descriptor.root_schema().get_fields();
        let root_names: Vec<&str> = roots.iter().map(|it| it.name()).collect();
        let is_declared = |&root: &usize| declarations.is_geometry(&roots[root]);
        let find = |name| Ok::<_, Error>(find_column(&root_names, name)?.filter(is_declared));
        let root = match options.shape_column() {
            _ if options.names_coordinates() => None,
            Some(name) => find(name)?,
            None => {
                let primary = declarations.geo.primary_column().map(find).transpose()?;
                primary.flatten().or_else(|| (0..roots.len()).find(is_declared))
            }
        };
        let declared = root.map(|root| declarations.of(root_names[root], &roots[root]));
        let mut declaration = declared.transpose()?.unwrap_or_default();
        let encoding = &*declaration.geometry_type.encoding;
        let native = root
            .filter(|_| !matches!(encoding, "wkb" | "wkt" | "box"))
            .map(|root| NativeEncoding::new(descriptor, root, encoding, declaration.interleaved_zm))
            .transpose()?;

        // A covering column only repeats each geometry's bounding box, so it is left out.
        let covering = root.and_then(|root| declarations.geo.covering(root_names[root]));
        let is_attribute = |&leaf: &usize| {
            let own_root = descriptor.get_column_root_idx(leaf);
            Some(root_names[own_root]) != covering && (native.is_none() || Some(own_root) != root)
        };
        let (leaves, in_lists): (Vec<_>, Vec<_>) = (0..descriptor.num_columns())
            .filter(is_attribute)
            .partition(|&leaf| descriptor.column(leaf).max_rep_level() == 0);
        let root_name = |&leaf: &usize| descriptor.get_column_root(leaf).name().to_owned();
        let mut lists = Vec::from_iter(in_lists.iter().map(root_name));
        lists.dedup();
        let (mut names, mut types): (Vec<_>, Vec<_>) = leaves
            .iter()
            .map(|&leaf| descriptor.column(leaf))
            .map(|column| (column.path().string(), ValueKind::of(&column).data_type(&column)))
            .unzip();
        for (name, data_type) in names.iter().zip(&mut types) {
            if let (DataType::Timestamp(_, Some(zone)), Some(own)) =
                (data_type, declarations.zones.get(name))
            {
                *zone = own.as_str().into();
            }
        }

        let geometry = match root {
            Some(_) if native.is_some() => Vec::new(),
            Some(root) => declared_columns(descriptor, &leaves, root, encoding)?,
            None => find_geometry(&names, options.geometry.as_ref())?
                .ok_or_else(|| no_geometry(&root_names))?,
        };
        if let (None, &[only]) = (root, &geometry[..]) {
            // A member of a struct can have a geometry type too.
            declaration =
                declarations.of(&names[only], descriptor.column(leaves[only]).self_type())?;
        }
        let is_new =
            |column: &&PartitionColumn| matches!(find_column(&names, &column.name), Ok(None));
        let (keys, constants): (Vec<_>, _) =
            partition.iter().filter(is_new).map(|it| (it.name.clone(), it.value.clone())).unzip();
        names.extend(keys);
        types.resize(names.len(), DataType::Utf8);
        let is_member = |&column: &usize| descriptor.get_column_root(leaves[column]).is_group();
        let unlisted = Vec::from_iter((0..leaves.len()).filter(is_member));
        let structs =
            unlisted.iter().filter(|it| !geometry.contains(it)).map(|&it| root_name(&leaves[it]));
        let mut nested = Vec::from_iter(structs.chain(lists.iter().cloned()));
        nested.sort_unstable();
        nested.dedup();
        let typing = Typing::Strict;
        let schema = Schema {
            types,
            typing,
            constants,
            nested,
            unlisted,
            ..Schema::with_columns(names, geometry, options)?
        };
        let description = match root {
            Some(root) => format!("GeoParquet, shapes from {}", root_names[root]),
            None => format!("Parquet, {}", schema.describe_geometry()),
        };
        Ok(Self { schema, leaves, lists, native, declaration, description })
    }

    /// Returns the Parquet leaf columns that contain the geometry.
    pub fn geometry_leaves(&self) -> Vec<usize> {
        let flat = self.schema.geometry.iter().map(|&column| &self.leaves[column]);
        flat.chain(self.native.iter().flat_map(|native| &native.leaves)).copied().collect()
    }
}

/// Returns the positions among `leaves` of the one column of shapes, or the four columns of boxes,
/// that make up the top-level column `root`.
fn declared_columns(
    descriptor: &SchemaDescriptor,
    leaves: &[usize],
    root: usize,
    encoding: &str,
) -> Result<Vec<usize>> {
    let name = descriptor.root_schema().get_fields()[root].name();
    let own = (0..leaves.len()).filter(|&at| descriptor.get_column_root_idx(leaves[at]) == root);
    if encoding == "box" {
        let side = |side| own.clone().find(|&at| descriptor.column(leaves[at]).name() == side);
        let sides: Option<_> = ["xmin", "ymin", "xmax", "ymax"].into_iter().map(side).collect();
        return sides.ok_or_else(|| malformed!("the column {name} does not hold boxes"));
    }
    let own = Vec::from_iter(own);
    ensure!(own.len() == 1, "the column {name} does not hold {}", encoding.to_uppercase());
    Ok(own)
}

fn no_geometry(names: &[&str]) -> Error {
    Error::schema(message![
        "no column has the geometry; name it with ",
        OptionName::ShapeColumn,
        ", ",
        OptionName::LatLon,
        " or ",
        OptionName::CoordinateColumns,
        format!(": {}", names.join(", ")),
    ])
}
