//! The generated data sets, all in the unit square. Each is generated and indexed on first use.

use std::cell::OnceCell;
use std::f64::consts::TAU;
use std::path::{Path, PathBuf};

use fastrand::Rng;
use twolayer::{Builder, Geometry, Index, Rect, Result, Shape, Writer};

/// All the data sets of a run.
pub struct Data {
    pub uniform: Set<Rect>,
    pub clustered: Set<Rect>,
    /// The other sides of the joins, each a quarter of the size.
    pub other_uniform: Set<Rect>,
    pub other_clustered: Set<Rect>,
    /// Boxes that each intersect about 25 others, so that many of them cross the cuts.
    pub dense: Set<Rect>,
    /// Uniform boxes, some of which are replaced in a log.
    pub logged: Set<Rect>,
    pub polygons: Set<Shape>,
    pub points: Set<Rect>,
}

impl Data {
    /// `boxes` is the size of the largest sets. Their indexes go in `folder`.
    pub fn new(folder: &Path, boxes: usize) -> Self {
        // With this side, a uniform box intersects about one other.
        let side = 0.5 / (boxes as f64).sqrt();
        let uniform = move |rng: &mut Rng| random_box([rng.f64(), rng.f64()], side, rng);
        let clustered = move |rng: &mut Rng| random_box(in_cluster(rng), side / 8.0, rng);
        let dense = move |rng: &mut Rng| random_box([rng.f64(), rng.f64()], 14.0 * side, rng);
        let polygon = move |rng: &mut Rng| random_polygon(4.0 * side, rng);
        let point = |rng: &mut Rng| random_box([rng.f64(), rng.f64()], 0.0, rng);
        Self {
            uniform: Set::new(folder, "uniform", boxes, uniform),
            clustered: Set::new(folder, "clustered", boxes, clustered),
            other_uniform: Set::new(folder, "other uniform", boxes / 4, uniform),
            other_clustered: Set::new(folder, "other clustered", boxes / 4, clustered),
            dense: Set::new(folder, "dense", boxes / 8, dense),
            logged: Set { has_log: true, ..Set::new(folder, "with a log", boxes / 4, uniform) },
            polygons: Set::new(folder, "polygons", boxes / 20, polygon),
            points: Set::new(folder, "points", boxes / 8, point),
        }
    }
}

/// One data set. An object's id is its position.
pub struct Set<T> {
    pub name: &'static str,
    pub count: usize,
    path: PathBuf,
    has_log: bool,
    generate: Box<dyn Fn(&mut Rng) -> T>,
    objects: OnceCell<Vec<T>>,
    index: OnceCell<Index>,
}

impl<T> Set<T>
where
    for<'a> &'a T: Into<Geometry<'a>>,
{
    fn new(
        folder: &Path,
        name: &'static str,
        count: usize,
        generate: impl Fn(&mut Rng) -> T + 'static,
    ) -> Self {
        let (path, generate) = (folder.join(format!("{name}.tl")), Box::new(generate));
        let (objects, index) = (OnceCell::new(), OnceCell::new());
        Self { name, count, path, has_log: false, generate, objects, index }
    }

    pub fn objects(&self) -> &[T] {
        self.objects.get_or_init(|| {
            let mut rng = Rng::with_seed(self.name.bytes().map(u64::from).sum());
            (0..self.count).map(|_| (self.generate)(&mut rng)).collect()
        })
    }

    pub fn index(&self) -> Result<&Index> {
        if let Some(index) = self.index.get() {
            return Ok(index);
        }
        self.build(&self.path)?;
        if self.has_log {
            // One object in 200 moves to the place of another.
            let mut writer = Writer::options().auto_compact(false).open(&self.path)?;
            let mut batch = writer.batch();
            for (id, object) in (0..).step_by(200).zip(&self.objects()[..self.count / 200]) {
                batch.delete(id)?;
                batch.insert(id, object)?;
            }
            batch.commit()?;
        }
        let index = Index::open(&self.path)?;
        Ok(self.index.get_or_init(|| index))
    }

    /// A path for an index that no query uses.
    pub fn scratch_path(&self) -> PathBuf {
        self.path.with_extension("scratch")
    }

    /// Builds an index of the objects. It is not synced, so that the disk's speed does not count.
    pub fn build(&self, path: &Path) -> Result<()> {
        let mut builder = Builder::replace(path)?.sync(false);
        for (id, object) in (0..).zip(self.objects()) {
            builder.add(id, object)?;
        }
        builder.finish()
    }
}

impl Set<Rect> {
    /// Square windows with the given side, centred on objects, so that they follow the data.
    pub fn windows(&self, count: usize, side: f64) -> Vec<Rect> {
        let (objects, mut rng) = (self.objects(), Rng::with_seed(count as u64));
        let window = |_| {
            let centre = objects[rng.usize(..objects.len())];
            rect([centre.xmin() - side / 2.0, centre.ymin() - side / 2.0], [side, side])
        };
        (0..count).map(window).collect()
    }
}

/// A position in one of 200 round clusters. The clusters differ widely in size and density.
fn in_cluster(rng: &mut Rng) -> [f64; 2] {
    let mut cluster = Rng::with_seed((rng.f64().powi(2) * 200.0) as u64);
    let radius = (0.005 + 0.03 * cluster.f64()) * (-2.0 * (1.0 - rng.f64()).ln()).sqrt() / 2.0;
    let (sine, cosine) = (TAU * rng.f64()).sin_cos();
    [cluster.f64() + radius * cosine, cluster.f64() + radius * sine]
}

fn random_box(corner: [f64; 2], mean_side: f64, rng: &mut Rng) -> Rect {
    rect(corner, [rng.f64(), rng.f64()].map(|share| 2.0 * share * mean_side))
}

fn rect([x, y]: [f64; 2], [width, height]: [f64; 2]) -> Rect {
    Rect::new(x, y, x + width, y + height).expect("the coordinates are finite and in order")
}

/// A star-shaped polygon with 5 to 19 vertices.
fn random_polygon(max_radius: f64, rng: &mut Rng) -> Shape {
    let (x, y, vertices) = (rng.f64(), rng.f64(), rng.u32(5..20));
    let mut ring = Vec::from_iter((0..vertices).map(|vertex| {
        let (sine, cosine) = (TAU * f64::from(vertex) / f64::from(vertices)).sin_cos();
        let radius = max_radius * (0.3 + 0.7 * rng.f64());
        [x + radius * cosine, y + radius * sine]
    }));
    ring.push(ring[0]);
    // Little-endian WKB: the type Polygon, one ring, and the number of points.
    let mut wkb = vec![1];
    wkb.extend([3, 1, vertices + 1].into_iter().flat_map(u32::to_le_bytes));
    wkb.extend(ring.into_iter().flatten().flat_map(f64::to_le_bytes));
    Shape::from_wkb(&wkb).expect("the polygon is well formed")
}
