//! Parsers for the values of options.

use std::ffi::OsString;
use std::path::Path;

use crate::glam::DVec3;
use crate::io::Intrinsics;
use crate::{Background, SimdLevel};

type Parsed<T> = Result<T, String>;

pub fn number(text: &str) -> Parsed<f64> {
    let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| format!("'{text}' is not a finite number"))
}

pub fn positive(text: &str) -> Parsed<f64> {
    Some(number(text)?).filter(|number| *number > 0.0).ok_or("it must be positive".into())
}

pub fn degrees(text: &str) -> Parsed<f64> {
    let degrees = Some(number(text)?).filter(|degrees| *degrees > 0.0 && *degrees < 180.0);
    degrees.ok_or("it must be between 0 and 180 degrees".into())
}

pub fn numbers<const N: usize>(text: &str) -> Parsed<[f64; N]> {
    let found = text.split(',').map(number).collect::<Parsed<Vec<_>>>()?;
    let count = found.len();
    found.try_into().map_err(|_| format!("expected {N} numbers with commas between, found {count}"))
}

pub fn point(text: &str) -> Parsed<DVec3> {
    numbers(text).map(DVec3::from)
}

/// Numbers with commas between, or else a path.
pub fn intrinsics(text: OsString) -> Parsed<Intrinsics> {
    let words = Vec::from_iter(text.to_str().unwrap_or_default().split(','));
    if Path::new(&text).exists() || words[0].trim().parse::<f64>().is_err() {
        return Ok(Intrinsics::File(text.into()));
    }
    let numbers = words.into_iter().map(number).collect::<Parsed<Vec<_>>>()?;
    match numbers.len() {
        4 | 8 | 9 | 12 | 16 | 18 => Ok(Intrinsics::Numbers(numbers)),
        count => Err(format!(
            "expected FX,FY,CX,CY and then 0, 4, 5, 8, 12 or 14 of OpenCV's coefficients, found \
             {count} in all"
        )),
    }
}

/// One to four numbers. The rest are zero.
pub fn uniform(text: &str) -> Parsed<[f32; 4]> {
    let mut uniform = [0.0; 4];
    for (index, part) in text.split(',').enumerate() {
        let value = Some(number(part)? as f32).filter(|value| value.is_finite());
        *uniform.get_mut(index).ok_or("a uniform has at most 4 numbers")? =
            value.ok_or_else(|| format!("'{part}' is too large for a 32-bit float"))?;
    }
    Ok(uniform)
}

fn pair(text: &str, separators: &[char]) -> Option<[u32; 2]> {
    let (first, second) = text.split_once(separators)?;
    Some([first.trim().parse().ok()?, second.trim().parse().ok()?])
}

pub fn size(text: &str) -> Parsed<[u32; 2]> {
    match pair(text, &['x', 'X', '×']) {
        Some([0, _] | [_, 0]) => Err("the width and the height must not be zero".into()),
        Some(size) => Ok(size),
        None => Err("expected a width and a height, such as 640x480".into()),
    }
}

pub fn shard(text: &str) -> Parsed<(u32, u32)> {
    match pair(text, &['/']) {
        Some([shard, shards]) if shard < shards => Ok((shard, shards)),
        Some(_) => Err("K must be less than N: shards count from 0".into()),
        None => Err("expected K/N, such as 0/4".into()),
    }
}

/// One of this processor's SIMD levels, in any letter case.
pub fn simd(text: &str) -> Parsed<SimdLevel> {
    let (levels, name) =
        (SimdLevel::available(), |level: &SimdLevel| format!("{level:?}").to_lowercase());
    let found = levels.iter().find(|level| name(level).eq_ignore_ascii_case(text));
    found.copied().ok_or_else(|| {
        format!(
            "this processor's levels are {}",
            Vec::from_iter(levels.iter().map(name)).join(", ")
        )
    })
}

/// A colour, or the environment over nothing.
pub fn background(text: &str) -> Parsed<([u8; 4], Background)> {
    match text.eq_ignore_ascii_case("environment") {
        true => Ok(([0; 4], Background::Environment)),
        false => Ok((color(text)?, Background::Color)),
    }
}

fn color(text: &str) -> Parsed<[u8; 4]> {
    if text.eq_ignore_ascii_case("transparent") {
        return Ok([0; 4]);
    }
    // The `#` is optional, since it starts a comment in a shell.
    let digits = text.strip_prefix('#').unwrap_or(text);
    let is_hex = digits.chars().all(|digit| digit.is_ascii_hexdigit());
    match (digits.len(), u32::from_str_radix(digits, 16)) {
        (6, Ok(rgb)) if is_hex => Ok((rgb << 8 | 0xff).to_be_bytes()),
        (8, Ok(rgba)) if is_hex => Ok(rgba.to_be_bytes()),
        _ => Err("expected #rrggbb, #rrggbbaa or transparent, or else environment".into()),
    }
}
