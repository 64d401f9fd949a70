//! What every fuzz target does: unpack the input into files, and read them through the public API.

#[path = "../../tests/formats/readers.rs"]
mod readers;

use std::fs;

/// An input holds files as `tail -v -n +1` prints them, each under a line `==> name <==`. Bytes before
/// the first such line belong to the first of `names`.
pub fn run(input: &[u8], names: &[&str]) {
    let folder = std::env::temp_dir().join(format!("adjugate-fuzz-{}", std::process::id()));
    fs::create_dir_all(&folder).unwrap();
    let mut files = vec![(names[0], Vec::new())];
    for line in input.split_inclusive(|&byte| byte == b'\n') {
        let title = line.strip_prefix(b"==> ").and_then(|line| line.strip_suffix(b" <==\n"));
        let contents = &mut files.last_mut().unwrap().1;
        match names.iter().find(|name| Some(name.as_bytes()) == title) {
            Some(name) => {
                contents.pop();
                files.push((name, Vec::new()));
            }
            None => contents.extend(line),
        }
    }
    for (name, contents) in files.iter().skip(usize::from(files[0].1.is_empty())) {
        fs::write(folder.join(name), contents).unwrap();
    }
    readers::read_sample(&folder);
    fs::remove_dir_all(&folder).unwrap();
}
