//! Asking an index all that it can be asked, and checking the answers of one that is whole.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::LazyLock;

use fastrand::Rng;
use twolayer::inspect::{self, Place};
use twolayer::{
    Builder, Disk, Index, Join, JoinStrategy, Predicate, Rect, Region, Result, Shape, Tiling,
    WrappingWindow, Writer,
};

use crate::specimens::{self, SPECIMENS};

/// An id, a shape and a payload.
pub type Held = (u64, Shape, Vec<u8>);

/// In order. Each item is an id, a pair, an id with a distance, or a count.
type Answer = Vec<(u64, u64)>;

/// The other side of joins, with a tiling of its own.
static PARTNER: LazyLock<Index> =
    LazyLock::new(|| Index::open(crate::file("partner.tl", &SPECIMENS[4])).unwrap());

/// The objects of an index, in order of id.
pub fn objects(index: &Index) -> Result<Vec<Held>> {
    let held = index.iter().map(|object| {
        let object = object?;
        object.values()?;
        Ok((object.id(), object.shape()?, object.payload()?.to_vec()))
    });
    let mut held: Vec<Held> = held.collect::<Result<_>>()?;
    held.sort_by_key(|object| object.0);
    Ok(held)
}

fn sides(shape: &Shape) -> [f64; 4] {
    shape.rect().unwrap().into()
}

#[derive(Clone, Copy, Debug)]
enum Kind {
    Window,
    Wrapping,
    Disk,
    Shape,
    Nearest,
    SelfJoin,
    JoinItself,
    JoinPartner,
    PartnerJoin,
    JoinSlice,
    Get,
    Extent,
}

#[derive(Debug)]
pub struct Question {
    kind: Kind,
    /// Which of the ways to have the answer is used.
    way: u8,
    window: Rect,
    shape: Shape,
    id: u64,
    distance: f64,
    k: usize,
    predicate: Predicate,
    boxes: bool,
    metres: bool,
}

impl Question {
    /// A few questions, whose numbers lie on or just beside those of the objects.
    pub fn draw(seed: u16, objects: &[Held]) -> [Self; 4] {
        let mut random = Rng::with_seed(seed.into());
        [(); 4].map(|()| Self::new(&mut random, objects))
    }

    fn new(random: &mut Rng, objects: &[Held]) -> Self {
        use Kind::*;
        let mut number = |axis: usize| {
            let own = random.choice(objects).map(|it| sides(&it.1)[axis + 2 * random.usize(..2)]);
            let near = own.unwrap_or_else(|| random.u8(..50).into());
            let all =
                [near, near, near.next_up(), near.next_down(), near / 2.0, f64::MAX, f64::MIN];
            random.choice(all).unwrap().clamp(f64::MIN, f64::MAX)
        };
        let [a, b, c, d] = [0, 0, 1, 1].map(&mut number);
        let window = Rect::new(a.min(b), c.min(d), a.max(b), c.max(d)).unwrap();
        let own = random.choice(objects).filter(|_| random.bool());
        let kinds = [
            Window,
            Window,
            Wrapping,
            Disk,
            Shape,
            Nearest,
            SelfJoin,
            JoinItself,
            JoinPartner,
            PartnerJoin,
            JoinSlice,
            Get,
            Extent,
        ];
        let (kind, way) = (random.choice(kinds).unwrap(), random.u8(..));
        // Other joins of many objects would take most of the time.
        let is_join = matches!(kind, SelfJoin | JoinItself | JoinPartner | PartnerJoin);
        let affords = |most| !is_join || objects.len() <= most;
        let is_plain = !affords(64);
        Self {
            kind,
            way: if is_plain { way | 64 } else { way },
            window: if random.u8(..8) == 0 { Rect::EVERYWHERE } else { window },
            shape: own.map_or_else(|| specimens::shape(random), |it| it.1.clone()),
            id: own.map_or(random.u64(..60), |it| it.0),
            distance: random.choice([0.0, 1.0, 5.0, 17.5, 3e5, 1e300]).unwrap(),
            k: random.choice([1, 3, 40]).unwrap(),
            predicate: *random
                .choice(Predicate::ALL)
                .filter(|_| random.u8(..3) == 0 && !is_plain)
                .unwrap_or(&Predicate::Intersects),
            boxes: random.bool(),
            metres: random.u8(..8) == 0 && affords(16),
        }
    }

    pub fn ask(&self, index: &Index) -> Result<Answer> {
        let [x, y, xmax, ymax] = sides(&self.shape);
        let mut answer = match self.kind {
            Kind::Window => self.search(index, self.window.into()),
            Kind::Wrapping => self.search(index, WrappingWindow::new(xmax, y, x, ymax)?.into()),
            Kind::Disk => self.search(index, Disk::new(x, y, self.distance)?.into()),
            Kind::Shape => self.search(index, (&self.shape).into()),
            Kind::Nearest => {
                let nearest = index.nearest(&self.shape).limit(self.k).ties(self.way < 128);
                let found = nearest.boxes(self.boxes).metres(self.metres).neighbours()?;
                Ok(found.iter().map(|it| (it.id(), it.distance().to_bits())).collect())
            }
            Kind::SelfJoin => self.join(index.self_join()),
            Kind::JoinItself => self.join(index.join(index)),
            Kind::JoinPartner => self.join(index.join(&*PARTNER)),
            Kind::PartnerJoin => self.join(PARTNER.join(index)),
            Kind::JoinSlice => {
                self.join(index.join(&[self.shape.clone(), self.window.finite()?.into()]))
            }
            Kind::Get => Ok(index.get(self.id)?.iter().map(|it| (it.id(), 0)).collect()),
            Kind::Extent => Ok(spelled(index.extent()?.map(Into::into))),
        }?;
        answer.sort_unstable();
        Ok(answer)
    }

    fn counts(&self) -> bool {
        self.way.is_multiple_of(4)
    }

    fn search(&self, index: &Index, region: Region<'_>) -> Result<Answer> {
        let search = index.search(region).predicate(self.predicate).boxes(self.boxes);
        let (search, mut ids) = (search.metres(self.metres), Vec::new());
        match self.way % 4 {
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

    fn join(&self, join: Join<'_>) -> Result<Answer> {
        let join = join.assume_same_crs(true).boxes(self.boxes).metres(self.metres);
        let join = join
            .strategy([JoinStrategy::Sweep, JoinStrategy::Probe][usize::from(self.way >> 2 & 1)]);
        let join = match self.way >> 5 {
            0 => join.within_distance(self.distance),
            1 => join.nearest(self.k.min(3)),
            _ => join.predicate(self.predicate),
        };
        join.explain()?;
        if self.counts() { join.count().map(|count| vec![(count, count)]) } else { join.pairs() }
    }

    /// The answer by brute force, where comparing boxes gives it.
    fn brute_force(&self, objects: &[Held], has_shapes: bool) -> Option<Answer> {
        let is_plain = self.predicate == Predicate::Intersects && !self.metres;
        let by_boxes = is_plain && (self.boxes || !has_shapes);
        let joins_boxes = by_boxes && self.way >> 5 > 1;
        let meet = |a: [f64; 4], b: [f64; 4]| (0..2).all(|n| a[n] <= b[n + 2] && b[n] <= a[n + 2]);
        let boxes =
            |objects: &[Held]| Vec::from_iter(objects.iter().map(|it| (it.0, sides(&it.1))));
        let pairs = |left: &[(u64, [f64; 4])], right: &[(u64, [f64; 4])]| -> Answer {
            let all = left.iter().flat_map(|a| right.iter().map(move |b| (a, b)));
            all.filter(|(a, b)| meet(a.1, b.1)).map(|(a, b)| (a.0, b.0)).collect()
        };
        let (own, partner) = (boxes(objects), || boxes(&self::objects(&PARTNER).unwrap()));
        let answer = match self.kind {
            Kind::Window if by_boxes => pairs(&own, &[(0, self.window.into())]),
            Kind::SelfJoin if joins_boxes => {
                pairs(&own, &own).into_iter().filter(|it| it.0 < it.1).collect()
            }
            Kind::JoinItself if joins_boxes => pairs(&own, &own),
            Kind::JoinPartner if joins_boxes && self.boxes => pairs(&own, &partner()),
            Kind::PartnerJoin if joins_boxes && self.boxes => pairs(&partner(), &own),
            Kind::Get => {
                return Some(own.iter().filter(|it| it.0 == self.id).map(|it| (it.0, 0)).collect());
            }
            Kind::Extent => {
                let union = |a: [f64; 4], b: [f64; 4]| {
                    [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])]
                };
                return Some(spelled(own.iter().map(|it| it.1).reduce(union)));
            }
            _ => return None,
        };
        Some(if self.counts() { vec![(answer.len() as u64, answer.len() as u64)] } else { answer })
    }
}

/// Adding zero makes −0 and +0 alike.
fn spelled(extent: Option<[f64; 4]>) -> Answer {
    (0..).zip(extent.into_iter().flatten().map(|side| (side + 0.0).to_bits())).collect()
}

/// Asks some questions. An index that is whole must answer as brute force does, or else as a new
/// index of its objects in one tile does. Returns those objects, if it is whole.
pub fn examine(index: &Index, seed: u16) -> Option<Vec<Held>> {
    let (is_whole, objects) = (index.verify().is_ok(), objects(index));
    let objects = if is_whole { objects.unwrap() } else { objects.unwrap_or_default() };
    let mut rebuilt = None;
    for question in Question::draw(seed, &objects) {
        let answer = question.ask(index).ok();
        let inspected = look_inside(index, &question);
        if is_whole {
            inspected.unwrap();
            let expected = question.brute_force(&objects, index.has_shapes()).or_else(|| {
                question.ask(rebuilt.get_or_insert_with(|| in_one_tile(index, &objects))).ok()
            });
            assert_eq!(answer, expected, "{question:?}");
        }
    }
    if seed.is_multiple_of(8) {
        let path = crate::vacant("copy.tl");
        let builder = Builder::create(&path).unwrap().sync(false).memory(1 << 30);
        let copied = builder.copy_from(index).and_then(Builder::finish);
        if is_whole {
            copied.unwrap();
            assert_holds(&Index::open(path).unwrap(), &objects);
        }
    }
    assert!(!is_whole || index.len() == objects.len() as u64);
    is_whole.then_some(objects)
}

/// Fails unless `index` is whole and has just these objects.
pub fn assert_holds(index: &Index, expected: &[Held]) {
    index.verify().unwrap();
    assert_eq!(objects(index).unwrap(), expected);
}

fn look_inside(index: &Index, question: &Question) -> Result<()> {
    let [grid, row, column] = [4, 2, 0].map(|shift| usize::from(question.way >> shift) % 3);
    match question.way % 6 {
        0 => inspect::summary(index).map(drop),
        1 => inspect::explain(index, question.window).map(drop),
        2 => inspect::entries_of(index, question.id).map(drop),
        3 => inspect::tile(index, Place { grid, row, column }).map(drop),
        4 => inspect::cuts(index).map(drop),
        _ => Tiling::like(index).map(drop),
    }
}

fn in_one_tile(index: &Index, objects: &[Held]) -> Index {
    let path = crate::vacant("rebuilt.tl");
    let builder = Builder::create(&path).unwrap().sync(false).memory(1 << 30);
    let mut builder = index.crs().into_iter().fold(builder, Builder::crs);
    objects.iter().for_each(|(id, shape, _)| builder.add(*id, shape).unwrap());
    builder.tiling(Tiling::even(1, 1).unwrap()).finish().unwrap();
    Index::open(path).unwrap()
}

/// Opens a writer, changes a little, and now and then compacts. `whole` is what [`examine`]
/// returned: with that, all must succeed and leave the right objects.
pub fn change(index: &Index, path: &Path, seed: u16, whole: Option<Vec<Held>>) {
    let (gone, new) = (u64::from(seed >> 12), u64::from(seed >> 8 & 15));
    let shape = specimens::shape(&mut Rng::with_seed(seed.into()));
    let changed = (|| {
        let mut writer = Writer::options().memory(1 << 30).open(path)?;
        let mut batch = writer.batch();
        batch.delete(gone)?;
        batch.insert(new, &shape)?;
        batch.commit()?;
        let logged = index.refresh()?;
        // The last generation has no next one.
        if seed & 16 != 0 && inspect::summary(index)?.generation < u64::MAX {
            writer.compact()?;
        }
        Ok::<_, twolayer::Error>((writer.len(), [logged, Index::open(path)?]))
    })();
    let Some(mut expected) = whole else {
        return changed.iter().for_each(|(_, [logged, _])| _ = examine(logged, seed));
    };
    expected.retain(|it| it.0 != gone && it.0 != new);
    expected.insert(expected.partition_point(|it| it.0 < new), (new, shape, Vec::new()));
    let (count, indexes) = changed.unwrap();
    assert_eq!(count, expected.len() as u64);
    indexes.iter().for_each(|index| assert_holds(index, &expected));
}
