//! Moves objects on one thread while another reads. Each commit is seen whole or not at all.
//!
//! `cargo run --example moving_vans`

use twolayer::{Builder, Index, Rect, Writer};

const VANS: u64 = 100;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("vans.tl");
    Builder::create(&path)?.finish()?;

    let (mut writer, mut vans) = (Writer::open(&path)?, Index::open(&path)?);
    let moving = std::thread::spawn(move || {
        for minute in 0..20 {
            let mut batch = writer.batch();
            for van in 0..VANS {
                batch.insert(van, (f64::from(minute), van as f64))?;
            }
            batch.commit()?;
        }
        writer.compact()
    });

    // A reader takes no lock. It could as well be another process.
    let past_the_bridge = Rect::new(10.0, f64::NEG_INFINITY, f64::INFINITY, f64::INFINITY)?;
    while !moving.is_finished() {
        vans = vans.refresh()?;
        assert!([0, VANS].contains(&vans.search(past_the_bridge).count()?));
    }
    moving.join().expect("the writer does not panic")?;
    println!("{} vans are past the bridge", vans.refresh()?.search(past_the_bridge).count()?);
    Ok(())
}
