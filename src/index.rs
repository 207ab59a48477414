//! An open index.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;

use crate::geometry::bbox::{EMPTY, union};
use crate::geometry::metric;
use crate::segment::{self, Damage, Grid, Segment};
use crate::storage::Location;
use crate::wal::{self, Snapshot};
use crate::{
    Error, Geometry, Join, JoinSide, Nearest, Object, Objects, Rect, Region, Result, Search,
    SearchEach,
};

/// An index file, mapped into memory and queried in place, with the changes in its log.
///
/// It is a snapshot: it goes on giving the same answers when the index is changed, replaced or
/// removed. Clones are cheap, and any number of threads may query at once. It takes no lock and
/// needs no write access.
///
/// twolayer never changes a published file. Nothing else may while it is open: to replace an
/// index, use [`Builder::replace`](crate::Builder::replace), which also deals with its log.
#[derive(Clone)]
pub struct Index {
    pub(crate) snapshot: Arc<Snapshot>,
}

/// What [`Index::salvage`] found.
#[derive(Debug)]
#[non_exhaustive]
pub struct Salvaged {
    /// The index as it was before the damage.
    pub index: Index,
    /// The [`LogDamaged`](Error::LogDamaged) or [`LogMismatch`](Error::LogMismatch) with which
    /// [`Index::open`] would have failed, if any.
    pub fault: Option<Error>,
}

impl Index {
    /// Opens the index at `path`, in a time that does not depend on the size of its file.
    ///
    /// Only the header and the metadata are read. Every other page is compared with its checksum
    /// when a query first needs it. A log is read whole, and its objects are indexed in memory, on
    /// the current rayon pool if they are many.
    ///
    /// # Errors
    /// [`Io`](Error::Io), [`NotAnIndex`](Error::NotAnIndex), [`Unsupported`](Error::Unsupported),
    /// [`Damaged`](Error::Damaged), [`LogDamaged`](Error::LogDamaged) or
    /// [`LogMismatch`](Error::LogMismatch); and [`InvalidOption`](Error::InvalidOption) if
    /// `TWOLAYER_SIMD` names no vector level.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::at(&Location::new(path.as_ref())?, None)
    }

    /// The newest snapshot of the index at the same path. This one goes on answering as before.
    ///
    /// It reads only the commits that are new. After a compaction or a rebuild, it opens the new
    /// file. The errors are those of [`open`](Self::open).
    pub fn refresh(&self) -> Result<Self> {
        match &self.snapshot.location {
            Some(location) => Self::at(location, Some(self)),
            None => Ok(self.clone()),
        }
    }

    /// Opens an index as it was before any damage to its log, and changes no file. To go on from
    /// there, build a [copy](crate::Builder::copy_from) of it.
    pub fn salvage(path: impl AsRef<Path>) -> Result<Salvaged> {
        match Snapshot::read(&Location::new(path.as_ref())?, None)? {
            (
                snapshot,
                fault @ (None | Some(Error::LogDamaged { .. } | Error::LogMismatch { .. })),
            ) => Ok(Salvaged { index: Self::new(snapshot), fault }),
            (_, Some(other)) => Err(other),
        }
    }

    pub(crate) fn at(location: &Location, known: Option<&Self>) -> Result<Self> {
        let (snapshot, fault) = Snapshot::read(location, known.map(|known| &*known.snapshot))?;
        fault.map_or_else(|| Ok(Self::new(snapshot)), Err)
    }

    pub(crate) fn new(snapshot: Snapshot) -> Self {
        Self { snapshot: Arc::new(snapshot) }
    }

    /// The path that the index was opened with, or `None` if it was
    /// [built in memory](crate::Builder::in_memory).
    pub fn path(&self) -> Option<&Path> {
        self.snapshot.location.as_ref().map(Location::name)
    }

    /// The file, and then the objects of the log.
    #[inline]
    pub(crate) fn segments(&self) -> &[Segment] {
        &self.snapshot.segments
    }

    pub(crate) fn file(&self) -> &Segment {
        &self.segments()[0]
    }

    /// The grids of all the segments.
    pub(crate) fn grids(&self) -> impl Iterator<Item = Grid<'_>> {
        self.snapshot.grids()
    }

    /// Completes damage that a query met. Only the file can have any.
    pub(crate) fn error(&self, damage: Damage) -> Error {
        self.snapshot.error(damage)
    }

    /// The number of objects.
    pub fn len(&self) -> u64 {
        self.segments().iter().map(|segment| segment.live() as u64).sum()
    }

    /// Whether there are no objects.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The least box that holds every object, or `None` if there are none.
    ///
    /// It is known at once, unless the log has deleted an object on its edge. Then every box is read.
    pub fn extent(&self) -> Result<Option<Rect>> {
        let segments = || self.segments().iter().filter(|segment| segment.live() > 0);
        let mut extent = self.snapshot.bounds();
        let mut is_tight = true;
        if segments().any(|segment| segment.removed().is_some()) {
            for side in 0..4 {
                let mut edge = extent;
                edge[side ^ 2] = edge[side];
                is_tight &= self.search(Rect(edge)).boxes(true).count()? > 0;
            }
        }
        if !is_tight {
            let _scan = self.file().sequential_scan();
            let boxes = self.segments().par_iter().flat_map(|segment| {
                let homes = (0..segment.objects())
                    .into_par_iter()
                    .filter(|&home| !segment.is_removed(home));
                homes.map(|home| segment.rect(home).map(|rect| rect.0))
            });
            let found = boxes.try_reduce(|| EMPTY, |a, b| Ok(union(a, b)));
            extent = found.map_err(|damage| self.error(damage))?;
        }
        Ok((!self.is_empty()).then_some(Rect(extent)))
    }

    /// The coordinate reference system, if the index was built with one.
    pub fn crs(&self) -> Option<&str> {
        self.snapshot.crs()
    }

    /// Whether its CRS is known to be one of longitude and latitude, in degrees.
    pub fn is_geographic(&self) -> bool {
        self.snapshot.is_geographic == Some(true)
    }

    /// Fails unless distances in metres make sense. A CRS that is unknown may be in degrees.
    pub(crate) fn check_metres(&self) -> Result<()> {
        if self.snapshot.is_geographic == Some(false) {
            let reason = format!(
                "its CRS is {}, which is not in degrees; measure in its own units instead",
                self.crs().unwrap_or_default()
            );
            return Err(metric::not_in_degrees(self.file().path(), reason));
        }
        if metric::is_on_earth(&self.snapshot.bounds()) {
            return Ok(());
        }
        self.extent()?.map_or(Ok(()), |extent| {
            metric::check_on_earth(self.file().path(), "its extent", &extent.0)
        })
    }

    /// Whether any object, or any that the log has removed, has a shape other than a point or a box.
    pub fn has_shapes(&self) -> bool {
        self.snapshot.has_shapes
    }

    /// The names of the [values](Object::values) in its payloads, if it was built with any.
    pub fn fields(&self) -> &[String] {
        &self.file().metadata().fields
    }

    /// Asks which objects meet a window, a point, a disk or a shape.
    #[inline]
    pub fn search<'q>(&self, region: impl Into<Region<'q>>) -> Search<'_, 'q> {
        Search::new(self, region.into())
    }

    /// Asks the same for many regions, to be answered on all cores.
    pub fn search_each<'a, R: Sync>(&'a self, regions: &'a [R]) -> SearchEach<'a, R>
    where
        &'a R: Into<Region<'a>>,
    {
        SearchEach::new(self, regions)
    }

    /// Asks which objects are nearest to a point, a box or a shape.
    pub fn nearest<'q>(&self, to: impl Into<Geometry<'q>>) -> Nearest<'_, 'q> {
        Nearest::new(self, to.into())
    }

    /// Asks for each pair of an object of this index and one of `right` that meet.
    ///
    /// `right` is another index, of any tiling, or a slice of boxes or shapes whose ids are their positions.
    /// Joining an index with itself gives all ordered pairs, each object with itself among them.
    pub fn join<'a>(&'a self, right: impl Into<JoinSide<'a>>) -> Join<'a> {
        crate::join(self, right)
    }

    /// Asks for each pair of two different objects that meet: once, the smaller id first.
    pub fn self_join(&self) -> Join<'_> {
        crate::self_join(self)
    }

    /// The object with this id, if there is one.
    ///
    /// It takes O(log n) steps, and one step where the ids have no gaps.
    pub fn get(&self, id: u64) -> Result<Option<Object<'_>>> {
        for segment in self.segments() {
            if let Some(home) =
                segment::home_of(segment, id).map_err(|damage| segment.error(damage))?
            {
                return Ok(Some(Object { segment, home, id }));
            }
        }
        Ok(None)
    }

    /// Whether an object has this id.
    pub fn contains(&self, id: u64) -> Result<bool> {
        Ok(self.get(id)?.is_some())
    }

    /// Every object, in no particular order.
    pub fn iter(&self) -> Objects<'_> {
        Objects::new(self.segments())
    }

    /// Reads the whole file and its log, and checks every checksum and every invariant of the format.
    ///
    /// Queries check what they read by themselves. This finds damage before a query meets it, and
    /// finds a file that a faulty writer gave correct checksums.
    pub fn verify(&self) -> Result<()> {
        segment::verify(self.file())?;
        wal::verify(&self.snapshot)
    }
}

impl<'a> IntoIterator for &'a Index {
    type Item = Result<Object<'a>>;
    type IntoIter = Objects<'a>;

    fn into_iter(self) -> Objects<'a> {
        self.iter()
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Index");
        fields.field("path", &self.file().path()).field("len", &self.len()).finish_non_exhaustive()
    }
}
