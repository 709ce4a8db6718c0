//! Judges a recorded write by the settings that were read after it.

use std::{
    ops::ControlFlow::{Break, Continue},
    time::Duration,
};

use super::{
    WHOLE, backoff,
    decide::{Check, Decider, Note},
    drift, inventory,
    report::Trouble,
};
use crate::{
    model::{CallKind, Cause, Field, Live, OperationError, Value},
    resource::{Intent, Phase, Reason},
};

/// How long reads may trail a finished Operation.
const READ_LAG: Duration = Duration::from_secs(3);
/// A call without a known Operation may still be running. It gets this long to show before it is judged or repeated…
pub const WAIT_BEFORE_REPEAT: Duration = Duration::from_secs(5);
/// …and this long before another call, which no idempotency key ties to it, takes its place.
const WAIT_BEFORE_GIVING_UP: Duration = Duration::from_secs(15);

impl Decider<'_> {
    pub fn settle(&mut self, live: Option<&Live>) -> Check {
        let Some(intent) = self.status.open_write().cloned() else {
            return Continue(());
        };
        // Before any wait: should the settings vanish during it, the next creation must not pass for a first one.
        if let Some(live) = live {
            inventory::survey(&mut self.status, &self.facts.spec.settings, live);
        } else if (intent.kind, intent.phase) == (CallKind::Create, Phase::Ended) && self.operation_error().is_none() {
            self.status.last_seen = intent.values.clone();
        }
        let missing = missing(&intent, live);
        if intent.phase == Phase::Unconfirmed {
            self.await_unconfirmed(WAIT_BEFORE_REPEAT)?;
            self.take_ownership(&intent, live, true);
            // A resynchronization shows in no read, and is repeated; but not on settings that have to be created anew.
            if missing.is_empty() && (intent.kind != CallKind::Resync || live.is_none()) {
                self.finish(&intent);
            }
            return Continue(());
        }
        let error = self.operation_error();
        if error.is_none() && !missing.is_empty() && self.phase_age() < READ_LAG {
            return Break(
                self.working("Waiting for the change to show in the settings.", backoff::poll_pause(self.phase_age())),
            );
        }
        self.take_ownership(&intent, live, error.is_none());
        let result = match (&error, intent.phase) {
            (Some(_), _) => "failed",
            (None, Phase::Ended) => "succeeded",
            (None, _) => "lost",
        };
        self.notes.push(Note::OperationEnded { kind: intent.kind, result });
        // The cloud took the write, even if not all of it shows.
        self.status.adopted |= error.is_none() && intent.phase == Phase::Ended;
        if error.is_none() && missing.is_empty() {
            self.finish(&intent);
        } else {
            self.fall_short(&intent, error, &missing);
        }
        Continue(())
    }

    fn operation_error(&self) -> Option<OperationError> {
        self.status.operation.as_ref()?.error.clone()
    }

    /// Drops a recorded write that is no longer wanted.
    pub fn give_up_intent(&mut self) -> Check {
        if self.status.intent.as_ref().is_some_and(|intent| intent.phase == Phase::Unconfirmed) {
            self.await_unconfirmed(WAIT_BEFORE_GIVING_UP)?;
        }
        self.status.intent = None;
        Continue(())
    }

    fn await_unconfirmed(&mut self, wait: Duration) -> Check {
        match wait.checked_sub(self.phase_age()).filter(|left| !left.is_zero()) {
            Some(left) => Break(self.working("Waiting to see whether an earlier request arrived.", left)),
            None => Continue(()),
        }
    }

    /// A leaf that the write may have set is managed from now on, so that it is reset if it leaves the spec.
    fn take_ownership(&mut self, intent: &Intent, live: Option<&Live>, may_have_applied: bool) {
        let Some(live) = live else { return };
        let managed = &mut self.status.last_applied;
        for (field, value) in intent.values.iter() {
            if live.settings.agrees(field, value) {
                managed.insert(field, value.clone());
            } else if may_have_applied && !managed.names(field) {
                managed.insert(field, live.settings.value(field));
            }
        }
        if may_have_applied {
            managed
                .retain(|field| !intent.resets.get(field).is_some_and(|old| was_reset(field, old, live, intent.phase)));
        }
    }

    fn finish(&mut self, intent: &Intent) {
        self.status.adopted = true;
        self.status.intent = None;
        self.status.retry = None;
        if intent.touches_objects() {
            self.status.parent_paths = intent.names_parents();
        }
        let changed = intent.values.iter().chain(intent.resets.iter()).map(|(field, _)| field.path());
        let edited: Vec<&str> = changed.filter(|path| !intent.drifted.iter().any(|drifted| drifted == path)).collect();
        match intent.kind {
            CallKind::Create => self.event("Created", "Created the pool's settings.".to_owned()),
            CallKind::Update if edited.is_empty() => {}
            CallKind::Update => self.event("Updated", format!("Updated {}.", edited.join(", "))),
            CallKind::Resync => {
                self.status.full_resync_token = Some(intent.full_resync_token.clone());
                let doubt =
                    if intent.phase == Phase::Lost { " Its Operation was lost, and it is not repeated." } else { "" };
                self.event("Resynchronized", format!("Asked for a full resynchronization.{doubt}"));
            }
            CallKind::Delete => self.event("Deleted", "Deleted the pool's settings.".to_owned()),
        }
        if !intent.drifted.is_empty() {
            drift::count(&mut self.status.drift, &intent.drifted, self.facts.now, self.facts.drift_interval);
            self.notes.push(Note::DriftCorrected);
            self.event(
                "DriftCorrected",
                format!("Put back {}, after a change made outside idsync.", intent.drifted.join(", ")),
            );
        }
    }

    fn fall_short(&mut self, intent: &Intent, error: Option<OperationError>, missing: &[&str]) {
        self.status.intent = None;
        let fields = missing.join(", ");
        let (trouble, doubts_mask) = match (&error, intent.phase) {
            (Some(error), _) => {
                let doubts_mask = Cause::of_code(error.code) == Cause::InvalidArgument && intent.touches_objects();
                (self.operation_failed(intent, error), doubts_mask)
            }
            (None, Phase::Ended) if missing == [WHOLE] => {
                let state = if intent.kind == CallKind::Delete { "still has its" } else { "has no" };
                let message = format!(
                    "The cloud accepted the request, but the pool {state} settings. Check whether something else manages it; idsync retries slowly."
                );
                (Trouble::new(Reason::NotApplied, message), false)
            }
            (None, Phase::Ended) => {
                let message = format!(
                    "The cloud accepted the change, but {fields} reads back different. Compare with `idsync plan`, and \
                     write in the spec what the cloud makes of it."
                );
                let in_object = |path: &&str| Field::at(path).and_then(Field::parent).is_some();
                (Trouble::new(Reason::NotApplied, message), intent.touches_objects() && missing.iter().any(in_object))
            }
            (None, _) => {
                let message =
                    format!("The Operation vanished or never ended, and {fields} did not change. idsync tries again.");
                (Trouble::new(Reason::OperationFailed, message), false)
            }
        };
        // A spec that was edited meanwhile deserves its own first attempt.
        if intent.generation == self.facts.generation {
            self.schedule_retry(intent, trouble, doubts_mask, None);
        } else {
            self.warn(trouble.reason.name(), trouble.message);
        }
    }

    fn operation_failed(&self, intent: &Intent, error: &OperationError) -> Trouble {
        let failure = self.describe_operation(error);
        let (stalled, advice) = match Cause::of_code(error.code) {
            Cause::NotFound if intent.kind == CallKind::Create => return self.no_such_pool(&failure),
            Cause::InvalidArgument | Cause::Refused => (true, "Correct the spec; until then idsync retries slowly."),
            Cause::PermissionDenied => (true, "Give the account the right that it lacks; idsync retries slowly."),
            _ => (false, "idsync tries again."),
        };
        Trouble { reason: Reason::OperationFailed, stalled, message: format!("{failure}. {advice}") }
    }
}

/// The paths on which the settings disagree with the write.
fn missing(intent: &Intent, live: Option<&Live>) -> Vec<&'static str> {
    match (intent.kind, live) {
        (CallKind::Resync, _) | (CallKind::Delete, None) => Vec::new(),
        (CallKind::Delete, Some(_)) | (_, None) => vec![WHOLE],
        (_, Some(live)) => {
            let unset = intent.values.iter().filter(|(field, value)| !live.settings.agrees(*field, value));
            let kept = intent.resets.iter().filter(|(field, old)| !was_reset(*field, old, live, intent.phase));
            unset.chain(kept).map(|(field, _)| field.path()).collect()
        }
    }
}

/// A server's own default may even equal the old value; then only the Operation's word can tell.
fn was_reset(field: Field, old: &Value, live: &Live, phase: Phase) -> bool {
    !live.settings.names(field)
        || (field.may_have_server_default() && (phase == Phase::Ended || !live.settings.agrees(field, old)))
}
