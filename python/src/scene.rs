//! A scene that threads and forked children share without a lock.
//!
//! What Python calls an instance is the library's object: a number in the `instances` output. It
//! has one or more parts, each of which is an `Instance` of the library.

use std::sync::Arc;

use adjugate::glam::DMat4;
use adjugate::{ObjectId, Topology};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Array, Rows4, from_rows, from_vec, matrix, read, rows, to_vec};
use crate::calls::in_pool;
use crate::camera::Camera;
use crate::errors::{Result, invalid};
use crate::lighting::LightState;
use crate::material::{self, Patch, Texture, Textures};
use crate::mesh::{MeshState, indices};
use crate::scene_state::{self, SceneState};
use crate::usual;

/// A part's mesh, its material, and the transform of its vertices to the world.
type Part<'py> = (MeshState<'py>, Bound<'py, PyDict>, Rows4);
/// The scene's cameras or lamps, each with its key.
type Keyed<T> = Vec<(u64, T)>;

#[pyclass(module = "adjugate._native")]
#[derive(Default)]
pub struct Scene {
    /// Copy on write: a render clones the `Arc` under the GIL, and an edit meanwhile copies the scene.
    scene: Arc<adjugate::Scene>,
}

impl From<adjugate::Scene> for Scene {
    fn from(scene: adjugate::Scene) -> Self {
        Self { scene: Arc::new(scene) }
    }
}

impl Scene {
    /// Making objects can run Python code, and so let in a thread that changes the scene. Whatever
    /// does that reads a snapshot.
    pub fn snapshot(this: &Bound<'_, Self>) -> Arc<adjugate::Scene> {
        this.borrow().scene.clone()
    }

    fn edit(&mut self) -> &mut adjugate::Scene {
        Arc::make_mut(&mut self.scene)
    }

    fn objects(&self, instances: &[u32]) -> Result<Vec<ObjectId>> {
        instances.iter().map(|&instance| Ok(self.scene.object(instance)?)).collect()
    }
}

#[pymethods]
impl Scene {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn copy(&self) -> Self {
        Self { scene: self.scene.clone() }
    }

    #[getter]
    fn triangle_count(&self) -> u32 {
        self.scene.triangle_count()
    }

    #[getter]
    fn primitive_count(&self) -> u32 {
        self.scene.primitive_count()
    }

    #[getter]
    fn instances(&self) -> Vec<u32> {
        self.scene.objects().map(ObjectId::number).collect()
    }

    fn bounds(this: &Bound<'_, Self>) -> Result<Option<[[f64; 3]; 2]>> {
        let scene = Self::snapshot(this);
        in_pool(this.py(), None, move || Ok(scene.bounds().map(|ends| ends.map(Into::into))))
    }

    fn state<'py>(this: &Bound<'py, Self>) -> Result<SceneState<'py>> {
        scene_state::of(this.py(), &Self::snapshot(this))
    }

    /// Adds all of a state, and returns the number that its instance 0 gets.
    fn extend(this: &Bound<'_, Self>, state: SceneState<'_>) -> Result<u32> {
        let built = state.build()?;
        built.add_to(this.borrow_mut().edit())
    }

    fn add_scene(this: &Bound<'_, Self>, other: &Bound<'_, Self>, transform: Rows4) -> Result<u32> {
        let other = Self::snapshot(other);
        Ok(this.borrow_mut().edit().add_scene(&other, matrix(&transform))?.number())
    }

    fn add_copy(&mut self, instance: u32, transform: Rows4) -> Result<u32> {
        let object = self.scene.object(instance)?;
        Ok(self.edit().add_copy(object, matrix(&transform))?.number())
    }

    fn remove(&mut self, instances: Vec<u32>) -> Result<()> {
        let objects = self.objects(&instances)?;
        Ok(self.edit().remove_all(objects)?)
    }

    fn is_visible(&self, instance: u32) -> Result<bool> {
        Ok(self.scene.is_visible(self.scene.object(instance)?)?)
    }

    fn set_visible(&mut self, instances: Vec<u32>, flags: Vec<bool>) -> Result<()> {
        let mut pairs = self.objects(&instances)?.into_iter().zip(flags);
        Ok(pairs
            .try_for_each(|(object, is_visible)| self.edit().set_visible(object, is_visible))?)
    }

    fn transform(&self, instance: u32) -> Result<Rows4> {
        Ok(rows(&self.scene.transform(self.scene.object(instance)?)?))
    }

    fn set_transform(&mut self, instance: u32, transform: Rows4) -> Result<()> {
        let object = self.scene.object(instance)?;
        Ok(self.edit().set_transforms([(object, matrix(&transform))])?)
    }

    /// Returns false, and changes nothing, unless both are valid and in a [`usual`] form.
    fn set_usual_transform(
        this: &Bound<'_, Self>,
        instance: &Bound<'_, PyAny>,
        transform: &Bound<'_, PyAny>,
    ) -> bool {
        let Some((instance, to)) = usual::whole(instance).zip(usual::transform(transform)) else {
            return false;
        };
        let this = &mut *this.borrow_mut();
        this.scene.object(instance).and_then(|it| this.edit().set_transforms([(it, to)])).is_ok()
    }

    fn set_transforms(&mut self, instances: Vec<u32>, transforms: Array<'_, f64>) -> Result<()> {
        let (objects, transforms) = (self.objects(&instances)?, to_vec::<_, Rows4>(&transforms)?);
        Ok(self.edit().set_transforms(objects.into_iter().zip(transforms.iter().map(matrix)))?)
    }

    /// `colors` has none, or linear RGB or RGBA for each instance.
    fn set_material(
        this: &Bound<'_, Self>,
        instances: Vec<u32>,
        changes: Bound<'_, PyDict>,
        textures: Vec<Bound<'_, Texture>>,
        colors: Vec<Vec<f32>>,
    ) -> Result<()> {
        let textures = Vec::from_iter(textures.iter().map(|it| it.get().0.clone()));
        let patch = Patch::new(&changes, &textures)?;
        let this = &mut *this.borrow_mut();
        let objects = this.objects(&instances)?;
        for &object in &objects {
            for (_, part) in this.scene.parts(object)? {
                if let Some(set) = patch.lacking_uv_set(this.scene.mesh(part.mesh)?) {
                    let number = object.number();
                    return Err(invalid(format!(
                        "a texture needs uvs, and a mesh of instance {number} has no set {set} of them"
                    )));
                }
            }
        }
        for (index, object) in objects.into_iter().enumerate() {
            this.edit().edit_materials(object, |material| {
                patch.apply(material);
                let channels = colors.get(index).into_iter().flatten();
                material.base_color.iter_mut().zip(channels).for_each(|(own, new)| *own = *new);
            })?;
        }
        Ok(())
    }

    /// An instance's vertices, and the indices of each of the meshes that they belong to, with the
    /// number of its vertices.
    #[expect(clippy::type_complexity)]
    fn geometry<'py>(
        this: &Bound<'py, Self>,
        instance: u32,
    ) -> Result<(Array<'py, f64>, Vec<(Array<'py, u32>, usize)>)> {
        let (py, scene) = (this.py(), Self::snapshot(this));
        let object = scene.object(instance)?;
        let meshes = scene.vertex_meshes(object)?.into_iter();
        let meshes = meshes.map(|mesh| Ok((indices(py, mesh)?, mesh.positions().len())));
        Ok((from_rows(py, &scene.vertices(object)?)?, meshes.collect::<Result<_>>()?))
    }

    /// An instance's parts, triangles first, and the textures that their materials index.
    fn parts<'py>(
        this: &Bound<'py, Self>,
        instance: u32,
    ) -> Result<(Vec<Part<'py>>, Vec<Texture>)> {
        let (py, scene, mut textures) = (this.py(), Self::snapshot(this), Textures::default());
        let mut parts = Vec::new();
        for (_, part) in scene.parts(scene.object(instance)?)? {
            let (mesh, plain) = (scene.mesh(part.mesh)?, Default::default());
            let material = part.material.map_or(Ok(&plain), |id| scene.material(id))?;
            let material = material::describe(py, material, &mut textures)?;
            let transform = part.world_from_model * DMat4::from_translation(-mesh.origin());
            let is_loose = mesh.topology() != Topology::Triangles;
            parts.push((is_loose, (MeshState::of(py, mesh)?, material, rows(&transform))));
        }
        parts.sort_by_key(|part| part.0);
        let textures = textures.list.into_iter().map(Texture).collect();
        Ok((parts.into_iter().map(|part| part.1).collect(), textures))
    }

    fn vertex_count(&self, instance: u32) -> Result<usize> {
        let meshes = self.scene.vertex_meshes(self.scene.object(instance)?)?;
        Ok(meshes.iter().map(|mesh| mesh.positions().len()).sum())
    }

    fn set_vertices(
        this: &Bound<'_, Self>,
        instance: u32,
        vertices: Array<'_, f64>,
        normals: Option<Array<'_, f32>>,
    ) -> Result<()> {
        let normals = normals.as_ref().map(to_vec).transpose()?;
        read(&vertices, |vertices| {
            let this = &mut *this.borrow_mut();
            let object = this.scene.object(instance)?;
            Ok(this.edit().set_vertices(object, vertices, normals.as_deref())?)
        })?
    }

    /// The instance and the face of each ID.
    fn locate<'py>(this: &Bound<'py, Self>, ids: Array<'py, u32>) -> Result<[Array<'py, i32>; 2]> {
        let (py, scene) = (this.py(), Self::snapshot(this));
        let (instances, faces) = read(&ids, |ids| py.detach(|| scene.locate_all(ids)))??;
        let array = |list: Vec<u32>| from_vec(py, &[list.len()], bytemuck::cast_vec(list));
        Ok([array(instances)?, array(faces)?])
    }

    /// The bounds come from Python, since finding them takes a pool of threads.
    fn normalize(&mut self, bounds: Option<[[f64; 3]; 2]>) -> Result<Rows4> {
        Ok(rows(&self.edit().normalize_box(bounds.map(|ends| ends.map(Into::into)))?))
    }

    fn animations(&self) -> Vec<(String, f64)> {
        self.scene.animations()
    }

    fn animate(&mut self, name: &str, seconds: f64, instance: Option<u32>) -> Result<()> {
        Ok(match instance.map(|number| self.scene.object(number)).transpose()? {
            Some(object) => self.edit().animate_object(object, name, seconds),
            None => self.edit().animate(name, seconds),
        }?)
    }

    fn fixtures(&self) -> (Keyed<Camera>, Keyed<LightState>) {
        let (cameras, lights) = self.scene.fixtures_in_world();
        let cameras = cameras.into_iter().map(|it| (it.key, Camera(it.item))).collect();
        (cameras, lights.iter().map(|it| (it.key, LightState::of(&it.item))).collect())
    }

    fn remove_fixtures(&mut self, keys: Vec<u64>) {
        self.edit().remove_fixtures(&keys);
    }

    /// A copy with further cameras and lamps.
    fn with_fixtures(
        &self,
        cameras: Vec<Bound<'_, Camera>>,
        lights: Vec<LightState>,
    ) -> Result<Self> {
        let mut scene = adjugate::Scene::clone(&self.scene);
        cameras.iter().try_for_each(|camera| scene.add_camera(camera.get().0.clone()))?;
        lights.iter().try_for_each(|light| scene.add_light(light.build()))?;
        Ok(scene.into())
    }
}
