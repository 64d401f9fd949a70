//! The CPU backend's shading has the files and the function names of the shaders.

use std::path::Path;

/// A file of `shaders/`, and the files of `src/cpu/` that hold its functions.
const PAIRS: &[(&str, &[&str])] = &[
    ("common/facing", &["shade/facing"]),
    ("common/surface", &["shade/surface", "lanes"]),
    ("common/transmission", &["shade/transmission"]),
    ("shade/blur", &["shade/blur"]),
    ("shade/environment", &["shade/environment", "shade/lighting"]),
    ("shade/fine_uv", &["shade/fine_uv"]),
    ("shade/glass", &["shade/glass"]),
    ("shade/gradient", &["shade/gradient", "shade/lighting"]),
    ("shade/lighting", &["shade/lighting", "shade/brdf", "lanes"]),
    ("shade/lobes", &["shade/lobes"]),
    ("shade/normal_map", &["shade/normal_map"]),
    ("shade/shade", &["shade/mod", "lanes"]),
    ("shade/shadow_map", &["shade/shadow_map"]),
    ("shade/shadows", &["shade/shadows", "shade/brdf"]),
    ("shade/sky_probes", &["shade/sky_probes"]),
    ("shade/texture", &["shade/texture"]),
    ("shade/tone", &["shade/tone"]),
];

/// Why only the GPU needs some functions, and their names.
const GPU_ONLY: &[(&str, &[&str])] = &[
    ("a dispatch needs an entry point", &["main"]),
    (
        "the CPU reads structs and slices, where the GPU decodes textures",
        &[
            "table",
            "table_floats",
            "geometry_word",
            "geometry_words",
            "shadow_word",
            "shadow_pair",
            "shadow_quad",
        ],
    ),
    (
        "the CPU needs no copy to read",
        &["load_draw", "load_lobes", "load_face", "environment_texel"],
    ),
    (
        "the CPU passes the shares of light as a struct, and a sunless environment as another `Radiance`",
        &["lamp_share", "sun_share", "blurred", "in_shadow"],
    ),
    ("the CPU finds draws and triangles once per run of samples", &["find_draw", "locate"]),
    ("the CPU draws each view by itself", &["table_id"]),
    (
        "the CPU has `f64`, where the GPU needs fixed point",
        &["with_sign", "fixed_from_float", "fixed_product", "fixed_blend", "fine_coordinate"],
    ),
];

/// The files of `src/cpu/shade/` without a shader. On the GPU, `material.wgsl` and the raster pass
/// do their work.
const CPU_ONLY: &[&str] = &["shade/sampler", "shade/visible"];

/// The names of the functions in a Rust or WGSL file.
fn functions(path: String) -> Vec<String> {
    let source = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(&path));
    let source = source.unwrap_or_else(|error| panic!("{path}: {error}"));
    let code = source.lines().filter(|line| !line.trim_start().starts_with("//"));
    let names = code.filter_map(|line| line.split_once("fn ")?.1.split(['(', '<']).next());
    names.map(Into::into).collect()
}

#[test]
fn each_shader_function_has_a_rust_function_of_its_name() {
    let mut unmatched = Vec::new();
    for (shader, files) in PAIRS {
        let rust = files.iter().flat_map(|file| functions(format!("src/cpu/{file}.rs")));
        let (rust, wgsl) = (Vec::from_iter(rust), functions(format!("shaders/{shader}.wgsl")));
        assert!(!wgsl.is_empty(), "{shader}.wgsl has no functions");
        unmatched.extend(wgsl.into_iter().filter(|name| !rust.contains(name)));
    }
    for (reason, names) in GPU_ONLY {
        for name in *names {
            assert!(unmatched.iter().any(|it| it == name), "`{name}` needs no excuse: {reason}");
            unmatched.retain(|it| it != name);
        }
    }
    assert!(unmatched.is_empty(), "the CPU backend lacks {unmatched:?}");
}

#[test]
fn each_rust_file_has_a_shader() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/cpu/shade");
    for entry in std::fs::read_dir(folder).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let Some(stem) = name.strip_suffix(".rs") else { continue };
        let mut listed = PAIRS.iter().flat_map(|(_, files)| *files).chain(CPU_ONLY);
        assert!(listed.any(|file| *file == format!("shade/{stem}")), "{name} has no shader");
    }
}
