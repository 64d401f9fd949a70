//! A model viewer. Without an argument it opens the project's knot:
//!
//! ```sh
//! cargo run --release --example viewer -- assets/fern.glb
//! ```

#[path = "../common/mod.rs"]
mod common;
mod navigation;
mod picture;
mod player;
#[path = "../common/readback.rs"]
mod readback;
mod settings;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use adjugate::glam::{DVec2, DVec3};
use adjugate::{Backend, EMPTY, Environment, Scene, io, wgpu};
use winit::event::MouseButton;

use crate::common::{App, Display, Input, Pointer, Result};
use crate::navigation::Navigation;
use crate::picture::Picture;
use crate::player::Player;
use crate::settings::Settings;

const USAGE: &str =
    "usage: viewer [MODEL [ENVIRONMENT]]    (a mesh or a point cloud; .hdr or .exr)";
const KEYS: &str = "\
drag                     orbit
Shift-drag, middle drag  pan
right drag               look around
wheel                    zoom
W A S D, Q E             fly forward, left, back, right, down, up
F, U                     fit the model; swap y and z as the up axis
1 to 6                   lit, wireframe, depth, IDs, barycentrics, overdraw
B                        GPU or CPU backend
M                        1, 4 or 8 samples
C, comma, full stop      clip along x, y, z or not at all; move the plane
G, L                     studio or gradient; the usual lamps, the model's or none
H, J                     the lamps' shadows, all or none; a ground under the model
K, R                     the environment as the background; turn it
7, 8, T                  a stop darker, brighter; tone map
9, 0                     smaller, larger points and lines
space, N                 play or pause an animation; take the next one
click                    print the triangle under the cursor
P                        save a screenshot
drop a file              open the model or the environment
Esc                      quit";

struct Viewer {
    name: String,
    scene: Scene,
    navigation: Navigation,
    settings: Settings,
    picture: Picture,
    player: Player,
    /// Whether the scene, the camera or the settings have changed since `picture` was drawn.
    is_stale: bool,
}

fn main() -> ExitCode {
    let arguments: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let path = match &arguments[..] {
        [] => Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/knot.obj")),
        [flag] if ["-h", "--help"].map(Path::new).contains(&flag.as_path()) => {
            println!("{USAGE}\n\n{KEYS}");
            return ExitCode::SUCCESS;
        }
        [path] => path,
        [path, around] if is_environment(around) => path,
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    };
    let mut settings = Settings::default();
    let environment = arguments.get(1).map(|path| load_environment(path, DVec3::Y, &mut settings));
    let (name, scene) = match environment.transpose().and_then(|_| load(path, &mut settings)) {
        Ok(model) => model,
        Err(error) => {
            eprintln!("error: {error}");
            return ExitCode::FAILURE;
        }
    };
    common::run([960, 640], KEYS, |display| {
        Ok(Viewer {
            navigation: Navigation::fit(&scene, DVec3::Y, display.size())?,
            settings,
            picture: Picture::new(display)?,
            player: Player::new(&scene),
            is_stale: true,
            name,
            scene,
        })
    })
}

/// The model's name and its scene.
fn load(path: &Path, settings: &mut Settings) -> Result<(String, Scene)> {
    let model = io::load_model(path)?;
    settings.lights = model.lights;
    model.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    Ok((io::escape(&name).into(), model.scene))
}

fn load_environment(path: &Path, up: DVec3, settings: &mut Settings) -> Result<()> {
    settings.environment = Environment::Map(io::load_environment(path)?.with_up(up)?);
    Ok(())
}

fn is_environment(path: &Path) -> bool {
    path.extension()
        .is_some_and(|it| it.eq_ignore_ascii_case("hdr") || it.eq_ignore_ascii_case("exr"))
}

impl Viewer {
    /// Returns whether the picture has changed.
    fn act(&mut self, input: Input, pointer: &Pointer, display: &Display) -> Result<bool> {
        let (size, navigation) = (display.size(), &mut self.navigation);
        let in_heights = |step: DVec2| step / f64::from(size[1]);
        match input {
            Input::Drag(MouseButton::Left, step) if !pointer.has_shift => {
                navigation.orbit(in_heights(step));
            }
            Input::Drag(MouseButton::Right, step) => navigation.look_around(in_heights(step)),
            Input::Drag(_, step) => navigation.pan(in_heights(step)),
            Input::Scroll(notches) => navigation.zoom(notches),
            Input::Key('f') => *navigation = Navigation::fit(&self.scene, navigation.up(), size)?,
            Input::Key('u') => {
                let up = if navigation.up() == DVec3::Y { DVec3::Z } else { DVec3::Y };
                *navigation = Navigation::fit(&self.scene, up, size)?;
                if let Environment::Map(map) = &mut self.settings.environment {
                    *map = map.clone().with_up(up)?;
                }
            }
            Input::Key(' ') => self.player.toggle(),
            Input::Key('n') => self.player.next_clip(),
            Input::Key('b') => self.picture.swap_backend(display)?,
            Input::Key('p') => return self.save_screenshot(display).map(|()| false),
            Input::Key(key) => return Ok(navigation.hold(key, true) || self.settings.press(key)),
            Input::KeyUp(key) => return Ok(navigation.hold(key, false)),
            Input::Blur => return Ok(navigation.stop()),
            Input::Click => return self.pick(display, pointer.position).map(|()| false),
            Input::File(path) if is_environment(&path) => {
                load_environment(&path, navigation.up(), &mut self.settings)?;
            }
            Input::File(path) => {
                let (name, scene) = load(&path, &mut self.settings)?;
                *navigation = Navigation::fit(&scene, navigation.up(), size)?;
                (self.name, self.player, self.scene) = (name, Player::new(&scene), scene);
            }
            Input::Press | Input::Hover | Input::Quit => return Ok(false),
        }
        Ok(true)
    }

    fn refresh(&mut self, display: &Display, size: [u32; 2]) -> Result<()> {
        if std::mem::take(&mut self.is_stale) || size != self.picture.size() {
            let camera = self.navigation.camera(size)?;
            let options = self.settings.options(&self.scene, self.navigation.up(), size);
            self.picture.render(display, &self.scene, &camera, &options, self.settings.view)?;
        }
        Ok(())
    }

    fn pick(&mut self, display: &Display, position: DVec2) -> Result<()> {
        let size = display.size();
        self.refresh(display, size)?;
        let [x, y] = [0, 1].map(|axis| (position[axis] as u32).min(size[axis] - 1));
        let (frame, pixel) = (self.picture.frame()?, (y * size[0] + x) as usize);
        match frame.ids()[pixel] {
            EMPTY => println!("pixel ({x}, {y}): empty"),
            id => {
                let (object, depth) = (frame.instances()[pixel], frame.depth()[pixel]);
                println!("pixel ({x}, {y}): triangle {id}, object {object}, depth {depth}");
            }
        }
        Ok(())
    }

    fn save_screenshot(&mut self, display: &Display) -> Result<()> {
        let size = display.size();
        self.refresh(display, size)?;
        let mut paths = (1..u32::MAX).map(|number| format!("screenshot-{number:03}.png"));
        let path = paths.find(|path| Path::new(path).symlink_metadata().is_err());
        let path = path.ok_or("every screenshot name is taken")?;
        io::save_png(&path, size[0], size[1], &self.picture.pixels(display)?)?;
        println!("wrote {path}");
        Ok(())
    }
}

impl App for Viewer {
    /// A file that cannot be read or written must not close the window.
    fn input(&mut self, input: Input, pointer: &Pointer, display: &Display) -> bool {
        let has_changed = self.act(input, pointer, display).unwrap_or_else(|error| {
            eprintln!("error: {error}");
            false
        });
        self.is_stale |= has_changed;
        has_changed
    }

    fn draw(&mut self, display: &Display, target: &wgpu::Texture) -> Result<String> {
        let has_posed = self.player.pose(&mut self.scene).unwrap_or_else(|error| {
            eprintln!("error: {error}");
            false
        });
        if has_posed {
            self.settings.lights = self.scene.lights();
        }
        if self.navigation.fly() || has_posed {
            self.is_stale = true;
            display.window.request_redraw();
        }
        self.refresh(display, [target.width(), target.height()])?;
        self.picture.paint(display, target);
        let backend = match self.picture.backend() {
            Backend::Gpu => format!("GPU: {}", display.device.adapter_info().name),
            _ => "CPU".into(),
        };
        let milliseconds = self.picture.frame_time().as_secs_f64() * 1e3;
        let Self { name, player, settings, .. } = self;
        Ok(format!("{name}{player} | {settings} | {milliseconds:.1} ms | {backend}"))
    }
}
