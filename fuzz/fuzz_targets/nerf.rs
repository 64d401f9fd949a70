//! NeRF's `transforms.json`, with an image.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    adjugate_fuzz::run(input, &["transforms.json", "texture.png"]);
});
