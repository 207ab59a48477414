//! The benchmark's data sets. Real ones are downloaded once by `real.py`, and synthetic ones are
//! generated on each run.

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

/// A bounding box: xmin, ymin, xmax and ymax.
pub type BBox = [f64; 4];

/// A data set of boxes.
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
    /// 2 million boxes of area 1e-6, uniformly distributed over the unit square
    Dense,
    /// 10 million boxes of area 1e-10, uniformly distributed over the unit square
    Uniform,
    /// 10 million boxes of area 1e-10, with each coordinate distributed by Zipf's law
    Zipf,
    /// 2 million long thin boxes, half horizontal and half vertical
    Thin,
    /// 2 million boxes of all sizes
    Mixed,
    /// 2 million boxes of area 1e-4, so that 200 cover each point
    Overlap,
    /// 2 million tiny boxes on one diagonal
    Diagonal,
    /// 2 million uniform boxes, plus one distant box that only twolayer's index contains
    Outlier,
}

impl Set {
    pub fn name(self) -> String {
        self.to_possible_value().map_or_else(String::new, |value| value.get_name().to_owned())
    }
}

/// Provides the data sets, and a temporary folder for the files of this run.
pub struct Data {
    folder: PathBuf,
    scratch: TempDir,
    /// The value of `--shrink`, by which the sizes of data sets and workloads are divided.
    pub shrink: usize,
}

impl Data {
    pub fn new(folder: &Path, shrink: usize) -> Result<Self> {
        fs::create_dir_all(folder).with_context(|| folder.display().to_string())?;
        Ok(Self { folder: folder.to_owned(), scratch: tempfile::tempdir_in(folder)?, shrink })
    }

    pub fn boxes(&self, set: Set) -> Result<Vec<BBox>> {
        self.boxes_with_seed(set, 1)
    }

    /// Returns the boxes for the right side of a join. A real data set is the same as from
    /// [`boxes`](Self::boxes), and a synthetic one uses a different seed.
    pub fn second_boxes(&self, set: Set) -> Result<Vec<BBox>> {
        self.boxes_with_seed(set, 3)
    }

    fn boxes_with_seed(&self, set: Set, seed: u64) -> Result<Vec<BBox>> {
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

    /// Returns the path for a temporary file, which is deleted at the end of the run.
    pub fn scratch(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    /// Builds and opens a temporary index of `boxes`. Each box's id is its position.
    pub fn index(&self, name: &str, boxes: &[BBox]) -> Result<Index> {
        self.index_with(name, boxes, Tiling::auto())
    }

    pub fn index_with(&self, name: &str, boxes: &[BBox], tiling: Tiling) -> Result<Index> {
        let path = self.scratch(name);
        let mut builder = Builder::replace(&path)?.tiling(tiling);
        for (id, &bbox) in (0..).zip(boxes) {
            builder.add(id, rect(bbox))?;
        }
        builder.finish()?;
        Ok(Index::open(path)?)
    }

    /// Returns the path of a real data file, after downloading the real data if the file is
    /// missing.
    pub fn real_file(&self, name: &str) -> Result<PathBuf> {
        let path = self.folder.join(name);
        if !path.exists() {
            self.fetch().context("cannot fetch the real data, which takes python3 with venv")?;
        }
        Ok(path)
    }

    fn real(&self, name: &str) -> Result<Vec<BBox>> {
        let path = self.real_file(&format!("{name}.f64"))?;
        let mut file = File::open(&path).with_context(|| path.display().to_string())?;
        let mut boxes = vec![[0.0; 4]; file.metadata()?.len() as usize / size_of::<BBox>()];
        file.read_exact(boxes.as_mut_bytes())?;
        Ok(boxes.into_iter().step_by(self.shrink).collect())
    }

    /// Returns a Python interpreter that has GeoPandas, PyArrow and PyShp. The first call creates a
    /// virtual environment, unless `TWOLAYER_BENCH_PYTHON` names an interpreter, as it does in
    /// tests.
    pub fn python(&self) -> Result<PathBuf> {
        if let Some(python) = std::env::var_os("TWOLAYER_BENCH_PYTHON") {
            return Ok(python.into());
        }
        let venv = self.folder.join("venv");
        let (python, ready) = (venv.join("bin/python"), venv.join("ready"));
        if !ready.exists() {
            run_checked(Command::new("python3").args(["-m", "venv"]).arg(&venv))?;
            run_checked(Command::new(&python).args([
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

    /// Downloads the real data. The files are written to the temporary folder and then renamed, so
    /// that an interrupted run leaves no partial file.
    fn fetch(&self) -> Result<()> {
        eprintln!("Fetching the real data into {}", self.folder.display());
        let fetched = self.scratch("fetched");
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/real.py");
        run_checked(Command::new(self.python()?).arg(script).arg(&fetched))?;
        for entry in fs::read_dir(fetched)? {
            let entry = entry?;
            fs::rename(entry.path(), self.folder.join(entry.file_name()))?;
        }
        Ok(())
    }
}

/// Runs a command with its output sent to standard error, and fails unless the command succeeds.
fn run_checked(command: &mut Command) -> Result<()> {
    ensure!(command.stdout(std::io::stderr()).status()?.success(), "{command:?} failed");
    Ok(())
}

pub fn extent(boxes: &[BBox]) -> BBox {
    let union = |a: BBox, b: BBox| [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])];
    boxes.iter().copied().reduce(union).unwrap_or_default()
}

#[inline]
pub fn rect([xmin, ymin, xmax, ymax]: BBox) -> Rect {
    Rect::new(xmin, ymin, xmax, ymax).expect("the benchmark's boxes are valid")
}

pub fn rects(boxes: &[BBox]) -> Vec<Rect> {
    boxes.iter().copied().map(rect).collect()
}
