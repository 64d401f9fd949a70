//! sRGB and texture filtering in f64, as the Vulkan specification defines them.

use adjugate::glam::{DVec2, DVec4};
use adjugate::{Filter, Texture, TextureMap, Wrap};

/// The column and the row of each pixel, in a frame's order.
pub fn pixels(width: u32, height: u32) -> impl Iterator<Item = [u32; 2]> {
    (0..height).flat_map(move |row| (0..width).map(move |column| [column, row]))
}

pub fn decode(code: u8) -> f64 {
    let value = f64::from(code) / 255.0;
    if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
}

pub fn encode(linear: f64) -> u8 {
    let value =
        if linear <= 0.0031308 { 12.92 * linear } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 };
    (255.0 * value).round() as u8
}

/// Linear RGBA from sRGB with linear alpha.
pub fn linear([r, g, b, a]: [u8; 4]) -> DVec4 {
    DVec4::new(decode(r), decode(g), decode(b), f64::from(a) / 255.0)
}

pub fn srgb(color: DVec4) -> [u8; 4] {
    [encode(color.x), encode(color.y), encode(color.z), (255.0 * color.w).round() as u8]
}

pub fn premultiplied(color: DVec4) -> DVec4 {
    (color * color.w).with_w(color.w)
}

/// sRGB with straight alpha from premultiplied linear colour.
pub fn straight(color: DVec4) -> [u8; 4] {
    if color.w == 0.0 { [0; 4] } else { srgb((color / color.w).with_w(color.w)) }
}

pub fn texture(width: u32, height: u32, mut texel: impl FnMut(u32, u32) -> [u8; 4]) -> Texture {
    Texture::new(width, height, pixels(width, height).flat_map(|[x, y]| texel(x, y)).collect())
        .unwrap()
}

/// Opaque texels of random colours.
pub fn noise(width: u32, height: u32, seed: u64) -> Texture {
    let mut rng = fastrand::Rng::with_seed(seed);
    texture(width, height, |_, _| [rng.u8(..), rng.u8(..), rng.u8(..), 255])
}

pub fn solid(texel: [u8; 4]) -> TextureMap {
    TextureMap::new(texture(2, 2, |_, _| texel))
}

/// Reads a colour map. Mipmaps need a square texture whose size is a power of two.
pub struct Sampler {
    map: TextureMap,
    /// The size and the linear texels of each level.
    pub levels: Vec<([u32; 2], Vec<DVec4>)>,
}

impl Sampler {
    pub fn new(map: &TextureMap) -> Self {
        let (width, height) = (map.texture.width(), map.texture.height());
        let texels = map.texture.rgba().as_chunks().0.iter().copied().map(linear).collect();
        let mut levels: Vec<([u32; 2], Vec<DVec4>)> = vec![([width, height], texels)];
        while let Some(&([size, _], ref above)) =
            levels.last().filter(|(it, _)| width == height && it[0] > 1)
        {
            let four =
                |[x, y]: [u32; 2]| pixels(2, 2).map(move |[i, j]| (2 * y + j) * size + 2 * x + i);
            let mean = |at| four(at).map(|index| above[index as usize]).sum::<DVec4>() / 4.0;
            let level = pixels(size / 2, size / 2).map(mean).collect();
            levels.push(([size / 2; 2], level));
        }
        Self { map: map.clone(), levels }
    }

    /// `steps` are the changes of `uv` over one pixel to the right and one pixel down.
    pub fn sample(&self, uv: DVec2, steps: [DVec2; 2]) -> DVec4 {
        let size = DVec2::from(self.levels[0].0.map(f64::from));
        let detail = (steps[0] * size).length().max((steps[1] * size).length()).log2();
        let filter = if detail > 0.0 { self.map.min_filter } else { self.map.mag_filter };
        let last = if self.map.mipmaps { self.levels.len() - 1 } else { 0 };
        let detail = detail.clamp(0.0, last as f64);
        let [fine, coarse] =
            [detail.floor(), detail.ceil()].map(|it| self.read(it as usize, uv, filter));
        fine.lerp(coarse, detail.fract())
    }

    fn read(&self, level: usize, uv: DVec2, filter: Filter) -> DVec4 {
        let (size, texels) = &self.levels[level];
        let texel = |at: DVec2| {
            let [x, y] =
                [0, 1].map(|i| wrap(at[i].floor() as i64, size[i].into(), self.map.wrap[i]));
            texels[(y * i64::from(size[0]) + x) as usize]
        };
        let at = uv * DVec2::from(size.map(f64::from));
        if filter == Filter::Nearest {
            return texel(at);
        }
        let (corner, share) = (at - 0.5, (at - 0.5) - (at - 0.5).floor());
        let across = |left: DVec2| texel(left).lerp(texel(left + DVec2::X), share.x);
        across(corner).lerp(across(corner + DVec2::Y), share.y)
    }
}

fn wrap(index: i64, size: i64, mode: Wrap) -> i64 {
    match mode {
        Wrap::Repeat => index.rem_euclid(size),
        Wrap::Mirror => index.rem_euclid(2 * size).min((-1 - index).rem_euclid(2 * size)),
        _ => index.clamp(0, size - 1),
    }
}
