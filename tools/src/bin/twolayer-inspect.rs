//! The `twolayer-inspect` command.

fn main() -> std::process::ExitCode {
    twolayer_tools::inspect(std::env::args_os().collect()).into()
}
