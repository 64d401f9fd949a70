//! Labels, against drawing each object alone and against an `f64` ray caster.

mod annotations;
mod flow;
mod rays;
mod stage;
mod surfaces;

use adjugate::glam::DVec3;
use adjugate::{Error, Options, Rect, Renderer};
use libtest_mimic::Trial;

use self::stage::{Stage, cameras, directions};
use crate::kit::backends::{BOTH, CPU, on, plain_cpu};

pub fn trials() -> Vec<Trial> {
    (on![BOTH => the_bits_are_the_same_everywhere]
        .chain(on![CPU => a_part_of_the_image_is_refused]))
    .chain(annotations::trials())
    .chain(flow::trials())
    .chain(rays::trials())
    .chain(surfaces::trials())
    .collect()
}

fn the_bits_are_the_same_everywhere(renderer: &mut Renderer) {
    let (now, later, ways) = (Stage::seeded(1, 0.0), Stage::seeded(1, 1.0), directions(1, 40_000));
    for [camera, later_camera] in cameras([64, 48]) {
        let labels = |renderer: &mut Renderer| {
            let options = Options::for_camera(&camera);
            let flow = renderer
                .flow((&now.scene, &camera), (&later.scene, &later_camera), &options)
                .unwrap();
            (
                renderer.annotate(&now.scene, &camera, &options).unwrap(),
                Vec::from_iter(flow.vectors.iter().map(|it| it.map(f32::to_bits))),
                flow.visible,
                renderer.visible(&now.scene, &camera, &ways, &options).unwrap(),
                renderer.cast(&now.scene, DVec3::Y, &ways, &options).unwrap(),
            )
        };
        assert!(labels(renderer) == labels(&mut plain_cpu()));
    }
}

fn a_part_of_the_image_is_refused(renderer: &mut Renderer) {
    let (stage, [camera, _]) = (Stage::seeded(1, 0.0), &cameras([8, 8])[0]);
    let mut options = Options::for_camera(camera);
    options.scissor = Some(Rect::new(0, 0, 4, 4));
    let error = renderer.annotate(&stage.scene, camera, &options).unwrap_err();
    assert!(matches!(&error, Error::Unsupported(cause) if cause.contains("scissor")), "{error}");
}
