//! The automatic camera.

use adjugate::glam::{DMat4, DVec2, DVec3, Vec3};
use adjugate::{Camera, Framing, Instance, Mesh, Projection, Scene};

use crate::support::trials;

pub fn tests() -> Vec<libtest_mimic::Trial> {
    trials![
        nothing_behind_the_eye_has_a_pixel,
        the_default_is_tight_and_centred,
        what_is_given_is_kept,
        a_flat_model_is_seen_from_its_face,
        map_coordinates_and_units_change_nothing,
        an_eye_straight_above_works,
        an_eye_inside_gets_a_wide_view,
        a_turntable_keeps_one_distance_and_everything_in_frame,
        a_panorama_stands_at_its_eye_or_in_the_middle,
        stray_vertices_and_empty_scenes_do_no_harm,
    ]
}

const SIZE: [u32; 2] = [640, 480];

/// Random points in a slanted ellipsoid, which fills little of its box.
fn cloud() -> Vec<DVec3> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut point = || DVec3::from([(); 3].map(|()| random.f64() - 0.5)).normalize();
    let slant = |p: DVec3| DVec3::new(p.x + 2.0 * p.y + 5.0, p.y, 0.5 * p.z - p.y);
    (0..3000).map(|_| slant(point()).as_vec3().as_dvec3()).collect()
}

fn mesh(points: &[DVec3]) -> Mesh {
    let triangles = (0..points.len() as u32 / 3).map(|i| [3 * i, 3 * i + 1, 3 * i + 2]).collect();
    Mesh::new(points.iter().map(|point| point.as_vec3().into()).collect(), triangles).unwrap()
}

fn framing(change: impl Fn(&mut Framing)) -> Framing {
    let mut framing = Framing::default();
    change(&mut framing);
    framing
}

/// The corners of the points' box in the picture, which runs from −1 to 1.
fn extent(camera: &Camera, points: &[DVec3]) -> [DVec2; 2] {
    let size = DVec2::new(camera.width.into(), camera.height.into());
    let places =
        points.iter().map(|&point| 2.0 * (camera.project(point).unwrap() + 0.5) / size - 1.0);
    places.map(|at| [at; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap()
}

fn reach(camera: &Camera, points: &[DVec3]) -> f64 {
    let [min, max] = extent(camera, points);
    (-min).max(max).max_element()
}

fn eye(camera: &Camera) -> DVec3 {
    camera.camera_from_world.inverse().w_axis.truncate()
}

fn the_default_is_tight_and_centred() {
    let points = cloud();
    for (size, orthographic) in
        [(SIZE, false), ([200, 900], false), ([900, 100], false), (SIZE, true)]
    {
        let framing = framing(|framing| framing.orthographic = orthographic);
        let camera = framing.camera(&mesh(&points).into(), size).unwrap();
        let [min, max] = extent(&camera, &points);
        assert!((max.max_element() - 0.88).abs() < 1e-3, "{size:?}: {max}");
        assert!((min + max).length() < 1e-3, "{size:?}: {min} to {max}");
        assert_eq!((camera.near, camera.far), (None, None));
        assert_eq!(camera.projection == Projection::Orthographic, orthographic);
        assert!(points.iter().all(|&at| camera.camera_from_world.transform_point3(at).z > 0.0));
    }
}

fn what_is_given_is_kept() {
    let (points, from, to) = (cloud(), DVec3::new(1.0, 4.0, 9.0), DVec3::new(5.5, 0.5, 0.0));
    let scene = mesh(&points).into();
    for given in 0..16 {
        let framing = framing(|framing| {
            framing.eye = (given & 1 != 0).then_some(from);
            framing.target = (given & 2 != 0).then_some(to);
            framing.fov = (given & 4 != 0).then_some(90.0);
            framing.orthographic = given & 8 != 0;
            framing.far = Some(50.0);
        });
        let camera = framing.camera(&scene, SIZE).unwrap();
        assert!(framing.eye.is_none_or(|given| given.distance(eye(&camera)) < 1e-9));
        assert!(framing.target.is_none_or(|given| reach(&camera, &[given]) < 1e-9));
        assert_eq!(camera.far, Some(50.0));
        if framing.fov.is_some() && !framing.orthographic {
            assert!((camera.intrinsics.y_axis.y - 240.0).abs() < 1e-9);
        }
        if framing.eye.is_none() || framing.fov.is_none() {
            assert!((reach(&camera, &points) - 0.88).abs() < 1e-3, "{framing:?}");
        }
    }
}

fn a_flat_model_is_seen_from_its_face() {
    let edge_on_by_default = DVec3::new(3_f64.sqrt(), 0.0, -1.0).normalize();
    for normal in [DVec3::X, DVec3::Y, DVec3::Z, edge_on_by_default] {
        let (u, v) = normal.any_orthonormal_pair();
        let points = [u, v, -u, u, -v, -u];
        let camera = Framing::default().camera(&mesh(&points).into(), SIZE).unwrap();
        assert!(eye(&camera).normalize().dot(normal).abs() > 0.7, "{normal}");
        assert!((reach(&camera, &points) - 0.88).abs() < 1e-3);
    }
}

fn map_coordinates_and_units_change_nothing() {
    let points = cloud();
    let expected =
        extent(&Framing::default().camera(&mesh(&points).into(), SIZE).unwrap(), &points);
    let far_away = DMat4::from_translation(DVec3::new(4.5e5, 120.0, -5.4e6));
    for transform in
        [far_away, DMat4::from_scale(DVec3::splat(1e-9)), DMat4::from_scale(DVec3::splat(1e12))]
    {
        let mut scene = Scene::new();
        let mesh = scene.add_mesh(mesh(&points));
        scene.add_instance(Instance::new(mesh).with_transform(transform)).unwrap();
        let moved: Vec<_> = points.iter().map(|&at| transform.transform_point3(at)).collect();
        let found = extent(&Framing::default().camera(&scene, SIZE).unwrap(), &moved);
        assert!(found[0].abs_diff_eq(expected[0], 1e-6) && found[1].abs_diff_eq(expected[1], 1e-6));
    }
}

fn an_eye_straight_above_works() {
    let scene = mesh(&[DVec3::X, DVec3::NEG_X, DVec3::NEG_Z]).into();
    let mut framing = framing(|f| (f.eye, f.target) = (Some(5.0 * DVec3::Y), Some(DVec3::ZERO)));
    let camera = framing.camera(&scene, SIZE).unwrap();
    assert!(
        extent(&camera, &[DVec3::X])[0].x > 0.5 && extent(&camera, &[DVec3::NEG_Z])[0].y < -0.5
    );
    assert_eq!(framing.turntable(&scene, SIZE, 3).unwrap().len(), 3);
    framing.up = Some(DVec3::Y);
    assert!(framing.camera(&scene, SIZE).unwrap_err().to_string().contains("line of sight"));
}

fn an_eye_inside_gets_a_wide_view() {
    let scene: Scene = mesh(&cloud()).into();
    let [min, max] = scene.bounds().unwrap();
    let camera = framing(|f| f.eye = Some(min.midpoint(max))).camera(&scene, SIZE).unwrap();
    assert!((camera.intrinsics.y_axis.y - 240.0 * 3_f64.sqrt()).abs() < 1e-9);
}

fn a_turntable_keeps_one_distance_and_everything_in_frame() {
    let points = cloud();
    let scene: Scene = mesh(&points).into();
    let centre = scene.bounds().map(|[min, max]| min.midpoint(max)).unwrap();
    for framing in [
        Framing::default(),
        framing(|f| f.up = Some(DVec3::Z)),
        framing(|f| f.orthographic = true),
        framing(|f| f.eye = Some(DVec3::new(5.0, 3.0, 9.0))),
    ] {
        let cameras = framing.turntable(&scene, SIZE, 100).unwrap();
        let most = cameras.iter().map(|camera| reach(camera, &points)).fold(0.0, f64::max);
        assert!((0.87..0.9).contains(&most), "{framing:?}: {most}");
        let up = framing.up.unwrap_or(DVec3::Y);
        for (camera, next) in cameras.iter().zip(cameras.iter().cycle().skip(1)) {
            let [from, to] = [camera, next].map(|camera| eye(camera) - centre);
            let step = from.reject_from(up).normalize().cross(to.reject_from(up).normalize());
            assert!(step.abs_diff_eq(up * 3.6_f64.to_radians().sin(), 1e-9));
            assert!((from.length() - to.length()).abs() < 1e-9);
            assert_eq!(camera.intrinsics, next.intrinsics);
        }
    }
}

fn stray_vertices_and_empty_scenes_do_no_harm() {
    let positions = [Vec3::ZERO, Vec3::X, Vec3::Y, Vec3::splat(1e6), Vec3::NAN].map(Into::into);
    let fit = |triangles: &[[u32; 3]], vertices: usize| {
        let mesh = Mesh::new(positions[..vertices].to_vec(), triangles.to_vec()).unwrap();
        Framing::default().camera(&mesh.into(), SIZE).unwrap()
    };
    assert_eq!(fit(&[[0, 1, 2], [0, 3, 4]], 5), fit(&[[0, 1, 2]], 3));
    for camera in [fit(&[], 0), fit(&[[0, 0, 0]], 1)] {
        assert!(reach(&camera, &[DVec3::ZERO]) < 1e-9);
    }
}

fn a_panorama_stands_at_its_eye_or_in_the_middle() {
    let positions = vec![[0.0, 0.0, 0.0], [2.0, 0.0, 0.0], [0.0, 4.0, 6.0]];
    let scene = Scene::from(Mesh::new(positions, vec![[0, 1, 2]]).unwrap());
    let (middle, aside) = (DVec3::new(1.0, 2.0, 3.0), DVec3::new(5.0, 1.0, 3.0));
    let mut framing = Framing::default();
    framing.panorama = true;
    for (eye, target, expected) in [
        (None, None, [middle, middle - DVec3::Z]),
        (None, Some(middle), [middle, middle - DVec3::Z]),
        (None, Some(aside), [middle, aside]),
        (Some(aside), None, [aside, middle]),
    ] {
        (framing.eye, framing.target) = (eye, target);
        let found = framing.camera(&scene, SIZE).unwrap();
        let expected = Camera::panorama(expected[0], expected[1], DVec3::Y, SIZE).unwrap();
        assert!(found.camera_from_world.abs_diff_eq(expected.camera_from_world, 1e-12));
        assert_eq!((found.intrinsics, found.lens), (expected.intrinsics, expected.lens));
    }
    let opposite = framing.turntable(&scene, SIZE, 2).unwrap()[1].camera_from_world.inverse();
    assert!(opposite.w_axis.truncate().distance(DVec3::new(-3.0, 1.0, 3.0)) < 1e-12);
    framing.fov = Some(90.0);
    assert!(framing.camera(&scene, SIZE).unwrap_err().to_string().contains("field of view"));
}

fn nothing_behind_the_eye_has_a_pixel() {
    let mut camera = Camera::look_at(DVec3::Z, DVec3::ZERO, DVec3::Y, 40.0, [64, 48]).unwrap();
    for projection in [Projection::Perspective, Projection::Orthographic] {
        camera.projection = projection;
        assert!(camera.project(DVec3::ZERO).is_some());
        assert_eq!(camera.project(2.0 * DVec3::Z), None, "{projection:?}");
    }
}
