//! Long calls: without the GIL, open to Ctrl-C, and safe in a forked child.
//!
//! A child has none of its parent's threads, and any lock that they held stays held. So whatever owns
//! threads is tied to its process, and nothing here uses rayon's global pool.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::{Result, failed};

/// How long a signal waits for its handler, at most.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// That of a main thread, on which the command does the same work.
const STACK_BYTES: usize = 8 << 20;

/// A value that only the process that made it may use or drop.
pub struct PerProcess<T> {
    process: u32,
    value: Option<Arc<T>>,
}

impl<T> PerProcess<T> {
    pub fn new(value: T) -> Self {
        Self { process: std::process::id(), value: Some(Arc::new(value)) }
    }

    pub fn get(&self) -> Option<Arc<T>> {
        self.value.clone().filter(|_| self.process == std::process::id())
    }
}

impl<T> Drop for PerProcess<T> {
    fn drop(&mut self) {
        if self.process != std::process::id() {
            std::mem::forget(self.value.take());
        }
    }
}

/// Runs `work` on a thread of its own, while this one releases the GIL and handles signals. If a
/// handler raises, the work ends in the background and its result is dropped.
pub fn interruptibly<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let (sender, mut receiver) = mpsc::channel();
    (std::thread::Builder::new().name("adjugate call".into()).stack_size(STACK_BYTES))
        .spawn(move || drop(sender.send(without_panic(work))))
        .map_err(cannot_start)?;
    loop {
        let waiting = &mut receiver;
        match py.detach(move || waiting.recv_timeout(SIGNAL_INTERVAL)) {
            Ok(result) => return result,
            Err(RecvTimeoutError::Timeout) => py.check_signals()?,
            Err(RecvTimeoutError::Disconnected) => return Err(failed("a call's thread ended")),
        }
    }
}

/// As [`interruptibly`], for work that uses rayon. `None` takes the process's pool, which has a
/// thread for each core.
pub fn in_pool<T: Send + 'static>(
    py: Python<'_>,
    threads: Option<usize>,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let pool = match threads {
        Some(threads) => Arc::new(start_pool(threads)?),
        None => shared_pool(py)?,
    };
    interruptibly(py, move || pool.install(work))
}

/// Python forks with the GIL, and this holds the GIL too, so no child finds the lock taken.
fn shared_pool(_: Python<'_>) -> Result<Arc<ThreadPool>> {
    static POOL: Mutex<Option<PerProcess<ThreadPool>>> = Mutex::new(None);
    let mut slot = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    loop {
        match slot.as_ref().and_then(PerProcess::get) {
            Some(pool) => return Ok(pool),
            None => *slot = Some(PerProcess::new(start_pool(0)?)),
        }
    }
}

fn start_pool(threads: usize) -> Result<ThreadPool> {
    let builder = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
    builder.thread_name(|index| format!("adjugate io {index}")).build().map_err(cannot_start)
}

pub fn cannot_start(error: impl std::fmt::Display) -> crate::errors::Failure {
    failed(format!("cannot start threads: {error}"))
}

fn without_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
        Err(failed(format!("a fault in adjugate itself, which is worth reporting: {text}")))
    })
}
