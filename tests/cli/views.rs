//! Many views: names, shards, resuming and progress.

use std::collections::BTreeMap;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::fixtures::{front, with};
use crate::sandbox::Sandbox;
use crate::support::trials;

pub fn tests() -> Vec<libtest_mimic::Trial> {
    trials![
        three_shards_equal_the_whole_run,
        views_have_their_own_names_and_sizes,
        a_models_name_is_not_a_placeholder,
        skip_existing_writes_only_what_is_missing,
        a_killed_run_resumes_to_the_same_files,
        only_a_terminal_shows_a_progress_bar: Tool("script -qec true /dev/null"),
    ]
}

fn job(folder: &str, views: u32) -> String {
    let outputs = format!(
        "-o {folder}/{{view}}.png --depth {folder}/d/{{view}}.npy --ids {folder}/{{name}}/i.npy"
    );
    format!("boxes.obj --size 120x90 --turntable {views} {outputs}")
}

fn a_models_name_is_not_a_placeholder() {
    let sandbox = Sandbox::new();
    sandbox.write("a{view}.obj", sandbox.read("boxes.obj"));
    sandbox.render("a{view}.obj --size 8x8");
    sandbox.render("a{view}.obj --size 8x8 --turntable 2");
    for name in ["a{view}.png", "a{view}_0000.png", "a{view}_0001.png"] {
        assert!(sandbox.path(name).is_file(), "{name}");
    }
}

fn three_shards_equal_the_whole_run() {
    let sandbox = Sandbox::new();
    sandbox.render(&job("whole", 10));
    let mut union = BTreeMap::new();
    for (shard, views) in [4, 3, 3].into_iter().enumerate() {
        let folder = format!("part{shard}");
        sandbox.render(&format!("{} --shard {shard}/3 --threads {}", job(&folder, 10), shard + 1));
        let files = sandbox.tree(&folder);
        assert!(files.len() == 3 * views && files.contains_key(&format!("000{}.png", shard + 3)));
        union.extend(files);
    }
    assert!(union == sandbox.tree("whole") && union["0000.png"] != union["0001.png"]);
    sandbox.render(&format!("{} --shard 11/12", job("none", 10)));
    assert!(!sandbox.path("none").exists());
}

fn views_have_their_own_names_and_sizes() {
    let sandbox = Sandbox::new();
    let changes =
        [json!({"name": "left/a b.JPG"}), json!({"name": "é", "width": 32}), json!({"name": null})];
    sandbox
        .write("c.json", Value::from_iter(changes.map(|change| with(front(), change))).to_string());
    sandbox.render("walls.obj --camera c.json --mask out/{name}.png");
    assert_eq!(sandbox.names("out"), ["0002.png", "left/a b.png", "é.png"]);
    assert_eq!(["out/é.png", "out/0002.png"].map(|name| sandbox.picture(name).width()), [32, 64]);
    sandbox.render("walls.obj --camera c.json");
    assert!(sandbox.path("walls_0002.png").is_file());
}

fn skip_existing_writes_only_what_is_missing() {
    let sandbox = Sandbox::new();
    sandbox.render(&job("out", 4));
    sandbox.write("out/0001.png", "kept");
    let expected = sandbox.tree("out");
    std::fs::remove_file(sandbox.path("out/d/0001.npy")).unwrap();
    let stderr = sandbox.render(&format!("{} --skip-existing", job("out", 4))).stderr;
    assert!(sandbox.tree("out") == expected && stderr.contains("skipped 3 views"), "{stderr}");
}

fn a_killed_run_resumes_to_the_same_files() {
    let sandbox = Sandbox::new();
    sandbox.render(&job("whole", 150));
    let whole = sandbox.tree("whole");
    for wait_for in ["out/0003.png", "out/d/0030.npy", "out/0060/i.npy"] {
        let mut command = sandbox.command(&format!("render --backend cpu {}", job("out", 150)));
        let mut child = command.stderr(Stdio::null()).spawn().unwrap();
        while !sandbox.path(wait_for).exists() && child.try_wait().unwrap().is_none() {
            std::thread::yield_now();
        }
        child.kill().unwrap();
        child.wait().unwrap();
        let files = sandbox.tree("out");
        assert!(files.iter().all(|(name, bytes)| name.ends_with(".tmp") || whole[name] == *bytes));
    }
    sandbox.render(&format!("{} --skip-existing", job("out", 150)));
    assert_eq!(sandbox.names("out"), sandbox.names("whole"));
    assert!(sandbox.tree("out") == whole);
}

fn only_a_terminal_shows_a_progress_bar() {
    let sandbox = Sandbox::new();
    let script = format!(
        "TERM=xterm script -qec 'adjugate render --backend cpu {}' /dev/null",
        job("out", 5)
    );
    assert!(sandbox.shell(&script).succeeds().stdout.contains("/5 views"));
    assert_eq!(sandbox.render(&job("out", 5)).stderr.lines().count(), 2);
}
