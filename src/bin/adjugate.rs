//! The `adjugate` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    adjugate::cli::run(std::env::args_os()).into()
}
