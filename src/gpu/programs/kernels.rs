//! Compute pipelines, compiled on first use.

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};
use naga::valid::Capabilities;

use super::wgsl;
use super::wgsl::{DeviceConstants, Program};
use crate::error::Result;
use crate::gpu::binning::class::Class;
use crate::gpu::device::bindings::Kernel;
use crate::gpu::device::recorder::Recorder;
use crate::view::range_limits::RangeLimits;

/// The number of custom shaders' pipelines that are kept, so that a program that edits its shader
/// does not leak them.
const MAX_CUSTOM: usize = 16;

/// The `Dispatch` of `dispatch.wgsl`.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Dispatch {
    pub region: [u32; 4],
    pub row_length: u32,
    pub first_row: u32,
    pub pixel_count: u32,
    pub sample_buffer: u32,
    pub stage: u32,
    pub draw_count: u32,
    pub has_ids: u32,
    pub serial: u32,
    pub has_weights: u32,
    pub encodes: u32,
    pub view_pixels: u32,
    pub view_ids: u32,
    pub range_limits: RangeLimits,
    pub classes: [[u32; 4]; Class::ALL.len()],
}

#[derive(Default)]
pub(crate) struct Kernels(HashMap<Program, Kernel>);

impl Kernels {
    /// `custom` is the text of the custom shader that `program` names.
    pub(crate) fn get(
        &mut self,
        recorder: &mut Recorder<'_>,
        program: Program,
        custom: Option<&str>,
    ) -> Result<Kernel> {
        if let Some(kernel) = self.0.get(&program) {
            return Ok(kernel.clone());
        }
        let is_custom =
            |program: &Program| matches!(program, Program::Shade { custom: Some(_), .. });
        if self.0.keys().filter(|program| is_custom(program)).count() >= MAX_CUSTOM {
            self.0.retain(|program, _| !is_custom(program));
        }
        let constants = DeviceConstants {
            workgroup_size: recorder.workgroup_size(),
            texture_bits: recorder.limits.max_texture_dimension_2d.ilog2(),
        };
        let (source, label) = (program.source(constants, custom), format!("adjugate {program:?}"));
        let (module, info) = wgsl::check(&label, &source, Capabilities::all())?;
        let used = module
            .global_variables
            .iter()
            .filter(|(handle, _)| !info.get_entry_point(0)[*handle].is_empty());
        let slots = used.filter_map(|(_, variable)| Some(1 << variable.binding?.binding)).sum();

        let source = match &recorder.device.faults {
            Some(faults) => faults.compile(source),
            None => source,
        };
        let device = &recorder.device.wgpu;
        let source = wgpu::ShaderSource::Wgsl(source.into());
        let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some(&label),
            layout: None,
            module: &device
                .create_shader_module(wgpu::ShaderModuleDescriptor { label: Some(&label), source }),
            entry_point: None,
            compilation_options: Default::default(),
            cache: None,
        });
        recorder.stats.resources_created += 1;
        Ok(self.0.entry(program).or_insert(Kernel::new(pipeline, slots)).clone())
    }
}
