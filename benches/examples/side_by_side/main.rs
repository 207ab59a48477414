//! The library's half of `scripts/compare-with-release`.
//!
//! The script compiles this program twice, against a release and against the working tree, so it
//! may use only the released API. It runs both, and has them take turns at each case.
//!
//! Usage: `side_by_side FOLDER BOXES`. The program prints its vector level, the name of each case
//! and an empty line. It then reads requests from standard input, one on each line: `check CASE` or
//! `time CASE`. For each, it runs the case and prints the seconds and a digest of the results.

mod cases;
mod data;
mod digest;

use std::error::Error;
use std::io::stdin;

use data::Data;
use digest::Digest;

fn main() -> Result<(), Box<dyn Error>> {
    let [_, folder, boxes] = &Vec::from_iter(std::env::args())[..] else {
        return Err("usage: side_by_side FOLDER BOXES".into());
    };
    let data = Data::new(folder.as_ref(), boxes.parse()?);
    let cases = cases::all(&data);

    println!("{}", twolayer::inspect::vector_level()?);
    for case in &cases {
        println!("{}", case.name);
    }
    println!();

    for request in stdin().lines() {
        let request = request?;
        let (mode, name) = request.split_once(' ').ok_or("expected a mode and a case")?;
        let case = cases.iter().find(|case| case.name == name).ok_or("no such case")?;
        let mut digest = Digest::new(mode == "check");
        let elapsed = (case.run)(&mut digest)?;
        println!("{} {digest}", elapsed.as_secs_f64());
    }
    Ok(())
}
