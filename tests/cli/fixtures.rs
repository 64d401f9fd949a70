//! Small models and cameras, with values that can be checked by eye.

use serde_json::{Value, json};

/// Two squares that face +z: one of side 1 at z = 1, before one of side 2 at z = 0.
pub const WALLS: &str = "\
o small
v -0.5 -0.5 1\nv 0.5 -0.5 1\nv 0.5 0.5 1\nv -0.5 0.5 1\nf 1 2 3\nf 1 3 4
o large
v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nf 5 6 7\nf 5 7 8
";

/// Indices into a frame of [`front`]: a pixel on the small wall, one on the large, and an empty one.
pub const SMALL: usize = 28 * 64 + 38;
pub const LARGE: usize = 8 * 64 + 20;
pub const NOTHING: usize = 64 + 1;

/// From z = 3 the small wall is 30 pixels across, and the large one 40.
pub fn front() -> Value {
    json!({
        "name": "front", "width": 64, "height": 48,
        "K": [[60, 0, 31.5], [0, 60, 23.5], [0, 0, 1]],
        "camera_from_world": [[1, 0, 0, 0], [0, -1, 0, 0], [0, 0, -1, 3], [0, 0, 0, 1]],
    })
}

/// `value` with some members replaced.
pub fn with(mut value: Value, changes: Value) -> Value {
    value.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    value
}

/// Three closed boxes, in a group that has no symmetry.
pub fn boxes() -> String {
    let mut text = String::new();
    for (index, ([x, y, z], side)) in
        [([-1.0, -0.7, -0.4], 1.0), ([0.1, -0.2, -0.9], 0.7), ([-0.3, 0.4, 0.3], 0.45)]
            .iter()
            .enumerate()
    {
        text += &format!("o box{index}\n");
        for corner in 0..8 {
            let [dx, dy, dz] = [1, 2, 4].map(|bit| if corner & bit == 0 { 0.0 } else { *side });
            text += &format!("v {} {} {}\n", x + dx, y + dy, z + dz);
        }
        for face in
            [[1, 3, 4, 2], [5, 6, 8, 7], [1, 2, 6, 5], [3, 7, 8, 4], [1, 5, 7, 3], [2, 4, 8, 6]]
        {
            let [a, b, c, d] = face.map(|corner| corner + 8 * index);
            text += &format!("f {a} {b} {c} {d}\n");
        }
    }
    text
}

/// A COLMAP `cameras.bin` with one camera, whose ID is 7.
pub fn cameras_bin(model: u32, [width, height]: [u64; 2], parameters: &[f64]) -> Vec<u8> {
    let words = [1, 7 | u64::from(model) << 32, width, height];
    words
        .into_iter()
        .chain(parameters.iter().map(|p| p.to_bits()))
        .flat_map(u64::to_le_bytes)
        .collect()
}

/// A COLMAP `images.bin` in which each image uses camera 7 and has two 2D points.
pub fn images_bin(images: &[(u32, [f64; 7], &str)]) -> Vec<u8> {
    let mut bytes = (images.len() as u64).to_le_bytes().to_vec();
    for (id, pose, name) in images {
        bytes.extend(id.to_le_bytes());
        bytes.extend(pose.iter().flat_map(|value| value.to_le_bytes()));
        bytes.extend(7_u32.to_le_bytes());
        bytes.extend(name.bytes().chain([0]));
        bytes.extend(2_u64.to_le_bytes());
        bytes.extend([0xff; 48]);
    }
    bytes
}
