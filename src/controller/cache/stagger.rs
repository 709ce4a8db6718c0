//! Each resource has its own moment within an interval, fixed by its key. That spreads routine reads evenly, also after
//! a restart or a bulk import, and gives exactly one an interval.

use std::{
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
    time::{Duration, SystemTime},
};

use tokio::time::Instant;

use crate::controller::kubernetes::Key;

/// A timer that fires a little early by the wall clock must not give the same moment twice.
const SLACK: Duration = Duration::from_millis(100);

/// Within one interval, which is what drift correction promises.
pub fn next(key: &Key, interval: Duration) -> Instant {
    next_after(key, interval, SLACK)
}

/// The first such moment that is more than `gap` away.
pub fn next_after(key: &Key, interval: Duration, gap: Duration) -> Instant {
    Instant::now() + wait(key, interval, gap, SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default())
}

fn wait(key: &Key, interval: Duration, gap: Duration, clock: Duration) -> Duration {
    let period = interval.as_millis().max(1);
    let offset = u128::from(BuildHasherDefault::<DefaultHasher>::default().hash_one(key));
    let wait = gap.as_millis() + period - (clock.as_millis() + gap.as_millis() + offset) % period;
    Duration::from_millis(wait.try_into().unwrap_or(u64::from(u32::MAX)))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn moments_keep_the_gap_and_are_one_interval_apart(uid in "[0-9a-f]{8}", seconds in 2..3600_u64, clock: u32) {
            let (key, interval) = (Key::new("ns", "corp", &uid), Duration::from_secs(seconds));
            let (gap, clock) = (interval / 2, Duration::from_millis(clock.into()));
            let first = wait(&key, interval, gap, clock);
            prop_assert!(gap < first && first <= gap + interval, "{first:?}");

            let read_takes = Duration::from_millis(300);
            prop_assert_eq!(read_takes + wait(&key, interval, gap, clock + first + read_takes), interval);
        }
    }
}
