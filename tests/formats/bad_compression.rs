//! Compressed meshes, images and instances that are broken, or that claim more than they hold.

use serde_json::{Value, json};
use tiff::tags::Tag;

use crate::bad_files::{BadFile, made, patched};
use crate::bad_gltf::changed_sample as gltf;
use crate::drawing::{SQUARE, add_floats, data_uri, gltf_square, push};
use crate::files::*;
use crate::textures::{plain_webp, tiff_of};

pub fn all() -> Vec<BadFile> {
    [draco(), meshopt(), instancing(), images()].into_iter().flatten().collect()
}

const OVER_BUDGET: &str = "bytes that the compressed meshes expand to";

fn draco() -> Vec<BadFile> {
    /// A sample whose stream has `new` in the place of a range of its bytes.
    fn stream(
        names: [&'static str; 2],
        cause: &'static str,
        range: impl std::ops::RangeBounds<usize>,
        new: &[u8],
    ) -> BadFile {
        let mut bytes = sample_bytes(&format!("gltf/{}/model.bin", names[0]));
        bytes.splice(range, new.iter().copied());
        gltf(names, cause, move |document| {
            document["buffers"][0] = json!({"byteLength": bytes.len(), "uri": data_uri(&bytes)});
            document["bufferViews"][0]["byteLength"] = bytes.len().into();
        })
    }
    // 2^28, as Draco writes numbers.
    let huge = [0x80, 0x80, 0x80, 0x80, 1];
    let counts = [&huge[..], &huge, &[0], &huge].concat();
    let undecodable = "primitives[0]: cannot decode the Draco data";
    vec![
        stream(["draco", "draco_cut.gltf"], undecodable, 200.., &[]),
        stream(["draco_valence", "draco_faces.gltf"], "268435456 faces", 12..19, &counts),
        stream(["draco_sequential", "draco_indices.gltf"], undecodable, 11..12, &huge),
        // No faces, and then the attributes of 2^28 points.
        stream(
            ["draco_sequential", "draco_points.gltf"],
            "attribute bytes",
            11..110,
            &[&[0][..], &huge, &[1]].concat(),
        ),
        gltf(["draco", "draco_claim.gltf"], OVER_BUDGET, |document| {
            document["accessors"][0]["count"] = json!(900_000_000);
        }),
        gltf(["draco", "draco_id.gltf"], "no attribute 9 of 3 components for NORMAL", |document| {
            let own = &mut document["meshes"][0]["primitives"][0]["extensions"];
            own["KHR_draco_mesh_compression"]["attributes"]["NORMAL"] = json!(9);
        }),
        gltf(["draco", "draco_beside.gltf"], "TEXCOORD_0 has 30 values for 25", |document| {
            let uvs = add_floats(document, &[[0.0; 2]; 30]);
            document["meshes"][0]["primitives"][0]["attributes"]["TEXCOORD_0"] = uvs.into();
        }),
    ]
}

fn meshopt() -> Vec<BadFile> {
    let set = |name, cause, key: &'static str, value: Value| {
        gltf(["meshopt", name], cause, move |document| {
            document["bufferViews"][0]["extensions"]["EXT_meshopt_compression"][key] = value;
        })
    };
    vec![
        set("meshopt_claim.gltf", OVER_BUDGET, "count", json!(1_u64 << 62)),
        set("meshopt_count.gltf", "compressed as 24 elements of 8", "count", json!(24)),
        set("meshopt_cut.gltf", "bufferViews[0]: ", "byteLength", json!(60)),
        set("meshopt_filter.gltf", "filter NOVEL", "filter", json!("NOVEL")),
        set("meshopt_circle.gltf", "it has no uri", "buffer", json!(1)),
    ]
}

fn instancing() -> Vec<BadFile> {
    let copies = |name: &'static str, cause, counts: [u64; 2]| {
        made(name, cause, move |folder| {
            let mut document = gltf_square();
            let [first, second] = counts.map(|count| {
                let zeros = json!({"componentType": 5126, "type": "VEC3", "count": count});
                push(&mut document, "accessors", zeros)
            });
            document["nodes"][0]["extensions"]["EXT_mesh_gpu_instancing"] =
                json!({"attributes": {"TRANSLATION": first, "SCALE": second}});
            document["scenes"][0]["nodes"] = json!(vec![0; 100]);
            folder.write(name, document.to_string());
        })
    };
    vec![
        copies("many_copies.gltf", "the number of instances is 6000000", [60_000; 2]),
        copies("uneven_copies.gltf", "count both 3 and 2 copies", [2, 3]),
    ]
}

fn images() -> Vec<BadFile> {
    let textured = |name: &'static str, cause, images: Vec<Vec<u8>>| {
        made(name, cause, move |folder| {
            let (mut faces, mut materials) = (String::new(), String::new());
            for (at, image) in images.into_iter().enumerate() {
                faces += &format!("usemtl {at}\n{}", SQUARE[1]);
                materials += &format!("newmtl {at}\nmap_Kd {at}.img\n");
                folder.write(format!("{at}.img"), image);
            }
            folder.write("a.mtl", materials);
            folder.write(name, format!("mtllib a.mtl\n{}{faces}", SQUARE[0]));
        })
    };
    let unbacked = "texels that the textures' bytes do not account for";
    let ktx2 = |side: u32| {
        patched("obj/ktx2_etc1s/texture.ktx2", 20, [side.to_le_bytes(); 2].as_flattened())
    };
    let tiff = tiff_of(&[(Tag::ImageWidth, 16_384), (Tag::ImageLength, 16_384)], &[0; 8]);
    vec![
        textured("huge_webp.obj", unbacked, vec![plain_webp(16_383)]),
        textured("many_webps.obj", unbacked, vec![plain_webp(4096); 100]),
        textured(
            "huge_gif.obj",
            unbacked,
            vec![patched("obj/gif/texture.gif", 6, &[0, 64, 0, 64])],
        ),
        textured("huge_tiff.obj", unbacked, vec![tiff]),
        textured("huge_ktx2.obj", unbacked, vec![ktx2(16_384)]),
        textured("wide_ktx2.obj", "the texture's size is 4000000000", vec![ktx2(4_000_000_000)]),
    ]
}
