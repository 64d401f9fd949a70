//! Tests of the command that run once for each backend.

use libtest_mimic::Trial;

use crate::sandbox::{Run, Sandbox};
use crate::support::{Need, trial};

pub type Test = (&'static str, fn(&Drawing));

pub fn on_each_backend(module: &str, tests: &[Test]) -> Vec<Trial> {
    let on = |backend: &'static str, needs: &'static [Need]| {
        tests.iter().map(move |&(name, test)| {
            let run = move || test(&Drawing { files: Sandbox::new(), backend });
            trial(&format!("{module}::{name}::{backend}"), needs, run)
        })
    };
    on("cpu", &[]).chain(on("gpu", &[Need::Gpu])).collect()
}

pub struct Drawing {
    pub files: Sandbox,
    backend: &'static str,
}

impl Drawing {
    pub fn run(&self, arguments: &str) -> Run {
        self.files.run(&format!("render --backend {} {arguments}", self.backend))
    }

    #[track_caller]
    pub fn render(&self, arguments: &str) -> Run {
        self.run(arguments).succeeds()
    }
}
