//! The `twolayer-build` command.

fn main() -> std::process::ExitCode {
    twolayer_tools::build()
}
