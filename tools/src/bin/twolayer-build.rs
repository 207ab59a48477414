//! The `twolayer-build` command.

fn main() -> std::process::ExitCode {
    twolayer_tools::build(std::env::args_os().collect()).into()
}
