//! Tells a one-off change in the console from a fight with another writer.

use std::time::Duration;

use jiff::Timestamp;

use super::backoff::doubled;
use crate::resource::Drift;

const FREE_CORRECTIONS: u32 = 3;
const DAY: Duration = Duration::from_secs(24 * 3600);

/// How long after its last correction a field is left alone.
fn truce(drift: &Drift, interval: Duration) -> Duration {
    match drift.corrections.checked_sub(FREE_CORRECTIONS) {
        None => Duration::ZERO,
        Some(excess) => Duration::from_secs(doubled((interval.min(DAY) * 4).as_secs().max(300), excess + 1)).min(DAY),
    }
}

/// Counts a correction of `paths`, and forgets the fields that have been quiet.
pub fn count(history: &mut Vec<Drift>, paths: &[String], now: Timestamp, interval: Duration) {
    let quiet_time = (interval.min(DAY) * 6).max(Duration::from_secs(1800));
    history.retain(|drift| elapsed(drift.corrected_at, now) < truce(drift, interval) + quiet_time);
    for path in paths {
        let earlier = history.extract_if(.., |drift| drift.path == *path).map(|drift| drift.corrections).sum::<u32>();
        history.push(Drift { path: path.clone(), corrections: earlier.saturating_add(1), corrected_at: now });
    }
}

/// When the next correction is due, if every one of `paths` is being fought over.
pub fn fight_ends(history: &[Drift], paths: &[String], now: Timestamp, interval: Duration) -> Option<Timestamp> {
    let end_for = |path: &String| {
        let drift = history.iter().find(|drift| drift.path == *path && drift.corrections >= FREE_CORRECTIONS)?;
        drift.corrected_at.checked_add(truce(drift, interval)).ok().filter(|end| *end > now)
    };
    paths.iter().map(end_for).min().flatten()
}

/// Zero if `since` lies ahead, as it can on another machine's clock.
pub fn elapsed(since: Timestamp, now: Timestamp) -> Duration {
    now.duration_since(since).try_into().unwrap_or_default()
}
