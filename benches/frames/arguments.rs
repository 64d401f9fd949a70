//! Which parts of the benchmark run.

use crate::common::scenes;
use crate::contenders::Kind;

pub const USAGE: &str = "\
usage: cargo bench --bench frames -- [WORD]... [--rounds N] [--adapter NAME] [--shrink N]

Words of a kind narrow the run to themselves:
  sections    frames counts threads scaling closeup memory shaded samples shadows moving points
              host lenses changes edits paths, and on request: huge churn
  scenes      bunny crowd room large slivers, and in `huge`: pixels triangles
  contenders  pipeline cpu gpu64 gpu32 euc

  --rounds N      the frames timed per contender (default 11)
  --adapter NAME  the adapter whose name contains NAME
  --shrink N      divides the frame's sides by N, and the huge mesh by N², for a quick trial";

const SECTIONS: [&str; 16] = [
    "frames", "counts", "threads", "scaling", "closeup", "memory", "shaded", "samples", "shadows",
    "moving", "points", "host", "lenses", "changes", "edits", "paths",
];
/// These take long, and run only when they are named.
const ON_REQUEST: [&str; 2] = ["huge", "churn"];
pub const HUGE_SCENES: [&str; 2] = ["pixels", "triangles"];

pub struct Arguments {
    words: Vec<String>,
    pub rounds: usize,
    pub adapter: Option<String>,
    pub shrink: u32,
    /// This process measures one thing alone, for the process that started it.
    pub is_child: bool,
}

impl Arguments {
    pub fn parse() -> Result<Self, String> {
        let mut parsed =
            Self { words: Vec::new(), rounds: 11, adapter: None, shrink: 1, is_child: false };
        let contenders = Kind::ALL.map(Kind::word);
        let known =
            [&SECTIONS[..], &ON_REQUEST, &scenes::NAMES, &HUGE_SCENES, &contenders].concat();
        let mut arguments = std::env::args().skip(1);
        while let Some(argument) = arguments.next() {
            let mut number = || {
                let number = arguments.next().and_then(|text| text.parse::<u16>().ok());
                number
                    .filter(|n| (1..=1000).contains(n))
                    .ok_or(format!("{argument} takes 1 to 1000"))
            };
            match argument.as_str() {
                "--bench" => {}
                "--child" => parsed.is_child = true,
                "--rounds" => parsed.rounds = number()?.into(),
                "--shrink" => parsed.shrink = number()?.into(),
                "--adapter" => {
                    parsed.adapter = Some(arguments.next().ok_or("--adapter takes a name")?)
                }
                word if known.contains(&word) => parsed.words.push(argument),
                _ => return Err(format!("unknown argument `{argument}`")),
            }
        }
        Ok(parsed)
    }

    pub fn has(&self, word: &str) -> bool {
        self.words.iter().any(|given| given == word)
    }

    /// Those of `all` that were named, or all of them if none was.
    pub fn among(&self, all: &[&'static str]) -> Vec<&'static str> {
        let named: Vec<_> = all.iter().copied().filter(|word| self.has(word)).collect();
        if named.is_empty() { all.to_vec() } else { named }
    }

    pub fn wants_section(&self, section: &str) -> bool {
        let has_request = ON_REQUEST.iter().any(|word| self.has(word));
        self.has(section) || (!has_request && self.among(&SECTIONS).contains(&section))
    }

    /// Those of `offered` that the run includes.
    pub fn scenes(&self, offered: &[&str]) -> Vec<&'static str> {
        self.among(&scenes::NAMES).into_iter().filter(|name| offered.contains(name)).collect()
    }

    pub fn size(&self) -> [u32; 2] {
        scenes::SIZE.map(|side| side / self.shrink)
    }
}
