//! The colour scene of `adjugate check`: every kind of material and light, in five small frames.
//!
//! It is made from integers with `+ − × ÷` alone, so it is the same bits on every machine. World
//! space is the camera's: x right, y down and z forward.

use super::check_scene::Random;
use crate::glam::{DMat3, DMat4, DVec2, DVec3};
use crate::{
    AlphaMode, Background, Camera, Environment, EnvironmentMap, Instance, Lens, LensModel, Light,
    Lighting, Material, Mesh, Options, Renderer, Result, Scene, Shadows, Texture, TextureMap,
    ToneMap,
};

/// Odd, so that the last block and the last SIMD vector of a row are partial.
const SIZE: [u32; 2] = [157, 119];
const FOCAL: f64 = 128.0;
const PRINCIPAL: DVec2 = DVec2::new(78.0, 59.0);
const TEXTURE_SIZE: u32 = 32;

pub struct ColorScene {
    pub scene: Scene,
    /// The first is the only one that a GPU draws.
    pub shots: [Shot; 5],
}

/// One frame of the scene.
pub struct Shot {
    pub name: &'static str,
    pub camera: Camera,
    pub options: Options,
}

impl ColorScene {
    /// The xxh3 hash of the colour bytes of all shots in turn, on the CPU backend of every machine.
    pub const HASH: u64 = 0xaafc_df15_74c2_475e;

    pub fn new() -> Result<Self> {
        let plain = Material::default;
        let glass = Material {
            transmission: 1.0,
            roughness: 0.125,
            thickness: 0.5,
            attenuation_color: [0.5, 0.875, 0.75],
            attenuation_distance: 1.0,
            ..plain()
        };
        let cloth = Material {
            base_color: [0.25, 0.0625, 0.375, 1.0],
            sheen_color: [0.875, 0.625, 0.75],
            sheen_roughness: 0.5,
            ..plain()
        };
        let varnish = Material {
            base_color: [0.625, 0.0625, 0.0625, 1.0],
            clearcoat: 1.0,
            clearcoat_roughness: 0.25,
            ..plain()
        };
        let gold = Material {
            base_color: [1.0, 0.75, 0.375, 1.0],
            metallic: 1.0,
            roughness: 0.25,
            ..plain()
        };
        let cutout = Material {
            base_color_map: Some(map(|s, t| [0.25, s, t, s * t + 0.25])?),
            alpha_mode: AlphaMode::Cutoff(0.4),
            ..plain()
        };
        let translucent =
            Material { base_color: [0.25, 0.5, 1.0, 0.5], alpha_mode: AlphaMode::Blend, ..plain() };
        let mut scene = Scene::new();
        for (mesh, material) in [
            (ridged_wall()?, plain()),
            (floor()?, five_maps()?),
            (dome(-1.9)?, glass),
            (dome(-0.6)?, cloth),
            (dome(0.7)?, varnish),
            (dome(2.0)?, gold),
            (pane(DVec3::new(-2.3, -1.7, 5.0))?, cutout),
            (pane(DVec3::new(-0.2, -1.1, 3.5))?, translucent),
            (zigzag()?, plain()),
            (points()?, plain()),
        ] {
            let instance = Instance::new(scene.add_mesh(mesh));
            let material = scene.add_material(material)?;
            scene.add_instance(instance.with_material(material))?;
        }
        Ok(Self { scene, shots: shots()? })
    }

    pub fn render(&self, shot: &Shot, renderer: &mut Renderer) -> Result<Vec<[u8; 4]>> {
        Ok(renderer.render(&self.scene, &shot.camera, &shot.options)?.into_lists().color)
    }
}

fn shots() -> Result<[Shot; 5]> {
    let camera = |focal: f64| {
        let intrinsics =
            DMat3::from_cols(DVec3::X * focal, DVec3::Y * focal, PRINCIPAL.extend(1.0));
        let mut camera = Camera::pinhole(intrinsics, DMat4::IDENTITY, SIZE)?;
        (camera.near, camera.far) = (Some(0.5), Some(24.0));
        Result::<_>::Ok(camera)
    };
    let pinhole = camera(FOCAL)?;
    let fisheye = Lens::new(LensModel::OpenCvFisheye, &[0.0625, -0.03125, 0.0, 0.0])?;
    let base =
        || Options::for_camera(&pinhole).with_color().with_point_size(3.0).with_line_width(1.5);

    let mut lamps = Lighting::of(Environment::Gradient);
    lamps.lights = vec![
        Light::point(DVec3::new(-2.0, -1.0, 3.0), [6.0, 5.0, 4.0]).with_range(12.0),
        Light::spot(
            DVec3::new(2.0, -2.0, 2.0),
            DVec3::new(-1.0, 3.0, 3.0),
            [10.0, 25.0],
            [40.0; 3],
        ),
    ];
    // Small, since each of the sky's directions is a picture of its own.
    let shadows = base()
        .with_size(67, 51)
        .with_lighting(Lighting::of(sky()?).with_lights(lamps.lights.clone()))
        .with_shadows(Shadows::All)
        .with_ground(true)
        .with_background_source(Background::Environment)
        .with_environment_rotation(30.0);
    let lamps = base()
        .with_lighting(lamps)
        .with_exposure(0.5)
        .with_tone_map(ToneMap::Neutral)
        .with_background([24, 32, 48, 255]);
    let sky = base().with_lighting(Lighting::of(sky()?)).with_samples(4).with_supersample(true);
    Ok([
        Shot { name: "the studio", camera: pinhole.clone(), options: base().with_samples(4) },
        Shot { name: "the lamps", camera: pinhole.clone(), options: lamps },
        Shot { name: "the environment map", camera: pinhole.clone(), options: sky },
        Shot { name: "the lens", camera: camera(96.0)?.with_lens(fisheye)?, options: base() },
        Shot {
            name: "the shadows",
            camera: camera(96.0)?,
            options: shadows.with_ground_up(DVec3::NEG_Y),
        },
    ])
}

/// A blue gradient with one bright texel as its sun.
fn sky() -> Result<Environment> {
    let texels = (0..32 * 16_u16).map(|index| match (index % 32, index / 32) {
        (6, 11) => [96.0, 80.0, 64.0],
        (x, y) => [f32::from(x) / 64.0, f32::from(y) / 24.0, 0.75],
    });
    Ok(Environment::Map(EnvironmentMap::new(32, 16, texels.collect())?))
}

/// A triangle wave with a period of 1: 1 at whole numbers, and 0 halfway between.
fn wave(x: f64) -> f64 {
    (2.0 * (x - x.floor()) - 1.0).abs()
}

/// A tiling texture with mipmaps. `rgba` gets two waves along u, and two along v.
fn map(rgba: impl Fn(f64, f64) -> [f64; 4]) -> Result<TextureMap> {
    let along = |texel: u32| wave(f64::from(2 * texel) / f64::from(TEXTURE_SIZE));
    let texels = (0..TEXTURE_SIZE * TEXTURE_SIZE)
        .flat_map(|index| rgba(along(index % TEXTURE_SIZE), along(index / TEXTURE_SIZE)));
    let bytes = texels.map(|value| (255.0 * value) as u8).collect();
    Ok(TextureMap::new(Texture::new(TEXTURE_SIZE, TEXTURE_SIZE, bytes)?))
}

fn five_maps() -> Result<Material> {
    Ok(Material {
        base_color_map: Some(map(|s, t| [s, 0.5, t, 1.0])?),
        metallic: 1.0,
        roughness: 1.0,
        metallic_roughness_map: Some(map(|s, t| [0.0, 0.375 + s / 2.0, t / 2.0, 1.0])?),
        normal_map: Some(map(|s, t| [0.375 + s / 4.0, 0.375 + t / 4.0, 1.0, 1.0])?),
        emissive: [0.25; 3],
        emissive_map: Some(map(|s, t| [s * t, t / 2.0, 0.0, 1.0])?),
        occlusion_map: Some(map(|s, _| [0.5 + s / 2.0; 4])?),
        ..Material::default()
    })
}

/// A grid of `cells × cells` squares over `point(uv)`, with u and v from 0 to 1. Its UVs are those
/// times `repeats`. It has no normals, so they are computed.
fn sheet(cells: u32, repeats: f64, point: impl Fn(DVec2) -> DVec3) -> Result<Mesh> {
    let row = cells + 1;
    let uvs =
        (0..row * row).map(|i| DVec2::new((i % row).into(), (i / row).into()) / f64::from(cells));
    let firsts = (0..cells * cells).map(|cell| cell / cells * row + cell % cells);
    let triangles = firsts.flat_map(|i| [[i, i + row, i + 1], [i + 1, i + row, i + row + 1]]);
    Mesh::new(uvs.clone().map(|uv| point(uv).as_vec3().into()).collect(), triangles.collect())?
        .with_uvs(uvs.map(|uv| (uv * repeats).as_vec2().into()).collect())
}

/// 25,088 triangles of about half a pixel, with vertex colours. Its ridges meet at 70°, over the
/// crease angle, and it bends smoothly from top to bottom.
fn ridged_wall() -> Result<Mesh> {
    let wall = sheet(112, 1.0, |uv| {
        let z = 9.0 + wave(7.0 * uv.x) / 2.0 - uv.y * uv.y;
        DVec3::new(10.0 * uv.x - 5.0, 5.0 * uv.y - 3.5, z)
    })?;
    let colors =
        wall.positions().iter().map(|&[x, y, _]| [0.5 + x / 16.0, 0.625 + y / 8.0, 0.5, 1.0]);
    let colors = colors.collect();
    wall.with_colors(colors)
}

/// The camera sees it at a grazing angle, where texture filtering is anisotropic.
fn floor() -> Result<Mesh> {
    sheet(2, 4.0, |uv| DVec3::new(12.0 * uv.x - 6.0, 1.5, 10.0 - 8.0 * uv.y))
}

/// The front of a ball at `x`, by inverse stereographic projection, which needs no square root.
fn dome(x: f64) -> Result<Mesh> {
    sheet(12, 1.0, |uv| {
        let plane = 2.5 * uv - 1.25;
        let square = plane.x * plane.x + plane.y * plane.y;
        DVec3::new(x, 0.7, 5.0) + 0.55 * (2.0 * plane).extend(square - 1.0) / (square + 1.0)
    })
}

/// A tilted square with its top left at `corner`.
fn pane(corner: DVec3) -> Result<Mesh> {
    sheet(1, 1.0, |uv| corner + (1.5 * uv).extend(uv.x / 2.0))
}

fn zigzag() -> Result<Mesh> {
    let corners =
        (0..13_u8).map(|i| [f32::from(i) / 2.0 - 3.0, f32::from(i % 2) / 2.0 - 2.625, 6.0]);
    Mesh::from_lines(corners.collect(), &Vec::from_iter((0..12).map(|i| [i, i + 1])))
}

fn points() -> Result<Mesh> {
    let mut random = Random(0x0070_6f69_6e74_7300);
    let mut draw = |low, high| random.between(low, high) as f32;
    let positions = (0..60).map(|_| [draw(-2.0, 2.0), draw(-1.5, 1.25), draw(3.0, 4.0)]).collect();
    let colors = (0..60).map(|_| [draw(0.0, 1.0), draw(0.0, 1.0), 0.25, 1.0]).collect();
    Mesh::from_points(positions)?.with_colors(colors)
}
