//! COLMAP models in text.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    adjugate_fuzz::run(input, &["cameras.txt", "images.txt"]);
});
