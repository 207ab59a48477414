//! Which files a folder, a pattern or a list of paths stands for.

use std::fs;

use twolayer_io::output::refuse_overwriting;
use twolayer_io::{Error, list_files};

use crate::support::Folder;

/// Returns a folder with files of these names, which start as Parquet files do.
fn with_files(names: &str) -> Folder {
    let folder = Folder::new();
    for name in names.split_whitespace() {
        fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
        folder.write(name, "PAR1");
    }
    folder
}

/// Returns the files for some paths, and then the warnings, all relative to the folder.
fn listed(folder: &Folder, paths: &str) -> String {
    let list = list_files(paths.split(' ').map(|path| folder.path(path))).unwrap();
    let files = list.files.iter().map(|file| file.display().to_string());
    let text = Vec::from_iter(files.chain(list.warnings.iter().map(ToString::to_string))).join(" ");
    text.replace(folder.path("").to_str().unwrap(), "").replace('\\', "/")
}

#[test]
fn a_folder_gives_its_finished_parts_in_natural_order() {
    let folder = with_files(
        "t/k=10/a.zstd.parquet t/k=9/part-10.PARQUET t/k=9/part-9.pq t/k=9/000000_0 t/k=9/part-1.c000
         t/_SUCCESS t/_metadata t/.a.parquet.crc t/_temporary/0/a.parquet t/.staging/a.parquet",
    );
    folder.write("t/README", "not a part");
    assert_eq!(
        listed(&folder, "t"),
        "t/k=9/000000_0 t/k=9/part-1.c000 t/k=9/part-9.pq t/k=9/part-10.PARQUET t/k=10/a.zstd.parquet"
    );
}

#[test]
fn a_pattern_is_expanded_unless_a_file_has_its_name() {
    let folder = with_files(
        "t/a.parquet t/_SUCCESS t/.c.parquet t/k=1/d.parquet t/_temporary/e.parquet
         u[1]/f.parquet",
    );
    folder.write("t/b.csv", "x,y\n");
    folder.write("t/[ab].csv", "x,y\n");
    for (pattern, expected) in [
        ("t/*.parquet", "t/a.parquet"),
        ("t/**/*.parquet", "t/a.parquet t/k=1/d.parquet"),
        (
            "t/**",
            "t/a.parquet t/k=1/d.parquet t/[ab].csv: this file and 1 other are not finished Parquet parts, and are passed over",
        ),
        ("t/*", "t/[ab].csv t/a.parquet t/b.csv t/k=1/d.parquet"),
        ("t/k=?", "t/k=1/d.parquet"),
        ("t/[a-c].csv", "t/b.csv"),
        ("t/[ab].csv", "t/[ab].csv"),
        ("u[1]/*.parquet", "u[1]/f.parquet"),
        // This is what a shell makes of `t/*`.
        ("t/_SUCCESS t/_temporary t/a.parquet t/k=1", "t/a.parquet t/k=1/d.parquet"),
    ] {
        assert_eq!(listed(&folder, pattern), expected, "{pattern}");
    }
}

#[cfg(unix)]
#[test]
fn links_are_followed_but_no_folder_is_read_twice() {
    let folder = with_files("t/y=1/a.parquet other/b.parquet outside.parquet");
    for (link, target) in
        [("t/y=2", "../other"), ("t/latest", "y=1"), ("t/up", ".."), ("other/back", "../t")]
    {
        std::os::unix::fs::symlink(target, folder.path(link)).unwrap();
    }
    for path in ["t", "t/**/*.parquet"] {
        assert_eq!(listed(&folder, path), "t/y=1/a.parquet t/y=2/b.parquet");
    }
    std::os::unix::fs::symlink("gone", folder.path("t/y=3")).unwrap();
    assert!(listed(&folder, "t").ends_with("t/y=3: this link leads nowhere, and is passed over"));
}

#[test]
fn an_empty_file_or_the_log_of_a_table_gets_a_warning() {
    let folder = with_files("t/a.parquet delta/a.parquet delta/_delta_log/0.json");
    folder.write("t/b.parquet", "");
    assert_eq!(
        listed(&folder, "t"),
        "t/a.parquet t/b.parquet: this file has no bytes, and is passed over"
    );
    assert!(
        listed(&folder, "delta").contains("delta: the log of this Delta Lake table is ignored")
    );
}

#[test]
fn a_folder_or_a_pattern_with_no_files_is_an_error() {
    let folder = with_files("t/_SUCCESS");
    folder.write("t/a.csv", "x,y\n");
    for (path, expected) in
        [("t", "has no Parquet files"), ("t/*.parquet", "matches it as a pattern")]
    {
        let Err(Error::Io { location, cause, .. }) = list_files([folder.path(path)]) else {
            panic!()
        };
        assert_eq!(
            (location.file, cause.kind()),
            (Some(folder.path(path)), std::io::ErrorKind::NotFound)
        );
        assert!(cause.to_string().contains(expected), "{cause}");
    }
}

#[test]
fn an_output_may_not_replace_a_part() {
    let folder = with_files("t/k=1/a.parquet");
    folder.write("t/old.csv", "x,y\n");
    for input in ["t", "t/*/*.parquet"] {
        let error = refuse_overwriting(folder.path("t/k=1/a.parquet"), [folder.path(input)]);
        assert!(error.unwrap_err().to_string().contains("also an input"));
        refuse_overwriting(folder.path("t/old.csv"), [folder.path(input)]).unwrap();
    }
}

#[test]
fn a_part_may_have_any_extension_and_a_key_any_first_character() {
    let folder =
        with_files("t/b.parquet.br t/c.gpq t/_k=1/d.parquet t/.j=2/e t/_started_at=3/f t/_g=4");
    for path in ["t", "t/**"] {
        assert_eq!(
            listed(&folder, path),
            "t/.j=2/e t/_k=1/d.parquet t/_started_at=3/f t/b.parquet.br t/c.gpq"
        );
    }
    assert_eq!(listed(&folder, "t/*/*"), "t/.j=2/e t/_k=1/d.parquet t/_started_at=3/f");
    assert_eq!(listed(&folder, "t/_started_at=3 t/c.gpq"), "t/_started_at=3/f t/c.gpq");
}

#[test]
fn files_that_may_have_rows_but_are_not_read_get_one_warning() {
    let folder = with_files("t/a.parquet");
    for name in ["t/README", "t/LICENSE", "t/notes.txt", "t/schema.json", "t/a.parquet.crc"] {
        folder.write(name, "not a part");
    }
    assert_eq!(listed(&folder, "t"), "t/a.parquet");
    folder.write("t/000001_0", "\0\0\0\0\0\0");
    assert_eq!(
        listed(&folder, "t"),
        "t/a.parquet t/000001_0: this file is not a finished Parquet part, and is passed over"
    );
    for (name, text) in [("t/a.parquet.bak", "PAR1"), ("t/a.parquet.tmp", "PAR1"), ("t/b.csv", "x")]
    {
        folder.write(name, text);
    }
    assert_eq!(
        listed(&folder, "t"),
        "t/a.parquet t/000001_0: this file and 3 others are not finished Parquet parts, and are passed over"
    );
}
