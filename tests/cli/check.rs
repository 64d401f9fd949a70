//! The scenes of `adjugate check` show what they are meant to, and its comparisons find one wrong bit.

use adjugate::cli::{CheckScene, ColorReference, ColorScene, VisibilityReference};
use adjugate::{Camera, Config, Cull, EMPTY, Frame, Options, Renderer};

use crate::support::trials;

pub fn tests() -> Vec<libtest_mimic::Trial> {
    trials![
        one_wrong_bit_is_a_fault,
        one_wrong_colour_byte_is_a_fault,
        every_kind_of_triangle_shows_and_every_plane_cuts,
        every_material_shows_in_every_shot,
    ]
}

fn cpu() -> Renderer {
    Renderer::new(&Config::cpu()).unwrap()
}

fn one_wrong_bit_is_a_fault() {
    let ([scene, ..], mut renderer) = (CheckScene::all().unwrap(), cpu());
    let mut reference = VisibilityReference::draw(&scene, &mut renderer).unwrap();
    assert_eq!(reference.fault(&scene, &mut renderer).unwrap(), None);

    let (frame, mut visibility) = (&reference.frame, reference.frame.visibility());
    *visibility.iter_mut().find(|value| **value != u64::MAX).unwrap() ^= 1 << 32;
    reference.frame = Frame::from_visibility(frame.width(), frame.height(), &visibility).unwrap();
    let fault = reference.fault(&scene, &mut renderer).unwrap().unwrap();
    assert!(fault.starts_with("1 of ") && fault.ends_with("1 in depth"), "{fault}");
}

fn one_wrong_colour_byte_is_a_fault() {
    let (scene, mut renderer) = (ColorScene::new().unwrap(), cpu());
    let mut reference = ColorReference::draw(&scene, &mut renderer).unwrap();
    assert_eq!(reference.fault(&scene, &mut renderer).unwrap(), None);

    let hash = reference.hash();
    reference.pictures[3][9000][2] ^= 1;
    assert_ne!(reference.hash(), hash);
    let fault = reference.fault(&scene, &mut renderer).unwrap().unwrap();
    assert!(
        fault.starts_with("1 of ") && fault.ends_with("the lens, by up to 1 in 255"),
        "{fault}"
    );
}

/// Each instance, and the background, has more than `least` pixels.
fn assert_all_show(frame: &Frame, instance_count: usize, least: usize) {
    let instances = frame.instances();
    for instance in (0..instance_count as u32).chain([EMPTY]) {
        let pixels = instances.iter().filter(|&&found| found == instance).count();
        assert!(pixels > least, "instance {instance} has {pixels} pixels");
    }
}

fn every_kind_of_triangle_shows_and_every_plane_cuts() {
    let ([check, ..], mut renderer) = (CheckScene::all().unwrap(), cpu());
    let frame = check.render(&mut renderer, false).unwrap();
    assert_all_show(&frame, check.scene.instances().len(), 1000);

    let mut ids = |camera: &Camera, planes: &[[f64; 4]]| {
        let options = Options::for_camera(camera).with_cull(Cull::None).with_clip_planes(planes);
        renderer.render(&check.scene, camera, &options).unwrap().ids().to_vec()
    };
    let (camera, planes) = (&check.camera, CheckScene::CLIP_PLANES);
    let (mut nearer, mut farther) = (camera.clone(), camera.clone());
    (nearer.near, farther.far) = (camera.near.map(|it| it / 2.0), camera.far.map(|it| it * 2.0));
    for uncut in [
        ids(camera, &planes[..1]),
        ids(camera, &planes[1..]),
        ids(&nearer, &planes),
        ids(&farther, &planes),
    ] {
        let cut = uncut.iter().zip(frame.ids()).filter(|(a, b)| a != b).count();
        assert!(cut > 100, "a plane cuts only {cut} pixels");
    }
}

fn every_material_shows_in_every_shot() {
    let (ColorScene { scene, shots }, mut renderer) = (ColorScene::new().unwrap(), cpu());
    assert!(scene.triangle_count() > 20_000);
    for shot in &shots {
        let frame = renderer.render(&scene, &shot.camera, &shot.options).unwrap();
        // The shot with shadows is smaller.
        let least =
            100 * frame.ids().len() / (shots[0].options.width * shots[0].options.height) as usize;
        assert_all_show(&frame, scene.instances().len(), least);
        let colors = std::collections::HashSet::<_>::from_iter(frame.color().unwrap());
        assert!(colors.len() > 1000, "{} has {} colours", shot.name, colors.len());
    }
}
