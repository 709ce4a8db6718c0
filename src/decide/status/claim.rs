//! `claimedAt`

use jiff::Timestamp;

use super::Draft;

pub fn take(draft: &mut Draft, now: Timestamp) {
    draft.status.claimed_at.get_or_insert(now);
}

pub fn release(draft: &mut Draft) {
    draft.status.claimed_at = None;
}
