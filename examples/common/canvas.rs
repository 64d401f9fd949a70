//! A fragment shader that runs over a whole window.

use adjugate::wgpu::util::{BufferInitDescriptor, DeviceExt};
use adjugate::wgpu::{self, BufferUsages};

use super::Display;

/// What every canvas shader starts with. It adds a uniform at binding 0, and a fragment entry point.
const PRELUDE: &str = "
@group(0) @binding(1) var<storage> words: array<u32>;

@vertex
fn cover(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return vec4f(vec2f(vec2u(index & 1u, index >> 1u)) * 4.0 - 1.0, 0.0, 1.0);
}
";

pub struct Canvas(wgpu::RenderPipeline);

impl Canvas {
    pub fn new(display: &Display, wgsl: &str) -> Self {
        let module = &display.device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label: Some("canvas"),
            source: wgpu::ShaderSource::Wgsl(format!("{wgsl}{PRELUDE}").into()),
        });
        Self(display.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some("canvas"),
            layout: None,
            vertex: wgpu::VertexState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[],
            },
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                targets: &[Some(display.format().into())],
            }),
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            multiview_mask: None,
            cache: None,
        }))
    }

    /// A buffer that can be the shader's `words`.
    pub fn upload(display: &Display, values: &[impl bytemuck::Pod]) -> wgpu::Buffer {
        buffer(display, bytemuck::cast_slice(values), BufferUsages::STORAGE)
    }

    pub fn paint(
        &self,
        display: &Display,
        target: &wgpu::Texture,
        uniform: &impl bytemuck::Pod,
        words: &wgpu::Buffer,
    ) {
        let uniform = buffer(display, bytemuck::bytes_of(uniform), BufferUsages::UNIFORM);
        let bindings = display.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &self.0.get_bind_group_layout(0),
            entries: &[
                wgpu::BindGroupEntry { binding: 0, resource: uniform.as_entire_binding() },
                wgpu::BindGroupEntry { binding: 1, resource: words.as_entire_binding() },
            ],
        });
        let mut encoder = display.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &target.create_view(&Default::default()),
                depth_slice: None,
                resolve_target: None,
                ops: Default::default(),
            })],
            ..Default::default()
        });
        pass.set_pipeline(&self.0);
        pass.set_bind_group(0, &bindings, &[]);
        pass.draw(0..3, 0..1);
        drop(pass);
        display.queue.submit([encoder.finish()]);
    }
}

fn buffer(display: &Display, contents: &[u8], usage: BufferUsages) -> wgpu::Buffer {
    display.device.create_buffer_init(&BufferInitDescriptor { label: None, contents, usage })
}
