//! The data sets: real ones, fetched once, and generated ones.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use tempfile::TempDir;
use twolayer::{Builder, Index, Rect, Tiling};
use zerocopy::IntoBytes;

use crate::generate;

/// xmin, ymin, xmax, ymax.
pub type Sides = [f64; 4];

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Set {
    /// 10.4 million shoreline segments
    Coast,
    /// 188,000 polygons, from rocks to continents
    Land,
    /// 2.3 million river segments
    Rivers,
    /// 740,000 border segments
    Borders,
    /// 740,000 runs of 16 shoreline segments
    Coast16,
    /// 2 million boxes of area 1e-6, evenly spread over the unit square
    Dense,
    /// 10 million boxes of area 1e-10, evenly spread over the unit square
    Uniform,
    /// The same, with each coordinate drawn by Zipf's law
    Zipf,
    /// 2 million long thin boxes, flat and upright
    Thin,
    /// 2 million boxes of all sizes
    Mixed,
    /// 2 million boxes of area 1e-4, so that 200 cover each point
    Overlap,
    /// 2 million tiny boxes on one diagonal
    Diagonal,
    /// 2 million even boxes, to which twolayer alone adds one far away
    Outlier,
}

impl Set {
    pub fn name(self) -> String {
        self.to_possible_value().map_or_else(String::new, |value| value.get_name().to_owned())
    }
}

/// The folder of data sets, and one for the files of this run.
pub struct Data {
    folder: PathBuf,
    scratch: TempDir,
    pub shrink: usize,
}

impl Data {
    pub fn new(folder: &Path, shrink: usize) -> Result<Self> {
        fs::create_dir_all(folder).with_context(|| folder.display().to_string())?;
        Ok(Self { folder: folder.to_owned(), scratch: tempfile::tempdir_in(folder)?, shrink })
    }

    pub fn boxes(&self, set: Set) -> Result<Vec<Sides>> {
        self.drawn(set, 1)
    }

    /// The same real boxes, or other generated ones.
    pub fn second_boxes(&self, set: Set) -> Result<Vec<Sides>> {
        self.drawn(set, 3)
    }

    fn drawn(&self, set: Set, seed: u64) -> Result<Vec<Sides>> {
        let count = 10_000_000 / self.shrink;
        Ok(match set {
            Set::Uniform => generate::uniform(count, 1e-10, seed),
            Set::Dense => generate::uniform(count / 5, 1e-6, seed),
            Set::Zipf => generate::zipf(count, 1e-10, seed + 1),
            Set::Thin => generate::thin(count / 5, seed),
            Set::Mixed => generate::mixed(count / 5, seed),
            Set::Overlap => generate::uniform(count / 5, 1e-4, seed),
            Set::Diagonal => generate::diagonal(count / 5, seed),
            Set::Outlier => generate::uniform(count / 5, 1e-10, seed),
            _ => return self.real(&set.name()),
        })
    }

    /// A path for a file that lasts as long as the run.
    pub fn scratch(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    /// Builds and opens an index of `boxes`, numbered from 0.
    pub fn index(&self, name: &str, boxes: &[Sides]) -> Result<Index> {
        self.index_with(name, boxes, Tiling::auto())
    }

    pub fn index_with(&self, name: &str, boxes: &[Sides], tiling: Tiling) -> Result<Index> {
        let path = self.scratch(name);
        let mut builder = Builder::replace(&path)?.tiling(tiling);
        for (id, &sides) in (0..).zip(boxes) {
            builder.add(id, rect(sides))?;
        }
        builder.finish()?;
        Ok(Index::open(path)?)
    }

    /// A file of real data, which is fetched if it is not there.
    pub fn real_file(&self, name: &str) -> Result<PathBuf> {
        let path = self.folder.join(name);
        if !path.exists() {
            self.fetch().context("cannot fetch the real data, which takes python3 with venv")?;
        }
        Ok(path)
    }

    fn real(&self, name: &str) -> Result<Vec<Sides>> {
        let path = self.real_file(&format!("{name}.f64"))?;
        let mut file = File::open(&path).with_context(|| path.display().to_string())?;
        let mut boxes = vec![[0.0; 4]; file.metadata()?.len() as usize / size_of::<Sides>()];
        file.read_exact(boxes.as_mut_bytes())?;
        Ok(boxes.into_iter().step_by(self.shrink).collect())
    }

    /// A Python with GeoPandas, Arrow and PyShp, which is set up the first time. The tests lend
    /// their own.
    pub fn python(&self) -> Result<PathBuf> {
        if let Some(python) = std::env::var_os("TWOLAYER_BENCH_PYTHON") {
            return Ok(python.into());
        }
        let venv = self.folder.join("venv");
        let (python, ready) = (venv.join("bin/python"), venv.join("ready"));
        if !ready.exists() {
            succeed(Command::new("python3").args(["-m", "venv"]).arg(&venv))?;
            succeed(Command::new(&python).args([
                "-m",
                "pip",
                "install",
                "-q",
                "geopandas",
                "pyarrow",
                "pyshp",
            ]))?;
            File::create(ready)?;
        }
        Ok(python)
    }

    /// Writes the files elsewhere first, so that an interrupted run leaves no partial one.
    fn fetch(&self) -> Result<()> {
        eprintln!("Fetching the real data into {}", self.folder.display());
        let fetched = self.scratch("fetched");
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/real.py");
        succeed(Command::new(self.python()?).arg(script).arg(&fetched))?;
        for entry in fs::read_dir(fetched)? {
            let entry = entry?;
            fs::rename(entry.path(), self.folder.join(entry.file_name()))?;
        }
        Ok(())
    }
}

fn succeed(command: &mut Command) -> Result<()> {
    ensure!(command.stdout(std::io::stderr()).status()?.success(), "{command:?} failed");
    Ok(())
}

pub fn extent(boxes: &[Sides]) -> Sides {
    let union =
        |a: Sides, b: Sides| [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])];
    boxes.iter().copied().reduce(union).unwrap_or_default()
}

#[inline]
pub fn rect([xmin, ymin, xmax, ymax]: Sides) -> Rect {
    Rect::new(xmin, ymin, xmax, ymax).expect("the benchmark's boxes are valid")
}

pub fn rects(boxes: &[Sides]) -> Vec<Rect> {
    boxes.iter().copied().map(rect).collect()
}
