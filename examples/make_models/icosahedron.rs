//! An icosahedron around its three golden rectangles: metals, instances, and translucent panes that
//! pass through each other, which no order of drawing can blend correctly.

use std::f64::consts::PI;

use adjugate::glam::{DMat4, DQuat, DVec2, DVec3};
use serde_json::json;

use crate::glb::Glb;
use crate::shape::{Shape, linear};

const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;
const PANES: [(&str, u32); 3] = [("ruby", 0xff3d5e), ("amber", 0xffc22e), ("azure", 0x14b4f0)];

pub fn glb() -> Vec<u8> {
    let mut glb = Glb::default();
    // A slight turn keeps the rods from lining up in the default view.
    let pose = DMat4::from_rotation_y(-0.12) * DMat4::from_rotation_x(0.12);
    let mut corners = Vec::new();
    for (axis, (name, color)) in PANES.into_iter().enumerate() {
        let pane = Shape::surface(1, 1, |u, v| {
            let mut point = [2.0 * u - 1.0, (2.0 * v - 1.0) * GOLDEN_RATIO, 0.0];
            point.rotate_right(axis);
            point.into()
        });
        corners.extend(pane.positions.iter().copied());
        let color = linear(color).extend(0.6).to_array();
        let factors =
            json!({"baseColorFactor": color, "metallicFactor": 0, "roughnessFactor": 0.15});
        let glass = json!({
            "name": name, "alphaMode": "BLEND", "doubleSided": true, "pbrMetallicRoughness": factors,
            "emissiveFactor": (0.2 * DVec3::from_slice(&color)).to_array(),
        });
        let glass = glb.add("materials", glass);
        let mesh = glb.mesh(&pane.untextured(), glass);
        glb.node(name, mesh, pose);
    }

    let steel = glb.metal("steel", linear(0xe4e8ee), 0.25);
    let ball = Shape::lathe(40, 20, |v| 0.16 * DVec2::from_angle(PI * (v - 0.5)));
    let ball = glb.mesh(&ball.untextured(), steel);
    let brass = glb.metal("brass", linear(0xf8cf85), 0.32);
    let rod = glb.mesh(&Shape::lathe(20, 48, rod_profile).untextured(), brass);
    for (index, &from) in corners.iter().enumerate() {
        glb.node("ball", ball, pose * DMat4::from_translation(from));
        // The edges have a length of 2, and the next nearest corners are over 3 apart.
        for &to in corners[..index].iter().filter(|to| to.distance(from) < 2.5) {
            let rotation = DQuat::from_rotation_arc(DVec3::Y, (to - from).normalize());
            glb.node("rod", rod, pose * DMat4::from_rotation_translation(rotation, from));
        }
    }
    glb.finish()
}

/// A rod of length 2 that flares into the ball at each end, where most of its rings are.
fn rod_profile(v: f64) -> DVec2 {
    let height = 1.0 - 0.9 * (PI * v).cos();
    let from_end = height.min(2.0 - height) - 0.1;
    DVec2::new(0.036 + 0.06 * (-from_end / 0.09).exp(), height)
}
