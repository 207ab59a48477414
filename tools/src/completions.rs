//! `twolayer completions`, which prints a shell completion script.

use anyhow::Result;
use clap::{Args, Command};
use clap_complete::Shell;
use twolayer_io::output::Destination;

/// Prints a script that makes a shell complete the flags of all three commands
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Completions {
    /// The shell to write the script for
    #[arg(ignore_case = true)]
    shell: Shell,
}

const EXAMPLES: &str = "\
Examples:
  source <(twolayer completions bash)                                  # in ~/.bashrc
  twolayer completions zsh > ~/.twolayer.zsh                           # source it after compinit
  twolayer completions fish > ~/.config/fish/conf.d/twolayer.fish";

impl Completions {
    /// Prints one script that covers all of `commands`.
    pub fn run(self, commands: [Command; 3]) -> Result<()> {
        let mut script = Vec::new();
        for mut command in commands {
            let name = command.get_name().to_owned();
            clap_complete::generate(self.shell, &mut command, name, &mut script);
        }
        // PowerShell accepts `using` lines only at the top, so those of all three scripts move
        // there.
        let script = String::from_utf8_lossy(&script);
        let (mut first, rest): (Vec<_>, Vec<_>) =
            script.split_inclusive('\n').partition(|line| line.starts_with("using namespace "));
        first.sort_unstable();
        first.dedup();
        let mut output = Destination::standard_output();
        output.write([first, rest].concat().concat().as_bytes())?;
        Ok(output.finish()?)
    }
}
