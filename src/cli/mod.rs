//! The `adjugate` command. Needs the `cli` feature, which is on by default.

// The command sets fields after `default()`, as other crates must for non-exhaustive structs.
#![allow(clippy::field_reassign_with_default)]

mod adapters;
mod args;
mod backend;
mod bench;
mod check;
mod check_color_scene;
mod check_reference;
mod check_scene;
mod coco;
mod findings;
mod golden;
mod input;
mod lighting;
mod models;
mod render;
mod terminal;
mod values;

use std::ffi::OsString;

use clap::{CommandFactory, Parser};

use args::{Arguments, Command};
use terminal::Result;

// For `tests/cli/check.rs`, and not public API. A unit test that draws would make
// `cargo test --lib` compile the whole renderer a second time.
pub use self::{
    check_color_scene::ColorScene,
    check_reference::{ColorReference, VisibilityReference},
    check_scene::CheckScene,
};

/// Runs the command, and returns its exit status. The first argument is the program's name.
///
/// It sizes rayon's global pool, so it is for a process that does nothing else.
///
/// ```
/// assert_eq!(adjugate::cli::run(["adjugate", "--version"]), 0);
/// ```
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    let words: Vec<OsString> = arguments.into_iter().map(Into::into).collect();
    let result = match Arguments::try_parse_from(&words) {
        Ok(arguments) => dispatch(arguments.command),
        Err(error) => return terminal::report_usage(&error, &words),
    };
    result.map_or_else(|failure| failure.report(), |()| 0)
}

fn dispatch(command: Command) -> Result<()> {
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
