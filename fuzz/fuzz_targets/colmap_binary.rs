//! COLMAP models in binary.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    adjugate_fuzz::run(input, &["cameras.bin", "images.bin"]);
});
