//! Threads that one call has to itself.
//!
//! A call on rayon's global pool could deadlock if it held a lock, since a waiting worker takes up
//! other callers' work. Nor does that pool survive a `fork`.

use std::sync::Mutex;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::options::Options;
use crate::error::{Error, Result};
use crate::memory::thread_limit;

const MAX_THREADS: usize = 4096;

/// The last call's pool, kept for the next call, and the id of the process that started it.
static IDLE: Mutex<Option<(u32, ThreadPool)>> = Mutex::new(None);

/// The default number of threads: one for each core, or as `RAYON_NUM_THREADS` says, but no more
/// than the address space holds.
pub(crate) fn usual_threads() -> usize {
    let stated = std::env::var("RAYON_NUM_THREADS").ok().and_then(|text| text.parse().ok());
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let count = stated.filter(|&count| count > 0).unwrap_or_else(cores);
    count.min(thread_limit().unwrap_or(MAX_THREADS))
}

impl Options {
    /// Does `work` on [`threads`](Self::threads) threads that no other call is using. That is safe
    /// in the child of a `fork`, where rayon's global pool is not.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let count = self.threads.unwrap_or_else(usual_threads);
        if !(1..=MAX_THREADS).contains(&count) {
            return Err(Error::input(format!("`threads` must be from 1 to {MAX_THREADS}")));
        }
        // After a fork the lock may be held for ever, so nobody waits for it.
        let pool = match IDLE.try_lock().ok().and_then(|mut idle| idle.take()) {
            Some((process, pool)) if process != std::process::id() => {
                // Its threads are the parent's, and cannot be told to end.
                std::mem::forget(pool);
                None
            }
            idle => idle.map(|own| own.1).filter(|pool| pool.current_num_threads() == count),
        };
        let start = || ThreadPoolBuilder::new().num_threads(count).build();
        let pool = (pool.map_or_else(start, Ok))
            .map_err(|error| Error::failed(format!("cannot start {count} threads: {error}")))?;
        let outcome = pool.install(work);
        if let Ok(mut idle) = IDLE.try_lock() {
            idle.get_or_insert((std::process::id(), pool));
        }
        outcome
    }

    /// As [`Self::install`] if a number of threads is given, and otherwise on the caller's own
    /// pool.
    pub(crate) fn on_threads<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        if self.threads.is_some() { self.install(work) } else { work() }
    }
}
