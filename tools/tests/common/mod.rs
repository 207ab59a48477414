//! Helpers that run the commands in a temporary folder, and make assertions about the outcome.

#![allow(dead_code)] // Each test program uses only some of the helpers.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

pub const BOXES: &str = "id,xmin,ymin,xmax,ymax\n7,0,0,2,1\n8,-5,-5,-4,-4\n9,2,1,8,8\n";

/// A temporary folder, which is the working directory of the commands that it runs.
pub struct Folder(TempDir);

/// The exit status, standard output and standard error of a command.
pub struct Outcome {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// Returns a folder that contains `BOXES` as `a.csv`, and an index of it as `a.tl`.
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

    /// Returns the sorted names of the files in the folder.
    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Returns the command for a line, which is split at spaces.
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

    pub fn run(&self, line: &str) -> Outcome {
        self.pipe("", line)
    }

    /// Runs a command with `input` as its standard input.
    pub fn pipe(&self, input: impl AsRef<[u8]>, line: &str) -> Outcome {
        Outcome::of(
            assert_cmd::Command::from_std(self.command(line))
                .write_stdin(input.as_ref())
                .output()
                .unwrap(),
        )
    }

    /// Returns the output of `twolayer-inspect --json` with these flags.
    pub fn json(&self, flags: &str) -> serde_json::Value {
        serde_json::from_str(&self.run(&format!("twolayer-inspect --json {flags}")).ok().out)
            .unwrap()
    }

    /// Lists each object of an index as `id:xmin,ymin,xmax,ymax`, in order of id.
    pub fn objects(&self, name: &str) -> String {
        let index = twolayer::Index::open(self.path(name)).unwrap();
        let mut objects: Vec<_> = index.iter().map(Result::unwrap).collect();
        objects.sort_by_key(|object| object.id());
        let coordinates =
            |rect: twolayer::Rect| <[f64; 4]>::from(rect).map(|value| value.to_string()).join(",");
        let objects =
            objects.iter().map(|it| format!("{}:{}", it.id(), coordinates(it.rect().unwrap())));
        objects.collect::<Vec<_>>().join(" ")
    }
}

impl Outcome {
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

    /// Asserts that standard error contains `part`.
    #[track_caller]
    pub fn says(self, part: &str) -> Self {
        assert!(self.err.contains(part), "expected {part:?} in {:?}", self.err);
        self
    }

    /// Asserts that standard output contains `part`.
    #[track_caller]
    pub fn prints(self, part: &str) -> Self {
        assert!(self.out.contains(part), "expected {part:?} in:\n{}", self.out);
        self
    }

    /// Asserts a failure: status 1, and one line of error that contains `part`.
    #[track_caller]
    pub fn fails(self, part: &str) -> Self {
        assert_eq!((self.status, self.err.lines().count()), (1, 1), "{}", self.err);
        self.says(part)
    }

    /// Asserts a usage error: status 2, and an error that contains `part`.
    #[track_caller]
    pub fn misused(self, part: &str) -> Self {
        assert_eq!(self.status, 2, "{}", self.err);
        self.says(part)
    }

    /// Asserts success, and returns the header and then the sorted rows, separated by spaces.
    #[track_caller]
    pub fn table(self) -> String {
        let out = self.ok().out;
        let mut lines: Vec<_> = out.lines().collect();
        lines[1..].sort_unstable();
        lines.join(" ")
    }
}

/// Returns GeoJSON with one feature for each name and ring. The name is the property
/// `zone`. `members` are further members of the collection, which follow the features.
pub fn polygons(zones: &[(&str, &[[f64; 2]])], members: &str) -> String {
    let feature = |&(zone, ring): &(&str, &[[f64; 2]])| {
        let geometry = format!(r#"{{"type":"Polygon","coordinates":[{ring:?}]}}"#);
        format!(r#"{{"type":"Feature","properties":{{"zone":"{zone}"}},"geometry":{geometry}}}"#)
    };
    let features = Vec::from_iter(zones.iter().map(feature)).join(",\n");
    format!(r#"{{"type":"FeatureCollection","features":[{features}]{members}}}"#)
}

/// Returns the `crs` member of GeoJSON, with a comma before it.
pub fn crs_member(name: &str) -> String {
    format!(r#","crs":{{"type":"name","properties":{{"name":"{name}"}}}}"#)
}

/// Returns the ring of a rectangle.
pub fn ring([xmin, ymin, xmax, ymax]: [f64; 4]) -> [[f64; 2]; 5] {
    [[xmin, ymin], [xmax, ymin], [xmax, ymax], [xmin, ymax], [xmin, ymin]]
}
