//! The scenes that speed is measured on, and that the tests draw smaller.

use std::f64::consts::{PI, TAU};
use std::path::{Path, PathBuf};

use adjugate::glam::{DVec2, DVec3};
use adjugate::{Camera, Lens, LensModel};
use fastrand::Rng;

use super::shapes::Shape;

/// The frame that the cameras are made for. Another size stretches the same picture.
pub const SIZE: [u32; 2] = [1920, 1080];
pub const NAMES: [&str; 5] = ["bunny", "crowd", "room", "large", "slivers"];
const FOV: f64 = 40.0;

/// One mesh and the camera that sees it.
#[derive(Clone)]
pub struct View {
    pub shape: Shape,
    pub camera: Camera,
}

pub fn model_path(name: &str) -> PathBuf {
    let beside = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/models");
    std::env::var_os("ADJUGATE_MODELS").map_or_else(beside, PathBuf::from).join(name)
}

/// Whether the real models are there. Without them, generated ones of the same size stand in.
pub fn has_models() -> bool {
    ["bunny.obj", "dungeon.obj"].iter().all(|name| model_path(name).is_file())
}

fn model(name: &str) -> Option<Shape> {
    let load = || adjugate::io::load_model(model_path(name)).unwrap().scene;
    has_models().then(|| Shape::of_scene(&load()))
}

pub fn named(name: &str) -> View {
    match name {
        "bunny" => bunnies([1, 1]),
        "crowd" => bunnies([10, 6]),
        "room" => room(),
        "large" => large(200),
        "slivers" => slivers(2_000),
        _ => panic!("there is no scene called {name}"),
    }
}

/// Columns and rows of bunnies as one mesh, filling the frame's height.
pub fn bunnies(grid: [u32; 2]) -> View {
    filling(model("bunny.obj").unwrap_or_else(|| Shape::blob(76)).repeated(grid))
}

/// Looks at a shape along −z, from as close as its height allows.
pub fn filling(shape: Shape) -> View {
    let [min, max] = shape.bounds();
    let slope = (FOV.to_radians() / 2.0).tan();
    // The top and the bottom plane of the frustum each touch the shape.
    let touch = |sign: f64| shape.points().map(move |at| sign * at.y + slope * at.z);
    let [top, bottom] = [1.0, -1.0].map(|sign| touch(sign).fold(f64::MIN, f64::max));
    let eye = DVec3::new(min.midpoint(max).x, (top - bottom) / 2.0, (top + bottom) / 2.0 / slope);
    let range = [0.5 * (eye.z - max.z), 2.0 * (eye.z - min.z)];
    View { shape, camera: camera(eye, eye - DVec3::Z, FOV, range) }
}

fn room() -> View {
    let (eye, target) = (DVec3::new(23.0, 12.0, -47.0), DVec3::new(13.0, 11.0, -48.0));
    let camera = camera(eye, target, 60.0, [0.1, 200.0]);
    model("dungeon.obj").map_or_else(hall, |shape| View { shape, camera })
}

/// A generated interior.
pub fn hall() -> View {
    let camera = camera(DVec3::ZERO, DVec3::new(-10.0, -1.0, -1.0), 60.0, [0.1, 200.0]);
    View { shape: Shape::hall(), camera }
}

/// Overlapping triangles at random depths, each up to 40% of the frame across.
pub fn large(count: usize) -> View {
    scattered(count, |rng| {
        let centre = random_pair(rng) * 0.6 + 0.2;
        [(); 3].map(|()| (centre + (random_pair(rng) - 0.5) * 0.4) * frame())
    })
}

/// Diagonals that are one pixel wide at the base, and span 10% to 30% of the frame each way.
pub fn slivers(count: usize) -> View {
    scattered(count, |rng| {
        let centre = (random_pair(rng) * 0.7 + 0.15) * frame();
        let signs = DVec2::from([(); 2].map(|()| if rng.bool() { 1.0 } else { -1.0 }));
        let half = (random_pair(rng) * 0.1 + 0.05) * signs * frame();
        [centre + half, centre - half, centre - half + half.perp().normalize()]
    })
}

/// Triangles whose corners land on the pixels that `corners` picks, at random depths.
fn scattered(count: usize, corners: impl Fn(&mut Rng) -> [DVec2; 3]) -> View {
    let camera = camera(DVec3::ZERO, DVec3::NEG_Z, FOV, [1.0, 20.0]);
    let (ray_from_pixel, world_from_camera) =
        (camera.intrinsics.inverse(), camera.camera_from_world.inverse());
    let mut rng = Rng::with_seed(1997);
    let shape = Shape::soup((0..count).map(|_| {
        let depth = 3.0 + 6.0 * rng.f64();
        corners(&mut rng).map(|pixel| {
            let ray = ray_from_pixel * pixel.extend(1.0);
            world_from_camera.transform_point3(ray * (depth + rng.f64()))
        })
    }));
    View { shape, camera }
}

pub fn camera(eye: DVec3, target: DVec3, fov: f64, [near, far]: [f64; 2]) -> Camera {
    let mut camera = Camera::look_at(eye, target, DVec3::Y, fov, SIZE).unwrap();
    (camera.near, camera.far) = (Some(near), Some(far));
    camera
}

/// The middle of a camera's picture, magnified.
pub fn zoomed(camera: &Camera, factor: f64) -> Camera {
    let mut camera = camera.clone();
    camera.intrinsics.x_axis *= factor;
    camera.intrinsics.y_axis *= factor;
    camera
}

fn frame() -> DVec2 {
    SIZE.map(f64::from).into()
}

fn random_pair(rng: &mut Rng) -> DVec2 {
    DVec2::new(rng.f64(), rng.f64())
}

/// The camera through an ordinary and a strong OPENCV lens, a fisheye of 200° across, and a panorama.
pub fn lenses(pinhole: &Camera) -> [(&'static str, Camera); 4] {
    let (width, height) = (f64::from(pinhole.width), f64::from(pinhole.height));
    let through = |model, coefficients: &[f64], focal: Option<[f64; 2]>| {
        let mut camera = pinhole.clone();
        if let Some([x, y]) = focal {
            (camera.intrinsics.x_axis.x, camera.intrinsics.y_axis.y) = (x, y);
        }
        camera.with_lens(Lens::new(model, coefficients).unwrap()).unwrap()
    };
    let (fisheye, panorama) = (width / 200_f64.to_radians(), [width / TAU, height / PI]);
    [
        ("OPENCV", through(LensModel::OpenCv, &[-0.08, 0.03, 0.001, -0.0005], None)),
        ("strong OPENCV", through(LensModel::OpenCv, &[-0.3, 0.1, 0.004, -0.003], None)),
        (
            "fisheye",
            through(LensModel::OpenCvFisheye, &[0.01, -0.003, 0.0, 0.0], Some([fisheye; 2])),
        ),
        ("panorama", through(LensModel::Equirectangular, &[], Some(panorama))),
    ]
}
