//! What happens to the pool's settings when a resource with `deletionPolicy: Delete` goes.

use std::{
    ops::ControlFlow::{Break, Continue},
    time::Duration,
};

use super::{
    Check, Claim, Facts, KeptBecause, Note, Requeue, Step, failure, ownership,
    status::{Draft, conditions, intent::Write, retry},
    write,
};
use crate::{
    model::{Cause, Fault, Live},
    plan::request,
};

/// Some tools prune a renamed resource first, and apply its copy a moment later.
const WAIT_FOR_COPY: Duration = Duration::from_secs(5);

/// Ends the deletion at once, with no call to the cloud, if this resource has nothing to delete.
pub fn check_policy(facts: &Facts, status: &mut Draft) -> Check {
    if !facts.spec.deletes_settings() || status.claimed_at.is_none() {
        return Break(Step::RemoveFinalizer);
    }
    if !status.adopted && status.open_write().is_none() {
        return Break(keep(facts, status, KeptBecause::NeverApplied));
    }
    // The failure of an earlier write has no bearing on the deletion.
    if status.retry.as_ref().is_some_and(|retry| !Write::of(request::delete()).waits_for(retry)) {
        retry::clear(status);
    }
    Continue(())
}

pub fn on_successor(facts: &Facts, status: &mut Draft, result: Result<bool, Fault>) -> Check<Step> {
    match result {
        Ok(false) => Continue(Step::Read),
        // This is what a rename looks like under Flux or Argo CD.
        Ok(true) => Continue(keep(facts, status, KeptBecause::HandedOver)),
        Err(fault) => {
            let message = format!("cannot tell whether another resource takes over the pool: {}", fault.message);
            fail_or_abandon(facts, status, &Fault { cause: Cause::Unavailable, message, ..fault })
        }
    }
}

pub fn delete(facts: &Facts, status: &mut Draft, live: Option<&Live>, claim: &Claim) -> Check<Step> {
    if matches!(claim, Claim::Theirs(_)) {
        return Continue(Step::RemoveFinalizer);
    }
    if live.is_none() || !status.adopted {
        // A write of ours may yet arrive.
        write::abandon(facts, status)?;
        return Continue(live.map_or(Step::RemoveFinalizer, |_| keep(facts, status, KeptBecause::NeverApplied)));
    }
    ownership::await_predecessor(facts, status, claim)?;
    await_copy(facts, status)?;
    let write = Write::of(request::delete());
    write::await_retry(facts, status, &write)?;
    write::send(facts, status, write)
}

fn await_copy(facts: &Facts, status: &mut Draft) -> Check {
    // By distance, so that a clock that is far behind the API server's does not hold the deletion up.
    let age = facts.deleted_at.map_or(Duration::MAX, |at| facts.now.duration_since(at).unsigned_abs());
    write::wait(
        facts,
        status,
        "Waiting a moment, in case the resource is being renamed.",
        WAIT_FOR_COPY.saturating_sub(age),
    )
}

/// For a read that failed. A terminating namespace takes no new Secret, so waiting for one would block it for ever.
pub fn fail_or_abandon(facts: &Facts, status: &mut Draft, fault: &Fault) -> Check<Step> {
    let has_no_identity = matches!(fault.cause, Cause::NoCredentials | Cause::IdentityNotAllowed);
    if facts.is_deleting() && facts.namespace_terminating && has_no_identity {
        return Continue(keep(facts, status, KeptBecause::NoCredentials));
    }
    conditions::report_trouble(status, facts, failure::of_fault(facts.spec, fault));
    Continue(Step::Rest(Requeue::WithBackoff))
}

fn keep(facts: &Facts, status: &mut Draft, why: KeptBecause) -> Step {
    let message = match why {
        KeptBecause::HandedOver => "Another resource takes over the pool, so its settings are kept.".to_owned(),
        // Deleting the resource is how one backs out of a held or refused adoption, say of the wrong pool.
        KeptBecause::NeverApplied => {
            "This resource never applied its spec to the pool, so the settings are kept.".to_owned()
        }
        KeptBecause::NoCredentials => format!(
            "The namespace is being deleted and the credentials are gone, so the settings of pool {} are kept. Delete \
             them with `yc`, if you want them gone.",
            facts.spec.subject_container_id
        ),
    };
    status.note(Note::Event { reason: "SettingsKept", message, warning: why != KeptBecause::HandedOver });
    status.note(Note::SettingsKept(why));
    Step::RemoveFinalizer
}
