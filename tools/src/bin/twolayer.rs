//! The `twolayer` command.

fn main() -> std::process::ExitCode {
    twolayer_tools::twolayer(std::env::args_os().collect()).into()
}
