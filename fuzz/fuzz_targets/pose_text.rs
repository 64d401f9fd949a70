//! Rows of numbers: trajectories, a folder of poses, and their intrinsics.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    adjugate_fuzz::run(input, &["poses.txt", "intrinsics.txt", "2.txt", "10.txt", "11.txt"]);
});
