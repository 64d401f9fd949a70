//! Flow and its occlusion, against the ray caster.

use adjugate::glam::{DMat3, DVec2, Vec2};
use adjugate::{Camera, EMPTY, Options, Projection, Renderer};
use libtest_mimic::Trial;

use super::stage::{Stage, cameras, is_in_image, start_of};
use crate::common::shapes::Shape;
use crate::kit::backends::{CPU, on};
use crate::kit::shot::pixels;

pub fn trials() -> impl Iterator<Item = Trial> {
    on![CPU => flow_agrees_with_rays, a_removed_object_is_not_visible_later, other_faces_are_refused]
}

/// Where a pixel's ray ends later, and whether it shows there. `None` if the ray meets another
/// triangle than `id`, as it may within a snapping step of an edge.
fn followed(
    [(now, camera), (later, later_camera)]: [(&Stage, &Camera); 2],
    pixel: DVec2,
    id: u32,
) -> Option<(Option<DVec2>, bool)> {
    let Some(ray) = camera.ray(pixel) else { return Some((None, false)) };
    let way = camera.camera_from_world.inverse().transform_vector3(ray);
    let Some((found, hit)) = now.nearest(start_of(camera, pixel), way) else {
        let eye = start_of(later_camera, pixel);
        let place = later_camera
            .project(eye + way)
            .filter(|_| camera.projection == Projection::Perspective);
        let shows = place.is_some_and(|it| is_in_image(later_camera, it))
            && later.nearest(eye, way).is_none();
        return (id == EMPTY).then_some((place, shows));
    };
    let [a, b, c] = later.triangles[found as usize];
    let point = DMat3::from_cols(a, b, c) * hit.weights;
    (id == found).then(|| (later_camera.project(point), later.shows(later_camera, point)))
}

fn flow_agrees_with_rays(renderer: &mut Renderer) {
    for (seed, [first, second]) in (0..).zip(cameras([160, 120])) {
        let stages = [0.0, 1.0].map(|time| Stage::seeded(seed, time));
        let forward = [(&stages[0], &first), (&stages[1], &second)];
        for views @ [(now, camera), (later, later_camera)] in [forward, [forward[1], forward[0]]] {
            let options = Options::for_camera(camera);
            let flow = renderer
                .flow((&now.scene, camera), (&later.scene, later_camera), &options)
                .unwrap();
            let frame = renderer.render(&now.scene, camera, &options).unwrap();
            let (mut worst, mut wrong, mut covered) = (0.0_f64, 0, 0);
            for (index, [x, y]) in pixels(160, 120).enumerate() {
                let (pixel, found) =
                    (DVec2::new(x.into(), y.into()), Vec2::from(flow.vectors[index]));
                let Some((place, shows)) = followed(views, pixel, frame.ids()[index]) else {
                    wrong += 1;
                    continue;
                };
                assert_eq!(found.is_finite(), place.is_some(), "camera {seed} at {pixel}");
                worst = worst.max(place.map_or(0.0, |it| it.distance(pixel + found.as_dvec2())));
                wrong += usize::from(flow.visible[index] != shows);
                covered +=
                    usize::from(!shows && place.is_some_and(|it| is_in_image(later_camera, it)));
            }
            println!(
                "camera {seed}: within {worst:.1e} pixel; {wrong} differ; {covered} get covered"
            );
            assert!(worst < 0.01 && 1000 * wrong <= flow.visible.len() && covered > 20);
        }
    }
}

fn a_removed_object_is_not_visible_later(renderer: &mut Renderer) {
    let (scene, [camera, _]) = (Stage::seeded(2, 0.0).scene, &cameras([80, 60])[0]);
    let (mut later, options) = (scene.clone(), Options::for_camera(camera));
    // The first object goes, so all IDs change.
    later.remove(later.object(0).unwrap()).unwrap();
    later.set_visible(later.object(3).unwrap(), false).unwrap();
    let flow = renderer.flow((&scene, camera), (&later, camera), &options).unwrap();
    let instances = renderer.render(&scene, camera, &options).unwrap().instances();
    assert!(instances.contains(&0) && instances.contains(&3));
    assert!(flow.vectors.as_flattened().iter().all(|it| it.abs() < 1e-4));
    let wrong =
        instances.iter().zip(&flow.visible).filter(|&(it, &shows)| [0, 3].contains(it) == shows);
    assert!(wrong.count() <= 2);
}

fn other_faces_are_refused(renderer: &mut Renderer) {
    let ([camera, _], [now, later]) =
        (&cameras([8, 8])[0], [2, 3].map(|it| Shape::blob(it).into_scene()));
    let error = renderer.flow((&now, camera), (&later, camera), &Options::new(8, 8)).unwrap_err();
    assert!(error.to_string().contains("instance 0 has other faces"), "{error}");
}
