//! Updates objects on one thread while another thread queries them. Commits are atomic, so the
//! reader sees either all of a commit's changes or none.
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
                // Inserting an existing id replaces the object, which moves the van.
                batch.insert(van, (f64::from(minute), van as f64))?;
            }
            batch.commit()?;
        }
        // Merge the log into the index file.
        writer.compact()
    });

    // A reader takes no lock, and could also run in another process. An `Index` is a snapshot, so
    // the reader calls `refresh` to see new commits.
    let past_the_bridge = Rect::new(10.0, f64::NEG_INFINITY, f64::INFINITY, f64::INFINITY)?;
    while !moving.is_finished() {
        vans = vans.refresh()?;
        assert!([0, VANS].contains(&vans.search(past_the_bridge).count()?));
    }
    moving.join().expect("the writer does not panic")?;
    println!("{} vans are past the bridge", vans.refresh()?.search(past_the_bridge).count()?);
    Ok(())
}
