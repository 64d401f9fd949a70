//! glTF's materials, textures and samplers.

use std::collections::{BTreeMap, BTreeSet};

use glam::Affine2;
use gltf::json::extensions::texture::TextureTransform;
use gltf::json::texture::{MagFilter, MinFilter, Sampler, WrappingMode};
use gltf::json::{self, material};
use serde::Deserialize;

use super::buffers::{Buffers, Target, resolve};
use super::document::{Document, constant, item, within};
use super::vertices::MAX_UV_SETS;
use crate::error::check_limit;
use crate::io::model::images::{self, Source};
use crate::io::model::loader::Loader;
use crate::io::{Error, Result};
use crate::{AlphaMode, Filter, Material, MaterialId, Texture, TextureMap, Wrap};

/// The materials that are used, by their index. `None` is glTF's default material.
pub(super) struct Materials(BTreeMap<Option<usize>, MaterialId>);

/// A material's use of a texture.
struct Slot<'a> {
    image: usize,
    sampler: Option<&'a Sampler>,
    uv_set: u32,
    transform: Affine2,
}

impl Materials {
    /// Adds the `used` materials to the scene. Images that none of them shows are not read.
    pub(super) fn load(
        document: &Document,
        buffers: &Buffers<'_>,
        used: impl Iterator<Item = Option<usize>>,
        loader: &mut Loader<'_>,
    ) -> Result<Self> {
        let blame = |index: Option<usize>| {
            move |error| within(format_args!("materials[{}]", index.unwrap_or(0)), error)
        };
        let default = json::Material::default();
        let mut sources = Vec::new();
        for index in used.collect::<BTreeSet<_>>() {
            let source =
                index.map_or(Ok(&default), |at| item(&document.materials, "materials", at))?;
            sources.push((index, source, slots(document, source).map_err(blame(index))?));
        }
        let shown = sources.iter().flat_map(|(.., slots)| slots.iter().flatten());
        let shown: BTreeSet<usize> = shown.map(|slot| slot.image).collect();
        let found = shown.iter().map(|&index| {
            find_image(document, buffers, index, loader)
                .map_err(|error| within(format_args!("images[{index}]"), error))
        });
        let found = found.collect();
        let textures: BTreeMap<_, _> =
            shown.into_iter().zip(images::decode_all(loader, found)?).collect();

        let mut materials = BTreeMap::new();
        for (index, source, slots) in sources {
            let maps = slots.map(|slot| {
                let slot = slot?;
                Some(slot.with_texture(textures[&slot.image].clone()?))
            });
            let added = convert(source, maps)
                .and_then(|material| Ok(loader.scene.add_material(material)?));
            materials.insert(index, added.map_err(blame(index))?);
        }
        Ok(Self(materials))
    }

    pub(super) fn get(&self, index: Option<usize>) -> MaterialId {
        self.0[&index]
    }
}

fn find_image<'a>(
    document: &Document,
    buffers: &'a Buffers<'_>,
    index: usize,
    loader: &mut Loader<'_>,
) -> Result<Source<'a>> {
    let image =
        document.images.get(index).ok_or_else(|| Error::invalid("the file has no such image"))?;
    match (image.buffer_view, &image.uri) {
        (Some(view), _) => {
            Ok(Source::Embedded { index, bytes: buffers.view(view.value())?.0.into() })
        }
        (None, Some(uri)) => Ok(match resolve(uri, loader)? {
            Target::Data(bytes) => Source::Embedded { index, bytes: bytes.into() },
            Target::File(found) => Source::File(found),
        }),
        (None, None) => Err(Error::invalid("it has neither a uri nor a bufferView")),
    }
}

/// The base colour, metallic-roughness, normal, emissive and occlusion maps.
fn slots<'a>(document: &'a Document, source: &json::Material) -> Result<[Option<Slot<'a>>; 5]> {
    let plain = |info: &Option<json::texture::Info>| {
        let Some(info) = info else { return Ok(None) };
        let transform = info.extensions.as_ref().and_then(|all| all.texture_transform.clone());
        Slot::new(document, info.index.value(), info.tex_coord, transform)
    };
    // The crate leaves the extensions of the two other kinds of map as JSON.
    let special = |texture: usize, uv_set: u32, extensions: Option<&serde_json::Map<_, _>>| {
        let transform = extensions.and_then(|all| all.get("KHR_texture_transform"));
        let transform = transform.map(TextureTransform::deserialize).transpose();
        let transform =
            transform.map_err(|error| Error::invalid(format!("KHR_texture_transform: {error}")))?;
        Slot::new(document, texture, uv_set, transform)
    };
    let normal = source.normal_texture.as_ref().map_or(Ok(None), |map| {
        special(map.index.value(), map.tex_coord, map.extensions.as_ref().map(|all| &all.others))
    });
    let occlusion = source.occlusion_texture.as_ref().map_or(Ok(None), |map| {
        special(map.index.value(), map.tex_coord, map.extensions.as_ref().map(|all| &all.others))
    });
    let pbr = &source.pbr_metallic_roughness;
    let (base, metallic) =
        (plain(&pbr.base_color_texture)?, plain(&pbr.metallic_roughness_texture)?);
    Ok([base, metallic, normal?, plain(&source.emissive_texture)?, occlusion?])
}

impl<'a> Slot<'a> {
    /// `None` for a texture whose image is given by an optional extension alone.
    fn new(
        document: &'a Document,
        texture: usize,
        uv_set: u32,
        transform: Option<TextureTransform>,
    ) -> Result<Option<Self>> {
        let texture = item(&document.textures, "textures", texture)?;
        let sampler = texture
            .sampler
            .map(|at| item(&document.samplers, "samplers", at.value()))
            .transpose()?;
        let TextureTransform { offset, rotation, scale, tex_coord, .. } =
            transform.unwrap_or_default();
        let uv_set = tex_coord.unwrap_or(uv_set);
        check_limit("the number of UV sets", u64::from(uv_set) + 1, MAX_UV_SETS.into())?;
        // The rotation is counter-clockwise as the image is seen, where v runs down.
        let transform =
            Affine2::from_scale_angle_translation(scale.0.into(), -rotation.0, offset.0.into());
        let image = texture.source.value();
        Ok((image != u32::MAX as usize).then_some(Self { image, sampler, uv_set, transform }))
    }

    /// A sampler constant that glTF does not define counts as left out.
    fn with_texture(&self, texture: Texture) -> TextureMap {
        use json::validation::Checked::Valid;
        let mut map = TextureMap {
            uv_set: self.uv_set,
            transform: self.transform,
            ..TextureMap::new(texture)
        };
        let Some(sampler) = self.sampler else { return map };
        map.wrap = [sampler.wrap_s, sampler.wrap_t].map(|wrap| match wrap {
            Valid(WrappingMode::ClampToEdge) => Wrap::Clamp,
            Valid(WrappingMode::MirroredRepeat) => Wrap::Mirror,
            _ => Wrap::Repeat,
        });
        if sampler.mag_filter == Some(Valid(MagFilter::Nearest)) {
            map.mag_filter = Filter::Nearest;
        }
        (map.min_filter, map.mipmaps) = match sampler.min_filter {
            Some(Valid(MinFilter::Nearest)) => (Filter::Nearest, false),
            Some(Valid(MinFilter::Linear)) => (Filter::Linear, false),
            Some(Valid(MinFilter::NearestMipmapNearest | MinFilter::NearestMipmapLinear)) => {
                (Filter::Nearest, true)
            }
            _ => (Filter::Linear, true),
        };
        map
    }
}

fn convert(source: &json::Material, maps: [Option<TextureMap>; 5]) -> Result<Material> {
    let [base_color_map, metallic_roughness_map, normal_map, emissive_map, occlusion_map] = maps;
    let (pbr, extensions) = (&source.pbr_metallic_roughness, source.extensions.as_ref());
    let strength = extensions.and_then(|all| all.emissive_strength.as_ref());
    let strength = strength.map_or(1.0, |strength| strength.emissive_strength.0);
    // Without the map that masks it, the whole surface would glow.
    let is_lost = source.emissive_texture.is_some() && emissive_map.is_none();
    Ok(Material {
        base_color: pbr.base_color_factor.0,
        base_color_map,
        metallic: pbr.metallic_factor.0,
        roughness: pbr.roughness_factor.0,
        metallic_roughness_map,
        normal_map,
        normal_scale: source.normal_texture.as_ref().map_or(1.0, |map| map.scale),
        emissive: source
            .emissive_factor
            .0
            .map(|value| if is_lost { 0.0 } else { value * strength }),
        emissive_map,
        occlusion_map,
        occlusion_strength: source.occlusion_texture.as_ref().map_or(1.0, |map| map.strength.0),
        alpha_mode: match constant(source.alpha_mode, "alphaMode")? {
            material::AlphaMode::Opaque => AlphaMode::Opaque,
            material::AlphaMode::Mask => {
                AlphaMode::Cutoff(source.alpha_cutoff.map_or(0.5, |cutoff| cutoff.0))
            }
            material::AlphaMode::Blend => AlphaMode::Blend,
        },
        double_sided: source.double_sided,
        unlit: extensions.is_some_and(|all| all.unlit.is_some()),
    })
}
