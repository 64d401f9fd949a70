//! Every program is valid and translates, and every struct matches its WGSL form. No adapter is
//! needed.

use std::mem::offset_of;

use naga::valid::Capabilities;

use super::effects::Effects;
use super::kernels::Dispatch;
use super::wgsl::{DeviceConstants, Emit, Gathering, Program, Samples, Variant, check};
use crate::gpu::binning::class::Class;
use crate::gpu::device::bindings::Slot;
use crate::gpu::device::needs;
use crate::gpu::passes::working_set::{BACKDROP_BYTES, WEIGHTS_BYTES};
use crate::gpu::resident::shadows::{NodeRecord, SKY_HEADER};
use crate::gpu::resident::tables::{DrawRecord, MapEntry, MapRecord, MaterialRecord};
use crate::pipeline::shadows::{Face, Probe};
use crate::pipeline::transmission::{GRID, Transmission};
use crate::pipeline::uniforms::{Globals, LightParams, Lobes, Placement};
use crate::scene::derived::uv_precision::FLOAT_TEXELS;
use crate::scene::derived::vertex_buffer::Layout;
use crate::scene::environment::LEVELS;

const EVERYTHING: Effects = Effects {
    maps: u16::MAX,
    is_anisotropic: true,
    has_fine_uvs: true,
    is_neutral: true,
    has_environment: true,
    has_spots: true,
    has_lobes: true,
    has_sheen: true,
    has_clearcoat: true,
    has_glass: true,
    has_shadows: true,
    has_sky_shadows: true,
    has_sun: true,
    adds_up: true,
    batch: None,
};

const CUSTOM: &str = "fn shade(f: Fragment) -> vec4f { return f.color * uniforms[0]; }";
const WITH_CUSTOM: Program = Program::Shade { effects: EVERYTHING, custom: Some(0) };

fn programs() -> Vec<Program> {
    let mut programs = vec![
        Program::Shade { effects: Effects::default(), custom: None },
        Program::Shade { effects: Effects { has_glass: false, ..EVERYTHING }, custom: None },
        Program::Shade { effects: EVERYTHING, custom: None },
        Program::Shade {
            effects: Effects { has_shadows: true, ..Effects::default() },
            custom: None,
        },
        Program::Blur,
        Program::Transmittance,
        Program::Checksum,
        Program::Composite,
        Program::Underlay,
        Program::Encode,
        Program::Linear,
        Program::Barycentrics,
        Program::Attributes { batch: None },
        Program::Attributes { batch: Some(16) },
        Program::Shade { effects: Effects { batch: Some(16), ..Effects::default() }, custom: None },
        Program::Export { color: false },
        Program::Export { color: true },
    ];
    for (class, lens) in Class::ALL.into_iter().flat_map(|class| [(class, false), (class, true)]) {
        let plain = Variant { lens, ..Variant::default() };
        for variant in [plain, Variant { fine_weights: true, ..plain }] {
            programs.push(Program::Raster { class, emit: Emit::Winners, variant });
        }
        for emit in [Emit::Depth64, Emit::Depth32, Emit::Ids32, Emit::Overdraw] {
            for (peel, cutoff) in [(false, false), (false, true), (true, false), (true, true)] {
                programs.push(Program::Raster {
                    class,
                    emit,
                    variant: Variant { lens, peel, cutoff, ..plain },
                });
            }
        }
    }
    for (count, shades_each) in [(4, false), (8, false), (4, true)] {
        let samples = Samples { count, shades_each };
        let gatherings = [Gathering::Srgb8, Gathering::Sums, Gathering::Backdrop];
        programs.extend(gatherings.map(|into| Program::Gather { samples: count, into }));
        programs.push(Program::Reuse { samples });
        let variant = Variant { shared: Some(samples), ..Variant::default() };
        for class in Class::ALL {
            let emits = [Emit::Depth64, Emit::Depth32, Emit::Ids32, Emit::Winners];
            programs.extend(emits.map(|emit| Program::Raster { class, emit, variant }));
        }
    }
    programs
}

/// Only the one-pass depth resolve may need more than WebGPU's core.
fn compile(program: Program) -> (naga::Module, naga::valid::ModuleInfo) {
    let capabilities = match program {
        Program::Raster { emit: Emit::Depth64, .. } => {
            Capabilities::SHADER_INT64 | Capabilities::SHADER_INT64_ATOMIC_MIN_MAX
        }
        _ => Capabilities::empty(),
    };
    check("program", &program.source(DeviceConstants::DEFAULT, None), capabilities)
        .unwrap_or_else(|error| panic!("{program:?}: {error}"))
}

#[test]
fn every_program_translates_to_spirv_msl_and_hlsl() {
    use naga::back::{hlsl, msl, spv};
    for program in programs() {
        let (module, info) = compile(program);
        assert!(!spv::write_vec(&module, &info, &Default::default(), None).unwrap().is_empty());

        let options = msl::Options { lang_version: (3, 1), ..Default::default() };
        let (_, translated) =
            msl::write_string(&module, &info, &options, &Default::default()).unwrap();
        assert!(translated.entry_point_names.iter().all(Result::is_ok), "{program:?}");

        let options = hlsl::Options { shader_model: hlsl::ShaderModel::V6_6, ..Default::default() };
        let (mut text, pipeline) = (String::new(), hlsl::PipelineOptions::default());
        let translated =
            hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None).unwrap();
        assert!(translated.entry_point_names.iter().all(Result::is_ok), "{program:?}");
    }
}

/// `scripts/tint` names a folder, and leaves out the programs that have `Depth64` in their names.
/// Those must be just the ones that need 64-bit atomics.
#[test]
fn programs_are_written_out_for_tint() {
    let folder = std::env::var_os("ADJUGATE_PROGRAM_FOLDER").map(std::path::PathBuf::from);
    let plain = programs().into_iter().map(|program| (program, None));
    for (index, (program, custom)) in plain.chain([(WITH_CUSTOM, Some(CUSTOM))]).enumerate() {
        let name = format!("{program:?}");
        let source = program.source(DeviceConstants::DEFAULT, custom);
        assert_eq!(source.contains("atomic<u64>"), name.contains("Depth64"), "{name}");
        if let Some(folder) = &folder {
            let path = folder.join(format!("{index:03}.wgsl"));
            std::fs::write(path, format!("// {name}\n{source}")).unwrap();
        }
    }
}

/// FXC, which DirectX 12 may still use, cannot compile such a store inside a loop.
#[test]
fn no_program_writes_to_a_vector_at_a_computed_index() {
    for program in programs() {
        let (module, info) = compile(program);
        let helpers = module.functions.iter().map(|(handle, function)| (function, &info[handle]));
        let main = (&module.entry_points[0].function, info.get_entry_point(0));
        for (function, types) in helpers.chain([main]) {
            for (_, expression) in function.expressions.iter() {
                if let naga::Expression::Access { base, .. } = *expression
                    && let Some(pointee) =
                        types[base].ty.inner_with(&module.types).pointer_base_type()
                {
                    let pointee = pointee.inner_with(&module.types);
                    let is_vector = matches!(pointee, naga::TypeInner::Vector { .. });
                    assert!(!is_vector, "{program:?}, in {:?}", function.name);
                }
            }
        }
    }
}

#[test]
fn every_shader_file_is_part_of_a_program() {
    let sources: Vec<String> =
        programs().iter().map(|program| program.source(DeviceConstants::DEFAULT, None)).collect();
    let stages = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders")).unwrap();
    let files: Vec<_> =
        stages.flat_map(|stage| std::fs::read_dir(stage.unwrap().path()).unwrap()).collect();
    assert!(files.len() > 10);
    for path in files.into_iter().map(|file| file.unwrap().path()) {
        let text = std::fs::read_to_string(&path).unwrap();
        assert!(sources.iter().any(|source| source.contains(&text)), "{path:?}");
    }
}

#[test]
fn bindings_have_their_slots_numbers_and_fit_the_default_limits() {
    use Slot::*;
    let slots = [
        Dispatch,
        Records,
        Peeled,
        Visibility,
        Overdraw,
        PixelWeights,
        Tables,
        Geometry,
        Texels,
        Globals,
        Sums,
        Backdrops,
        Uniforms,
        IsOpen,
        Srgb8,
        Resolved,
        ColorTexture,
        DepthTexture,
        Checksum,
        LensSamples,
        Shaded,
        Unshaded,
        Environment,
        Transmission,
        Transmitted,
        Workgroups,
        Sources,
        ShadowData,
        Underlay,
    ];
    for program in programs() {
        let (module, _) = compile(program);
        let mut storage_buffers = 0;
        for (_, variable) in
            module.global_variables.iter().filter(|(_, variable)| variable.binding.is_some())
        {
            let name = variable.name.as_ref().unwrap().replace('_', "");
            let slot =
                slots.iter().find(|slot| format!("{slot:?}").to_lowercase() == name).unwrap();
            assert_eq!(variable.binding.unwrap().binding, *slot as u32, "{name}");
            storage_buffers +=
                u32::from(matches!(variable.space, naga::AddressSpace::Storage { .. }));
        }
        assert!(
            storage_buffers <= wgpu::Limits::defaults().max_storage_buffers_per_shader_stage,
            "{program:?}"
        );
    }
}

#[test]
fn no_program_binds_more_than_a_device_is_asked_for() {
    use naga::{AddressSpace, ImageClass, TypeInner};
    let with_custom = WITH_CUSTOM.source(DeviceConstants::DEFAULT, Some(CUSTOM));
    let with_custom = check("custom", &with_custom, Capabilities::empty()).unwrap();
    let mut max = [0; 6];
    for (module, info) in programs().into_iter().map(compile).chain([with_custom]) {
        let [mut storage, mut uniforms, mut storage_textures, mut sampled] = [0; 4];
        let [mut numbers, mut uniform_bytes] = [0; 2];
        for (handle, variable) in module.global_variables.iter() {
            let is_used = !info.get_entry_point(0)[handle].is_empty();
            let Some(binding) = variable.binding.filter(|_| is_used) else { continue };
            numbers = numbers.max(binding.binding + 1);
            match (variable.space, &module.types[variable.ty].inner) {
                (AddressSpace::Storage { .. }, _) => storage += 1,
                (AddressSpace::Uniform, uniform) => {
                    uniforms += 1;
                    uniform_bytes = uniform_bytes.max(uniform.size(module.to_ctx()));
                }
                (_, TypeInner::Image { class: ImageClass::Storage { .. }, .. }) => {
                    storage_textures += 1
                }
                _ => sampled += 1,
            }
        }
        let own = [storage, uniforms, storage_textures, sampled, numbers, uniform_bytes];
        max = std::array::from_fn(|index| max[index].max(own[index]));
    }
    let asked = [
        needs::STORAGE_BUFFERS,
        needs::UNIFORM_BUFFERS,
        needs::STORAGE_TEXTURES,
        needs::SAMPLED_TEXTURES,
        needs::BINDING_NUMBERS,
        needs::UNIFORM_BYTES,
    ];
    assert!(max.iter().zip(asked).all(|(max, asked)| (1..=asked).contains(max)), "{max:?}");
    assert!(needs::check_limits("WebGPU", &wgpu::Limits::defaults()).is_ok());
}

/// A WGSL struct's size, and its members' names and offsets.
fn wgsl_layout(name: &str) -> (usize, Vec<(String, usize)>) {
    let (module, _) = compile(Program::Shade { effects: EVERYTHING, custom: None });
    let (_, found) = module.types.iter().find(|(_, it)| it.name.as_deref() == Some(name)).unwrap();
    let naga::TypeInner::Struct { members, span } = &found.inner else {
        panic!("{name} is not a struct")
    };
    let member = |it: &naga::StructMember| (it.name.clone().unwrap(), it.offset as usize);
    (*span as usize, members.iter().map(member).collect())
}

macro_rules! assert_same_layout {
    ($rust:ty, $wgsl:literal: $($field:ident),+) => {
        let fields = vec![$((stringify!($field).to_string(), offset_of!($rust, $field))),+];
        assert_eq!((size_of::<$rust>(), fields), wgsl_layout($wgsl));
    };
}

#[test]
fn structs_have_the_layout_of_their_wgsl_forms() {
    assert_same_layout!(Dispatch, "Dispatch": region, row_length, first_row, pixel_count,
        sample_buffer, stage, draw_count, has_ids, serial, has_weights, encodes, view_pixels, view_ids,
        range_limits, classes);
    assert_same_layout!(Layout, "VertexLayout": stride, color, tangent, uvs, uv_sets, attributes,
        attribute_count);
    assert_same_layout!(Placement, "Placement": axes, normal_axes);
    assert_same_layout!(DrawRecord, "Draw": placement, first_id, triangle_count, first_index,
        first_vertex, vertex_layout, material, object, lacks_normals, faces_by_normal, unused);
    assert_same_layout!(MapRecord, "TextureMap": transform, size, wrap, is_nearest_magnified,
        is_nearest_minified, uv_set, last_level, unused);
    assert_same_layout!(MaterialRecord, "Material": base_color, emissive, cutoff, metallic,
        roughness, normal_scale, occlusion_strength, is_unlit, has_lobes, unused);
    assert_same_layout!(Lobes, "Lobes": reflectance, specular, sheen_color, sheen_roughness,
        absorption, eta, transmission, thickness, clearcoat, clearcoat_roughness,
        clearcoat_normal_scale, blur, unused);
    assert_same_layout!(Transmission, "Transmission": scale, offset, sample_weight, last_level,
        unused, levels, gradients);
    assert_same_layout!(LightParams, "Light": vector, color, cone);
    assert_same_layout!(Globals, "Globals": eye, is_perspective, forward, shading, up, light_count,
        sky, sample_weight, ground, background_srgb8, background, depth_ends, depth_axis,
        normal_axes, environment_axes, exposure, min_aspect, brightest, pixel_size, pixel_rays,
        probes_from_pixel, lights);
    assert_same_layout!(Face, "LightFace": rows, min, max, scale, offset, reference, root);
    let source =
        Program::Shade { effects: EVERYTHING, custom: None }.source(DeviceConstants::DEFAULT, None);
    let texel_counts = [
        ("DRAW_TEXELS", size_of::<DrawRecord>()),
        ("FIRST_MAP", size_of::<MaterialRecord>()),
        ("MAP_TEXELS", size_of::<MapEntry>()),
        ("FIRST_LEVELS", offset_of!(MapEntry, levels)),
        ("LOBE_TEXELS", size_of::<Lobes>()),
    ];
    for (name, bytes) in texel_counts {
        assert!(source.contains(&format!("{name} = {}u;", bytes as f64 / 16.0)), "{name}");
    }
    let word_counts = [
        ("FACE_WORDS", size_of::<Face>() / 4),
        ("NODE_WORDS", size_of::<NodeRecord>() / 4),
        ("PROBE_WORDS", size_of::<Probe>() / 4),
        ("SKY_HEADER", SKY_HEADER),
    ];
    for (name, words) in word_counts {
        assert!(source.contains(&format!("{name} = {words}u;")), "{name}");
    }
    assert!(source.contains(&format!("LAST_LEVEL = {}u;", LEVELS - 1)));
    assert!(source.contains(&format!("FLOAT_TEXELS = {FLOAT_TEXELS:?};")));
    assert!(source.contains(&format!("GRID = vec2u({}u, {}u);", GRID[0], GRID[1])));
    assert_eq!(wgsl_layout("StoredWeights").0 as u64, WEIGHTS_BYTES);
    assert_eq!(wgsl_layout("Backdrop").0 as u64, BACKDROP_BYTES);
}
