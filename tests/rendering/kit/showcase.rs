//! One generated scene that uses every part of the pipeline.

use adjugate::glam::{DMat4, DVec3};
use adjugate::{AlphaMode, Material, Mesh, Options, Scene, TextureMap};

use super::shot::{Shot, material, uvs};
use crate::common::sampler::{noise, texture};
use crate::common::scenes::camera;
use crate::common::shapes::Shape;

/// Every output of a textured floor that passes behind the eye, a dense ball with every map, a
/// mirrored metal one, a translucent one and a fence with holes, all cut by a clip plane.
pub fn showcase(width: u32, height: u32) -> Shot {
    let camera = camera(DVec3::new(0.3, 1.1, 4.2), DVec3::new(0.0, 0.1, 0.0), 42.0, [0.1, 100.0]);
    let mut shot = Shot { scene: Scene::new(), camera, options: Options::new(width, height) };
    shot.options.outputs.color = true;
    shot.options.background = [40, 60, 90, 255];
    shot.options.clip_planes.push([0.1, -1.0, 0.0, 0.95]);

    let floor = Shape::sheet([1, 1], |u, v| DVec3::new(24.0 * u - 12.0, -1.2, 24.0 * v - 12.0));
    let tiles = material(|it| it.base_color_map = Some(TextureMap::new(noise(100, 60, 1))));
    shot.add(floor.into_mesh().with_uvs(uvs(-0.5, 0.5)).unwrap(), tiles);

    let mapped = material(|it| {
        let maps = [2, 3, 4, 5].map(|seed| Some(TextureMap::new(noise(16, 16, seed))));
        [it.base_color_map, it.metallic_roughness_map, it.emissive_map, it.occlusion_map] = maps;
        let bumps = texture(16, 16, |x, y| [96 + 4 * x as u8, 96 + 20 * (y % 4) as u8, 240, 255]);
        it.normal_map = Some(TextureMap::new(bumps));
        (it.metallic, it.roughness, it.emissive) = (0.5, 1.0, [0.1; 3]);
    });
    let metal = material(|it| (it.metallic, it.roughness, it.double_sided) = (1.0, 0.3, false));
    let glass =
        material(|it| (it.base_color, it.alpha_mode) = ([0.9, 0.5, 0.2, 0.4], AlphaMode::Blend));
    let mut place = |mesh: Mesh, material: Material, offset: [f64; 3], scale: [f64; 3]| {
        let instance = shot.add(mesh, material);
        let transform = DMat4::from_translation(offset.into()) * DMat4::from_scale(scale.into());
        shot.scene.set_transform(instance, transform).unwrap();
    };
    place(ball(30), mapped, [0.0; 3], [1.0; 3]);
    place(ball(8), metal, [-2.0, -0.3, 0.2], [-0.7, 0.9, 0.7]);
    place(ball(5), glass, [1.1, -0.2, 0.9], [0.7; 3]);

    let holes = texture(8, 8, |x, y| [200, 220, 120, if x < 3 || y < 2 { 255 } else { 0 }]);
    let wire = material(|it| {
        (it.base_color_map, it.alpha_mode) =
            (Some(TextureMap::new(holes)), AlphaMode::Cutoff(0.45));
    });
    let fence = Shape::sheet([1, 1], |u, v| DVec3::new(1.7 * u, -v, 0.6 * u)).into_mesh();
    place(fence.with_uvs(uvs(0.0, 3.0)).unwrap(), wire, [-1.9, 0.1, 1.2], [1.0; 3]);
    shot.with_data()
}

/// A blob with texture coordinates, vertex colours, and its position as three attributes.
fn ball(cells: i32) -> Mesh {
    let shape = Shape::blob(cells);
    let positions = shape.positions.clone();
    let uvs = positions.iter().map(|&[x, y, z]| [0.4 * x + 0.1 * z, 0.2 * z - 0.4 * y]).collect();
    let colors =
        positions.iter().map(|&[x, y, _]| [0.8 + 0.1 * x, 0.8 + 0.1 * y, 0.9, 1.0]).collect();
    let mesh = shape.into_mesh().with_uvs(uvs).unwrap().with_colors(colors).unwrap();
    mesh.with_attributes(3, positions.concat()).unwrap()
}
