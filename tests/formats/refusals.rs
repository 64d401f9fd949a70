//! Every bad model is refused with its cause, in a process that has 2 GiB of memory and 5 s.

use std::path::Path;
use std::process::{Command, ExitCode};
use std::time::{Duration, Instant};

use crate::bad_files::{BadFile, all};
use crate::files::Folder;
use crate::support::{Need, trial};

/// With this variable set, the test binary only loads the model that it names.
pub const CHILD_MODEL: &str = "ADJUGATE_TEST_MODEL";

pub fn trials() -> Vec<libtest_mimic::Trial> {
    let needs = [Need::Tool("ulimit -v 2097152 && command -v timeout mkfifo")];
    all()
        .into_iter()
        .map(|bad| trial(&format!("refusals::{}", bad.name), &needs, move || check(bad)))
        .collect()
}

pub fn load_as_child(path: &Path) -> ExitCode {
    let start = Instant::now();
    let Err(error) = adjugate::io::load_model(path) else { return ExitCode::SUCCESS };
    assert!(
        start.elapsed() < Duration::from_secs(1),
        "it took {:?} to say: {error}",
        start.elapsed()
    );
    eprintln!("{error}");
    ExitCode::FAILURE
}

fn check(bad: BadFile) {
    let folder = Folder::new();
    (bad.write)(&folder);
    let output = Command::new("sh")
        .args(["-c", "ulimit -v 2097152 && exec timeout 5 \"$0\""])
        .arg(std::env::current_exe().unwrap())
        .current_dir(folder.path(""))
        .env(CHILD_MODEL, bad.name)
        // Each thread's heap takes 64 MiB of the address space, however little it holds.
        .env("RAYON_NUM_THREADS", "2")
        .output()
        .unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{message}");
    let (file, cause) = message.split_once(": ").unwrap();
    assert!(folder.path(file).symlink_metadata().is_ok(), "no file is named: {message}");
    assert!(cause.contains(bad.cause), "expected {:?} in: {message}", bad.cause);
}
