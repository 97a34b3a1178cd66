//! The signals that ask a run to save and stop.

use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::error::Error;

const PATIENCE: Duration = Duration::from_secs(5);
static INTERRUPTED: AtomicBool = AtomicBool::new(false);

pub(super) fn is_interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

/// From now on Ctrl-C, SIGTERM and a hangup interrupt the run.
pub(super) fn catch() {
    static CAUGHT: Once = Once::new();
    CAUGHT.call_once(|| {
        let wanted = [SIGINT, SIGTERM].into_iter().chain(is_hangup_heeded().then_some(SIGHUP));
        let Ok(mut signals) = Signals::new(wanted) else { return };
        std::thread::spawn(move || {
            let mut first = None;
            for _ in &mut signals {
                INTERRUPTED.store(true, Ordering::Relaxed);
                // Schedulers may send several signals at once, so only a late one, from a user who
                // insists, exits at once.
                if first.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
                    std::process::exit(Error::Stopped.exit_status().into());
                }
            }
        });
    });
}

/// `nohup` starts a program with hangups ignored, and a handler would undo that. Where the system
/// does not tell, they are left as they are.
fn is_hangup_heeded() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let ignored = ignored.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok());
    ignored.is_some_and(|mask| mask >> (SIGHUP - 1) & 1 == 0)
}
