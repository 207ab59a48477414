//! The measured operations. At the default size, each takes roughly a tenth of a second.

use std::ops::ControlFlow::Continue;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use twolayer::{Disk, Geometry, Index, Join, Predicate, Rect, Result};

use crate::data::{Data, Set};
use crate::digest::Digest;

/// One row of the comparison.
pub struct Case<'a> {
    pub name: String,
    pub run: Box<Run<'a>>,
}

/// Prepares an operation, runs it, and returns the time of the operation alone.
type Run<'a> = dyn Fn(&mut Digest) -> Result<Duration> + 'a;

struct Cases<'a>(Vec<Case<'a>>);

pub fn all(data: &Data) -> Vec<Case<'_>> {
    let mut cases = Cases(Vec::new());
    let Data {
        uniform,
        clustered,
        other_uniform,
        other_clustered,
        dense,
        logged,
        polygons,
        points,
    } = data;
    // Clusters are about 25 times as dense as uniform data, so their windows are smaller.
    for (set, scale) in [(uniform, 1.0), (clustered, 0.2)] {
        cases.windows(set, "small", set.count / 50, scale * 0.0015);
        cases.windows(set, "large", set.count / 1000, scale * 0.05);
    }
    cases.single_windows(logged, "small", logged.count / 10, 0.003);
    for set in [uniform, clustered] {
        cases.nearest(set, 1);
        cases.nearest(set, 20);
    }
    cases.box_joins(uniform, other_uniform);
    cases.box_joins(clustered, other_clustered);
    cases.box_joins(dense, dense);

    cases.add("windows: disks, uniform".into(), move |digest| {
        let (index, centres) = (uniform.index()?, uniform.windows(uniform.count / 100, 0.0));
        timed(|| {
            (0..).zip(&centres).try_for_each(|(position, centre)| {
                let ids = index.search(Disk::new(centre.xmin(), centre.ymin(), 0.002)?).ids()?;
                digest.add(ids.iter().map(|&id| (position, id)));
                Ok(())
            })
        })
    });
    cases.add("windows: small, single ids, polygons".into(), move |digest| {
        let (index, windows) = (polygons.index()?, points.windows(points.count / 20, 0.005));
        timed(|| single_ids(index, &windows, digest))
    });
    cases.join("points within polygons", move || {
        Ok(points.index()?.join(polygons.index()?).predicate(Predicate::Within))
    });
    cases.join("polygons that intersect", move || Ok(polygons.index()?.self_join()));
    cases.join("within a distance", move || {
        Ok(points.index()?.join(other_uniform.index()?).within_distance(0.001))
    });
    cases.join("nearest", move || {
        Ok(twolayer::join(&points.objects()[..points.count / 4], other_uniform.index()?).nearest(1))
    });
    cases.join("boxes, with a log", move || Ok(logged.index()?.join(other_uniform.index()?)));

    cases.build(uniform);
    cases.build(clustered);
    cases.build(polygons);
    cases.0
}

impl<'a> Cases<'a> {
    fn add(&mut self, name: String, run: impl Fn(&mut Digest) -> Result<Duration> + 'a) {
        self.0.push(Case { name, run: Box::new(run) });
    }

    /// `count` windows with the given side, one at a time and as a list.
    fn windows(&mut self, set: &'a Set<Rect>, size: &str, count: usize, side: f64) {
        self.single_windows(set, size, count, side);
        self.add(format!("windows: {size}, list of ids, {}", set.name), move |digest| {
            let (index, windows) = (set.index()?, set.windows(count, side));
            timed(|| {
                index.search_each(&windows).visit(|position, ids| {
                    digest.add(ids.iter().map(|&id| (position, id)));
                    Continue(())
                })
            })
        });
        self.add(format!("windows: {size}, list of counts, {}", set.name), move |digest| {
            let (index, windows) = (set.index()?, set.windows(2 * count, side));
            timed(|| {
                for (position, count) in (0..).zip(index.search_each(&windows).counts()?) {
                    digest.add_count(position, count);
                }
                Ok(())
            })
        });
    }

    fn single_windows(&mut self, set: &'a Set<Rect>, size: &str, count: usize, side: f64) {
        self.add(format!("windows: {size}, single ids, {}", set.name), move |digest| {
            let (index, windows) = (set.index()?, set.windows(count, side));
            timed(|| single_ids(index, &windows, digest))
        });
        self.add(format!("windows: {size}, single counts, {}", set.name), move |digest| {
            let (index, windows) = (set.index()?, set.windows(count, side));
            timed(|| {
                for (position, &window) in (0..).zip(&windows) {
                    digest.add_count(position, index.search(window).count()?);
                }
                Ok(())
            })
        });
    }

    fn nearest(&mut self, set: &'a Set<Rect>, k: usize) {
        self.add(format!("nearest: {k}, {}", set.name), move |digest| {
            // The corners of these windows are near the data, but not on it.
            let (index, windows) = (set.index()?, set.windows(set.count / (100 + 5 * k), 0.001));
            timed(|| {
                for window in &windows {
                    let found =
                        index.nearest((window.xmin(), window.ymin())).limit(k).neighbours()?;
                    digest.add(found.iter().map(|near| (near.id(), near.distance().to_bits())));
                }
                Ok(())
            })
        });
    }

    fn box_joins(&mut self, left: &'a Set<Rect>, right: &'a Set<Rect>) {
        let name = left.name;
        self.join(&format!("two indexes, {name}"), move || Ok(left.index()?.join(right.index()?)));
        self.join(&format!("index and slice, {name}"), move || {
            Ok(left.index()?.join(right.objects()))
        });
        self.join(&format!("with itself, {name}"), move || Ok(left.index()?.self_join()));
        self.add(format!("joins: two indexes, count, {name}"), move |digest| {
            let join = left.index()?.join(right.index()?);
            timed(|| join.count().map(|count| digest.add_count(0, count)))
        });
    }

    /// A join that delivers its pairs in chunks.
    fn join(&mut self, name: &str, prepare: impl Fn() -> Result<Join<'a>> + 'a) {
        self.add(format!("joins: {name}"), move |digest| {
            let (join, digest) = (prepare()?, Mutex::new(digest));
            timed(|| {
                join.visit_chunks(|pairs| {
                    digest.lock().expect("no thread panics").add(pairs.iter().copied());
                    Continue(())
                })
            })
        });
    }

    fn build<T>(&mut self, set: &'a Set<T>)
    where
        for<'b> &'b T: Into<Geometry<'b>>,
    {
        self.add(format!("builds: library, {}", set.name), move |digest| {
            let path = set.scratch_path();
            // Generate the objects before the clock starts.
            set.objects();
            let elapsed = timed(|| set.build(&path))?;
            let index = Index::open(&path)?;
            digest.add_count(0, index.len());
            if digest.is_checking {
                for object in &index {
                    let object = object?;
                    let coordinates = <[f64; 4]>::from(object.rect()?);
                    digest.add(coordinates.map(|value| (object.id(), value.to_bits())));
                }
            }
            // Removing the file here keeps the kernel from writing it out during later cases.
            std::fs::remove_file(path).expect("the index was just built");
            Ok(elapsed)
        });
    }
}

fn single_ids(index: &Index, windows: &[Rect], digest: &mut Digest) -> Result<()> {
    let mut ids = Vec::new();
    for (position, &window) in (0..).zip(windows) {
        ids.clear();
        index.search(window).ids_into(&mut ids)?;
        digest.add(ids.iter().map(|&id| (position, id)));
    }
    Ok(())
}

fn timed(operation: impl FnOnce() -> Result<()>) -> Result<Duration> {
    let start = Instant::now();
    operation()?;
    Ok(start.elapsed())
}
