//! The renderer's labels, as arrays.

use std::collections::BTreeMap;
use std::path::PathBuf;

use adjugate::io::{self, CocoImage};
use adjugate::{Annotation, Annotations, AtlasOptions, Mask, Rect};
use bytemuck::allocation::cast_vec;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Array, from_rows, from_vec, to_vec};
use crate::calls::in_pool;
use crate::camera::Camera;
use crate::errors::{Result, invalid};
use crate::options::Options;
use crate::renderer::Renderer;
use crate::scene::Scene;

/// One kind of mask of all instances: their counts, their boxes, all runs, and the end of each one's runs.
type Masks<'py> = (Array<'py, i64>, Array<'py, i64>, Array<'py, u32>, Array<'py, i64>);
/// The instances, their visible masks, and their amodal ones.
type Notes<'py> = (Array<'py, i64>, Masks<'py>, Masks<'py>);

fn masks<'py>(py: Python<'py>, all: Vec<&Mask>) -> Result<Masks<'py>> {
    let (mut pixels, mut boxes, mut runs, mut ends) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for &Mask { pixels: count, bounds: Rect { x, y, width, height }, runs: ref own, .. } in all {
        pixels.push(count as i64);
        boxes.push([x.into(), y.into(), width.into(), height.into()]);
        runs.extend(own.iter().map(|run| [run.start, run.end]));
        ends.push(runs.len() as i64);
    }
    let shape = [pixels.len()];
    Ok((
        from_vec(py, &shape, pixels)?,
        from_rows(py, &boxes)?,
        from_rows(py, &runs)?,
        from_vec(py, &shape, ends)?,
    ))
}

/// The inverse of [`masks`].
fn masks_of((pixels, boxes, runs, ends): &Masks<'_>) -> Result<Vec<Mask>> {
    let (boxes, runs): (Vec<[i64; 4]>, Vec<[u32; 2]>) = (to_vec(boxes)?, to_vec(runs)?);
    let mut start = 0;
    let each = to_vec::<_, i64>(pixels)?.into_iter().zip(boxes).zip(to_vec::<_, i64>(ends)?);
    let masks = each.map(|((pixels, [x, y, width, height]), end)| {
        let own = runs.get(std::mem::replace(&mut start, end as usize)..end as usize);
        let mut mask = Mask::default();
        mask.runs = own
            .ok_or_else(|| invalid("the annotations are damaged"))?
            .iter()
            .map(|it| it[0]..it[1])
            .collect();
        (mask.pixels, mask.bounds) =
            (pixels as u64, Rect::new(x as i32, y as i32, width as u32, height as u32));
        Ok(mask)
    });
    masks.collect()
}

#[pyfunction]
pub fn annotate<'py>(
    renderer: &Renderer,
    scene: &Bound<'py, Scene>,
    camera: &Camera,
    options: &Options,
) -> Result<Notes<'py>> {
    let (py, scene, camera, options) =
        (scene.py(), Scene::snapshot(scene), camera.0.clone(), options.sized([1, 1]));
    let objects =
        renderer.turns()?.take(py, move |it| Ok(it.annotate(&scene, &camera, &options)?))?.objects;
    Ok((
        from_vec(py, &[objects.len()], objects.iter().map(|it| it.instance.into()).collect())?,
        masks(py, objects.iter().map(|it| &it.visible).collect())?,
        masks(py, objects.iter().map(|it| &it.amodal).collect())?,
    ))
}

/// A picture's name, its width and height, its annotations, and their categories.
type Image<'py> = (String, [u32; 2], Notes<'py>, Option<BTreeMap<u32, String>>);

#[pyfunction]
pub fn save_coco(py: Python<'_>, path: PathBuf, images: Vec<Image<'_>>) -> Result<()> {
    let built = images.into_iter().map(|(name, size, (instances, visible, amodal), categories)| {
        let mut annotations = Annotations::default();
        [annotations.width, annotations.height] = size;
        let pairs = masks_of(&visible)?.into_iter().zip(masks_of(&amodal)?);
        for (instance, (visible, amodal)) in to_vec::<_, i64>(&instances)?.into_iter().zip(pairs) {
            let mut object = Annotation::default();
            (object.instance, object.visible, object.amodal) = (instance as u32, visible, amodal);
            annotations.objects.push(object);
        }
        Ok((name, annotations, categories))
    });
    let built = built.collect::<Result<Vec<_>>>()?;
    in_pool(py, None, move || {
        let images = built.iter().map(|(name, annotations, categories)| {
            let image = CocoImage::new(name, annotations);
            categories.as_ref().map_or(image, |it| image.with_categories(it))
        });
        Ok(io::save_coco(path, &Vec::from_iter(images))?)
    })
}

#[pyfunction]
pub fn flow<'py>(
    py: Python<'py>,
    renderer: &Renderer,
    views: [(Bound<'py, Scene>, PyRef<'py, Camera>); 2],
    options: &Options,
) -> Result<(Array<'py, f32>, Array<'py, bool>)> {
    let [now, later] = views.map(|(scene, camera)| (Scene::snapshot(&scene), camera.0.clone()));
    let options = options.sized([1, 1]);
    let flow = renderer
        .turns()?
        .take(py, move |it| Ok(it.flow((&now.0, &now.1), (&later.0, &later.1), &options)?))?;
    let shape = [flow.height as usize, flow.width as usize, 2];
    Ok((
        from_vec(py, &shape, flow.vectors.into_flattened())?,
        from_vec(py, &shape[..2], flow.visible)?,
    ))
}

#[pyfunction]
pub fn visible<'py>(
    renderer: &Renderer,
    scene: &Bound<'py, Scene>,
    camera: &Camera,
    points: Array<'py, f64>,
    options: &Options,
) -> Result<Array<'py, bool>> {
    let (py, scene, camera, points) =
        (scene.py(), Scene::snapshot(scene), camera.0.clone(), to_vec(&points)?);
    let options = options.sized([1, 1]);
    let seen = renderer
        .turns()?
        .take(py, move |it| Ok(it.visible(&scene, &camera, &points, &options)?))?;
    from_vec(py, &[seen.len()], seen)
}

/// A dictionary of arrays, from lists of vectors and of numbers. [`EMPTY`](adjugate::EMPTY)
/// becomes −1.
fn arrays<'py>(
    py: Python<'py>,
    vectors: Vec<(&str, Vec<[f32; 3]>)>,
    [ids, instances]: [Vec<u32>; 2],
) -> Result<Bound<'py, PyDict>> {
    let (arrays, count) = (PyDict::new(py), ids.len());
    arrays.set_item("ids", from_vec::<i32>(py, &[count], cast_vec(ids))?)?;
    arrays.set_item("instances", from_vec::<i32>(py, &[count], cast_vec(instances))?)?;
    for (name, list) in vectors {
        arrays.set_item(name, from_vec(py, &[count, 3], list.into_flattened())?)?;
    }
    Ok(arrays)
}

#[pyfunction]
pub fn cast<'py>(
    renderer: &Renderer,
    scene: &Bound<'py, Scene>,
    origin: [f64; 3],
    directions: Array<'py, f64>,
    options: &Options,
) -> Result<Bound<'py, PyDict>> {
    let (py, scene, directions) = (scene.py(), Scene::snapshot(scene), to_vec(&directions)?);
    let options = options.sized([1, 1]);
    let hits = renderer
        .turns()?
        .take(py, move |it| Ok(it.cast(&scene, origin.into(), &directions, &options)?))?;
    let all = arrays(
        py,
        vec![("bary", hits.barycentrics), ("normals", hits.normals)],
        [hits.ids, hits.instances],
    )?;
    all.set_item("range", from_vec(py, &[hits.range.len()], hits.range)?)?;
    Ok(all)
}

/// The arrays, with a row for each texel, and the number of texels that are covered twice.
#[pyfunction]
pub fn render_uv<'py>(
    renderer: &Renderer,
    scene: &Bound<'py, Scene>,
    size: [u32; 2],
    padding: u32,
    uv_set: u32,
) -> Result<(Bound<'py, PyDict>, u64)> {
    let (py, scene) = (scene.py(), Scene::snapshot(scene));
    let mut options = AtlasOptions::new(size[0], size[1]).with_padding(padding);
    options.uv_set = uv_set;
    let atlas = renderer.turns()?.take(py, move |it| Ok(it.render_uv(&scene, &options)?))?;
    let vectors = vec![
        ("bary", atlas.barycentrics),
        ("positions", atlas.positions),
        ("model_positions", atlas.model_positions),
        ("normals", atlas.normals),
    ];
    let (all, shape) = (arrays(py, vectors, [atlas.ids, atlas.instances])?, [atlas.mask.len()]);
    all.set_item("mask", from_vec(py, &shape, atlas.mask)?)?;
    all.set_item("overdraw", from_vec(py, &shape, atlas.overdraw)?)?;
    Ok((all, atlas.covered_twice))
}
