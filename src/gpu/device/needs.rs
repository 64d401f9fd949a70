//! The minimum limits and features that the GPU backend needs of a device.

use wgpu::{DownlevelFlags, TextureFormat, TextureFormatFeatureFlags};

use super::{Blame, Failure};
use crate::error::Error;

// No program binds more than this, as a test checks.
pub(crate) const STORAGE_BUFFERS: u32 = 8;
pub(crate) const UNIFORM_BUFFERS: u32 = 4;
pub(crate) const STORAGE_TEXTURES: u32 = 4;
pub(crate) const SAMPLED_TEXTURES: u32 = 1;
pub(crate) const BINDING_NUMBERS: u32 = 29;
pub(crate) const UNIFORM_BYTES: u32 = 16 << 10;

/// Fails unless every program can run within the limits of the device called `name`. Its other
/// limits only decide how a frame is cut up, and how wide it may be.
pub(crate) fn check_limits(name: &str, limits: &wgpu::Limits) -> Result<(), Failure> {
    macro_rules! at_least {
        ($($limit:ident: $min:expr),* $(,)?) => {
            [$((stringify!($limit), u64::from(limits.$limit), u64::from($min))),*]
        };
    }
    let needs = at_least![
        max_bind_groups: 1u32,
        max_bind_groups_plus_vertex_buffers: 1u32,
        max_bindings_per_bind_group: BINDING_NUMBERS,
        max_storage_buffers_per_shader_stage: STORAGE_BUFFERS,
        max_uniform_buffers_per_shader_stage: UNIFORM_BUFFERS,
        max_buffers_and_acceleration_structures_per_shader_stage: STORAGE_BUFFERS + UNIFORM_BUFFERS,
        max_storage_textures_per_shader_stage: STORAGE_TEXTURES,
        max_sampled_textures_per_shader_stage: SAMPLED_TEXTURES,
        max_uniform_buffer_binding_size: UNIFORM_BYTES,
        max_buffer_size: 4096u32,
        max_storage_buffer_binding_size: 4096u32,
        // Copies into a texture need rows of 256 bytes.
        max_texture_dimension_2d: 64u32,
        max_texture_array_layers: 1u32,
        max_compute_invocations_per_workgroup: 64u32,
        max_compute_workgroup_size_x: 64u32,
        max_compute_workgroup_size_y: 1u32,
        max_compute_workgroup_size_z: 1u32,
        max_compute_workgroups_per_dimension: 4u32,
    ];
    let short = needs.into_iter().filter(|(_, found, min)| found < min);
    refuse(name, short.map(|(limit, found, min)| format!("a {limit} of {min}, not {found}")))
}

/// As [`check_limits`], plus the capabilities that only an adapter reports.
pub(crate) fn check_adapter(adapter: &wgpu::Adapter) -> Result<(), Failure> {
    let name = adapter.get_info().name;
    check_limits(&name, &adapter.limits())?;
    let flags = adapter.get_downlevel_capabilities().flags;
    let reads = |format| {
        let flags = adapter.get_texture_format_features(format).flags;
        flags.contains(TextureFormatFeatureFlags::STORAGE_READ_ONLY)
    };
    let needs = [
        ("indirect dispatches", flags.contains(DownlevelFlags::INDIRECT_EXECUTION)),
        ("to read r32uint storage textures", reads(TextureFormat::R32Uint)),
        ("to read rgba32uint storage textures", reads(TextureFormat::Rgba32Uint)),
    ];
    refuse(&name, needs.into_iter().filter(|(_, is_met)| !is_met).map(|(need, _)| need.into()))
}

fn refuse(name: &str, unmet: impl Iterator<Item = String>) -> Result<(), Failure> {
    let unmet = Vec::from_iter(unmet).join("; and ");
    if unmet.is_empty() {
        return Ok(());
    }
    let error = Error::Unsupported(format!("the GPU backend cannot use {name}: it needs {unmet}"));
    Err(Failure { error, blame: Blame::Device })
}
