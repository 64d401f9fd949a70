//! A device and its queue, with every way that wgpu reports a fault turned into an [`Error`].

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::scene::unique_stamp;

/// A device that takes longer than this over work that is bounded to seconds has hung.
const PATIENCE: Duration = Duration::from_secs(300);

#[derive(Clone, Debug)]
pub(crate) struct Device {
    pub wgpu: wgpu::Device,
    pub queue: wgpu::Queue,
    /// Ties a frame on the GPU to its renderer.
    pub stamp: u64,
    /// What the driver said when the device was lost.
    loss: Arc<OnceLock<String>>,
}

impl Device {
    /// For a caller's device, whose callback for a loss is the caller's to set.
    pub(crate) fn sharing(device: wgpu::Device, queue: wgpu::Queue) -> Self {
        Self { wgpu: device, queue, stamp: unique_stamp(), loss: Arc::default() }
    }

    pub(super) fn owning(device: wgpu::Device, queue: wgpu::Queue) -> Self {
        let device = Self::sharing(device, queue);
        let loss = device.loss.clone();
        device.wgpu.set_device_lost_callback(move |reason, message| {
            loss.get_or_init(|| format!("{message} ({reason:?})"));
        });
        device
    }

    pub(super) fn lost(&self, symptom: &str) -> Error {
        Error::DeviceLost(self.loss.get().map_or(symptom, String::as_str).into())
    }

    /// Runs `work`, and reports what went wrong on the device meanwhile.
    pub(super) fn guard<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        if let Some(loss) = self.loss.get() {
            return Err(Error::DeviceLost(loss.clone()));
        }
        let scopes =
            [Validation, Internal, OutOfMemory].map(|filter| self.wgpu.push_error_scope(filter));
        // wgpu panics where it finds the device lost during a poll.
        let result = catch_unwind(AssertUnwindSafe(work));
        // Memory that ran out makes later calls invalid, so it is the cause and comes first.
        let errors: Vec<wgpu::Error> =
            scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).collect();
        let is_alive = || self.loss.get().is_none() && self.queue.submit([]).is_some();
        match (errors.first(), result) {
            (None, Ok(result)) => result,
            (Some(wgpu::Error::OutOfMemory { source }), _) => {
                Err(Error::OutOfMemory(format!("on the GPU: {source}")))
            }
            _ if !is_alive() => Err(self.lost("it takes no more work")),
            (Some(error), _) => Err(Error::Backend(error.to_string())),
            (None, Err(panic)) => {
                let text = panic
                    .downcast_ref::<String>()
                    .map(String::as_str)
                    .or(panic.downcast_ref::<&str>().copied());
                Err(Error::Backend(text.unwrap_or("wgpu panicked").into()))
            }
        }
    }

    pub(super) fn submit(
        &self,
        commands: Option<wgpu::CommandBuffer>,
    ) -> Result<wgpu::SubmissionIndex> {
        self.queue.submit(commands).ok_or_else(|| self.lost("it takes no more work"))
    }

    /// Blocks until a submission has finished, and its callbacks have run.
    pub(super) fn wait(&self, submission: &wgpu::SubmissionIndex) -> Result<()> {
        let start = Instant::now();
        // Some drivers give up sooner than they are asked to.
        while start.elapsed() < PATIENCE {
            let poll = wgpu::PollType::Wait {
                submission_index: Some(submission.clone()),
                timeout: Some(PATIENCE),
            };
            match self.wgpu.poll(poll) {
                Ok(_) => return Ok(()),
                Err(wgpu::PollError::Timeout) => {}
                Err(error) => return Err(self.lost(&error.to_string())),
            }
        }
        Err(self.lost("it has finished nothing for five minutes"))
    }
}
