//! A small scene that a device must draw as the CPU backend does, since drivers miscompile.
//!
//! Every record format and block size shows in some of its pixels. The check compiles only programs
//! that the frame after it needs too.

use glam::{DMat3, DMat4, DVec2, DVec3};

use crate::cpu::CpuBackend;
use crate::error::{Error, Result};
use crate::frame::Frame;
use crate::gpu::{Blame, Destination, Failure, GpuBackend};
use crate::options::{DepthAtomics, FastPath, FastPaths, Options, Tuning};
use crate::pipeline::{FrameRequest, PreparedScene, Source};
use crate::rays::LensCache;
use crate::scene::{AlphaMode, Camera, Instance, Lens, Material, Mesh, Scene, Texture, TextureMap};

const SIZE: [u32; 2] = [64, 48];
const FOCAL: f64 = 64.0;
const PRINCIPAL: DVec2 = DVec2::new(32.0, 24.0);

/// The features for which a frame needs raster programs of its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Features {
    cutouts: bool,
    lens: bool,
    /// The colour samples that share one setup, or 0.
    shared_samples: u32,
}

impl Features {
    /// What to check before drawing a request. The shared MSAA setup skips cut-outs, so it is
    /// checked apart.
    pub(super) fn of(request: &FrameRequest<'_>) -> [Self; 2] {
        let cutouts = request.scene.draws.iter().any(|draw| draw.cutoff.is_some());
        let own = Self { cutouts, lens: request.view.lens.is_some(), shared_samples: 0 };
        let shared_samples =
            if request.plan.shares_setup_on_gpu { request.options.samples } else { 0 };
        [own, Self { shared_samples, ..Self::default() }]
    }
}

pub(super) fn check(
    gpu: &mut GpuBackend,
    cpu: &mut CpuBackend,
    features: Features,
) -> Result<(), Failure> {
    let (scene, camera) = (scene(features.cutouts)?, camera(features.lens)?);
    let mut options = Options::new(SIZE[0], SIZE[1]);
    options.samples = features.shared_samples.max(1);
    options.clip_planes.push([-1.0, 0.25, 0.4, 0.1]);
    let scene = PreparedScene::new(Source::Scene(&scene), options.outputs, FastPaths::default())?;
    let lenses = LensCache::default();
    let request_with = |tuning| FrameRequest::new(&scene, Some(&camera), &options, tuning, &lenses);
    // The device must run the programs of every fast path.
    let paths = FastPath::ALL.iter().copied().collect();
    let mut request = request_with(Tuning { paths, ..Tuning::plain() })?;
    request.plan.shares_setup_on_gpu = features.shared_samples > 0;
    let (mut found, mut expected) = (Frame::default(), Frame::default());
    match gpu.render(&mut request, &mut Destination::Host(&mut found)) {
        // A device this small would refuse real frames too.
        Err(Failure { error: error @ Error::LimitExceeded { .. }, .. }) => {
            let name = gpu.device.wgpu.adapter_info().name;
            let error = Error::Unsupported(format!("{name} cannot draw a test scene: {error}"));
            return Err(Failure { error, blame: Blame::Device });
        }
        result => result?,
    };
    cpu.render(&mut request_with(Tuning::plain())?, &mut expected)?;
    Ok(compare(Some(gpu), "a test scene", &found, &expected)?)
}

/// Fails unless `found` has the IDs and keys of `expected`. The error blames `gpu`, or else the CPU.
pub(super) fn compare(
    gpu: Option<&GpuBackend>,
    what: &str,
    found: &Frame,
    expected: &Frame,
) -> Result<()> {
    if found.ids() == expected.ids() && found.depth_keys() == expected.depth_keys() {
        return Ok(());
    }
    let culprit = gpu.map_or("the CPU backend with SIMD".into(), |gpu| {
        let info = gpu.device.wgpu.adapter_info();
        let bits = if gpu.depth_atomics == DepthAtomics::Bits64 { 64 } else { 32 };
        format!("{} [{}] on its {bits}-bit depth path", info.name, info.backend)
    });
    let (wrong, all) = (found.compare(expected)?.differing(), found.ids().len());
    Err(Error::WrongResult(format!(
        "{culprit} draws {what} wrongly: {wrong} of {all} pixels differ from the CPU's"
    )))
}

fn camera(has_lens: bool) -> Result<Camera> {
    let intrinsics = DMat3::from_scale_angle_translation(DVec2::splat(FOCAL), 0.0, PRINCIPAL);
    let mut camera = Camera::pinhole(intrinsics, DMat4::IDENTITY, SIZE)?;
    (camera.near, camera.far) = (Some(0.5), Some(20.0));
    camera.lens = has_lens.then(|| Lens::opencv(&[-0.2, 0.05, 0.01, -0.01])).transpose()?;
    Ok(camera)
}

/// Scattered numbers from −1 to 1.
fn noise(seed: &mut u64) -> f64 {
    *seed += 1;
    f64::from(xxhash_rust::xxh3::xxh3_64(&seed.to_le_bytes()) as i32) / f64::from(i32::MAX)
}

fn scene(has_cutouts: bool) -> Result<Scene> {
    let seed = &mut 0;
    // Random triangles are seldom both fat and unclipped. The last two here are too long to count
    // as small.
    let chosen = [
        [(-30.0, -22.0, 2.1), (0.0, -20.0, 2.2), (-28.0, 10.0, 2.3)],
        [(-200.0, 4.0, 2.1), (-12.0, 4.0, 2.2), (-12.0, 30.0, 2.3)],
        [(-200.0, -5.0, 1.7), (10.0, 3.0, 1.8), (10.0, 5.0, 1.9)],
    ];
    let place = |&(x, y, z): &(f64, f64, f64)| (DVec2::new(x, y) / FOCAL).extend(1.0) * z;
    let mut corners = Vec::from_iter(chosen.as_flattened().iter().map(place));
    // How many, their reach in pixels, their depth, and whether a corner lies behind the eye.
    let kinds = [
        (400, 0.8, 2.0, false),
        (150, 1.6, 2.5, false),
        (30, 6.0, 3.0, false),
        (8, 1.5, 4.0, true),
        (6, 40.0, 7.0, false),
        (4, 60.0, 16.0, true),
    ];
    for (count, reach, depth, passes_behind) in kinds {
        for _ in 0..count {
            let centre = DVec2::new(noise(seed), noise(seed)) * PRINCIPAL;
            corners.extend([(); 3].map(|()| {
                let pixel = centre + reach * DVec2::new(noise(seed), noise(seed));
                (pixel / FOCAL).extend(1.0) * depth * (1.0 + 0.002 * reach * noise(seed))
            }));
            if passes_behind {
                corners.pop();
                corners.push(DVec3::new(noise(seed), noise(seed), -0.3) * depth);
            }
        }
    }
    let positions = corners.iter().map(|corner| corner.as_vec3().into()).collect();
    let uvs = corners.iter().map(|_| [(); 2].map(|()| noise(seed) as f32)).collect();
    let triangles = (0..corners.len() as u32 / 3).map(|i| [3 * i, 3 * i + 1, 3 * i + 2]).collect();

    let mut material = Material::default();
    if has_cutouts {
        let texels = (0..4 * 16 * 16).map(|_| (128.0 + 127.0 * noise(seed)) as u8).collect();
        material.base_color_map = Some(TextureMap::new(Texture::new(16, 16, texels)?));
        material.alpha_mode = AlphaMode::Cutoff(0.47);
    }
    let mut scene = Scene::new();
    let mesh = scene.add_mesh(Mesh::new(positions, triangles)?.with_uvs(uvs)?);
    let instance = Instance::new(mesh).with_material(scene.add_material(material)?);
    // Twice, so that every depth is a tie.
    scene.add_instance(instance)?;
    scene.add_instance(instance)?;
    Ok(scene)
}
