//! Public sample files, which are not in the repository.
//!
//! `TWOLAYER_SAMPLES` must name a folder whose subfolder `formats` contains the files and
//! `EXPECTED.tsv`. Its columns are the file, the layer, the rows, the objects and the extent.

use std::fs;
use std::path::Path;

use crate::common::{Folder, Outcome};

#[test]
#[ignore = "needs TWOLAYER_SAMPLES to name a folder of public sample files"]
fn public_files_give_their_objects_and_extents() {
    let samples = std::env::var_os("TWOLAYER_SAMPLES").expect("TWOLAYER_SAMPLES is not set");
    let (samples, folder) = (Path::new(&samples).join("formats"), Folder::new());
    let expected = fs::read_to_string(samples.join("EXPECTED.tsv")).unwrap();
    assert!(expected.lines().count() > 60);
    for cells in expected.lines().skip(1).map(|row| Vec::from_iter(row.split('\t'))) {
        println!("{}", cells[0]);
        let mut build = folder.command("twolayer-build -o a.tl --force --keep-all");
        build
            .arg(samples.join(cells[0]))
            .args(["--layer", cells[1]].iter().filter(|_| !cells[1].is_empty()));
        Outcome::of(build.output().unwrap()).ok().says(&format!(": {} row", cells[2]));
        let index = twolayer::Index::open(folder.path("a.tl")).unwrap();
        let extent = index.extent().unwrap().map(|it| <[f64; 4]>::from(it).to_vec());
        assert_eq!(index.len().to_string(), cells[3]);
        assert_eq!(extent, cells[4..8].iter().map(|cell| cell.parse().ok()).collect());
    }
}
