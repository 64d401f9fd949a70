//! A temporary folder in which the command runs.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::fixtures;

pub const BINARY: &str = env!("CARGO_BIN_EXE_adjugate");
pub const NUMPY: &str = "python3 -c 'import numpy, PIL'";
/// Succeeds where a shell can limit a program's memory, files and time.
pub const LIMITS: &str = "ulimit -v 2097152 && ulimit -f 100 && command -v timeout mkfifo";

pub struct Sandbox(tempfile::TempDir);

#[derive(Debug)]
pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
        Self { status: output.status.code(), stdout, stderr }
    }

    #[track_caller]
    pub fn succeeds(self) -> Self {
        assert_eq!(self.status, Some(0), "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn fails(self, status: i32, cause: &str) -> Self {
        assert!(
            self.status == Some(status) && self.stderr.contains(cause),
            "{cause:?} in {self:?}"
        );
        self
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

impl Sandbox {
    /// A folder that holds `boxes.obj`, `walls.obj` and `front.json`.
    pub fn new() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        sandbox.write("boxes.obj", fixtures::boxes());
        sandbox.write("walls.obj", fixtures::WALLS);
        sandbox.write("front.json", fixtures::front().to_string());
        sandbox
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// The command with arguments that are separated by spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(BINARY);
        command.args(arguments.split_whitespace()).current_dir(self.path(""));
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        Run::of(&mut self.command(arguments))
    }

    /// A render on the CPU backend that must succeed.
    #[track_caller]
    pub fn render(&self, arguments: &str) -> Run {
        self.run(&format!("render --backend cpu {arguments}")).succeeds()
    }

    /// Runs a script that finds the command as `adjugate`.
    pub fn shell(&self, script: &str) -> Run {
        let inherited = std::env::var_os("PATH").unwrap_or_default();
        let first = Path::new(BINARY).parent().unwrap().to_owned();
        let path =
            std::env::join_paths([first].into_iter().chain(std::env::split_paths(&inherited)));
        let mut command = Command::new("sh");
        Run::of(command.args(["-ec", script]).env("PATH", path.unwrap()).current_dir(self.path("")))
    }

    pub fn python(&self, script: &str) -> Run {
        Run::of(Command::new("python3").args(["-c", script]).current_dir(self.path(""))).succeeds()
    }

    /// The values of a `.npy` file.
    pub fn array<T: bytemuck::Pod>(&self, name: &str) -> Vec<T> {
        let bytes = self.read(name);
        bytemuck::pod_collect_to_vec(&bytes[10 + usize::from(bytes[8])..])
    }

    pub fn picture(&self, name: &str) -> image::RgbaImage {
        image::load_from_memory(&self.read(name)).unwrap().into()
    }

    /// Every regular file below a folder, hidden ones too.
    pub fn tree(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let mut files = BTreeMap::new();
        for entry in fs::read_dir(self.path(folder)).into_iter().flatten().map(Result::unwrap) {
            let (name, kind) =
                (entry.file_name().into_string().unwrap(), entry.file_type().unwrap());
            if kind.is_dir() {
                let below = self.tree(&format!("{folder}/{name}")).into_iter();
                files.extend(below.map(|(rest, bytes)| (format!("{name}/{rest}"), bytes)));
            } else if kind.is_file() {
                files.insert(name, fs::read(entry.path()).unwrap());
            }
        }
        files
    }

    pub fn names(&self, folder: &str) -> Vec<String> {
        self.tree(folder).into_keys().collect()
    }
}
