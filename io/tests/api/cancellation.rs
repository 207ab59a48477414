//! Progress reports, and stopping a read or a build.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use twolayer::Builder;
use twolayer_io::{Error, Reader};

use crate::support::{Folder, fixture, many_points, options, pool};

const ROWS: u64 = 200_000;

#[test]
fn progress_rises_through_each_file_and_ends_with_it() {
    let folder = Folder::new();
    let paths = [folder.write("a.csv", many_points(ROWS)), folder.write("b.csv", many_points(1))];
    let mut reports = Vec::new();
    let reader = Reader::open_all(&paths).unwrap().on_progress(|it| {
        reports.push((it.file.to_owned(), it.rows, it.fraction.unwrap(), it.is_finished));
        ControlFlow::Continue(())
    });
    // With one thread nothing is read ahead, so the first report is early in the file.
    let pool = pool(1);
    pool.install(|| { reader }.for_each_batch(|_| Ok(())).unwrap());
    assert!(reports.len() > 5 && reports[0].2 < 0.5);
    assert!(reports.is_sorted_by(|a, b| a.1 <= b.1 && (a.2 <= b.2 || a.3)));
    reports.retain(|report| report.3);
    assert_eq!(
        reports,
        [(paths[0].clone(), ROWS, 1.0, true), (paths[1].clone(), ROWS + 1, 1.0, true)]
    );
}

#[test]
fn the_progress_callback_or_the_flag_stops_a_read_after_the_current_batch() {
    let folder = Folder::new();
    let (path, flag) = (folder.write("a.csv", many_points(ROWS)), Arc::new(AtomicBool::new(false)));
    let by_callback = Reader::open(&path).unwrap().on_progress(|progress| match progress.rows {
        0 => ControlFlow::Continue(()),
        _ => ControlFlow::Break(()),
    });
    for mut reader in [by_callback, Reader::open(&path).unwrap().cancel_on(flag.clone())] {
        let mut batches = 0;
        flag.store(false, Relaxed);
        let outcome = reader.for_each_batch(|_| {
            batches += 1;
            flag.store(true, Relaxed);
            Ok(())
        });
        assert!(matches!(outcome, Err(Error::Cancelled)), "{outcome:?}");
        assert_eq!(batches, 1);
    }
}

#[test]
fn every_format_can_be_cancelled_before_its_first_row() {
    for name in ["plots.geojson", "plots.shp", "plots.fgb", "plots.parquet", "layers.gpkg"] {
        let layer = options(|it| it.layer = name.ends_with("gpkg").then(|| "plots".into()));
        let reader = Reader::open(fixture(name)).unwrap().options(layer);
        let mut reader = reader.on_progress(|_| ControlFlow::Break(()));
        let outcome = reader.for_each_feature(|_| panic!("{name} delivered a row"));
        assert!(matches!(outcome, Err(Error::Cancelled)), "{name}: {outcome:?}");
    }
}

#[test]
fn a_build_that_is_cancelled_after_reading_writes_no_index() {
    let (folder, flag) = (Folder::new(), Arc::new(AtomicBool::new(false)));
    let mut reader = folder.reader("a.csv", many_points(ROWS)).cancel_on(flag.clone());
    let finish = |builder: Builder| {
        flag.store(true, Relaxed);
        builder.finish()
    };
    let outcome = reader.build_with(|| Builder::create(folder.path("a.tl")), finish);
    assert!(matches!(outcome, Err(Error::Cancelled)), "{outcome:?}");
    assert_eq!(folder.names(), ["a.csv"]);
}

#[cfg(target_os = "linux")]
#[test]
fn the_flag_ends_a_wait_for_a_pipe_that_stays_open() {
    use std::io::Write;
    use std::os::fd::AsRawFd;

    let (pipe, mut writer) = std::io::pipe().unwrap();
    writer.write_all(b"x,y\n1,2\n").unwrap();
    let (flag, (sender, receiver)) = (Arc::new(AtomicBool::new(false)), std::sync::mpsc::channel());
    let reader = Reader::open(format!("/dev/fd/{}", pipe.as_raw_fd())).unwrap();
    let mut reader = reader.streaming(true).cancel_on(flag.clone());
    let reading = std::thread::spawn(move || {
        reader.for_each_batch(|it| sender.send(it.ids).map_err(Error::other))
    });
    assert_eq!(receiver.recv().unwrap(), [0]);
    std::thread::sleep(std::time::Duration::from_millis(50));
    flag.store(true, Relaxed);
    assert!(matches!(reading.join().unwrap(), Err(Error::Cancelled)));
}
