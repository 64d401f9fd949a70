//! The binding numbers, the resources that are bound to them, and a pipeline that binds those.

/// The binding numbers. Each means the same in every shader.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Slot {
    Dispatch,
    Records,
    Peeled,
    Visibility,
    Overdraw,
    PixelWeights,
    Tables,
    Geometry,
    Texels,
    Globals,
    Sums,
    Backdrops,
    Uniforms,
    IsOpen,
    Srgb8,
    Resolved,
    ColorTexture,
    DepthTexture,
    Checksum,
    LensSamples,
    Shaded,
    Unshaded,
    Environment,
    Transmission,
    Transmitted,
    Workgroups,
    Sources,
    ShadowData,
    Underlay,
    /// Bound in place of `Visibility` for MSAA: the visibility of the pixel centres, and then that
    /// of each colour sample.
    SampleBuffers,
    /// Never bound: the visibility of the pixel centres, while colour samples are drawn.
    Saved,
}

/// The resource in each slot. A kernel binds those that it uses.
#[derive(Clone, Default)]
pub(crate) struct Bindings([Option<Resource>; Slot::Saved as usize + 1]);

#[derive(Clone)]
enum Resource {
    Buffer(wgpu::Buffer),
    Texture(wgpu::TextureView),
}

impl Bindings {
    pub(crate) fn set(&mut self, slot: Slot, buffer: wgpu::Buffer) {
        self.0[slot as usize] = Some(Resource::Buffer(buffer));
    }

    pub(crate) fn set_texture(&mut self, slot: Slot, view: impl Into<Option<wgpu::TextureView>>) {
        self.0[slot as usize] = view.into().map(Resource::Texture);
    }

    pub(crate) fn buffer(&self, slot: Slot) -> &wgpu::Buffer {
        match &self.0[slot as usize] {
            Some(Resource::Buffer(buffer)) => buffer,
            _ => unreachable!("a tile sets {slot:?} before the passes that use it"),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Kernel {
    pipeline: wgpu::ComputePipeline,
    layout: wgpu::BindGroupLayout,
    /// A bit for each slot that it uses.
    slots: u32,
}

impl Kernel {
    pub(crate) fn new(pipeline: wgpu::ComputePipeline, slots: u32) -> Self {
        Self { layout: pipeline.get_bind_group_layout(0), pipeline, slots }
    }

    pub(crate) fn bind(
        &self,
        device: &wgpu::Device,
        pass: &mut wgpu::ComputePass<'_>,
        bindings: &Bindings,
    ) {
        let used = (0..).zip(&bindings.0).filter(|(binding, _)| self.slots >> binding & 1 == 1);
        let entries = used.filter_map(|(binding, resource)| {
            let resource = match resource.as_ref()? {
                Resource::Buffer(buffer) => buffer.as_entire_binding(),
                Resource::Texture(view) => wgpu::BindingResource::TextureView(view),
            };
            Some(wgpu::BindGroupEntry { binding, resource })
        });
        let entries: Vec<wgpu::BindGroupEntry<'_>> = entries.collect();
        let group = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &self.layout,
            entries: &entries,
        });
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &group, &[]);
    }
}
