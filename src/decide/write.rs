//! One write, from recording its intent, through the cloud's answer, to the end of its Operation.

use std::{
    ops::ControlFlow::{Break, Continue},
    time::Duration,
};

use serde_json::json;

use super::{
    RESYNC, WHOLE, backoff,
    decide::{Check, Decider, Step, Wake},
    hash,
    report::{Trouble, describe_failure},
    settle::WAIT_BEFORE_REPEAT,
};
use crate::{
    model::{Call, CallKind, Cause, Fault, Field, Operation, Settings},
    resource::{Intent, Phase, Reason, Retry},
};

/// A replica of the Operation service may lag behind this many polls.
const TOLERATED_MISSES: u32 = 3;

/// A call, and what the intent must remember of it.
pub struct Write {
    pub call: Call,
    pub values: Settings,
    pub resets: Settings,
    pub drifted: Vec<String>,
    pub full_resync_token: String,
    pub approved_plan: String,
}

impl Write {
    pub fn of(call: Call) -> Self {
        let (values, resets, drifted, full_resync_token, approved_plan) = Default::default();
        Self { call, values, resets, drifted, full_resync_token, approved_plan }
    }

    pub fn paths(&self) -> Vec<String> {
        paths(self.call.kind, &self.values, &self.resets)
    }

    pub fn waits_for(&self, retry: &Retry) -> bool {
        self.paths().iter().all(|path| retry.paths.contains(path))
    }

    /// By meaning, so that a list which the cloud returns in another order makes no other request.
    fn hash(&self) -> String {
        let mut body = self.call.body.clone();
        for &field in Field::ALL {
            if let Some(value) = field.find_in(&body).and_then(|json| field.parse(json).ok()) {
                field.put_in(&mut body, field.canonical(&value).to_json());
            }
        }
        hash::short(&json!([self.call.kind, body, self.full_resync_token]))
    }
}

/// What a call is about.
pub fn paths(kind: CallKind, values: &Settings, resets: &Settings) -> Vec<String> {
    match kind {
        CallKind::Create => vec![WHOLE.to_owned()],
        CallKind::Update => values.iter().chain(resets.iter()).map(|(field, _)| field.path().to_owned()).collect(),
        CallKind::Resync => vec![RESYNC.to_owned()],
        CallKind::Delete => vec!["deletionPolicy".to_owned()],
    }
}

impl Decider<'_> {
    pub fn await_retry(&mut self, write: &Write) -> Check {
        let retry =
            self.status.retry.as_ref().filter(|retry| retry.not_before > self.facts.now && write.waits_for(retry));
        if retry.is_some() { Break(self.rest_until_retry()) } else { Continue(()) }
    }

    pub fn send(&mut self, write: Write) -> Check<Step> {
        let request = write.hash();
        let earlier = self.status.intent.as_ref().filter(|intent| intent.request == request);
        let repeated = earlier.is_some_and(|intent| intent.phase == Phase::Unconfirmed);
        let idempotency_key = match earlier {
            Some(intent) => intent.idempotency_key.clone(),
            None => {
                self.give_up_intent()?;
                uuid::Builder::from_random_bytes(self.facts.random.to_le_bytes()).into_uuid().to_string()
            }
        };
        let Write { call, values, resets, drifted, full_resync_token, approved_plan } = write;
        self.status.claimed_at.get_or_insert(self.facts.now);
        self.status.intent = Some(Intent {
            kind: call.kind,
            phase: Phase::Unconfirmed,
            since: self.facts.now,
            idempotency_key: idempotency_key.clone(),
            request,
            generation: self.facts.generation,
            update_mask: call.update_mask().to_owned(),
            values,
            resets,
            drifted,
            full_resync_token,
            approved_plan,
            misses: 0,
            repeated,
        });
        self.report_progress();
        Continue(Step::Send { call, idempotency_key })
    }

    pub fn on_sent(&mut self, result: Result<Operation, Fault>) -> Step {
        match result {
            Ok(operation) => {
                self.enter(Phase::Running);
                self.follow(operation)
            }
            Err(fault) => self.on_write_failure(&fault),
        }
    }

    pub fn on_polled(&mut self, result: Result<Operation, Fault>) -> Step {
        let fault = match result {
            Ok(operation) => return self.follow(operation),
            Err(fault) => fault,
        };
        let misses = self.status.intent.as_mut().map_or(0, |intent| {
            intent.misses = intent.misses.saturating_add((fault.cause == Cause::NotFound).into());
            intent.misses
        });
        // Edits cause polls too, so the count alone could run out while the Operation is young.
        if (misses > TOLERATED_MISSES && self.phase_age() >= WAIT_BEFORE_REPEAT) || self.is_overdue() {
            self.enter(Phase::Lost);
            self.look()
        } else if fault.cause == Cause::NotFound {
            self.report_progress();
            Step::Rest(Wake::After(Duration::from_secs(1)))
        } else {
            self.abandon_deletion(&fault).unwrap_or_else(|| self.failed(&fault))
        }
    }

    fn follow(&mut self, mut operation: Operation) -> Step {
        let asked_pause = operation.poll_interval.take();
        let (done, error) = (operation.done, operation.error.clone());
        if let Some(intent) = &mut self.status.intent {
            intent.misses = 0;
            operation.update_mask = Some(intent.update_mask.clone()).filter(|mask| !mask.is_empty());
        }
        self.status.operation = Some(operation);
        if done || self.is_overdue() {
            self.enter(if done { Phase::Ended } else { Phase::Lost });
            return self.look();
        }
        match error {
            Some(error) => {
                let message = format!(
                    "{}. The cloud is rolling it back; idsync waits for that.",
                    self.describe_operation(&error)
                );
                self.report(Reason::OperationFailed, &message);
            }
            None => self.report_progress(),
        }
        Step::Rest(Wake::After(asked_pause.unwrap_or_else(|| backoff::poll_pause(self.phase_age()))))
    }

    fn on_write_failure(&mut self, fault: &Fault) -> Step {
        let Some(intent) = self.status.intent.clone() else {
            return self.failed(fault);
        };
        // A repeat that is refused on its merits would have been refused before; any other refusal says nothing about the
        // attempt before it.
        let on_its_merits = matches!(fault.cause, Cause::InvalidArgument | Cause::Refused | Cause::PermissionDenied);
        let is_unconfirmed = fault.cause == Cause::Unavailable || (intent.repeated && !on_its_merits);
        self.enter(if is_unconfirmed { Phase::Unconfirmed } else { Phase::Refused });
        if !is_unconfirmed && intent.kind == CallKind::Create && !self.status.has_seen_settings() {
            self.status.claimed_at = None;
        }
        let trouble = match (intent.kind, fault.cause) {
            (CallKind::Delete, Cause::NotFound) => return Step::LetGo,
            (CallKind::Create, Cause::NotFound) => self.no_such_pool(fault),
            (_, Cause::NotFound | Cause::AlreadyExists) => Trouble::new(
                Reason::Applying,
                format!("The settings changed since they were read: {fault}. idsync reads them again."),
            ),
            _ => describe_failure(fault, self.facts),
        };
        let doubts_mask = fault.cause == Cause::InvalidArgument && intent.touches_objects();
        if self.schedule_retry(&intent, trouble, doubts_mask, fault.retry_after) {
            self.look()
        } else {
            self.rest_until_retry()
        }
    }

    pub fn no_such_pool(&self, answer: &impl std::fmt::Display) -> Trouble {
        let spec = self.facts.spec;
        let message = format!(
            "Region {} has no user pool {}: {answer}. Create the pool, or make a resource with the right \
             subjectContainerId and region.",
            spec.region, spec.subject_container_id
        );
        Trouble::new(Reason::PoolNotFound, message)
    }

    /// If the mask's style may be at fault, the next attempt uses the other. Returns whether that may be at once,
    /// which it may the first time.
    pub fn schedule_retry(
        &mut self,
        intent: &Intent,
        trouble: Trouble,
        doubts_mask: bool,
        at_least: Option<Duration>,
    ) -> bool {
        let earlier = self.status.retry.as_ref().filter(|retry| retry.stalled == trouble.stalled);
        let at_once = doubts_mask && earlier.is_none() && trouble.reason != Reason::OperationFailed;
        let attempts = if at_once { 0 } else { earlier.map_or(0, |retry| retry.attempts).saturating_add(1) };
        let pause = match (at_once, trouble.stalled) {
            (true, _) => Duration::ZERO,
            (false, true) => backoff::stalled_pause(attempts, self.facts.random),
            (false, false) => backoff::healing_pause(attempts, self.facts.random).min(self.facts.drift_interval),
        };
        let used_parents = if intent.touches_objects() { intent.names_parents() } else { self.status.parent_paths };
        self.status.retry = Some(Retry {
            attempts,
            not_before: self
                .facts
                .now
                .saturating_add(pause.max(at_least.unwrap_or_default()))
                .unwrap_or(self.facts.now),
            paths: paths(intent.kind, &intent.values, &intent.resets),
            reason: trouble.reason.name().to_owned(),
            stalled: trouble.stalled,
            message: trouble.message,
            parent_paths: used_parents != doubts_mask,
        });
        at_once
    }

    fn rest_until_retry(&mut self) -> Step {
        self.report_retry();
        Step::Rest(self.status.retry.as_ref().map_or(Wake::Routine, |retry| Wake::After(self.until(retry.not_before))))
    }

    fn enter(&mut self, phase: Phase) {
        if let Some(intent) = &mut self.status.intent {
            (intent.phase, intent.since) = (phase, self.facts.now);
        }
    }

    pub fn phase_age(&self) -> Duration {
        self.status.intent.as_ref().map_or(Duration::ZERO, |intent| self.since(intent.since))
    }

    fn is_overdue(&self) -> bool {
        self.phase_age() > self.facts.operation_timeout
    }
}
