//! A fern in a glazed vase: base colour, normal and metallic-roughness maps, and alpha cutoff.

use std::f64::consts::{PI, TAU};

use adjugate::glam::{DMat3, DMat4, DVec2, DVec3, DVec4};
use serde_json::json;

use crate::glb::Glb;
use crate::shape::{Shape, linear, smoothstep, spline, srgb};
use crate::{Result, occlusion};

/// Radius and height, from the foot to the lip.
const PROFILE: [[f64; 2]; 8] = [
    [0.44, 0.0],
    [0.62, 0.16],
    [0.88, 0.52],
    [0.95, 0.92],
    [0.76, 1.24],
    [0.46, 1.36],
    [0.40, 1.48],
    [0.48, 1.60],
];
/// The times that the wave pattern goes around the vase.
const REPEATS: f64 = 10.0;
const GOLD: u32 = 0xffd488;
const FRONDS: u32 = 17;

pub fn glb() -> Result<Vec<u8>> {
    let mut glb = Glb::default();
    let ([foot, .., lip], mut vase) = (PROFILE, vase());
    let light = occlusion::bake(std::slice::from_ref(&vase), |towards| 1.1 + towards.y)?;
    vase.colors = light[0].iter().map(|light| DVec3::splat(light * light)).collect();
    let glaze = glaze(&mut glb)?;
    let mut trim = Shape::ring(56, foot[0], foot[1], 0.045);
    trim.append(Shape::ring(56, lip[0], lip[1], 0.04));
    let gold = glb.metal("gold", linear(GOLD), 0.3);

    let factors = json!({
        "baseColorTexture": glb.texture([256, 768], frond_texel)?,
        "metallicFactor": 0, "roughnessFactor": 0.55,
    });
    let leaf = json!({
        "name": "leaf", "alphaMode": "MASK", "doubleSided": true, "pbrMetallicRoughness": factors,
    });
    let leaf = glb.add("materials", leaf);
    let mut fern = Shape::default();
    (0..FRONDS).for_each(|index| fern.append(frond(index)));

    for (name, shape, material) in
        [("vase", vase, glaze), ("trim", trim, gold), ("fern", fern, leaf)]
    {
        let mesh = glb.mesh(&shape, material);
        glb.node(name, mesh, DMat4::IDENTITY);
    }
    Ok(glb.finish())
}

/// The UVs are conformal, so that the pattern keeps its shape and shrinks towards the neck.
fn vase() -> Shape {
    const COLUMNS: u32 = 56;
    let mut shape = Shape::lathe(COLUMNS, 36, |v| spline(&PROFILE, v));
    let (mut turns, mut last) = (0.0, DVec2::from(PROFILE[0]));
    for row in shape.uvs.chunks_mut(COLUMNS as usize + 1) {
        let point = spline(&PROFILE, row[0].y);
        turns += point.distance(last) / (TAU * point.x.midpoint(last.x));
        last = point;
        row.iter_mut().for_each(|uv| *uv = REPEATS * DVec2::new(uv.x, -turns));
    }
    shape
}

/// Overlapping scales: how far out, from 0 to 1, a point lies in the one that is on top.
fn scale_radius(point: DVec2) -> f64 {
    const RADIUS: f64 = 0.58;
    let lowest = (2.0 * (point.y + RADIUS)).floor() as i32;
    let radii = (0..4).map(|above| {
        let y = f64::from(lowest - above) / 2.0;
        point.distance(DVec2::new((point.x - y).round() + y, y)) / RADIUS
    });
    radii.into_iter().find(|radius| *radius < 1.0).unwrap_or(1.0)
}

fn glaze(glb: &mut Glb) -> Result<usize> {
    const SIZE: [u32; 2] = [160, 160];
    let gilding = |u, v| smoothstep(0.86, 0.89, scale_radius(DVec2::new(u, v)));
    let height = |point| {
        let radius = scale_radius(point);
        let ripples =
            0.006 * (4.0 * TAU * radius / 0.87).cos() * (1.0 - smoothstep(0.8, 0.87, radius));
        ripples + 0.022 * (PI * smoothstep(0.84, 1.0, radius)).sin()
    };
    let color = glb.texture(SIZE, |u, v| {
        let radius = scale_radius(DVec2::new(u, v));
        let glaze = linear(0x0a2a72).lerp(linear(0x2f9fd8), smoothstep(0.15, 1.0, radius).powi(2));
        srgb(glaze.lerp(linear(GOLD), gilding(u, v))).extend(1.0)
    })?;
    let finish = glb.texture(SIZE, |u, v| {
        DVec4::new(1.0, 0.22, 0.0, 1.0).lerp(DVec4::new(1.0, 0.36, 1.0, 1.0), gilding(u, v))
    })?;
    let normals = glb.texture(SIZE, |u, v| {
        let slope = |step: DVec2| {
            let point = DVec2::new(u, v);
            (height(point + 0.005 * step) - height(point - 0.005 * step)) / 0.01
        };
        // v runs down the image, and green points up it.
        let normal = DVec3::new(-slope(DVec2::X), slope(DVec2::Y), 1.0).normalize();
        (0.5 * normal + 0.5).extend(1.0)
    })?;
    let maps = json!({"baseColorTexture": color, "metallicRoughnessTexture": finish});
    let material = json!({
        "name": "glaze", "doubleSided": true, "pbrMetallicRoughness": maps, "normalTexture": normals,
    });
    Ok(glb.add("materials", material))
}

/// A strip that rises from the vase and arches outwards. The young ones in the middle stand upright.
fn frond(index: u32) -> Shape {
    let age = (f64::from(index) + 0.5) / f64::from(FRONDS);
    let length = 2.3 + 0.35 * age + 0.2 * (5.0 * f64::from(index)).sin();
    let (lean, bend) = (0.05 + 0.4 * age, 0.7 + 1.7 * age);
    let turn = DMat3::from_rotation_y(f64::from(index) * PI * (3.0 - 5_f64.sqrt()));
    let mut shape = Shape::surface(4, 20, |u, v| {
        let (across, along) = ((u - 0.5) * length / 3.0, 1.0 - v);
        let angle = lean + bend * along;
        let arc = DVec3::new(0.0, angle.sin() - lean.sin(), lean.cos() - angle.cos());
        let droop = DVec3::new(0.0, -angle.sin(), angle.cos()) * 0.55 * across * across;
        turn * (DVec3::new(across, 1.3, 0.08) + arc * length / bend + droop)
    });
    let tint = DVec3::new(1.0, 1.0, 0.7).lerp(DVec3::new(0.45, 0.72, 0.8), age);
    let shade = |uv: &DVec2| tint * (0.2 + 0.8 * smoothstep(0.0, 0.7, 1.0 - uv.y));
    shape.colors = shape.uvs.iter().map(shade).collect();
    shape
}

/// A stem with lobed leaflets on both sides. Lengths are shares of the frond's, which is 3 widths.
fn frond_texel(u: f64, v: f64) -> DVec4 {
    const LEAFLETS: u32 = 44;
    let point = DVec2::new((u - 0.5) / 3.0, 1.0 - v);
    // How far the point is inside the outline.
    let mut inside = (0.0045 - 0.003 * point.y - point.x.abs()).min(0.985 - point.y);
    let mut vein = smoothstep(-0.002, 0.001, inside);
    for leaflet in (0..LEAFLETS).filter(|leaflet| (leaflet % 2 == 0) == (point.x < 0.0)) {
        let place = f64::from(leaflet) / f64::from(LEAFLETS);
        let root = DVec2::new(0.0, 0.975 - 0.755 * (1.0 - place).powf(1.35));
        let length = 0.012 + 0.155 * (PI * (0.22 + 0.78 * place)).sin().powf(1.2);
        let local = DVec2::from_angle(-0.2 - 0.55 * place).rotate(point.abs() - root);
        let along = local.x / length;
        if !(0.0..1.0).contains(&along) {
            continue;
        }
        let aside = (local.y - 0.12 * length * along * along).abs();
        let lobes = 0.5 + 0.5 * (PI * (local.x - 0.5 * aside) / 0.015).sin().abs().sqrt();
        let width = (0.024 - 0.016 * place) * (1.0 - along * along).powf(0.8) * lobes;
        inside = inside.max(width - aside);
        vein = vein.max(0.6 * smoothstep(0.0025, 0.0, aside));
    }
    let blade =
        linear(0x3f9a3a).lerp(linear(0x9ad34e), (0.6 * point.y + 2.5 * point.x.abs()).min(1.0));
    // Colour goes on outside the outline, so that filtering brings in no fringe.
    srgb(blade.lerp(linear(0xc2dc7a), vein)).extend(smoothstep(-0.002, 0.002, inside))
}
