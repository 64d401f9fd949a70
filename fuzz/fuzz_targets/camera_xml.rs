//! XML: the calibrations of OpenCV.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    adjugate_fuzz::run(input, &["camera.xml"]);
});
