//! The `adjugate` command.

mod adapters;
mod args;
mod backend;
mod bench;
mod check;
mod check_scene;
mod golden;
mod input;
mod render;
mod terminal;
mod values;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use args::{Arguments, Command};
use terminal::Result;

fn main() -> ExitCode {
    let result = match Arguments::try_parse() {
        Ok(arguments) => run(arguments.command),
        Err(error) => return terminal::report_usage(&error),
    };
    result.map_or_else(|failure| failure.report(), |()| ExitCode::SUCCESS)
}

fn run(command: Command) -> Result<()> {
    match command {
        Command::Render(arguments) => render::run(&arguments),
        Command::Bench(arguments) => bench::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Adapters { json } => adapters::run(json),
        Command::Hash { files } => golden::hash(&files),
        Command::Compare { first, second, output } => {
            golden::compare(&first, &second, output.as_deref())
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "adjugate", &mut script);
            terminal::print(String::from_utf8_lossy(&script).trim_end())
        }
    }
}
