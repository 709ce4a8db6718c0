//! What happens to the pool's settings when a resource with `deletionPolicy: Delete` goes.

use std::{
    ops::ControlFlow::{Break, Continue},
    time::Duration,
};

use super::{
    decide::{Check, Claim, Decider, Step},
    operation::Write,
    request,
};
use crate::model::{Cause, Fault, Live};

const KEPT: &str = "SettingsKept";
/// Some tools prune a renamed resource first, and apply its copy a moment later.
const WAIT_FOR_COPY: Duration = Duration::from_secs(5);

impl Decider<'_> {
    pub fn may_delete(&mut self) -> bool {
        if !self.facts.spec.deletes_settings() || self.status.claimed_at.is_none() {
            return false;
        }
        if !self.status.adopted && self.status.open_write().is_none() {
            self.warn_never_applied();
            return false;
        }
        // The failure of an earlier write has no bearing on the deletion.
        self.status.retry.take_if(|retry| !Write::of(request::delete()).waits_for(retry));
        true
    }

    /// Deleting the resource is how one backs out of a held or refused adoption, say of the wrong pool.
    fn warn_never_applied(&mut self) {
        self.warn(KEPT, "This resource never applied its spec to the pool, so the settings are kept.".to_owned());
    }

    pub fn on_successor(&mut self, result: Result<bool, Fault>) -> Step {
        match result {
            Ok(false) => Step::Read,
            // This is what a rename looks like under Flux or Argo CD.
            Ok(true) => {
                self.event(KEPT, "Another resource takes over the pool, so its settings are kept.".to_owned());
                Step::LetGo
            }
            Err(fault) => {
                let message = format!("cannot tell whether another resource takes over the pool: {}", fault.message);
                self.failed(&Fault { cause: Cause::Unavailable, message, ..fault })
            }
        }
    }

    pub fn delete(&mut self, live: Option<&Live>, claim: &Claim) -> Check<Step> {
        if matches!(claim, Claim::Theirs(_)) {
            return Continue(Step::LetGo);
        }
        if live.is_none() || !self.status.adopted {
            // A write of ours may yet arrive.
            self.give_up_intent()?;
            if live.is_some() {
                self.warn_never_applied();
            }
            return Continue(Step::LetGo);
        }
        self.await_predecessor(claim)?;
        self.await_copy()?;
        let write = Write::of(request::delete());
        self.await_retry(&write)?;
        self.send(write)
    }

    fn await_copy(&mut self) -> Check {
        // By distance, so that a clock that is far behind the API server's does not hold the deletion up.
        let age = self.facts.deleted_at.map(|at| self.facts.now.duration_since(at).unsigned_abs());
        match age.filter(|age| *age < WAIT_FOR_COPY) {
            Some(age) => {
                Break(self.working("Waiting a moment, in case the resource is being renamed.", WAIT_FOR_COPY - age))
            }
            None => Continue(()),
        }
    }

    /// A terminating namespace takes no new Secret, so waiting for one would block it for ever.
    pub fn abandon_deletion(&mut self, fault: &Fault) -> Option<Step> {
        let has_no_identity = matches!(fault.cause, Cause::NoCredentials | Cause::IdentityNotAllowed);
        (self.is_deleting() && self.facts.namespace_terminating && has_no_identity).then(|| {
            let pool = &self.facts.spec.subject_container_id;
            let message = format!(
                "The namespace is being deleted and the credentials are gone, so the settings of pool {pool} are kept. \
                 Delete them with `yc`, if you want them gone."
            );
            self.warn(KEPT, message);
            Step::LetGo
        })
    }
}
