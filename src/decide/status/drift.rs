//! `drift`: tells a one-off change in the console from a fight with another writer.

use std::time::Duration;

use jiff::Timestamp;

use super::Draft;
use crate::{
    decide::{backoff::doubled, step::elapsed},
    resource::{Drift, Status},
};

const FREE_CORRECTIONS: u32 = 3;
const DAY: Duration = Duration::from_secs(24 * 3600);

/// How long after its last correction a field is left alone.
fn cooldown(drift: &Drift, interval: Duration) -> Duration {
    match drift.corrections.checked_sub(FREE_CORRECTIONS) {
        None => Duration::ZERO,
        Some(excess) => Duration::from_secs(doubled((interval.min(DAY) * 4).as_secs().max(300), excess + 1)).min(DAY),
    }
}

/// Counts a correction of `paths`, and forgets the fields that have been quiet.
pub fn count(draft: &mut Draft, paths: &[String], now: Timestamp, interval: Duration) {
    let (fields, quiet_time) = (&mut draft.status.drift, (interval.min(DAY) * 6).max(Duration::from_secs(1800)));
    fields.retain(|drift| elapsed(drift.corrected_at, now) < cooldown(drift, interval) + quiet_time);
    for path in paths {
        let earlier = fields.extract_if(.., |drift| drift.path == *path).map(|drift| drift.corrections).sum::<u32>();
        fields.push(Drift { path: path.clone(), corrections: earlier.saturating_add(1), corrected_at: now });
    }
}

pub fn forget(draft: &mut Draft) {
    draft.status.drift.clear();
}

/// When the next correction is due, if every one of `paths` is being fought over.
pub fn fight_ends(status: &Status, paths: &[String], now: Timestamp, interval: Duration) -> Option<Timestamp> {
    let end_for = |path: &String| {
        let drift = status.drift.iter().find(|drift| drift.path == *path && drift.corrections >= FREE_CORRECTIONS)?;
        drift.corrected_at.checked_add(cooldown(drift, interval)).ok().filter(|end| *end > now)
    };
    paths.iter().map(end_for).min().flatten()
}
