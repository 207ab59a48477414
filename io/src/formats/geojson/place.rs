//! Choosing between a JSON-FG feature's two geometries, and keeping a file in one CRS.
//!
//! A feature may have a `geometry`, which is in WGS 84, and a `place`, which is in the CRS of the
//! nearest `coordRefSys` member. We read `geometry`, as any reader of GeoJSON would. If some of the
//! first features have only a `place`, we read the `place` of every feature that has one.
//!
//! Some files have no places, and put projected coordinates in `geometry`. If those cannot be
//! degrees, we take them to be in the CRS of `coordRefSys`.

use std::collections::BTreeSet;

use twolayer_crs::{WGS84, describe, is_geographic, name_of, same_crs};

use super::crs::PlaceCrs;
use crate::error::{Result, ensure};
use crate::ingest::Ingest;
use crate::unsupported::CONVERT;

/// Where the geometries of some features came from.
#[derive(Default)]
pub struct Sources {
    /// Whether any came from a `geometry` member, or from a bare geometry with no `coordRefSys`.
    pub has_geometry: bool,
    /// Whether any came from a `place` with no `coordRefSys` in scope.
    pub has_default_place: bool,
    /// The CRSs of the other places, with no two neighbours equal.
    pub place_crs: Vec<PlaceCrs>,
    /// The CRSs that `coordRefSys` members name for features that were read from `geometry`.
    pub geometry_crs: BTreeSet<String>,
    /// Whether any of those features also has a `place`.
    pub has_unread_place: bool,
}

/// What is known about the places in a file so far.
#[derive(Default)]
pub struct Places {
    /// Whether a feature's `place` is read even if it has a `geometry`.
    pub are_preferred: bool,
    has_geometry: bool,
    has_default_place: bool,
    /// The last CRS that was declared for a place.
    last_crs: Option<PlaceCrs>,
    /// A CRS of a place that is not WGS 84, and so cannot be mixed with a `geometry`.
    other_crs: Option<String>,
    /// The CRSs that were named for features read from `geometry`, and have not been declared.
    unused_crs: BTreeSet<String>,
    has_unread_place: bool,
    /// Whether any feature that was read from `geometry` has a `coordRefSys` in scope.
    pub has_geometry_crs: bool,
}

impl Places {
    /// Decides to prefer places, if a chunk needs them and no earlier row came from a `geometry`.
    pub fn choose(&mut self, chunk: &Sources) {
        self.are_preferred |= !self.has_geometry && !chunk.place_crs.is_empty();
    }

    /// Returns whether any place has had a CRS of its own.
    pub fn have_own_crs(&self) -> bool {
        self.last_crs.is_some()
    }

    /// Declares the CRSs of a chunk's places. It fails if they cannot be mixed with the other rows.
    pub fn add(&mut self, chunk: &Sources, ingest: &mut Ingest<'_, '_>) -> Result<()> {
        self.has_geometry |= chunk.has_geometry;
        self.has_default_place |= chunk.has_default_place;
        self.has_unread_place |= chunk.has_unread_place;
        self.has_geometry_crs |= !chunk.geometry_crs.is_empty();
        self.unused_crs.extend(chunk.geometry_crs.iter().cloned());
        chunk.place_crs.iter().try_for_each(|crs| self.declare(crs, ingest))?;
        if let Some(crs) = &self.other_crs {
            ensure!(
                !self.has_geometry && !self.has_default_place,
                "some features have only a \"place\" in {}, and others are read in WGS 84; {CONVERT}",
                describe(crs)
            );
        }
        Ok(())
    }

    /// Handles a `coordRefSys` that follows the collection's features, which have already been
    /// passed on.
    pub fn add_late_crs(&mut self, crs: PlaceCrs, ingest: &mut Ingest<'_, '_>) -> Result<()> {
        if !std::mem::take(&mut self.has_default_place) {
            let geometry_crs = BTreeSet::from_iter(self.has_geometry.then_some(crs.definition));
            return self.add(&Sources { geometry_crs, ..Sources::default() }, ingest);
        }
        ensure!(
            crs.is_y_first != Some(true),
            "its \"coordRefSys\" puts y before x, so it must come before its \"features\"; move it there"
        );
        self.add(&Sources { place_crs: vec![crs], ..Sources::default() }, ingest)
    }

    /// Declares the CRS of `coordRefSys` for `geometry` members that cannot be in degrees, unless it
    /// is geographic too or the file has places for it to apply to.
    pub fn declare_for_geometries(&mut self, ingest: &mut Ingest<'_, '_>) -> Result<()> {
        if self.has_unread_place {
            return Ok(());
        }
        let is_in_degrees =
            |crs: &String| name_of(crs).and_then(|it| is_geographic(&it)) == Some(true);
        let (unused, usable) =
            std::mem::take(&mut self.unused_crs).into_iter().partition(is_in_degrees);
        self.unused_crs = unused;
        for crs in usable {
            ingest.declare_crs(&crs)?;
            ingest.warn(format!(
                "its geometries are not in degrees, so they are taken to be in its \"coordRefSys\", {}, with x first",
                describe(&crs)
            ));
        }
        Ok(())
    }

    /// Warns of a `coordRefSys` that was not used, unless the file is as JSON-FG prescribes.
    pub fn warn_of_unused_crs(&self, is_in_degrees: bool, ingest: &mut Ingest<'_, '_>) {
        let is_expected = |crs: &str| is_in_degrees && (self.has_unread_place || is_wgs84(crs));
        if let Some(crs) = self.unused_crs.iter().find(|crs| !is_expected(crs)) {
            ingest.warn(format!(
                "its \"coordRefSys\", {}, is ignored, because it applies to \"place\" and not to \"geometry\"",
                describe(crs)
            ));
        }
    }

    fn declare(&mut self, crs: &PlaceCrs, ingest: &mut Ingest<'_, '_>) -> Result<()> {
        if self.last_crs.replace(crs.clone()).as_ref() == Some(crs) {
            return Ok(());
        }
        let PlaceCrs { definition, is_y_first } = crs;
        if is_y_first.is_none() {
            let name = describe(definition);
            ingest.warn(format!(
                "the axis order of the CRS {name} is not known; x is taken to be first"
            ));
        }
        if !is_wgs84(definition) {
            self.other_crs = Some(definition.clone());
        }
        ingest.declare_crs(definition)
    }
}

fn is_wgs84(definition: &str) -> bool {
    name_of(definition).is_some_and(|name| same_crs(&name, WGS84))
}
