//! Writes each target's seed inputs, from which the fuzzer starts, to a folder:
//! `seeds --into=FOLDER`.

mod indexes;
mod parsers;

use std::fs;
use std::path::Path;

type Seeds = Vec<Vec<u8>>;

fn main() {
    let folder = std::env::args().find_map(|it| it.strip_prefix("--into=").map(String::from));
    let folder = folder.expect("expected --into=FOLDER");
    for (target, seeds) in [
        ("shapes", parsers::shapes()),
        ("crs", parsers::crs()),
        ("text_inputs", parsers::text_inputs()),
        ("binary_inputs", parsers::binary_inputs()),
        ("log", indexes::logs()),
        ("index_raw", indexes::files()),
        ("index_sealed", indexes::files()),
    ] {
        let folder = Path::new(&folder).join(target);
        fs::create_dir_all(&folder).unwrap();
        for (number, seed) in seeds.iter().enumerate() {
            fs::write(folder.join(format!("seed-{number}")), seed).unwrap();
        }
    }
}
