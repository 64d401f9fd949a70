//! Seeded objects that move and bend, cameras that move, and what an `f64` ray caster sees of them.

use adjugate::glam::{DMat4, DQuat, DVec2, DVec3};
use adjugate::{Camera, Instance, Projection, Scene};
use fastrand::Rng;

use crate::common::scenes;
use crate::common::shapes::Shape;
use crate::kit::rays::{Hit, meet};
use crate::kit::shot::{in_cube, material};

pub const OBJECTS: u32 = 8;

pub struct Stage {
    pub scene: Scene,
    /// In world space, in the order of their IDs.
    pub triangles: Vec<[DVec3; 3]>,
}

impl Stage {
    /// Boxes and lumps before a wall. Some hide others, some leave the image, and every third one bends.
    pub fn seeded(seed: u64, time: f64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let mut stage = Self { scene: Scene::new(), triangles: Vec::new() };
        let wall = Shape::sheet([1, 1], |u, v| DVec3::new(9.0 * u - 7.0, 4.0 * v - 2.0, -3.0));
        stage.add(wall, DMat4::IDENTITY);
        for index in 1..OBJECTS {
            let (size, bend) =
                (0.3 + 0.6 * in_cube(rng).abs(), if index % 3 == 0 { 0.3 * time } else { 0.0 });
            let shape = Shape::closed(1 + index as i32 % 2, |at| {
                let at = if index % 2 == 0 { at } else { at.normalize() } * size;
                at + DVec3::X * bend * at.y * at.y
            });
            let turn = DQuat::from_scaled_axis(2.0 * in_cube(rng) + 0.3 * time * in_cube(rng));
            let place = in_cube(rng) * DVec3::new(2.6, 1.8, 1.5) + 0.4 * time * in_cube(rng);
            stage.add(shape, DMat4::from_rotation_translation(turn, place));
        }
        stage
    }

    pub fn of(shape: Shape) -> Self {
        let mut stage = Self { scene: Scene::new(), triangles: Vec::new() };
        stage.add(shape, DMat4::IDENTITY);
        stage
    }

    fn add(&mut self, shape: Shape, transform: DMat4) {
        let points = Vec::from_iter(shape.points().map(|it| transform.transform_point3(it)));
        self.triangles.extend(shape.triangles.iter().map(|it| it.map(|at| points[at as usize])));
        let material = self.scene.add_material(material(|it| it.double_sided = true)).unwrap();
        let instance = Instance::new(self.scene.add_mesh(shape.into_mesh()));
        self.scene
            .add_instance(instance.with_material(material).with_transform(transform))
            .unwrap();
    }

    /// The ID of the nearest triangle. The hit's depth is a multiple of `way`.
    pub fn nearest(&self, start: DVec3, way: DVec3) -> Option<(u32, Hit)> {
        let all = (0..).zip(&self.triangles).map(|(id, &it)| (id, meet(it, (start, way))));
        let inside = all.filter(|(_, hit)| hit.weights.min_element() >= 0.0 && hit.depth > 0.0);
        inside.min_by(|a, b| a.1.depth.total_cmp(&b.1.depth))
    }

    /// Whether a point is in the camera's image, and nothing hides it.
    pub fn shows(&self, camera: &Camera, point: DVec3) -> bool {
        camera.project(point).filter(|&pixel| is_in_image(camera, pixel)).is_some_and(|pixel| {
            let start = start_of(camera, pixel);
            self.nearest(start, point - start).is_none_or(|(_, hit)| hit.depth > 1.0 - 1e-4)
        })
    }
}

pub fn is_in_image(camera: &Camera, pixel: DVec2) -> bool {
    let size = DVec2::new(camera.width.into(), camera.height.into());
    pixel.cmpge(DVec2::splat(-0.5)).all() && pixel.cmplt(size - 0.5).all()
}

/// Where a pixel's ray starts, in world space.
pub fn start_of(camera: &Camera, pixel: DVec2) -> DVec3 {
    let own = match camera.projection {
        Projection::Orthographic => (camera.intrinsics.inverse() * pixel.extend(1.0)).with_z(0.0),
        _ => DVec3::ZERO,
    };
    camera.camera_from_world.inverse().transform_point3(own)
}

/// Now and later: a pinhole, a distorted lens, a fisheye, a panorama, and a parallel projection.
pub fn cameras(size: [u32; 2]) -> [[Camera; 2]; 5] {
    let all = [DVec3::new(0.3, 0.4, 5.0), DVec3::new(0.9, 0.2, 4.7)].map(|eye| {
        let pinhole = Camera::look_at(eye, DVec3::ZERO, DVec3::Y, 45.0, size).unwrap();
        let [distorted, _, fisheye, panorama] = scenes::lenses(&pinhole).map(|it| it.1);
        let parallel = Camera::orthographic(eye, DVec3::ZERO, DVec3::Y, 4.0, size).unwrap();
        [pinhole, distorted, fisheye, panorama, parallel]
    });
    std::array::from_fn(|kind| all.each_ref().map(|it| it[kind].clone()))
}

/// All around, in no order, and of many lengths.
pub fn directions(seed: u64, count: usize) -> Vec<DVec3> {
    let rng = &mut Rng::with_seed(seed);
    Vec::from_iter((0..count).map(|_| 3.0 * in_cube(rng)))
}
