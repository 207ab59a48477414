//! [`Index`], an open index, from which all queries start.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use crate::exec::join::JoinInput;
use crate::exec::range::extent;
use crate::storage::Location;
use crate::wal::{self, Snapshot};
use crate::{
    Attribute, Error, Geometry, Join, JoinSide, Nearest, Object, Objects, Rect, Region, Result,
    Search, SearchEach, segment,
};

/// An open index: a file that is mapped into memory and queried in place, together with the changes
/// in its log. An index can also be [built in memory](crate::Builder::in_memory).
///
/// An `Index` is a snapshot. It keeps giving the same answers after the index on disk is changed,
/// replaced or removed, until you [`refresh`](Self::refresh) it. Clones are cheap, and any number
/// of threads may query at once. It takes no lock and needs no write access.
///
/// twolayer never writes into a finished index file, and no other program may do so while the file
/// is open. To replace an index, use [`Builder::replace`](crate::Builder::replace), which also
/// removes the old log.
///
/// ```
/// use twolayer::{Builder, Index, Rect};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("stops.tl");
/// let mut builder = Builder::create(&path)?;
/// builder.add(7, (1.0, 2.0))?;
/// builder.add(8, (3.0, 5.0))?;
/// builder.finish()?;
///
/// let stops = Index::open(&path)?;
/// assert_eq!(stops.len(), 2);
/// assert_eq!(stops.extent()?, Some(Rect::new(1.0, 2.0, 3.0, 5.0)?));
/// assert_eq!(stops.get(8)?.unwrap().rect()?, Rect::point(3.0, 5.0)?);
/// stops.verify()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Index {
    pub(crate) snapshot: Arc<Snapshot>,
}

/// The result of [`Index::salvage`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Salvaged {
    /// The index with all the commits that come before the damage.
    pub index: Index,
    /// The [`LogDamaged`](Error::LogDamaged) or [`LogMismatch`](Error::LogMismatch) error that
    /// [`Index::open`] would have returned, or `None` if the log is sound.
    pub fault: Option<Error>,
}

impl Index {
    /// Opens the index at `path`, in a time that does not depend on the size of its file.
    ///
    /// Only the file's header and metadata are read. Each other page is checked against its
    /// checksum when a query first needs it. If there is a log, all of it is read and its objects
    /// are indexed in memory, which can take tens of milliseconds or more for a long log.
    ///
    /// # Errors
    /// - [`Io`](Error::Io) if the file or its log cannot be read.
    /// - [`NotAnIndex`](Error::NotAnIndex) for another kind of file, and
    ///   [`Unsupported`](Error::Unsupported) for an index that needs a later release.
    /// - [`Damaged`](Error::Damaged), [`LogDamaged`](Error::LogDamaged) or
    ///   [`LogMismatch`](Error::LogMismatch). [`salvage`](Self::salvage) gets past the last two.
    /// - [`InvalidOption`](Error::InvalidOption) if the environment variable `TWOLAYER_SIMD` is set
    ///   to something other than a [vector level](crate::inspect::vector_level).
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::at(&Location::new(path.as_ref())?, None)
    }

    /// Returns the latest snapshot of the same index. `self` keeps giving its old answers.
    ///
    /// Only new commits are read. After a compaction or a rebuild, the new file is opened. An index
    /// in memory never changes, so it returns a clone.
    ///
    /// ```
    /// use twolayer::{Builder, Writer};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("taxis.tl");
    /// let before = Builder::create(&path)?.into_index()?;
    /// let mut writer = Writer::open(&path)?;
    /// let mut batch = writer.batch();
    /// batch.insert(7, (13.4, 52.5))?;
    /// batch.commit()?;
    ///
    /// assert_eq!((before.len(), before.refresh()?.len()), (0, 1));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// The same as for [`open`](Self::open).
    pub fn refresh(&self) -> Result<Self> {
        match &self.snapshot.location {
            Some(location) => Self::at(location, Some(self)),
            None => Ok(self.clone()),
        }
    }

    /// Opens an index whose log may be damaged, with all the commits that come before the damage.
    ///
    /// No file is changed. To carry on from the salvaged state, build a
    /// [copy](crate::Builder::copy_from) of it.
    ///
    /// ```
    /// use twolayer::{Builder, Index};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("taxis.tl");
    /// Builder::create(&path)?.finish()?;
    /// std::fs::write(folder.path().join("taxis.tl.wal"), "not a log")?;
    /// assert!(Index::open(&path).is_err());
    ///
    /// let salvaged = Index::salvage(&path)?;
    /// assert!(salvaged.fault.is_some());
    /// Builder::create(folder.path().join("saved.tl"))?.copy_from(&salvaged.index)?.finish()?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// The same as for [`open`](Self::open), apart from the two that [`Salvaged::fault`] reports.
    pub fn salvage(path: impl AsRef<Path>) -> Result<Salvaged> {
        let (snapshot, fault) = Snapshot::read(&Location::new(path.as_ref())?, None)?;
        match fault {
            None | Some(Error::LogDamaged { .. } | Error::LogMismatch { .. }) => {
                Ok(Salvaged { index: Self::new(snapshot), fault })
            }
            Some(other) => Err(other),
        }
    }

    /// Opens the index at `location`. Whatever `known` has already read is shared, not read again.
    pub(crate) fn at(location: &Location, known: Option<&Self>) -> Result<Self> {
        let (snapshot, log_error) = Snapshot::read(location, known.map(|known| &*known.snapshot))?;
        log_error.map_or_else(|| Ok(Self::new(snapshot)), Err)
    }

    pub(crate) fn new(snapshot: Snapshot) -> Self {
        Self { snapshot: Arc::new(snapshot) }
    }

    /// Returns the path that the index was opened with, or `None` if it was
    /// [built in memory](crate::Builder::in_memory).
    pub fn path(&self) -> Option<&Path> {
        self.snapshot.location.as_ref().map(Location::name)
    }

    /// Returns the number of objects.
    pub fn len(&self) -> u64 {
        self.snapshot.len()
    }

    /// Returns whether the index has no objects.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns the smallest box that covers every object, or `None` if there are no objects.
    ///
    /// This is normally immediate. If the log has deleted an object that lay on the boundary of the
    /// extent, every object's box is read.
    ///
    /// # Errors
    /// [`Damaged`](Error::Damaged) if a page that it has to read is damaged.
    pub fn extent(&self) -> Result<Option<Rect>> {
        extent(&self.snapshot)
    }

    /// Returns a box that covers every object, or `None` if there are no objects.
    ///
    /// This reads no object. The box is the [`extent`](Self::extent), except that it may also cover
    /// objects that have been deleted since the last compaction.
    pub fn bounds(&self) -> Option<Rect> {
        let bounds @ [xmin, ymin, xmax, ymax] = self.snapshot.bounds();
        (xmin <= xmax && ymin <= ymax).then_some(Rect(bounds))
    }

    /// Returns the coordinate reference system (CRS), if the index was built with one.
    pub fn crs(&self) -> Option<&str> {
        self.snapshot.crs()
    }

    /// Returns whether the CRS is known to be in degrees of longitude and latitude.
    pub fn is_geographic(&self) -> bool {
        self.snapshot.is_geographic == Some(true)
    }

    /// Returns whether any object has a shape other than a point or a box. Objects that have been
    /// deleted since the last compaction may still count.
    pub fn has_shapes(&self) -> bool {
        self.snapshot.has_shapes
    }

    /// Returns the names of the fields whose [values](Object::values) the objects' payloads hold.
    /// The list is empty unless the index was built with
    /// [`Builder::fields`](crate::Builder::fields).
    pub fn fields(&self) -> &[String] {
        &self.snapshot.base().metadata().fields
    }

    /// Returns the names and the types of the attributes, which
    /// [`Builder::attributes`](crate::Builder::attributes) declared.
    pub fn attributes(&self) -> &[Attribute] {
        self.snapshot.base().attributes()
    }

    /// Starts a query for the objects that intersect a window, a point, a disk or a shape.
    ///
    /// See [`Search`] for an example, the options and the errors.
    #[inline]
    pub fn search<'q>(&self, region: impl Into<Region<'q>>) -> Search<'_, 'q> {
        Search::new(&self.snapshot, None, region.into())
    }

    /// Starts a query like [`search`](Self::search) for each of many regions, to run on all cores.
    ///
    /// See [`SearchEach`] for an example, the options and the errors.
    pub fn search_each<'a, R: Sync>(&'a self, regions: &'a [R]) -> SearchEach<'a, R>
    where
        &'a R: Into<Region<'a>>,
    {
        SearchEach::new(&self.snapshot, None, regions)
    }

    /// Starts a search for the objects that are nearest to a point, a box or a shape.
    ///
    /// See [`Nearest`] for an example, the options and the errors.
    pub fn nearest<'q>(&self, to: impl Into<Geometry<'q>>) -> Nearest<'_, 'q> {
        Nearest::new(&self.snapshot, None, to.into())
    }

    /// Starts a join that finds each pair of an object of this index and an object of `right` that
    /// intersect.
    ///
    /// `right` is another index, or a slice of boxes or shapes whose ids are their positions.
    /// Passing the same index gives every pair in both orders, and each object with itself; use
    /// [`self_join`](Self::self_join) to avoid that. See [`Join`] for the options and the errors.
    ///
    /// ```
    /// use twolayer::{Builder, Rect};
    ///
    /// let mut builder = Builder::in_memory("zones");
    /// builder.add(10, Rect::new(0.0, 0.0, 4.0, 4.0)?)?;
    /// builder.add(11, Rect::new(4.0, 0.0, 8.0, 4.0)?)?;
    /// let zones = builder.into_index()?;
    ///
    /// assert_eq!(zones.join(&[Rect::point(6.0, 1.0)?]).pairs()?, [(11, 0)]);
    /// assert_eq!(zones.self_join().pairs()?, [(10, 11)]);
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    pub fn join<'a>(&'a self, right: impl Into<JoinSide<'a>>) -> Join<'a> {
        crate::join(self, right)
    }

    /// Starts a join that finds each pair of two different objects of this index that intersect.
    /// Each pair comes once, with the smaller id first. See [`self_join`](crate::self_join).
    pub fn self_join(&self) -> Join<'_> {
        crate::self_join(self)
    }

    /// Returns the object with this id, or `None` if there is none.
    ///
    /// This takes O(log n) steps, or one step if the ids are consecutive.
    ///
    /// # Errors
    /// [`Damaged`](Error::Damaged) if a page that it reads is damaged.
    pub fn get(&self, id: u64) -> Result<Option<Object<'_>>> {
        for segment in &self.snapshot.segments {
            if let Some(home) = segment::home_of(segment, id).map_err(|it| segment.error(it))? {
                return Ok(Some(Object { segment, home, id }));
            }
        }
        Ok(None)
    }

    /// Returns whether an object has this id. The cost and the errors are those of
    /// [`get`](Self::get).
    pub fn contains(&self, id: u64) -> Result<bool> {
        Ok(self.get(id)?.is_some())
    }

    /// Returns an iterator over every object, in no particular order.
    pub fn iter(&self) -> Objects<'_> {
        Objects::new(&self.snapshot.segments)
    }

    /// Reads the whole file and its log, and checks every checksum and every rule of the format.
    ///
    /// Queries check the pages that they read by themselves. This finds damage before a query does.
    /// It also finds a file whose checksums are right, but which a faulty program wrote.
    ///
    /// # Errors
    /// [`Damaged`](Error::Damaged) or [`LogDamaged`](Error::LogDamaged) for the first defect, or
    /// [`Io`](Error::Io) if the log cannot be read.
    pub fn verify(&self) -> Result<()> {
        segment::verify(self.snapshot.base())?;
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

impl<'a> From<&'a Index> for JoinSide<'a> {
    fn from(index: &'a Index) -> Self {
        Self { input: JoinInput::Index(&index.snapshot), filter: None }
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.snapshot.fmt(f)
    }
}
