//! Reads a folder like those in `samples`, and checks what must hold whatever its files contain.
//! The mutation tests and the fuzz targets share it.

use std::path::Path;

use adjugate::glam::DVec2;
use adjugate::io::{self, CameraOptions, Intrinsics, LoadOptions};

/// Whether the folder's model, cameras or array could be read.
pub fn read_sample(folder: &Path) -> bool {
    let find =
        |names: &[&str]| names.iter().map(|name| folder.join(name)).find(|path| path.exists());
    let models = ["model.obj", "model.stl", "model.ply", "model.off", "model.gltf", "model.glb"];
    let result = match (find(&models), find(&["frame.npy"])) {
        (Some(model), _) => read_model(&model, folder),
        (_, Some(array)) => io::load_visibility(array).map(|_| Vec::new()),
        _ => read_cameras(
            &find(&["camera.json", "camera.yaml", "camera.xml", "poses.txt"])
                .unwrap_or(folder.into()),
            folder,
        ),
    };
    let messages = result.as_ref().cloned().unwrap_or_else(|error| {
        assert!(error.path().is_some(), "no file is named in: {error}");
        vec![error.to_string()]
    });
    for message in messages {
        assert!(!message.contains(char::is_control), "not escaped: {message:?}");
    }
    result.is_ok()
}

fn read_model(path: &Path, folder: &Path) -> io::Result<Vec<String>> {
    let mut options = LoadOptions::default();
    options.confine = Some(folder.into());
    let model = io::load_model_with(path, &options)?;
    assert!(model.scene.bounds().is_some(), "a model has no finite triangle");
    model.cameras.iter().for_each(|camera| camera.validate().unwrap());
    Ok(model.warnings)
}

fn read_cameras(path: &Path, folder: &Path) -> io::Result<Vec<String>> {
    let mut options = CameraOptions::default();
    options.confine = Some(folder.into());
    let intrinsics = Some(folder.join("intrinsics.txt")).filter(|path| path.exists());
    options.intrinsics = intrinsics.map(Intrinsics::File);
    // Some formats need a size, and others do something else with one.
    let views = io::load_cameras_with(path, &options).or_else(|_| {
        options.size = Some([64, 48]);
        io::load_cameras_with(path, &options)
    })?;
    let first = &views.cameras[0];
    if let Some(ray) = first.ray(DVec2::new(first.width.into(), first.height.into()) / 4.0) {
        assert!(ray.is_normalized(), "{first:?} gives {ray}");
        first.project(ray);
    }
    views.cameras.iter().for_each(|camera| camera.validate().unwrap());
    Ok(views.warnings)
}
