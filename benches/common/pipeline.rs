//! The fixed-function rasterizer: an ordinary wgpu render pipeline with one indexed draw.
//!
//! Its vertex and index buffers stay on the device, so a frame uploads one matrix.

use adjugate::glam::DMat4;
use adjugate::wgpu::util::{BufferInitDescriptor, DeviceExt};
use adjugate::wgpu::{self, BufferUsages, TextureFormat, TextureUsages};
use adjugate::{EMPTY, Frame};

use super::device::Gpu;
use super::shapes::Shape;

/// What a pipeline draws. The shader has the entry points `vertex` and `fragment`, and finds
/// `clip_from_world` at binding 0.
pub struct Drawing<'a> {
    pub shader: &'a str,
    /// The bindings from 1 on.
    pub resources: &'a [wgpu::BindingResource<'a>],
    pub vertices: &'a [u8],
    pub attributes: &'a [wgpu::VertexAttribute],
    pub triangles: &'a [[u32; 3]],
    pub clip_from_world: DMat4,
    pub size: [u32; 2],
    pub format: TextureFormat,
    pub samples: u32,
}

/// The two ways to get triangle IDs from an indexed draw. Which is faster depends on the driver.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum IdSource {
    /// Each triangle has a first vertex of its own, whose index is passed on flat.
    FirstVertex,
    /// The `primitive_index` built-in.
    PrimitiveIndex,
}

pub struct Pipeline {
    gpu: Gpu,
    pipeline: wgpu::RenderPipeline,
    bind_group: wgpu::BindGroup,
    clip_from_world: [f32; 16],
    uniforms: wgpu::Buffer,
    vertices: wgpu::Buffer,
    indices: wgpu::Buffer,
    target: wgpu::TextureView,
    multisampled: Option<wgpu::TextureView>,
    depth: wgpu::TextureView,
}

impl Pipeline {
    /// Draws each triangle's ID plus one, and its depth.
    pub fn for_ids(
        gpu: &Gpu,
        shape: &Shape,
        clip_from_world: DMat4,
        size: [u32; 2],
        source: IdSource,
    ) -> Self {
        let Shape { mut positions, mut triangles } = shape.clone();
        let shader = match source {
            IdSource::PrimitiveIndex => include_str!("primitive_index.wgsl"),
            IdSource::FirstVertex => {
                let firsts = shape.triangles.iter().map(|&[a, ..]| shape.positions[a as usize]);
                positions.splice(..0, firsts);
                let shift = triangles.len() as u32;
                for (id, [a, b, c]) in (0..).zip(&mut triangles) {
                    [*a, *b, *c] = [id, *b + shift, *c + shift];
                }
                // OpenGL alone takes flat values from the last vertex.
                if gpu.device.adapter_info().backend == wgpu::Backend::Gl {
                    triangles.iter_mut().for_each(|triangle| triangle.rotate_left(1));
                }
                include_str!("first_vertex.wgsl")
            }
        };
        let drawing = Drawing {
            shader,
            resources: &[],
            vertices: bytemuck::cast_slice(&positions),
            attributes: &wgpu::vertex_attr_array![0 => Float32x3],
            triangles: &triangles,
            clip_from_world,
            size,
            format: TextureFormat::R32Uint,
            samples: 1,
        };
        Self::new(gpu, &drawing)
    }

    pub fn new(gpu: &Gpu, drawing: &Drawing<'_>) -> Self {
        let device = &gpu.device;
        let buffer = |contents: &[u8], usage| {
            device.create_buffer_init(&BufferInitDescriptor { label: None, contents, usage })
        };
        let attachment = |format, sample_count, usage| {
            let [width, height] = drawing.size;
            let texture = device.create_texture(&wgpu::TextureDescriptor {
                sample_count,
                usage: TextureUsages::RENDER_ATTACHMENT | usage,
                ..texture_descriptor(width, height, format)
            });
            texture.create_view(&Default::default())
        };
        let pipeline = compile(device, drawing);
        let uniforms = buffer(&[0; 64], BufferUsages::UNIFORM | BufferUsages::COPY_DST);
        let resources = [&[uniforms.as_entire_binding()], drawing.resources].concat();
        let entries: Vec<_> = (0..)
            .zip(resources)
            .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource })
            .collect();
        let bind_group = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &pipeline.get_bind_group_layout(0),
            entries: &entries,
        });
        let (samples, private) = (drawing.samples, TextureUsages::empty());
        Self {
            gpu: gpu.clone(),
            pipeline,
            bind_group,
            clip_from_world: drawing.clip_from_world.as_mat4().to_cols_array(),
            uniforms,
            vertices: buffer(drawing.vertices, BufferUsages::VERTEX),
            indices: buffer(bytemuck::cast_slice(drawing.triangles), BufferUsages::INDEX),
            target: attachment(drawing.format, 1, TextureUsages::COPY_SRC),
            multisampled: (samples > 1).then(|| attachment(drawing.format, samples, private)),
            depth: attachment(TextureFormat::Depth32Float, samples, private),
        }
    }

    /// Draws a frame, and waits for it.
    pub fn draw(&self) {
        self.gpu.queue.write_buffer(&self.uniforms, 0, bytemuck::bytes_of(&self.clip_from_world));
        let mut encoder = self.gpu.encoder();
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: self.multisampled.as_ref().unwrap_or(&self.target),
                depth_slice: None,
                resolve_target: self.multisampled.as_ref().map(|_| &self.target),
                ops: wgpu::Operations::default(),
            })],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &self.depth,
                depth_ops: Some(wgpu::Operations {
                    load: wgpu::LoadOp::Clear(1.0),
                    store: wgpu::StoreOp::Store,
                }),
                stencil_ops: None,
            }),
            ..Default::default()
        });
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.bind_group, &[]);
        pass.set_vertex_buffer(0, self.vertices.slice(..));
        pass.set_index_buffer(self.indices.slice(..), wgpu::IndexFormat::Uint32);
        pass.draw_indexed(0..(self.indices.size() / 4) as u32, 0, 0..1);
        drop(pass);
        self.gpu.finish(encoder);
    }

    pub fn pixels<T: bytemuck::Pod>(&self) -> Vec<T> {
        self.gpu.read_texture(self.target.texture())
    }

    /// The IDs that a pipeline from [`Self::for_ids`] drew. The cleared 0 becomes `EMPTY`.
    pub fn ids(&self) -> Vec<u32> {
        self.pixels().into_iter().map(|value: u32| value.wrapping_sub(1)).collect()
    }
}

/// A plain two-dimensional texture, without any usage yet.
pub fn texture_descriptor(
    width: u32,
    height: u32,
    format: TextureFormat,
) -> wgpu::TextureDescriptor<'static> {
    wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: TextureUsages::empty(),
        view_formats: &[],
        texture_binding_view_dimension: None,
    }
}

fn compile(device: &wgpu::Device, drawing: &Drawing<'_>) -> wgpu::RenderPipeline {
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(drawing.shader.into()),
    });
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: None,
        layout: None,
        vertex: wgpu::VertexState {
            module,
            entry_point: Some("vertex"),
            compilation_options: Default::default(),
            buffers: &[Some(wgpu::VertexBufferLayout {
                array_stride: drawing.attributes.iter().map(|it| it.format.size()).sum(),
                step_mode: wgpu::VertexStepMode::Vertex,
                attributes: drawing.attributes,
            })],
        },
        primitive: wgpu::PrimitiveState::default(),
        depth_stencil: Some(wgpu::DepthStencilState {
            format: TextureFormat::Depth32Float,
            depth_write_enabled: Some(true),
            depth_compare: Some(wgpu::CompareFunction::Less),
            stencil: Default::default(),
            bias: Default::default(),
        }),
        multisample: wgpu::MultisampleState { count: drawing.samples, ..Default::default() },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: Some("fragment"),
            compilation_options: Default::default(),
            targets: &[Some(drawing.format.into())],
        }),
        multiview_mask: None,
        cache: None,
    })
}

/// Among the pixels that either of two pictures draws, the share where both have the same triangle.
pub fn agreement(ids: &[u32], frame: &Frame) -> f64 {
    assert_eq!(ids.len(), frame.ids().len());
    let drawn = || ids.iter().zip(frame.ids()).filter(|&(theirs, ours)| theirs & ours != EMPTY);
    assert!(drawn().next().is_some(), "nothing is drawn");
    drawn().filter(|(theirs, ours)| theirs == ours).count() as f64 / drawn().count() as f64
}
