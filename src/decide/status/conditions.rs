//! The one place where conditions change. They follow kstatus.

use std::time::Duration;

use jiff::Timestamp;

use super::decide::{Decider, Facts, Note, Step, Wake};
use crate::{
    model::{CallKind, Cause, Fault, OperationError, code_name, text},
    resource::{Condition, READY, RECONCILING, Reason, STALLED, Status},
};

const WAY_OUT_OF_DELETION: &str = "To remove the resource and keep the settings, set spec.deletionPolicy to Retain.";

pub struct Trouble {
    pub reason: Reason,
    pub stalled: bool,
    pub message: String,
}

impl Trouble {
    pub fn new(reason: Reason, message: String) -> Self {
        Self { reason, stalled: reason.always_stalls(), message }
    }
}

pub fn describe_failure(fault: &Fault, facts: &Facts) -> Trouble {
    let (reason, message) = match fault.cause {
        Cause::NoCredentials => (Reason::CredentialsUnavailable, format!("Cannot sign in: {fault}.")),
        Cause::IdentityNotAllowed => (Reason::IdentityNotAllowed, format!("Cannot sign in: {fault}.")),
        Cause::Unauthenticated => (
            Reason::Unauthenticated,
            format!(
                "The cloud does not accept the credentials: {fault}. Replace them if they expired or were revoked."
            ),
        ),
        Cause::PermissionDenied => (
            Reason::PermissionDenied,
            format!(
                "The account has no access to pool {}: {fault}. Check the pool's id, and give the account a role on it, \
                 probably organization-manager.userpools.editor.",
                facts.spec.subject_container_id
            ),
        ),
        Cause::InvalidArgument | Cause::Refused => (
            Reason::Rejected,
            format!(
                "The cloud refused the request: {fault}. If that names a field, correct the spec; idsync also retries slowly."
            ),
        ),
        Cause::Throttled => (
            Reason::CloudUnavailable,
            format!(
                "The cloud asks for fewer requests: {fault}. idsync waits and retries; if it lasts, lower --cloud-qps."
            ),
        ),
        Cause::Unavailable | Cause::NotFound | Cause::AlreadyExists => (
            Reason::CloudUnavailable,
            format!(
                "The request failed: {fault}. idsync retries; if it lasts, check the network, the proxy and the cloud."
            ),
        ),
    };
    Trouble::new(reason, message)
}

/// For a stored resource that does not fit this release's types.
pub fn report_invalid(status: &mut Status, problem: &str, deleting: bool, generation: i64, now: Timestamp) {
    let way_out = if deleting { WAY_OUT_OF_DELETION } else { "Correct it, or upgrade idsync if the CRD is newer." };
    let message = format!("This resource cannot be read: {}. {way_out}", text::clean(problem));
    set_ready(status, &Trouble::new(Reason::InvalidSpec, message), generation, now);
}

impl Decider<'_> {
    pub fn report(&mut self, reason: Reason, message: &str) {
        self.report_trouble(Trouble::new(reason, message.to_owned()));
    }

    pub fn report_retry(&mut self) {
        if let Some(retry) = &self.status.retry {
            let reason = retry.reason.parse().unwrap_or(Reason::Applying);
            self.report_trouble(Trouble { reason, stalled: retry.stalled, message: retry.message.clone() });
        }
    }

    /// For a read that failed.
    pub fn failed(&mut self, fault: &Fault) -> Step {
        self.report_trouble(describe_failure(fault, self.facts));
        Step::Rest(Wake::Backoff)
    }

    /// Says which write is under way.
    pub fn report_progress(&mut self) {
        let message = match self.status.intent.as_ref().map(|intent| (intent.kind, &intent.update_mask)) {
            Some((CallKind::Update, mask)) => format!("Updating {}.", mask.replace(',', ", ")),
            Some((CallKind::Create, _)) => "Creating the pool's settings.".to_owned(),
            Some((CallKind::Resync, _)) => "Asking for a full resynchronization.".to_owned(),
            Some((CallKind::Delete, _)) | None => "Deleting the pool's settings.".to_owned(),
        };
        self.report_work(&message);
    }

    pub fn working(&mut self, message: &str, pause: Duration) -> Step {
        self.report_work(message);
        Step::Rest(Wake::After(pause))
    }

    fn report_work(&mut self, message: &str) {
        // A failure stands until a retry succeeds; otherwise each attempt would reset alerts and repeat the Event.
        if self.status.retry.as_ref().is_some_and(|retry| retry.attempts > 0) {
            return self.report_retry();
        }
        self.report(if self.is_deleting() { Reason::Deleting } else { Reason::Applying }, message);
    }

    fn report_trouble(&mut self, mut trouble: Trouble) {
        if self.is_deleting() && trouble.reason.is_trouble() {
            trouble.message = format!("{} {WAY_OUT_OF_DELETION}", trouble.message);
        }
        let is_edited = self.status.observed_generation != self.facts.generation;
        if let Some(ready) =
            self.status.condition(READY).filter(|ready| ready.reason == trouble.reason.name() && !is_edited)
        {
            // A new request id alone is not worth a write.
            if without_request_id(&ready.message) == without_request_id(&trouble.message) {
                trouble.message = ready.message.clone();
            }
        } else if trouble.reason.is_trouble() {
            self.warn(trouble.reason.name(), trouble.message.clone());
        }
        set_ready(&mut self.status, &trouble, self.facts.generation, self.facts.now);
    }

    pub fn keep_conditions(&mut self) {
        observe_generation(&mut self.status, self.facts.generation);
    }

    pub fn describe_operation(&self, error: &OperationError) -> String {
        let id = self.status.operation.as_ref().map_or("", |operation| &operation.id);
        format!("Operation {id} failed with code {} ({}): {}", error.code, code_name(error.code), error.message)
    }

    pub fn event(&mut self, reason: &'static str, message: String) {
        self.notes.push(Note::Event { reason, message, warning: false });
    }

    pub fn warn(&mut self, reason: &'static str, message: String) {
        self.notes.push(Note::Event { reason, message, warning: true });
    }
}

fn set_ready(status: &mut Status, trouble: &Trouble, generation: i64, now: Timestamp) {
    let Trouble { reason, stalled, message } = trouble;
    let beside = match (reason.is_ready() || *reason == Reason::Suspended, stalled) {
        (true, _) => None,
        (false, true) => Some(STALLED),
        (false, false) => Some(RECONCILING),
    };
    status.conditions.retain(|condition| {
        ![RECONCILING, STALLED].contains(&condition.kind.as_str()) || Some(condition.kind.as_str()) == beside
    });
    set(status, READY, if reason.is_ready() { "True" } else { "False" }, reason.name(), message, now);
    if let Some(kind) = beside {
        set(status, kind, "True", reason.name(), message, now);
    }
    observe_generation(status, generation);
}

/// The transition time moves only when the condition flips.
pub fn set(status: &mut Status, kind: &str, value: &str, reason: &str, message: &str, now: Timestamp) {
    let unchanged_since = status.condition(kind).filter(|old| old.status == value).map(|old| old.last_transition_time);
    let condition = Condition {
        kind: kind.to_owned(),
        status: value.to_owned(),
        reason: reason.to_owned(),
        message: message.to_owned(),
        observed_generation: status.observed_generation,
        last_transition_time: unchanged_since.or(Timestamp::from_second(now.as_second()).ok()).unwrap_or(now),
    };
    match status.conditions.iter_mut().find(|old| old.kind == kind) {
        Some(old) => *old = condition,
        None => status.conditions.push(condition),
    }
}

fn observe_generation(status: &mut Status, generation: i64) {
    status.observed_generation = generation;
    status.conditions.iter_mut().for_each(|condition| condition.observed_generation = generation);
}

pub fn without_request_id(message: &str) -> (&str, &str) {
    let split = || {
        let (before, rest) = message.rsplit_once(" (request id ")?;
        Some((before, rest.split_once(')')?.1))
    };
    split().unwrap_or((message, ""))
}
