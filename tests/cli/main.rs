//! The command, cameras and output files, as a user meets them.

mod assets;
mod bad_input;
mod cameras;
mod commands;
mod faults;
mod fixtures;
mod framing;
mod guide;
mod options;
mod outputs;
mod sandbox;
#[path = "../support/mod.rs"]
mod support;
mod views;

fn main() -> std::process::ExitCode {
    support::run([
        assets::tests(),
        bad_input::tests(),
        cameras::tests(),
        commands::tests(),
        faults::tests(),
        framing::tests(),
        guide::tests(),
        options::tests(),
        outputs::tests(),
        views::tests(),
    ])
}
