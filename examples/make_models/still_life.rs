//! Balls of metal and of glass on a chequered plate: reflections, refraction, frost and a clear coat.

use std::f64::consts::PI;

use adjugate::glam::{DMat4, DVec2, DVec3};
use serde_json::json;

use crate::Result;
use crate::glb::Glb;
use crate::shape::{Shape, linear};

const PLATE_RADIUS: f64 = 3.6;

pub fn glb() -> Result<Vec<u8>> {
    let mut glb = Glb::default();
    for name in ["clearcoat", "transmission", "volume"] {
        glb.add("extensionsUsed", format!("KHR_materials_{name}").into());
    }
    let squares = glb.texture([512; 2], |u, v| {
        let is_dark = ((16.0 * u) as u32 + (16.0 * v) as u32).is_multiple_of(2);
        if is_dark { DVec3::new(0.2, 0.33, 0.45) } else { DVec3::splat(0.95) }.extend(1.0)
    })?;
    let factors = json!({"baseColorTexture": squares, "metallicFactor": 0, "roughnessFactor": 0.8});
    let chequered =
        glb.add("materials", json!({"name": "chequered", "pbrMetallicRoughness": factors}));
    let mut plate = Shape::lathe(96, 1, |v| DVec2::new(PLATE_RADIUS * (1.0 - v), 0.0));
    plate.uvs = plate
        .positions
        .iter()
        .map(|at| DVec2::new(at.x, at.z) / (2.0 * PLATE_RADIUS) + 0.5)
        .collect();
    let plate = glb.mesh(&plate, chequered);
    glb.node("plate", plate, DMat4::IDENTITY);
    let gold = glb.metal("gold", linear(0xffd887), 0.25);
    let rim = glb.mesh(&Shape::ring(96, PLATE_RADIUS, 0.0, 0.09).untextured(), gold);
    glb.node("rim", rim, DMat4::IDENTITY);

    let mut dielectric = |name: &str, color: u32, roughness: f64, extensions| {
        let color = linear(color).extend(1.0).to_array();
        let factors =
            json!({"baseColorFactor": color, "metallicFactor": 0, "roughnessFactor": roughness});
        glb.add(
            "materials",
            json!({"name": name, "pbrMetallicRoughness": factors, "extensions": extensions}),
        )
    };
    let glass = |tint: u32| {
        let volume = json!({"thicknessFactor": 1.6, "attenuationDistance": 1.5, "attenuationColor": linear(tint).to_array()});
        json!({"KHR_materials_transmission": {"transmissionFactor": 1}, "KHR_materials_volume": volume})
    };
    let clear = dielectric("clear glass", 0xffffff, 0.0, glass(0xf0fbf8));
    let frosted = dielectric("frosted glass", 0xffffff, 0.3, glass(0xffc070));
    let lacquer = dielectric(
        "lacquer",
        0xd01828,
        0.6,
        json!({"KHR_materials_clearcoat": {"clearcoatFactor": 1}}),
    );
    let chrome = glb.metal("chrome", linear(0xf4f6f8), 0.0);
    let ball = Shape::lathe(48, 24, |v| DVec2::from_angle(PI * (v - 0.5))).untextured();
    for (name, material, radius, [x, z]) in [
        ("chrome", chrome, 1.35, [-1.6, -0.5]),
        ("gold", gold, 1.0, [0.9, -1.8]),
        ("lacquer", lacquer, 0.55, [-1.3, 2.1]),
        ("clear glass", clear, 1.05, [0.7, 1.5]),
        ("frosted glass", frosted, 0.7, [2.4, 0.0]),
    ] {
        let mesh = glb.mesh(&ball, material);
        let place = DMat4::from_translation(DVec3::new(x, radius, z));
        glb.node(name, mesh, place * DMat4::from_scale(DVec3::splat(radius)));
    }
    Ok(glb.finish())
}
