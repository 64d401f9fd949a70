//! Masks, counts and boxes are those of the frame, and of each object drawn alone.

use adjugate::glam::DVec3;
use adjugate::{Camera, Options, Rect, Renderer, Scene};
use libtest_mimic::Trial;

use super::stage::{OBJECTS, Stage, cameras};
use crate::kit::backends::{CPU, on, variant};
use crate::kit::shot::pixels;

pub fn trials() -> impl Iterator<Item = Trial> {
    on![CPU => whole_masks_are_each_object_alone, tiles_change_nothing]
}

const SIZE: [u32; 2] = [80, 60];

/// The pixels that are set, in a mask whose first pixel is at `corner`.
fn listed(mask: &[bool], corner: [i32; 2]) -> impl Iterator<Item = [i32; 2]> {
    let set = pixels(SIZE[0], SIZE[1]).zip(mask).filter(|it| *it.1);
    set.map(move |([x, y], _)| [x as i32 + corner[0], y as i32 + corner[1]])
}

fn count_and_box(pixels: &[[i32; 2]]) -> (u64, Rect) {
    let ends = |axis: usize| {
        let values = pixels.iter().map(move |it| it[axis]);
        values
            .clone()
            .min()
            .zip(values.max())
            .map_or((0, 0), |(min, max)| (min, (max - min + 1) as u32))
    };
    let [(x, width), (y, height)] = [0, 1].map(ends);
    (pixels.len() as u64, Rect::new(x, y, width, height))
}

/// The mask of a camera whose image starts at `corner` of this one's.
fn mask(renderer: &mut Renderer, scene: &Scene, camera: &Camera, corner: [i32; 2]) -> Vec<bool> {
    let mut camera = camera.clone();
    camera.intrinsics.z_axis -= DVec3::new(corner[0].into(), corner[1].into(), 0.0);
    renderer.render(scene, &camera, &Options::for_camera(&camera)).unwrap().mask()
}

fn whole_masks_are_each_object_alone(renderer: &mut Renderer) {
    let (mut hidden, mut outside) = (0, 0);
    for (seed, [camera, _]) in (0..3).flat_map(|seed| cameras(SIZE).map(|it| (seed, it))) {
        let (mut scene, options) = (Stage::seeded(seed, 0.0).scene, Options::for_camera(&camera));
        scene.set_visible(scene.object(2).unwrap(), false).unwrap();
        scene.remove(scene.object(4).unwrap()).unwrap();
        let notes = renderer.annotate(&scene, &camera, &options).unwrap();
        let instances = renderer.render(&scene, &camera, &options).unwrap().instances();
        assert!(
            notes
                .objects
                .iter()
                .map(|it| it.instance)
                .eq((0..OBJECTS).filter(|it| ![2, 4].contains(it)))
        );

        for object in &notes.objects {
            let what = format!("seed {seed}, object {}, {:?}", object.instance, camera.lens);
            let shown = Vec::from_iter(instances.iter().map(|&it| it == object.instance));
            assert!(notes.decode(&object.visible) == shown, "{what}");
            let expected = count_and_box(&Vec::from_iter(listed(&shown, [0, 0])));
            assert_eq!((object.visible.pixels, object.visible.bounds), expected, "{what}");

            let mut alone = scene.clone();
            scene
                .objects()
                .for_each(|it| alone.set_visible(it, it.number() == object.instance).unwrap());
            let own = mask(renderer, &alone, &camera, [0, 0]);
            assert!(notes.decode(&object.amodal) == own, "{what}");
            let mut all = Vec::new();
            for [column, row] in pixels(3, 3) {
                let corner =
                    [(column as i32 - 1) * SIZE[0] as i32, (row as i32 - 1) * SIZE[1] as i32];
                all.extend(listed(&mask(renderer, &alone, &camera, corner), corner));
            }
            assert_eq!((object.amodal.pixels, object.amodal.bounds), count_and_box(&all), "{what}");
            assert!(all.len() < 9 * own.len() / 2, "{what}");
            hidden += usize::from(own != shown);
            outside += usize::from(all.len() > listed(&own, [0, 0]).count());
        }
    }
    assert!(
        hidden > 20 && outside > 10,
        "{hidden} are partly hidden, and {outside} partly outside"
    );
}

fn tiles_change_nothing(renderer: &mut Renderer) {
    let (scene, mut tiled) =
        (Stage::seeded(5, 0.0).scene, variant(renderer, |it| it.tile_pixels = Some(700)));
    for [camera, _] in cameras(SIZE) {
        let options = Options::for_camera(&camera).with_clip_planes(vec![[0.0, 1.0, 0.2, 0.8]]);
        let [found, expected] =
            [&mut tiled, renderer].map(|it| it.annotate(&scene, &camera, &options).unwrap());
        assert!(found == expected);
        let frame = renderer.render(&scene, &camera, &options).unwrap();
        let drawn = frame.mask().iter().filter(|&&it| it).count() as u64;
        assert_eq!(found.objects.iter().map(|it| it.visible.pixels).sum::<u64>(), drawn);
    }
}
