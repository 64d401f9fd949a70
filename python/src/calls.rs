//! Long calls: without the GIL, open to Ctrl-C, and safe in a forked child.
//!
//! A child has none of its parent's threads, and any lock that they held stays held. So whatever owns
//! threads is tied to its process, and nothing here uses rayon's global pool.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::Builder;
use std::time::Duration;

use adjugate::{Backend, Renderer};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::{Result, failed};
use crate::exit::Hold;

/// How long a signal waits for its handler, at most.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// The stack size of a main thread, which is where the command does the same work.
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
    interruptibly_holding(py, None, work)
}

/// As [`interruptibly`]. With a `hold`, the process's exit waits for the work.
pub fn interruptibly_holding<T: Send + 'static>(
    py: Python<'_>,
    hold: Option<Hold>,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let (sender, receiver) = mpsc::channel();
    let thread = Builder::new().name("adjugate call".into()).stack_size(STACK_BYTES);
    let run = move || drop(sender.send(without_panic(work).flatten()));
    let started = match hold {
        Some(hold) => hold.spawn(thread, run),
        None => thread.spawn(run).map(drop),
    };
    started.map_err(cannot_start)?;
    receive(py, &Mutex::new(receiver))?
}

/// Waits without the GIL, and handles signals.
fn receive<T: Send>(py: Python<'_>, receiver: &Mutex<Receiver<T>>) -> Result<T> {
    let lock = || receiver.lock().unwrap_or_else(PoisonError::into_inner);
    loop {
        match py.detach(|| lock().recv_timeout(SIGNAL_INTERVAL)) {
            Ok(value) => return Ok(value),
            Err(RecvTimeoutError::Timeout) => py.check_signals()?,
            Err(RecvTimeoutError::Disconnected) => return Err(failed("a call's thread ended")),
        }
    }
}

/// Work on a renderer's threads. If this is dropped, the work ends in the background.
pub struct Started<T>(Mutex<Receiver<Result<T>>>);

impl<T: Send> Started<T> {
    /// Work that has ended already.
    pub fn done(result: Result<T>) -> Self {
        let (sender, receiver) = mpsc::sync_channel(1);
        sender.send(result).ok();
        Self(Mutex::new(receiver))
    }

    pub fn wait(&self, py: Python<'_>) -> Result<T> {
        receive(py, &self.0)?
    }
}

/// A renderer that one call uses at a time. Between calls it is stored in a channel, which holds
/// `None` instead once a panic has broken it.
pub struct Turns {
    give_back: Sender<Option<Renderer>>,
    idle: Mutex<Receiver<Option<Renderer>>>,
}

impl Turns {
    pub fn new(renderer: Renderer) -> Self {
        let (give_back, idle) = mpsc::channel();
        give_back.send(Some(renderer)).ok();
        Self { give_back, idle: Mutex::new(idle) }
    }

    /// As [`interruptibly`], on the renderer's own threads. With a new thread for each frame, the
    /// scheduler would leave the renderer's threads crowded on one core.
    pub fn take<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Renderer) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.start(py, work)?.wait(py)
    }

    /// As [`take`](Self::take), but it returns as soon as the work has started.
    pub fn start<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Renderer) -> Result<T> + Send + 'static,
    ) -> Result<Started<T>> {
        let (give_back, (sender, receiver)) = (self.give_back.clone(), mpsc::channel());
        let (renderer, hold) = self.wait(py)?;
        renderer.spawn(move |mut renderer| {
            let result = without_panic(|| work(&mut renderer));
            let given_back = give_back.send(result.is_ok().then_some(renderer));
            if let (Err(unwanted), Some(hold)) = (given_back, hold) {
                // Dropping a renderer joins its threads, which one of those threads cannot do.
                hold.spawn(Builder::new(), move || drop(unwanted)).ok();
            }
            sender.send(result.flatten()).ok();
        });
        Ok(Started(Mutex::new(receiver)))
    }

    /// Runs brief `work` on this thread, without the GIL. It is not run, and the result is `None`, if the
    /// renderer is in use or this thread cannot run rayon's work.
    pub fn here<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Renderer) -> Option<T> + Send,
    ) -> Result<Option<T>> {
        let idle = self.idle.try_lock().ok().filter(|_| is_own_pool());
        let Some(taken) = idle.and_then(|idle| idle.try_recv().ok()) else { return Ok(None) };
        let Some(mut renderer) = taken else {
            self.give_back.send(None).ok();
            return Ok(None);
        };
        py.detach(|| {
            let result = without_panic(|| work(&mut renderer));
            self.give_back.send(result.is_ok().then_some(renderer)).ok();
            result
        })
    }

    /// As [`briefly`], with the renderer.
    pub fn lend(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Renderer) -> adjugate::Result<()> + Send,
    ) -> Result<()> {
        let (mut renderer, hold) = self.wait(py)?;
        let result = py.detach(|| {
            let _hold = hold;
            without_panic(|| work(&mut renderer))
        });
        self.give_back.send(result.is_ok().then_some(renderer)).ok();
        Ok(result??)
    }

    /// Waits for the renderer. One on a GPU comes with a hold on the process's exit.
    fn wait(&self, py: Python<'_>) -> Result<(Renderer, Option<Hold>)> {
        let renderer = receive(py, &self.idle)?.ok_or_else(|| {
            self.give_back.send(None).ok();
            failed("an earlier fault broke this renderer; make a new one")
        })?;
        let hold = (renderer.backend() == Backend::Gpu).then(|| Hold::new(py));
        Ok((renderer, hold))
    }
}

/// Makes the calling thread a pool of one, if it can, so that rayon's work on it needs no other thread.
fn is_own_pool() -> bool {
    /// rayon never frees such a pool, and a server may start a thread for each request.
    const MAX_POOLS: usize = 256;
    static POOLS: AtomicUsize = AtomicUsize::new(0);
    thread_local!(static POOL: Option<ThreadPool> = {
        let builder = ThreadPoolBuilder::new().num_threads(1).use_current_thread();
        (POOLS.fetch_add(1, Relaxed) < MAX_POOLS).then(|| builder.build().ok()).flatten()
    });
    POOL.try_with(Option::is_some).unwrap_or(false)
}

/// Runs `work` without the GIL, on a pool of `threads`. It may borrow arrays, so signals wait for it.
pub fn briefly<T: Send>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce() -> adjugate::Result<T> + Send,
) -> Result<T> {
    let pool = shared_pool(py, threads)?;
    Ok(py.detach(|| without_panic(|| pool.install(work)))??)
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
        None => shared_pool(py, 0)?,
    };
    interruptibly(py, move || pool.install(work))
}

/// The process's pool of `threads` threads, where 0 is one per core. Both this and Python's fork
/// hold the GIL, so no child inherits the lock while it is taken.
fn shared_pool(_: Python<'_>, threads: usize) -> Result<Arc<ThreadPool>> {
    static POOLS: Mutex<BTreeMap<usize, PerProcess<ThreadPool>>> = Mutex::new(BTreeMap::new());
    let mut pools = POOLS.lock().unwrap_or_else(PoisonError::into_inner);
    loop {
        match pools.get(&threads).and_then(PerProcess::get) {
            Some(pool) => return Ok(pool),
            None => _ = pools.insert(threads, PerProcess::new(start_pool(threads)?)),
        }
    }
}

fn start_pool(threads: usize) -> Result<ThreadPool> {
    let builder = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
    builder.thread_name(|index| format!("adjugate io {index}")).build().map_err(cannot_start)
}

fn cannot_start(error: impl std::fmt::Display) -> crate::errors::Failure {
    failed(format!("cannot start threads: {error}"))
}

fn without_panic<T>(work: impl FnOnce() -> T) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
        failed(format!("a fault in adjugate itself, which is worth reporting: {text}"))
    })
}
