//! Seeded things on a floor, and what an `f64` ray caster says of the light on them.

use adjugate::glam::{DMat4, DQuat, DVec2, DVec3};
use adjugate::{
    Camera, Environment, EnvironmentMap, Instance, Light, Lighting, Options, Projection, Renderer,
    Scene, Shadows,
};
use fastrand::Rng;

use crate::common::shapes::Shape;
use crate::kit::rays::meet;
use crate::kit::shot::{Shot, in_cube, material, pixels, signed};

/// The size of the things, where they stand, and how many times as wide the floor is.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    pub scale: f64,
    pub origin: DVec3,
    pub floor: f64,
}

pub const PLAIN: Site = Site { scale: 1.0, origin: DVec3::ZERO, floor: 6.0 };

pub struct Yard {
    pub shot: Shot,
    /// From the site's origin, in units of its scale.
    triangles: Vec<[DVec3; 3]>,
    site: Site,
}

/// Where a pixel's ray ends, and the unit normal on the side that shows.
pub type Surface = [DVec3; 2];

pub fn floor(half: f64) -> Shape {
    Shape::sheet([1, 1], |u, v| DVec3::new(2.0 * u - 1.0, 0.0, 2.0 * v - 1.0) * half)
}

/// The same light from everywhere, and no lamp.
pub fn overcast(light: f32) -> Lighting {
    Lighting::of(Environment::Map(EnvironmentMap::new(1, 1, vec![[light; 3]]).unwrap()))
}

impl Yard {
    /// The shapes are flat-shaded chalk.
    pub fn of(shapes: Vec<Shape>, site: Site, [width, height]: [u32; 2]) -> Self {
        let place = |at: DVec3| site.origin + site.scale * at;
        let (eye, target) = (place(DVec3::new(1.5, 3.0, 5.0)), place(DVec3::new(0.0, 0.4, 0.0)));
        let camera = Camera::look_at(eye, target, DVec3::Y, 45.0, [width, height]).unwrap();
        let options = Options::new(width, height).with_linear_color();
        let (mut scene, mut triangles) = (Scene::new(), Vec::new());
        let chalk = material(|it| (it.base_color, it.roughness) = ([1.0; 4], 1.0));
        let chalk = scene.add_material(chalk).unwrap();
        let transform =
            DMat4::from_translation(site.origin) * DMat4::from_scale(DVec3::splat(site.scale));
        for shape in shapes {
            let points = Vec::from_iter(shape.points());
            triangles.extend(shape.triangles.iter().map(|it| it.map(|at| points[at as usize])));
            let mesh = scene.add_mesh(shape.into_mesh().with_crease_angle(0.0).unwrap());
            scene
                .add_instance(Instance::new(mesh).with_material(chalk).with_transform(transform))
                .unwrap();
        }
        Self { shot: Shot { scene, camera, options }, triangles, site }
    }

    /// Boxes that rest, a lump, a tilted plate, a pole, and a slab high above the camera's view. Odd
    /// seeds have all of it in one mesh with the floor.
    pub fn seeded(seed: u64, site: Site, size: [u32; 2]) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let mut shapes = vec![floor(site.floor)];
        let spot = |rng: &mut Rng, y: f64| DVec3::new(2.0 * signed(rng), y, 1.5 * signed(rng));
        for _ in 0..4 {
            let (half, turn) =
                (0.15 + 0.35 * in_cube(rng).abs(), DQuat::from_rotation_y(signed(rng)));
            let centre = spot(rng, half.y);
            shapes.push(Shape::closed(1, |at| centre + turn * (at * half)));
        }
        let (lump, pole, plate) = (spot(rng, 0.9), spot(rng, 1.0), spot(rng, 1.3));
        let tilt = DQuat::from_scaled_axis(0.5 * in_cube(rng));
        shapes.push(Shape::closed(3, |at| lump + 0.45 * at.normalize()));
        shapes.push(Shape::closed(1, |at| pole + at * DVec3::new(0.06, 1.0, 0.06)));
        shapes.push(Shape::sheet([1, 1], |u, v| plate + tilt * DVec3::new(u - 0.5, 0.0, v - 0.5)));
        shapes.push(Shape::closed(1, |at| {
            DVec3::new(-1.5, 4.5, 0.0) + at * DVec3::new(0.8, 0.05, 0.6)
        }));
        if seed % 2 == 1 {
            let mut whole = Shape::default();
            shapes
                .iter()
                .for_each(|it| whole.append(&it.positions, &it.triangles, DMat4::IDENTITY));
            shapes = vec![whole];
        }
        Self::of(shapes, site, size)
    }

    /// A distant lamp, a point lamp among the things, and a spot.
    pub fn lamps(&self, seed: u64) -> [Light; 3] {
        let (rng, Site { scale, origin, .. }) = (&mut Rng::with_seed(seed), self.site);
        let mut above = |low: f64| DVec3::new(signed(rng), low + rng.f64(), signed(rng));
        let (power, high) = ([(scale * scale) as f32; 3], 4.0 * above(0.8));
        [
            Light::directional(above(0.3), [1.0; 3]),
            Light::point(origin + scale * above(2.05), power),
            Light::spot(origin + scale * high, -high, [25.0, 40.0], power),
        ]
    }

    /// What each pixel shows.
    pub fn surfaces(&self) -> Vec<Option<Surface>> {
        let camera = &self.shot.camera;
        let world_from_camera = camera.camera_from_world.inverse();
        let surface = |[column, row]: [u32; 2]| {
            let pixel = DVec2::new(column.into(), row.into());
            let start = match camera.projection {
                Projection::Orthographic => {
                    (camera.intrinsics.inverse() * pixel.extend(1.0)).with_z(0.0)
                }
                _ => DVec3::ZERO,
            };
            let start =
                (world_from_camera.transform_point3(start) - self.site.origin) / self.site.scale;
            let way = world_from_camera.transform_vector3(camera.ray(pixel)?);
            let ([a, b, c], distance) = self.hits(start, way).min_by(|a, b| a.1.total_cmp(&b.1))?;
            let normal = (b - a).cross(c - a).normalize();
            Some([start + way * distance, -normal * normal.dot(way).signum()])
        };
        pixels(camera.width, camera.height).map(surface).collect()
    }

    fn hits(&self, start: DVec3, way: DVec3) -> impl Iterator<Item = ([DVec3; 3], f64)> {
        let all = self.triangles.iter().map(move |&it| (it, meet(it, (start, way))));
        let inside = all.filter(|(_, hit)| hit.weights.min_element() >= 0.0 && hit.depth > 0.0);
        inside.map(|(triangle, hit)| (triangle, hit.depth))
    }

    pub fn is_lit(&self, [at, normal]: Surface, light: &Light) -> bool {
        let (way, reach) = match light.is_directional() {
            true => (light.vector(), f64::INFINITY),
            false => ((light.vector() - self.site.origin) / self.site.scale - at, 1.0),
        };
        normal.dot(way) > 0.0 && self.hits(at + 1e-7 * normal, way).all(|hit| hit.1 > reach)
    }

    /// The share of a uniform sky's light that arrives, from 256 rays that are spread by their cosine.
    pub fn open_share(&self, [at, normal]: Surface) -> f64 {
        let (right, up) = normal.any_orthonormal_pair();
        let is_open = |&index: &u32| {
            let area = (f64::from(index) + 0.5) / 256.0;
            let across = DVec2::from_angle(2.399_963 * f64::from(index)) * area.sqrt();
            let way = right * across.x + up * across.y + normal * (1.0 - area).sqrt();
            self.hits(at + 1e-7 * normal, way).next().is_none()
        };
        (0..256).filter(is_open).count() as f64 / 256.0
    }
}

/// For each pixel, its green with `shadows` over that without. It is NaN where there is no light.
pub fn shares(renderer: &mut Renderer, shot: &Shot, shadows: Shadows) -> Vec<f64> {
    let [with, without] = [shadows, Shadows::None].map(|shadows| {
        let options = shot.options.clone().with_linear_color().with_shadows(shadows);
        renderer.render(&shot.scene, &shot.camera, &options).unwrap().into_lists().linear_color
    });
    let share = |(with, without): (&[f32; 4], &[f32; 4])| match without[1] > 1e-6 {
        true => f64::from(with[1] / without[1]),
        false => f64::NAN,
    };
    with.iter().zip(&without).map(share).collect()
}

/// The index of the pixel that a point in the world lands on.
pub fn pixel_of(camera: &Camera, point: DVec3) -> usize {
    let pixel = camera.project(point).unwrap().round().as_uvec2();
    assert!(pixel.x < camera.width && pixel.y < camera.height, "{point} is out of sight");
    (pixel.y * camera.width + pixel.x) as usize
}
