//! The commands and the Python of docs/datasets.md and docs/cameras.md run as they are printed.

use adjugate::glam::DQuat;
use adjugate::{Framing, io};

use crate::sandbox::{NUMPY, Sandbox};
use crate::support::trials;

pub fn tests() -> Vec<libtest_mimic::Trial> {
    trials![
        a_mesh_and_a_colmap_folder_become_arrays: Tool(NUMPY),
        gnu_parallel_gives_the_same_files: Tool("parallel --version | grep -q GNU"),
        the_slurm_tasks_give_the_same_files: Tool("command -v sh"),
        the_sample_camera_file_loads,
    ]
}

const GUIDE: &str = include_str!("../../docs/datasets.md");
const VIEWS: usize = 9;

/// The code block of a page that holds `marker`.
fn block(page: &'static str, marker: &str) -> &'static str {
    let mut blocks = page.split("```").skip(1).step_by(2);
    blocks.find(|block| block.contains(marker)).unwrap().split_once('\n').unwrap().1
}

/// The guide's `mesh.ply` and `sparse/0`, with its first command run.
fn project() -> Sandbox {
    let sandbox = Sandbox::new();
    let header = "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\n\
        property float z\nelement face 4\nproperty list uchar int vertex_indices\nend_header\n";
    sandbox.write(
        "mesh.ply",
        format!("{header}1 1 1\n1 -1 -1\n-1 1 -1\n-1 -1 1\n3 0 1 2\n3 0 3 1\n3 0 2 3\n3 1 3 2\n"),
    );
    let scene = io::load_model(sandbox.path("mesh.ply")).unwrap().scene;
    let cameras = Framing::default().turntable(&scene, [64, 48], VIEWS as u32).unwrap();
    let images = cameras.iter().zip(1..).map(|(camera, id)| {
        let [x, y, z, w] = DQuat::from_mat4(&camera.camera_from_world).to_array();
        let [tx, ty, tz, _] = camera.camera_from_world.w_axis.to_array();
        format!("{id} {w} {x} {y} {z} {tx} {ty} {tz} 1 IMG_{id:04}.png\n\n")
    });
    sandbox.write("sparse/0/images.txt", String::from_iter(images));
    sandbox.write("sparse/0/cameras.txt", "1 SIMPLE_RADIAL 64 48 85 30 25 -0.5\n");
    sandbox.shell(block(GUIDE, "--save-cameras")).succeeds();
    sandbox
}

fn a_mesh_and_a_colmap_folder_become_arrays() {
    let on_the_tetrahedron = "
planes = np.array([[1, 1, -1], [1, -1, 1], [-1, 1, 1], [-1, -1, -1]])
assert len(points) > 300 and np.allclose((points * planes[ids[mask]]).sum(axis=1), 1, atol=1e-3)
pose = np.array(camera['camera_from_world'])
x, y, z = (points @ pose[:3, :3].T + pose[:3, 3]).T
assert np.allclose(z, depth[mask], rtol=1e-5)
# Each point projects, by COLMAP's formula, onto the middle of the pixel that it came from.
scale = 85 * (1 - 0.5 * (x * x + y * y) / (z * z)) / z
assert np.allclose(np.c_[x * scale + 30, y * scale + 25], colours[:, :2] + 0.5, atol=0.01)
";
    let sandbox = project();
    let numbered = (0..48).flat_map(|row| (0..64).map(move |column| [column, row, 0, 255]));
    io::save_png(sandbox.path("images/IMG_0001.png"), 64, 48, &Vec::from_iter(numbered)).unwrap();
    sandbox.shell(block(GUIDE, "--positions")).succeeds();
    sandbox.python(&format!("{}{on_the_tetrahedron}", block(GUIDE, "np.load")));
}

fn gives_the_same_files(script: &str) {
    let sandbox = project();
    let mut expected = sandbox.tree("out");
    expected.remove("cameras.json").unwrap();
    std::fs::remove_dir_all(sandbox.path("out")).unwrap();
    sandbox.shell(script).succeeds();
    assert!(expected.len() == 2 * VIEWS && sandbox.tree("out") == expected);
}

fn gnu_parallel_gives_the_same_files() {
    gives_the_same_files(&format!("export PARALLEL_HOME=$PWD\n{}", block(GUIDE, "parallel ")));
}

/// Runs the script once for each task, with the variables that Slurm sets.
fn the_slurm_tasks_give_the_same_files() {
    let script = block(GUIDE, "#SBATCH --array=0-7");
    gives_the_same_files(&format!(
        "SLURM_ARRAY_TASK_COUNT=8 SLURM_CPUS_PER_TASK=2
        for SLURM_ARRAY_TASK_ID in 0 1 2 3 4 5 6 7; do\n{script}\ndone"
    ));
}

fn the_sample_camera_file_loads() {
    let sandbox = Sandbox::new();
    sandbox.write("c.json", block(include_str!("../../docs/cameras.md"), "camera_from_world"));
    let views = io::load_cameras(sandbox.path("c.json")).unwrap();
    assert!(views.warnings.is_empty() && views.cameras[0].far == Some(1000.0));
}
