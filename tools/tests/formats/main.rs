//! Reading each file format through the commands. There is one module for each format.

#[path = "../common/mod.rs"]
mod common;
mod support;

mod all_formats;
mod archives;
mod attributes;
mod csv;
mod flatgeobuf;
mod geojson;
mod geopackage;
mod geopackage_layers;
mod parquet;
mod samples;
mod shapefile;
mod shapefile_values;
