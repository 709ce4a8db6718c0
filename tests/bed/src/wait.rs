//! Waiting for a condition, and checking that one lasts.

use std::thread::sleep;
use std::time::{Duration, Instant};

/// How long a wait lasts unless told otherwise. Generous, because tests share a loaded machine.
pub const DEADLINE: Duration = Duration::from_secs(60);

const FIRST_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_PAUSE: Duration = Duration::from_millis(250);

#[track_caller]
pub fn wait_some_within<T>(deadline: Duration, what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    let mut pause = FIRST_PAUSE;
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(start.elapsed() < deadline, "waited {deadline:?} in vain for: {what}");
        sleep(pause);
        pause = LONGEST_PAUSE.min(pause * 3 / 2);
    }
}

#[track_caller]
pub fn wait_some<T>(what: &str, probe: impl FnMut() -> Option<T>) -> T {
    wait_some_within(DEADLINE, what, probe)
}

#[track_caller]
pub fn eventually_within(deadline: Duration, what: &str, mut condition: impl FnMut() -> bool) {
    wait_some_within(deadline, what, || condition().then_some(()));
}

#[track_caller]
pub fn eventually(what: &str, condition: impl FnMut() -> bool) {
    eventually_within(DEADLINE, what, condition);
}

/// Checks that `condition` is true now and stays true for `period`.
#[track_caller]
pub fn holds(period: Duration, what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    loop {
        let elapsed = start.elapsed();
        assert!(condition(), "after {elapsed:?} it no longer held that: {what}");
        if elapsed >= period {
            return;
        }
        sleep(LONGEST_PAUSE);
    }
}
