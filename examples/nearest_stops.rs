//! Stores named points in longitude and latitude. It then finds the two nearest to a location, and
//! counts the points within 3 km.
//!
//! `cargo run --example nearest_stops`

use twolayer::{Builder, Disk, Index, payload_of};

const STOPS: [(&str, (f64, f64)); 4] = [
    ("Alexanderplatz", (13.4114, 52.5215)),
    ("Hauptbahnhof", (13.3694, 52.5251)),
    ("Ostkreuz", (13.4692, 52.5031)),
    ("Zoologischer Garten", (13.3327, 52.5073)),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("stops.tl");

    // Each object's payload stores its values for these fields.
    let mut builder = Builder::create(&path)?.crs("EPSG:4326").fields(["name"]);
    for (id, (name, place)) in (0..).zip(STOPS) {
        builder.add_with(id, place, &payload_of([Some(name)]))?;
    }
    builder.finish()?;

    let (stops, here) = (Index::open(&path)?, (13.3777, 52.5163));
    // With `metres(true)`, distances are in metres on the Earth's surface, instead of in degrees.
    for stop in stops.nearest(here).limit(2).metres(true).neighbours()? {
        let values = stop.object().values()?.unwrap_or_default();
        let name = values.first().copied().flatten().unwrap_or("A stop with no name");
        println!("{name} is {:.0} m away", stop.distance());
    }

    let within = stops.search(Disk::new(here.0, here.1, 3000.0)?).metres(true).count()?;
    println!("{within} stops are within 3 km");
    assert_eq!(within, 2);
    Ok(())
}
