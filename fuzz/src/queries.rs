//! Runs random queries and changes on an index, and checks the results if the index is valid.
//!
//! On an invalid index, any result or error is acceptable, and only a panic or a hang is a finding.
//! [`examine`] checks reading, and [`change`] checks writing.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::LazyLock;

use fastrand::Rng;
use twolayer::inspect::{self, Place};
use twolayer::{
    Builder, Disk, Index, Join, JoinStrategy, Predicate, Rect, Region, Result, Shape, Tiling,
    WrappingWindow, Writer,
};

use crate::conditions;
use crate::samples::{self, SAMPLE_INDEXES};

/// An object's id, shape and payload, and the `Debug` text of each of its values.
pub type StoredObject = (u64, Shape, Vec<u8>, Vec<String>);

/// A result in a common form, sorted. Each item is an id and 0, a pair of ids, an id and the bits
/// of its distance, a count, or a coordinate of an extent.
type QueryResult = Vec<(u64, u64)>;

/// The other side of joins. Its tiling is independent of the index under test.
static OTHER_INDEX: LazyLock<Index> =
    LazyLock::new(|| Index::open(crate::file("partner.tl", &SAMPLE_INDEXES[4])).unwrap());

/// Returns all the objects of an index, sorted by id.
pub fn objects(index: &Index) -> Result<Vec<StoredObject>> {
    let stored = index.iter().map(|object| {
        let object = object?;
        object.values()?;
        let value = |number| Ok(format!("{:?}", object.attribute(number)?));
        let values = (0..index.attributes().len()).map(value).collect::<Result<_>>()?;
        Ok((object.id(), object.shape()?, object.payload()?.to_vec(), values))
    });
    let mut stored: Vec<StoredObject> = stored.collect::<Result<_>>()?;
    stored.sort_by_key(|object| object.0);
    Ok(stored)
}

fn bbox(shape: &Shape) -> [f64; 4] {
    shape.rect().unwrap().into()
}

/// The operation that a query performs.
#[derive(Clone, Copy, Debug)]
enum Kind {
    Window,
    Wrapping,
    Disk,
    Shape,
    Nearest,
    /// `Index::self_join`, which finds each unordered pair once.
    SelfJoin,
    /// `Index::join` with the same index on both sides, which finds all ordered pairs.
    JoinItself,
    JoinOther,
    OtherJoin,
    JoinSlice,
    Get,
    Extent,
}

/// A random query. Each kind uses only the fields that apply to it.
#[derive(Debug)]
pub struct Query {
    kind: Kind,
    /// Random bits that choose among the API's ways to run the query, such as counting or
    /// collecting ids, and the strategy and type of a join.
    variant: u8,
    window: Rect,
    shape: Shape,
    id: u64,
    distance: f64,
    k: usize,
    predicate: Predicate,
    boxes: bool,
    metres: bool,
}

impl Query {
    /// Returns four random queries. Their coordinates equal or nearly equal those of the objects,
    /// to exercise boundary cases.
    pub fn generate(seed: u16, objects: &[StoredObject]) -> [Self; 4] {
        let mut random = Rng::with_seed(seed.into());
        [(); 4].map(|()| Self::new(&mut random, objects))
    }

    fn new(random: &mut Rng, objects: &[StoredObject]) -> Self {
        use Kind::*;
        let mut number = |axis: usize| {
            let own = random.choice(objects).map(|it| bbox(&it.1)[axis + 2 * random.usize(..2)]);
            let near = own.unwrap_or_else(|| random.u8(..50).into());
            let all =
                [near, near, near.next_up(), near.next_down(), near / 2.0, f64::MAX, f64::MIN];
            random.choice(all).unwrap().clamp(f64::MIN, f64::MAX)
        };
        let [a, b, c, d] = [0, 0, 1, 1].map(&mut number);
        let window = Rect::new(a.min(b), c.min(d), a.max(b), c.max(d)).unwrap();
        let own = random.choice(objects).filter(|_| random.bool());
        let kinds = [
            Window, Window, Wrapping, Disk, Shape, Nearest, SelfJoin, JoinItself, JoinOther,
            OtherJoin, JoinSlice, Get, Extent,
        ];
        let (kind, variant) = (random.choice(kinds).unwrap(), random.u8(..));
        // With many objects, only intersection joins are used. Others would take most of the time.
        let is_join = matches!(kind, SelfJoin | JoinItself | JoinOther | OtherJoin);
        let is_affordable = |max_objects| !is_join || objects.len() <= max_objects;
        let is_plain = !is_affordable(64);
        Self {
            kind,
            variant: if is_plain { variant | 64 } else { variant },
            window: if random.u8(..8) == 0 { Rect::EVERYWHERE } else { window },
            shape: own.map_or_else(|| samples::shape(random), |it| it.1.clone()),
            id: own.map_or(random.u64(..60), |it| it.0),
            distance: random.choice([0.0, 1.0, 5.0, 17.5, 3e5, 1e300]).unwrap(),
            k: random.choice([1, 3, 40]).unwrap(),
            predicate: *random
                .choice(Predicate::ALL)
                .filter(|_| random.u8(..3) == 0 && !is_plain)
                .unwrap_or(&Predicate::Intersects),
            boxes: random.bool(),
            metres: random.u8(..8) == 0 && is_affordable(16),
        }
    }

    /// Runs the query on `index`.
    pub fn run(&self, index: &Index) -> Result<QueryResult> {
        let [x, y, xmax, ymax] = bbox(&self.shape);
        let mut result = match self.kind {
            Kind::Window => self.search(index, self.window.into()),
            Kind::Wrapping => self.search(index, WrappingWindow::new(xmax, y, x, ymax)?.into()),
            Kind::Disk => self.search(index, Disk::new(x, y, self.distance)?.into()),
            Kind::Shape => self.search(index, (&self.shape).into()),
            Kind::Nearest => {
                let nearest = index.nearest(&self.shape).limit(self.k).ties(self.variant < 128);
                let found = nearest.boxes(self.boxes).metres(self.metres).neighbours()?;
                Ok(found.iter().map(|it| (it.id(), it.distance().to_bits())).collect())
            }
            Kind::SelfJoin => self.join(index.self_join()),
            Kind::JoinItself => self.join(index.join(index)),
            Kind::JoinOther => self.join(index.join(&*OTHER_INDEX)),
            Kind::OtherJoin => self.join(OTHER_INDEX.join(index)),
            Kind::JoinSlice => {
                self.join(index.join(&[self.shape.clone(), self.window.finite()?.into()]))
            }
            Kind::Get => Ok(index.get(self.id)?.iter().map(|it| (it.id(), 0)).collect()),
            Kind::Extent => Ok(extent_result(index.extent()?.map(Into::into))),
        }?;
        result.sort_unstable();
        Ok(result)
    }

    /// Returns whether this query asks for a count instead of a list.
    fn counts(&self) -> bool {
        self.variant.is_multiple_of(4)
    }

    fn search(&self, index: &Index, region: Region<'_>) -> Result<QueryResult> {
        let search = index.search(region).predicate(self.predicate).boxes(self.boxes);
        let (search, mut ids) = (search.metres(self.metres), Vec::new());
        match self.variant % 4 {
            0 => return Ok(vec![(search.count()?, search.tally()?.results)]),
            1 => search.visit(|hit| {
                ids.push(hit.id());
                ControlFlow::Continue(())
            })?,
            2 if matches!(self.kind, Kind::Window) => {
                let other = self.shape.rect().unwrap();
                let windows = [other, other, self.window, other, other];
                let each = index.search_each(&windows).predicate(self.predicate);
                let each = each.boxes(self.boxes).metres(self.metres);
                each.counts()?;
                ids.extend(each.pairs()?.iter().filter(|it| it.0 == 2).map(|it| it.1));
            }
            _ => ids = search.ids()?,
        }
        Ok(ids.into_iter().map(|id| (id, 0)).collect())
    }

    fn join(&self, join: Join<'_>) -> Result<QueryResult> {
        let join = join.assume_same_crs(true).boxes(self.boxes).metres(self.metres);
        let join = join.strategy(
            [JoinStrategy::Sweep, JoinStrategy::Probe, JoinStrategy::Group]
                [usize::from(self.variant >> 2) % 3],
        );
        let join = match self.variant >> 5 {
            0 => join.within_distance(self.distance),
            1 => join.nearest(self.k.min(3)),
            _ => join.predicate(self.predicate),
        };
        join.explain()?;
        if self.counts() { join.count().map(|count| vec![(count, count)]) } else { join.pairs() }
    }

    /// Returns the expected result by brute force, or `None` if computing it would take more than
    /// comparing bounding boxes.
    fn brute_force(&self, objects: &[StoredObject], has_shapes: bool) -> Option<QueryResult> {
        let is_plain = self.predicate == Predicate::Intersects && !self.metres;
        let by_boxes = is_plain && (self.boxes || !has_shapes);
        let joins_boxes = by_boxes && self.variant >> 5 > 1;
        let intersects =
            |a: [f64; 4], b: [f64; 4]| (0..2).all(|n| a[n] <= b[n + 2] && b[n] <= a[n + 2]);
        let boxes =
            |objects: &[StoredObject]| Vec::from_iter(objects.iter().map(|it| (it.0, bbox(&it.1))));
        let pairs = |left: &[(u64, [f64; 4])], right: &[(u64, [f64; 4])]| -> QueryResult {
            let all = left.iter().flat_map(|a| right.iter().map(move |b| (a, b)));
            all.filter(|(a, b)| intersects(a.1, b.1)).map(|(a, b)| (a.0, b.0)).collect()
        };
        let (own, other) = (boxes(objects), || boxes(&self::objects(&OTHER_INDEX).unwrap()));
        let result = match self.kind {
            Kind::Window if by_boxes => pairs(&own, &[(0, self.window.into())]),
            Kind::SelfJoin if joins_boxes => {
                pairs(&own, &own).into_iter().filter(|it| it.0 < it.1).collect()
            }
            Kind::JoinItself if joins_boxes => pairs(&own, &own),
            Kind::JoinOther if joins_boxes && self.boxes => pairs(&own, &other()),
            Kind::OtherJoin if joins_boxes && self.boxes => pairs(&other(), &own),
            Kind::Get => {
                return Some(own.iter().filter(|it| it.0 == self.id).map(|it| (it.0, 0)).collect());
            }
            Kind::Extent => {
                let union = |a: [f64; 4], b: [f64; 4]| {
                    [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])]
                };
                return Some(extent_result(own.iter().map(|it| it.1).reduce(union)));
            }
            _ => return None,
        };
        Some(if self.counts() { vec![(result.len() as u64, result.len() as u64)] } else { result })
    }
}

/// Converts an extent to a result. Adding zero turns −0 into +0, so that the two compare equal.
fn extent_result(extent: Option<[f64; 4]>) -> QueryResult {
    (0..).zip(extent.into_iter().flatten().map(|side| (side + 0.0).to_bits())).collect()
}

/// Runs queries chosen by `seed`, and sometimes copies the index. Returns the index's objects if it
/// passes `verify`, and otherwise `None`.
///
/// A valid index must give the same results as brute force or, where that is not available, as a
/// new single-tile index of the same objects.
pub fn examine(index: &Index, seed: u16) -> Option<Vec<StoredObject>> {
    let (is_valid, objects) = (index.verify().is_ok(), objects(index));
    let objects = if is_valid { objects.unwrap() } else { objects.unwrap_or_default() };
    let mut rebuilt = None;
    for query in Query::generate(seed, &objects) {
        let result = query.run(index).ok();
        let inspected = run_inspection(index, &query);
        if is_valid {
            inspected.unwrap();
            let expected = query.brute_force(&objects, index.has_shapes()).or_else(|| {
                query.run(rebuilt.get_or_insert_with(|| in_one_tile(index, &objects))).ok()
            });
            assert_eq!(result, expected, "{query:?}");
        }
    }
    let selected = conditions::found_and_expected(index, seed);
    if is_valid {
        let [found, expected] = selected.unwrap();
        assert_eq!(found, expected);
    }
    if seed.is_multiple_of(8) {
        let path = crate::fresh_path("copy.tl");
        let builder = Builder::create(&path).unwrap().sync(false).memory(1 << 30);
        let copied = builder.copy_from(index).and_then(Builder::finish);
        if is_valid {
            copied.unwrap();
            assert_contains_exactly(&Index::open(path).unwrap(), &objects);
        }
    }
    assert!(!is_valid || index.len() == objects.len() as u64);
    is_valid.then_some(objects)
}

/// Panics unless `index` is valid and contains exactly the `expected` objects.
pub fn assert_contains_exactly(index: &Index, expected: &[StoredObject]) {
    index.verify().unwrap();
    assert_eq!(objects(index).unwrap(), expected);
}

/// Calls one of the `inspect` functions, chosen by the query, and discards its result.
fn run_inspection(index: &Index, query: &Query) -> Result<()> {
    let [grid, row, column] = [4, 2, 0].map(|shift| usize::from(query.variant >> shift) % 3);
    match query.variant % 6 {
        0 => inspect::summary(index).map(drop),
        1 => inspect::explain(index, query.window).map(drop),
        2 => inspect::entries_of(index, query.id).map(drop),
        3 => inspect::tile(index, Place { grid, row, column }).map(drop),
        4 => inspect::cuts(index).map(drop),
        _ => Tiling::like(index).map(drop),
    }
}

/// Builds the reference index: the same objects and CRS, in a single tile.
fn in_one_tile(index: &Index, objects: &[StoredObject]) -> Index {
    let path = crate::fresh_path("rebuilt.tl");
    let builder = Builder::create(&path).unwrap().sync(false).memory(1 << 30);
    let mut builder = index.crs().into_iter().fold(builder, Builder::crs);
    objects.iter().for_each(|(id, shape, ..)| builder.add(*id, shape).unwrap());
    builder.tiling(Tiling::even(1, 1).unwrap()).finish().unwrap();
    Index::open(path).unwrap()
}

/// Commits a deletion and an insertion, and for some seeds compacts the index.
///
/// `valid_objects` is the result of [`examine`]. If the index was valid, every step must succeed
/// and leave the expected objects.
pub fn change(index: &Index, path: &Path, seed: u16, valid_objects: Option<Vec<StoredObject>>) {
    let (deleted_id, inserted_id) = (u64::from(seed >> 12), u64::from(seed >> 8 & 15));
    let shape = samples::shape(&mut Rng::with_seed(seed.into()));
    let values = samples::values(index.attributes(), seed.into());
    let changed = (|| {
        let mut writer = Writer::options().memory(1 << 30).open(path)?;
        let mut batch = writer.batch();
        batch.delete(deleted_id)?;
        batch.insert_with_values(inserted_id, &shape, &[], &values)?;
        batch.commit()?;
        let logged = index.refresh()?;
        // A file with the maximum generation number cannot be compacted.
        if seed & 16 != 0 && inspect::summary(index)?.generation < u64::MAX {
            writer.compact()?;
        }
        Ok::<_, twolayer::Error>((writer.len(), [logged, Index::open(path)?]))
    })();
    let Some(mut expected) = valid_objects else {
        return changed.iter().for_each(|(_, [logged, _])| _ = examine(logged, seed));
    };
    expected.retain(|it| it.0 != deleted_id && it.0 != inserted_id);
    expected.insert(
        expected.partition_point(|it| it.0 < inserted_id),
        (inserted_id, shape, Vec::new(), values.iter().map(|value| format!("{value:?}")).collect()),
    );
    let (count, indexes) = changed.unwrap();
    assert_eq!(count, expected.len() as u64);
    indexes.iter().for_each(|index| assert_contains_exactly(index, &expected));
}
