//! `twolayer completions`.

use anyhow::Result;
use clap::{Args, CommandFactory};
use clap_complete::Shell;

use crate::Twolayer;
use crate::build::Build;
use crate::inspect::Inspect;
use crate::results::Destination;

/// Prints a script that makes a shell complete the flags of all three commands
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Completions {
    /// The shell to write it for
    #[arg(ignore_case = true)]
    shell: Shell,
}

const EXAMPLES: &str = "\
Examples:
  source <(twolayer completions bash)                                  # in ~/.bashrc
  twolayer completions zsh > ~/.twolayer.zsh                           # source it after compinit
  twolayer completions fish > ~/.config/fish/conf.d/twolayer.fish";

impl Completions {
    pub fn run(self) -> Result<()> {
        let mut script = Vec::new();
        for mut command in [Twolayer::command(), Build::command(), Inspect::command()] {
            let name = command.get_name().to_owned();
            clap_complete::generate(self.shell, &mut command, name, &mut script);
        }
        // PowerShell takes these lines only at the top of a script.
        let script = String::from_utf8_lossy(&script);
        let (mut first, rest): (Vec<_>, Vec<_>) =
            script.split_inclusive('\n').partition(|line| line.starts_with("using namespace "));
        first.sort_unstable();
        first.dedup();
        let mut output = Destination::standard_output();
        output.write([first, rest].concat().concat().as_bytes())?;
        output.finish()
    }
}
