//! Every public item that `twolayer-tools` has released, with its signature.
//!
//! This file compiles only while all of them exist unchanged. Add new items when they are released.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use twolayer::Builder;
use twolayer_tools::embed;

const _: fn(Vec<OsString>) -> u8 = twolayer_tools::twolayer;
const _: fn(Vec<OsString>) -> u8 = twolayer_tools::build;
const _: fn(Vec<OsString>) -> u8 = twolayer_tools::inspect;

const _: fn(
    &Path,
    &[PathBuf],
    &[String],
    &dyn Fn() -> twolayer::Result<Builder>,
) -> anyhow::Result<Vec<String>> = embed::build;
const _: fn(&str, &str) -> bool = embed::crs_agree;
const _: fn(&str) -> Option<String> = embed::crs_given;
const _: fn(&str) -> Option<String> = embed::crs_name;
const _: fn(&str) -> Result<u64, &'static str> = embed::size;
