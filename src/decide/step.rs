//! The reconcile as a pure function: from the resource and the last thing seen, to its new status and the next step.
//! All that it must remember is in status, so after a restart the same inputs give the same step.

use std::{ops::ControlFlow, time::Duration};

use jiff::Timestamp;
use serde_json::json;

use super::{drift::elapsed, hash};
use crate::{
    model::{Call, CallKind, Fault, Live, Operation},
    resource::{Mode, Reason, Spec, Status},
};

pub struct Facts<'a> {
    pub spec: &'a Spec,
    pub generation: i64,
    pub deleted_at: Option<Timestamp>,
    pub namespace_terminating: bool,
    /// The annotation by which Flux asks for a check.
    pub requested_at: Option<&'a str>,
    pub credentials_changed: bool,
    pub drift_interval: Duration,
    pub operation_timeout: Duration,
    pub now: Timestamp,
    /// For idempotency keys and jitter.
    pub random: u128,
}

/// The result of the last step.
#[derive(Debug)]
pub enum Seen {
    /// The reconcile has just begun.
    Nothing,
    Polled(Result<Operation, Fault>),
    /// Whether another resource would take over the pool.
    Successor(Result<bool, Fault>),
    Settings(Option<Live>, Claim),
    ReadFailed(Fault),
    Sent(Result<Operation, Fault>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Claim {
    Ours,
    /// Ours, but an Operation of the previous holder is still running.
    Inherited,
    /// The holder's name is given only if it is in the same namespace.
    Theirs(Option<String>),
    /// Observers claim nothing.
    NotSought,
}

#[derive(Debug, PartialEq)]
pub enum Step {
    Poll {
        operation_id: String,
    },
    SeekSuccessor,
    Read,
    /// Status must be stored first.
    Send {
        call: Call,
        idempotency_key: String,
    },
    /// Remove the finalizer.
    LetGo,
    /// Store the status, and come back later.
    Rest(Wake),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wake {
    /// At the next drift check.
    Routine,
    /// After this long, or at the next drift check if that is sooner.
    After(Duration),
    /// After a pause that grows with each failure in a row.
    Backoff,
    /// Only when the resource changes.
    Never,
}

/// Something that happened, for Events, logs and metrics.
#[derive(Clone, Debug, PartialEq)]
pub enum Note {
    Event { reason: &'static str, message: String, warning: bool },
    OperationEnded { kind: CallKind, result: &'static str },
    DriftCorrected,
}

#[derive(Debug)]
pub struct Decision {
    pub status: Status,
    pub step: Step,
    pub notes: Vec<Note>,
}

pub fn decide(facts: &Facts, status: Status, seen: Seen) -> Decision {
    let mut decider = Decider { facts, status, notes: Vec::new() };
    let step = match seen {
        Seen::Nothing => decider.begin(),
        Seen::Polled(result) => decider.on_polled(result),
        Seen::Successor(result) => decider.on_successor(result),
        Seen::Settings(live, claim) => decider.on_settings(live.as_ref(), claim),
        Seen::ReadFailed(fault) => decider.on_read_failure(&fault),
        Seen::Sent(result) => decider.on_sent(result),
    };
    Decision { status: decider.status, step, notes: decider.notes }
}

/// A decision in the making. Its methods are spread over this folder by subject.
pub(super) struct Decider<'a> {
    pub facts: &'a Facts<'a>,
    pub status: Status,
    pub notes: Vec<Note>,
}

/// A check that may end the decision early, with `?`.
pub(super) type Check<T = ()> = ControlFlow<Step, T>;

impl Decider<'_> {
    fn begin(&mut self) -> Step {
        let spec = self.facts.spec;
        // The first token is only recorded, so that a restore from backup repeats nothing.
        self.status.full_resync_token.get_or_insert_with(|| spec.full_resync_token.clone());
        if self.is_deleting() && !self.may_delete() {
            return Step::LetGo;
        }
        // At once, so that an observer whose reads fail does not keep another resource out.
        if spec.mode == Mode::Observe && self.status.open_write().is_none() {
            self.status.claimed_at = None;
        }
        self.end_waits_on_request();
        if spec.suspend {
            return self.suspended();
        }
        self.end_waits_on_edit();
        match self.status.running_operation() {
            Some(operation) => Step::Poll { operation_id: operation.id.clone() },
            None => self.look(),
        }
    }

    /// The step towards reading the settings.
    pub fn look(&self) -> Step {
        let delete_was_sent =
            self.status.intent.as_ref().is_some_and(|intent| intent.kind == CallKind::Delete && intent.was_accepted());
        if self.is_deleting() && !delete_was_sent { Step::SeekSuccessor } else { Step::Read }
    }

    fn on_settings(&mut self, live: Option<&Live>, claim: Claim) -> Step {
        let outcome = (|| {
            self.settle(live)?;
            if self.is_deleting() { self.delete(live, &claim) } else { self.converge(live, claim) }
        })();
        let (ControlFlow::Break(step) | ControlFlow::Continue(step)) = outcome;
        step
    }

    fn on_read_failure(&mut self, fault: &Fault) -> Step {
        self.abandon_deletion(fault).unwrap_or_else(|| self.failed(fault))
    }

    fn suspended(&mut self) -> Step {
        if self.is_deleting() {
            let message = "The resource is suspended, so its settings cannot be deleted. Set spec.suspend to false to \
                           delete them, or spec.deletionPolicy to Retain to keep them.";
            self.report(Reason::Deleting, message);
        } else if self.status.observed_spec == self.spec_hash() {
            self.keep_conditions();
        } else {
            self.report(Reason::Suspended, "The resource is suspended, and this spec has not been compared with the cloud. Set spec.suspend to false to apply it.");
        }
        Step::Rest(Wake::Never)
    }

    fn end_waits_on_request(&mut self) {
        if let Some(at) = self.facts.requested_at.filter(|at| *at != self.status.last_handled_reconcile_at) {
            self.status.last_handled_reconcile_at = at.to_owned();
            self.status.retry = None;
            self.status.drift.clear();
        }
        if self.facts.credentials_changed {
            self.status.retry = None;
        }
    }

    fn end_waits_on_edit(&mut self) {
        if self.status.observed_generation == self.facts.generation && self.status.reason() != Some(Reason::InvalidSpec)
        {
            return;
        }
        let hash = self.spec_hash();
        if self.status.observed_spec != hash {
            self.status.observed_spec = hash;
            self.status.plan = None;
            self.status.retry = None;
            self.status.drift.clear();
            self.status.approved_changes.clear();
        }
    }

    /// The generation cannot tell whether anything but `suspend` changed.
    fn spec_hash(&self) -> String {
        hash::short(&json!(Spec { suspend: false, ..self.facts.spec.clone() }))
    }

    pub fn is_deleting(&self) -> bool {
        self.facts.deleted_at.is_some()
    }

    pub fn since(&self, moment: Timestamp) -> Duration {
        elapsed(moment, self.facts.now)
    }

    pub fn until(&self, moment: Timestamp) -> Duration {
        elapsed(self.facts.now, moment)
    }
}
