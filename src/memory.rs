//! How much memory the process may take, and whether an allocation still fits.
//!
//! The figures come from Linux's /proc. Where there is none, only a stated budget applies, and it
//! is held against each allocation alone.

use std::fs::read_to_string;
use std::path::Path;

use crate::error::{Error, Result};
use crate::text::show_bytes;

/// The fraction of a hard limit that is budgeted. The rest is for allocations that are not checked.
const SHARE: f64 = 0.9;
/// The address space that glibc reserves at a time for a thread's allocations, and its stack.
const THREAD_SPACE: usize = 66 << 20;

/// Limits on the whole process's memory.
#[derive(Debug, Clone)]
pub(crate) struct Budget(Vec<Limit>);

#[derive(Debug, Clone, Copy)]
struct Limit {
    bytes: usize,
    /// Bytes that count as in use although they are not yet allocated.
    reserved: usize,
    /// The line of /proc/self/status that is compared with this limit.
    measure: &'static str,
    /// The end of the error message: who set the limit, and so what to change.
    advice: &'static str,
}

impl Budget {
    pub const UNLIMITED: Self = Self(Vec::new());

    /// `stated` takes the place of what the machine has free. The cgroup and ulimits always apply.
    pub fn new(stated: Option<usize>) -> Self {
        let most = |bytes: usize| (SHARE * bytes as f64) as usize;
        let resident = kilobytes(&status(), "VmRSS:").unwrap_or(0);
        let free = || kilobytes(&read_to_string("/proc/meminfo").ok()?, "MemAvailable:");
        let limits = [
            (stated, "VmRSS:", "raise --memory"),
            (
                stated.is_none().then(free).flatten().map(|free| resident + most(free)),
                "VmRSS:",
                "that is what the machine has free, which --memory overrides",
            ),
            (
                cgroup_limit().map(most),
                "VmRSS:",
                "the cgroup (the container or the job) holds --memory to that",
            ),
            (
                ulimit("Max address space").map(|bytes| most(bytes).saturating_sub(THREAD_SPACE)),
                "VmSize:",
                "`ulimit -v`, which counts address space, holds --memory to that",
            ),
            (ulimit("Max data size").map(most), "VmData:", "`ulimit -d` holds --memory to that"),
        ];
        let known = |(bytes, measure, advice): (Option<usize>, _, _)| {
            Some(Limit { bytes: bytes?, reserved: 0, measure, advice })
        };
        Self(limits.into_iter().filter_map(known).collect())
    }

    /// The resident size that the process can grow to.
    pub fn bytes(&self) -> usize {
        let status = status();
        let resident = kilobytes(&status, "VmRSS:").unwrap_or(0);
        self.tightest(&status).map_or(usize::MAX, |(limit, used)| {
            limit.bytes.saturating_add(resident).saturating_sub(used)
        })
    }

    /// Refuses if `bytes` more would not fit. `what` names their purpose in the message.
    pub fn check(&self, bytes: usize, what: &str) -> Result<()> {
        match self.tightest(&status()) {
            Some((limit, used)) if used.saturating_add(bytes) > limit.bytes => {
                Err(Error::Memory(format!(
                    "{what} needs about {} of memory, and {} of the budget of {} is in use; {}",
                    show_bytes(bytes),
                    show_bytes(used),
                    show_bytes(limit.bytes),
                    limit.advice
                )))
            }
            _ => Ok(()),
        }
    }

    /// Sets `bytes` aside for later, if they fit.
    pub fn reserve(&mut self, bytes: usize, what: &str) -> Result<()> {
        self.check(bytes, what)?;
        self.0.iter_mut().for_each(|limit| limit.reserved += bytes);
        Ok(())
    }

    /// The limit with the least room, and how much of it is in use.
    fn tightest(&self, status: &str) -> Option<(Limit, usize)> {
        let used = self
            .0
            .iter()
            .map(|&own| (own, own.reserved + kilobytes(status, own.measure).unwrap_or(0)));
        used.min_by_key(|(limit, used)| limit.bytes as i128 - *used as i128)
    }
}

/// How many threads leave three quarters of the address space to the work, if that is limited.
pub(crate) fn thread_limit() -> Option<usize> {
    ulimit("Max address space").map(|bytes| (bytes / 4 / THREAD_SPACE).max(1))
}

fn status() -> String {
    read_to_string("/proc/self/status").unwrap_or_default()
}

/// The first word after `label`, on the line that starts with it.
fn number_after(text: &str, label: &str) -> Option<usize> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

fn kilobytes(text: &str, label: &str) -> Option<usize> {
    number_after(text, label)?.checked_mul(1024)
}

/// The soft resource limit with this label, or `None` if it is unlimited.
fn ulimit(label: &str) -> Option<usize> {
    number_after(&read_to_string("/proc/self/limits").ok()?, label)
}

fn cgroup_limit() -> Option<usize> {
    least_limit(Path::new("/sys/fs/cgroup"), &read_to_string("/proc/self/cgroup").ok()?)
}

/// The least limit of the `groups` and their ancestors, in either version of cgroups.
fn least_limit(root: &Path, groups: &str) -> Option<usize> {
    let of_line = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (folder, file) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            "memory" => (root.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        let read =
            |own: &Path| read_to_string(folder.join(own).join(file)).ok()?.trim().parse().ok();
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(read).min()
    };
    groups.lines().filter_map(of_line).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cgroup_is_held_to_its_ancestors_limits() {
        let root = tempfile::tempdir().unwrap();
        let files = [
            ("job/memory.max", "3000\n"),
            ("job/step/memory.max", "max\n"),
            ("memory/memory.limit_in_bytes", "2000\n"),
        ];
        for (name, limit) in files {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, limit).unwrap();
        }
        assert_eq!(least_limit(root.path(), "0::/job/step\n"), Some(3000));
        assert_eq!(least_limit(root.path(), "3:cpu:/job\n4:memory:/hidden\n0::/\n"), Some(2000));
        assert_eq!(least_limit(root.path(), "0::/other\n"), None);
    }
}
