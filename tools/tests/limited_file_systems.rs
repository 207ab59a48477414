//! The commands on file systems that cannot sync a folder, change a mode or lock a file.
//!
//! `mocks/limited_file_system.c` makes those calls fail. It is compiled with the system's `cc`.

#![cfg(all(target_os = "linux", target_env = "gnu"))]

mod common;

use std::fs;
use std::os::unix::fs::PermissionsExt;

use common::{BOXES, Folder, Outcome};

/// A folder with the inputs `a.csv` and `b.csv`, in which the commands run with the mock.
struct Mocked(Folder);

impl Mocked {
    fn new() -> Self {
        let folder = Folder::new();
        folder.write("mock.c", include_str!("mocks/limited_file_system.c"));
        folder.write("a.csv", BOXES).write("b.csv", "id,x,y\n1,1,1\n");
        folder.run("cc -shared -fPIC -o mock.so mock.c").ok();
        Self(folder)
    }

    /// Runs a command in which the named calls fail with `error`.
    fn run(&self, calls: &str, error: i32, line: &str) -> Outcome {
        let mut command = self.0.command(line);
        command.env("LD_PRELOAD", self.0.path("mock.so"));
        command.envs(calls.split(' ').map(|call| (call, error.to_string())));
        Outcome::of(command.output().unwrap())
    }

    fn mode(&self, name: &str) -> u32 {
        fs::metadata(self.0.path(name)).unwrap().permissions().mode() & 0o777
    }

    fn make_private(&self, name: &str) {
        fs::set_permissions(self.0.path(name), fs::Permissions::from_mode(0o600)).unwrap();
    }
}

#[test]
fn every_command_that_writes_works_without_the_missing_operations() {
    let mocked = Mocked::new();
    for (calls, error) in [
        ("FOLDER_SYNC CHMOD", libc::EINVAL),
        ("FOLDER_SYNC CHMOD", libc::ENOTSUP),
        ("FOLDER_SYNC CHMOD", libc::ENOSYS),
        ("FOLDER_SYNC", libc::EBADF),
        ("CHMOD", libc::EPERM),
        ("CHMOD", libc::EACCES),
    ] {
        for line in [
            "twolayer-build a.csv -o a.tl --force",
            "twolayer insert a.tl b.csv",
            "twolayer snapshot a.tl -o b.tl --force",
            "twolayer salvage a.tl -o c.tl --force",
            "twolayer compact a.tl",
            "twolayer query a.tl --point 1,1 -o out.csv",
        ] {
            mocked.run(calls, error, line).ok();
        }
        for index in ["a.tl", "b.tl", "c.tl"] {
            assert_eq!(mocked.0.objects(index), "1:1,1,1,1 7:0,0,2,1 8:-5,-5,-4,-4 9:2,1,8,8");
        }
        assert_eq!(mocked.0.names().join(" "), "a.csv a.tl b.csv b.tl c.tl mock.c mock.so out.csv");
    }
}

#[test]
fn an_io_error_is_still_an_error() {
    let mocked = Mocked::new();
    mocked.0.write("out.csv", "old").run("twolayer-build a.csv -o a.tl").ok();
    for (call, line) in [
        ("FOLDER_SYNC", "twolayer-build a.csv -o b.tl"),
        ("FOLDER_SYNC", "twolayer insert a.tl b.csv"),
        ("CHMOD", "twolayer insert a.tl b.csv"),
        ("FLOCK", "twolayer insert a.tl b.csv"),
        ("CHMOD", "twolayer query a.tl --point 1,1 -o out.csv"),
    ] {
        mocked.run(call, libc::EIO, line).fails("Input/output error");
    }
}

#[test]
fn what_was_private_stays_private_or_the_command_fails() {
    let mocked = Mocked::new();
    mocked.0.write("out.csv", "old").run("twolayer-build a.csv -o a.tl").ok();
    ["a.tl", "out.csv"].into_iter().for_each(|name| mocked.make_private(name));
    for (line, file) in [
        ("twolayer insert a.tl b.csv", "a.tl.wal"),
        ("twolayer compact a.tl", "a.tl"),
        ("twolayer query a.tl --point 1,1 -o out.csv", "out.csv"),
    ] {
        mocked.run("CHMOD FIXED_MODE", libc::EPERM, line).fails("cannot make it as private as");
        mocked.run("CHMOD", libc::EPERM, line).ok();
        assert_eq!(mocked.mode(file), 0o600);
    }
}

#[test]
fn a_lock_that_is_refused_is_an_error() {
    let mocked = Mocked::new();
    mocked.0.run("twolayer-build a.csv -o a.tl").ok();
    for error in [libc::ENOLCK, libc::ENOTSUP, libc::ENOSYS] {
        for line in ["twolayer insert a.tl b.csv", "twolayer-build b.csv -o a.tl --force"] {
            mocked.run("FLOCK", error, line).fails("the file system refused the lock");
        }
    }
    assert_eq!(mocked.0.objects("a.tl"), "7:0,0,2,1 8:-5,-5,-4,-4 9:2,1,8,8");
    mocked.0.run("twolayer insert a.tl b.csv").ok();
}

#[test]
fn only_the_errors_of_a_missing_operation_are_forgiven() {
    let mocked = Mocked::new();
    mocked.0.run("twolayer-build a.csv -o a.tl").ok();
    for (call, error, message) in [
        ("FOLDER_OPEN", libc::EACCES, "sync its folder"),
        ("FOLDER_OPEN", libc::EINVAL, "sync its folder"),
        ("FOLDER_SYNC", libc::ENOLCK, "sync its folder"),
        ("CHMOD", libc::EBADF, "Bad file descriptor"),
    ] {
        mocked.run(call, error, "twolayer insert a.tl b.csv").fails(message);
    }
}
