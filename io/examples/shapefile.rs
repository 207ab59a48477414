//! Builds an index from a Shapefile: `cargo run --example shapefile -- INPUT.shp OUTPUT.tl`.

use twolayer::Builder;
use twolayer_io::Reader;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [input, output] = &arguments[..] else { return Err("expected INPUT.shp OUTPUT.tl".into()) };

    let report = Reader::open(input)?.keep_all().build(|| Builder::create(output))?;
    println!("indexed {} objects with the fields {:?}", report.objects, report.fields);
    Ok(())
}
