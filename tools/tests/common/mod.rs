//! Running the commands in a folder of their own.

#![allow(dead_code)] // Each test file uses its own part.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

pub const BOXES: &str = "id,xmin,ymin,xmax,ymax\n7,0,0,2,1\n8,-5,-5,-4,-4\n9,2,1,8,8\n";

pub struct Folder(TempDir);

pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A folder with `BOXES` as `a.csv`, and its index as `a.tl`.
    pub fn with_index() -> Self {
        let folder = Self::new();
        folder.write("a.csv", BOXES).run("twolayer-build a.csv -o a.tl").ok();
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The command for a line of words with spaces between.
    pub fn command(&self, line: &str) -> Command {
        let mut words = line.split_whitespace();
        let mut command = Command::new(match words.next().unwrap() {
            "twolayer" => env!("CARGO_BIN_EXE_twolayer"),
            "twolayer-build" => env!("CARGO_BIN_EXE_twolayer-build"),
            "twolayer-inspect" => env!("CARGO_BIN_EXE_twolayer-inspect"),
            other => other,
        });
        command.args(words).current_dir(self.0.path()).env_remove("CARGO_PKG_NAME");
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        self.pipe("", line)
    }

    pub fn pipe(&self, input: impl AsRef<[u8]>, line: &str) -> Ran {
        Ran::of(
            assert_cmd::Command::from_std(self.command(line))
                .write_stdin(input.as_ref())
                .output()
                .unwrap(),
        )
    }

    pub fn json(&self, flags: &str) -> serde_json::Value {
        serde_json::from_str(&self.run(&format!("twolayer-inspect --json {flags}")).ok().out)
            .unwrap()
    }

    /// Each object of an index as `id:xmin,ymin,xmax,ymax`, in order of id.
    pub fn objects(&self, name: &str) -> String {
        let index = twolayer::Index::open(self.path(name)).unwrap();
        let mut objects: Vec<_> = index.iter().map(Result::unwrap).collect();
        objects.sort_by_key(|object| object.id());
        let sides =
            |rect: twolayer::Rect| <[f64; 4]>::from(rect).map(|side| side.to_string()).join(",");
        let objects = objects.iter().map(|it| format!("{}:{}", it.id(), sides(it.rect().unwrap())));
        objects.collect::<Vec<_>>().join(" ")
    }
}

impl Ran {
    pub fn of(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            status: output.status.code().unwrap(),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.status, 0, "{}", self.err);
        self
    }

    #[track_caller]
    pub fn says(self, part: &str) -> Self {
        assert!(self.err.contains(part), "expected {part:?} in {:?}", self.err);
        self
    }

    #[track_caller]
    pub fn prints(self, part: &str) -> Self {
        assert!(self.out.contains(part), "expected {part:?} in:\n{}", self.out);
        self
    }

    /// Bad data: status 1 and one line.
    #[track_caller]
    pub fn fails(self, part: &str) -> Self {
        assert_eq!((self.status, self.err.lines().count()), (1, 1), "{}", self.err);
        self.says(part)
    }

    /// Bad usage: status 2.
    #[track_caller]
    pub fn misused(self, part: &str) -> Self {
        assert_eq!(self.status, 2, "{}", self.err);
        self.says(part)
    }

    /// The header and then the rows, sorted, with spaces between.
    #[track_caller]
    pub fn table(self) -> String {
        let out = self.ok().out;
        let mut lines: Vec<_> = out.lines().collect();
        lines[1..].sort_unstable();
        lines.join(" ")
    }
}
