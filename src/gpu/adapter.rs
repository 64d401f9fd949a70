//! Finding an adapter, and opening a device on it.

use wgpu::{DeviceType, Features};

use super::device::{Blame, Device, Failure};
use crate::error::{Error, Result};
use crate::options::DepthAtomics;

/// What the one-pass depth resolve needs.
pub(super) const ATOMICS_64: Features =
    Features::SHADER_INT64.union(Features::SHADER_INT64_ATOMIC_MIN_MAX);

/// A graphics adapter that runs compute shaders, from [`adapters`].
#[derive(Clone, Debug)]
pub struct Adapter(wgpu::Adapter);

/// The adapters of this machine, best first. The variable `WGPU_BACKEND` narrows them to one API.
///
/// ```
/// for adapter in adjugate::adapters() {
///     println!("{}: {:?}", adapter.info().name, adapter.depth_atomics());
/// }
/// ```
pub fn adapters() -> Vec<Adapter> {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
    // Nothing here is dispatched indirectly, and checking for it compiles shaders at start-up.
    descriptor.flags.remove(wgpu::InstanceFlags::VALIDATION_INDIRECT_CALL);
    let found = pollster::block_on(
        wgpu::Instance::new(descriptor).enumerate_adapters(wgpu::Backends::all()),
    );
    let computes = |adapter: &wgpu::Adapter| {
        adapter.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS)
    };
    let mut adapters: Vec<Adapter> = found.into_iter().filter(computes).map(Adapter).collect();
    adapters.sort_by_cached_key(|adapter| {
        let info = adapter.info();
        let kinds = [
            DeviceType::DiscreteGpu,
            DeviceType::IntegratedGpu,
            DeviceType::VirtualGpu,
            DeviceType::Other,
        ];
        let kind = kinds.iter().position(|&kind| kind == info.device_type).unwrap_or(kinds.len());
        (kind, info.backend == wgpu::Backend::Gl, adapter.depth_atomics() != DepthAtomics::Bits64)
    });
    adapters
}

/// The adapters whose names hold `name`, best first. There is at least one.
pub(crate) fn named(name: Option<&str>) -> Result<Vec<Adapter>> {
    let wanted = name.unwrap_or_default().to_lowercase();
    let (found, others): (Vec<_>, Vec<_>) = (adapters().into_iter())
        .partition(|adapter| adapter.info().name.to_lowercase().contains(&wanted));
    let names: Vec<String> = others.iter().map(|adapter| adapter.info().name).collect();
    match name {
        _ if !found.is_empty() => Ok(found),
        Some(name) if !names.is_empty() => {
            Err(Error::NoAdapter(format!("none is called {name:?}, among {names:?}")))
        }
        _ => Err(Error::NoAdapter(
            "wgpu found none; install a driver (on Debian, mesa-vulkan-drivers) or use the CPU \
             backend"
                .into(),
        )),
    }
}

impl Adapter {
    /// Its name, its API and its driver.
    pub fn info(&self) -> wgpu::AdapterInfo {
        self.0.get_info()
    }

    /// The most that it can do. A renderer asks for no more than WebGPU's defaults.
    pub fn limits(&self) -> wgpu::Limits {
        self.0.limits()
    }

    /// Whether it is not a software driver.
    pub fn is_hardware(&self) -> bool {
        self.info().device_type != DeviceType::Cpu
    }

    /// Its best depth path: `Bits64` or `Bits32`.
    pub fn depth_atomics(&self) -> DepthAtomics {
        if self.0.features().contains(ATOMICS_64) {
            DepthAtomics::Bits64
        } else {
            DepthAtomics::Bits32
        }
    }

    /// The adapter itself, to open a device of your own on.
    pub fn wgpu(&self) -> &wgpu::Adapter {
        &self.0
    }

    pub(crate) fn open(&self) -> Result<Device, Failure> {
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("adjugate"),
            required_features: self.0.features() & ATOMICS_64,
            required_limits: wgpu::Limits::defaults().or_worse_values_from(&self.limits()),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) =
            pollster::block_on(self.0.request_device(&descriptor)).map_err(|error| {
                let error = Error::Backend(format!("cannot open {}: {error}", self.info().name));
                Failure { error, blame: Blame::Device }
            })?;
        Ok(Device::owning(device, queue))
    }
}

impl From<wgpu::Adapter> for Adapter {
    fn from(adapter: wgpu::Adapter) -> Self {
        Self(adapter)
    }
}
