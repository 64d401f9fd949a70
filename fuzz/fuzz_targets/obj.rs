//! OBJ, with its MTL file and a texture.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    adjugate_fuzz::run(
        input,
        &[
            "model.obj",
            "model.mtl",
            "texture.png",
            "texture.jpg",
            "texture.bmp",
            "texture.tga",
            "texture.tif",
            "texture.gif",
            "texture.webp",
            "texture.ktx2",
        ],
    );
});
