//! `observedSpec` and `lastHandledReconcileAt`: which of the user's wishes have been seen.

use super::Draft;
use crate::{
    decide::Facts,
    plan::hash,
    resource::{Reason, Spec, Status},
};

/// Whether Flux's annotation asks for a check that has not been made.
pub fn take_request(draft: &mut Draft, requested_at: Option<&str>) -> bool {
    let new = requested_at.filter(|at| *at != draft.last_handled_reconcile_at);
    new.inspect(|at| draft.status.last_handled_reconcile_at = (*at).to_owned()).is_some()
}

/// Whether the spec has changed in anything but `suspend`, which the generation cannot tell.
pub fn take_edit(draft: &mut Draft, facts: &Facts) -> bool {
    if draft.observed_generation == facts.generation && draft.reason() != Some(Reason::InvalidSpec) {
        return false;
    }
    let hash = hash_of(facts.spec);
    let is_edit = draft.observed_spec != hash;
    draft.status.observed_spec = hash;
    is_edit
}

pub fn is_spec(status: &Status, spec: &Spec) -> bool {
    status.observed_spec == hash_of(spec)
}

fn hash_of(spec: &Spec) -> String {
    hash::short(&Spec { suspend: false, ..spec.clone() })
}
