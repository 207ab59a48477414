//! Runs the examples in `--help` and in the README, and tests the shell completions.

use std::fs;
use std::path::Path;

use crate::common::{Folder, Outcome};

/// Runs a script with the commands on its path, and with the folder as its home.
fn bash(folder: &Folder, script: &str) -> Outcome {
    let commands = Path::new(env!("CARGO_BIN_EXE_twolayer")).parent().unwrap();
    let path = format!("{}:{}", commands.display(), std::env::var("PATH").unwrap());
    let mut command = folder.command("bash -e -o pipefail -c");
    Outcome::of(
        command.arg(script).env("PATH", path).env("HOME", folder.path("")).output().unwrap(),
    )
}

/// Returns a folder with the input files that the examples mention.
fn files() -> Folder {
    let folder = Folder::new();
    let zone =
        "id,zone,name,state,wkt\n1,A,York,NY,\"POLYGON((-75 40,14 40,14 53,-75 53,-75 40))\"\n";
    let roads = |id: u32| format!("{id},{0},{0},{1},{1}\n", id % 80, id % 80 + 1);
    folder
        .write(
            "roads.csv",
            format!("id,xmin,ymin,xmax,ymax\n{}", String::from_iter((0..99).map(roads))),
        )
        .write("new-roads.csv", "id,x,y\n100,1,1\n")
        .write("moved.csv", "road_id,x,y\n7,2,2\n")
        .write("stops.csv", "stop_id,name,x,y\n1,Zoo,13.3,52.5\n")
        .write("homes.csv", "x,y\n13.4,52.5\n")
        .write("positions.csv", "id,x,y\n1,0,0\n")
        .write("north.csv", "stop_id,east,north\n1,0,9\n")
        .write("south.csv", "stop_id,east,north\n2,0,-9\n")
        .write("counties.csv", zone)
        .write("zones.csv", zone)
        .write("coast.f64", [0; 32]);
    folder
}

const INDEXES: &str = "
    twolayer-build roads.csv -o roads.tl --grid 16x16
    twolayer-build stops.csv -o stops.tl --keep name
    twolayer-build counties.csv -o counties.tl --keep name
    for name in rivers schools parcels; do cp roads.tl $name.tl; done";

#[test]
fn every_help_ends_with_examples_that_work() {
    let (inputs, indexes) = (files(), files());
    bash(&indexes, INDEXES).ok();
    let overview = inputs.run("twolayer --help").ok().out;
    let listed = overview.lines().skip_while(|&line| line != "Commands:").skip(1);
    let names = listed.take_while(|line| !line.is_empty()).filter(|line| !line.starts_with("   "));
    let names =
        names.filter_map(|line| line.split_whitespace().next()).filter(|&name| name != "help");
    let mut commands = Vec::from_iter(names.map(|name| format!("twolayer {name}")));
    assert!(commands.len() >= 10, "{commands:?}");
    commands.extend(["twolayer", "twolayer-build", "twolayer-inspect"].map(str::to_owned));

    for command in commands {
        let help = inputs.run(&format!("{command} --help")).ok().prints("\nExamples:\n").out;
        let start = if command == "twolayer-build" { &inputs } else { &indexes };
        for example in help.split_once("\nExamples:\n").unwrap().1.lines() {
            assert!(example.contains(&command), "{command}: {example}");
            let folder = Folder::new();
            fs::create_dir_all(folder.path(".config/fish/conf.d")).unwrap();
            for name in start.names() {
                fs::copy(start.path(&name), folder.path(&name)).unwrap();
            }
            // A real `tail -f` would never end.
            let outcome = bash(&folder, &format!("tail() {{ cat \"${{@: -1}}\"; }}\n{example}"));
            assert_eq!(outcome.status, 0, "{example}: {}", outcome.err);
        }
    }
}

const README: &str = include_str!("../../../README.md");

/// Returns the README's code blocks in one language.
fn blocks(language: &str) -> impl Iterator<Item = &str> {
    README.split("```").filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

#[test]
fn the_commands_of_the_readme_work() {
    let folder = files();
    let ring = "[[13,52],[14,52],[14,53],[13,53],[13,52]]";
    folder
        .write("stops.csv", "name,riders,lon,lat\nZoo,250,13.3,52.5\n")
        .write("new-stops.csv", "name,lon,lat\nDom,13.4,52.52\n")
        .write("zones.geojson", format!(r#"{{"type":"Polygon","coordinates":[{ring}]}}"#));
    let lines = blocks("sh").flat_map(str::lines).filter(|line| line.starts_with("twolayer"));
    bash(&folder, &Vec::from_iter(lines).join("\n")).ok().prints("Zoo");
    assert_eq!(fs::read_to_string(folder.path("pairs.csv")).unwrap(), "left,right\n0,0\n");
}

#[test]
fn the_program_of_the_readme_is_an_example_that_is_run() {
    let example = include_str!("../../../examples/roads.rs");
    assert!(blocks("rust").eq(example.split_once("\n\n").map(|(_, code)| code)));
}

#[test]
fn bash_completes_all_three_commands() {
    let folder = Folder::new();
    for (line, expected) in [
        ("twolayer ne", "nearest"),
        ("twolayer join --predicate cov", "covers covered-by"),
        ("twolayer-build --keep-", "--keep-all"),
        ("twolayer-inspect a.tl --pi", "--picture"),
    ] {
        let script = format!(
            r#"eval "$(twolayer completions bash)"
            COMP_WORDS=({line}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
            function=$(complete -p $COMP_WORDS | sed 's/.*-F \([^ ]*\).*/\1/')
            $function $COMP_WORDS ${{COMP_WORDS[COMP_CWORD]}} ${{COMP_WORDS[COMP_CWORD - 1]}}
            echo ${{COMPREPLY[@]}}"#
        );
        assert_eq!(bash(&folder, &script).ok().out.trim(), expected);
    }
}

#[test]
fn every_shell_gets_a_script_for_all_three_commands() {
    let folder = Folder::new();
    for shell in ["zsh", "fish", "elvish", "powershell"] {
        let outcome = folder.run(&format!("twolayer completions {shell}")).ok();
        let script = outcome.prints("within-distance").prints("keep-all").prints("picture").out;
        assert!(!script.lines().skip(2).any(|line| line.starts_with("using ")));
    }
    folder.run("twolayer completions csh").misused("possible values: bash");
    folder.run("twolayer inspect a.tl").misused("run twolayer-inspect");
}
