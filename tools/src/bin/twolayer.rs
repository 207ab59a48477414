//! The `twolayer` command.

fn main() -> std::process::ExitCode {
    twolayer_tools::twolayer()
}
