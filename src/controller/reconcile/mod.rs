//! One reconcile: asks `plan` for a step, takes it, and reports what came of it, until the step is to rest.

use std::{sync::Arc, time::Instant};

use jiff::Timestamp;

use super::{Context, calls::Calls, cluster::Error, object::Key, record::Record, store::Outcome, successor};
use crate::{
    decide::{self, Decision, Facts, Seen, Step, Wake},
    model::{Call, CallKind},
    resource::{Spec, Status},
};

/// How often one reconcile starts over because someone edited the resource under it.
const MOST_RESTARTS: u32 = 5;

pub async fn run(context: Arc<Context>, key: Key) {
    let began = Instant::now();
    let mut outcome = Outcome {
        wake: Wake::Never,
        interval: context.config.drift_interval,
        gives_up_claim: None,
        running_operation: None,
    };
    let start = context.store().begin_reconcile(&key);
    if let Some((object, credentials_changed)) = start {
        let record = Record::new(&context, object);
        let mut reconcile = Reconcile {
            context: &context,
            record,
            credentials_changed,
            namespace_terminating: false,
            outcome: &mut outcome,
        };
        let result = reconcile.until_stored().await;
        // Last, so that no Event stands between a read and the write that relies on it.
        reconcile.record.publish().await;
        let reason = context.store().summary(&key).and_then(|summary| summary.reason).filter(|_| result.is_ok());
        context.metrics.reconciled(reason, began.elapsed());
        outcome.wake = result.unwrap_or_else(|error| {
            // A resource that is gone leaves the store through the watch, and takes its retry along.
            if !matches!(error, Error::Gone) {
                tracing::warn!(resource = %key, %error, "cannot update the resource; retrying");
            }
            Wake::Backoff
        });
    }
    context.change_store(|store| store.finish_reconcile(&key, outcome));
}

struct Reconcile<'a> {
    context: &'a Context,
    record: Record<'a>,
    credentials_changed: bool,
    namespace_terminating: bool,
    outcome: &'a mut Outcome,
}

impl Reconcile<'_> {
    async fn until_stored(&mut self) -> Result<Wake, Error> {
        for _ in 0..MOST_RESTARTS {
            let object = &self.record.object;
            let result = match (object.spec(), object.status()) {
                // Without the finalizer, idsync has finished or was told to keep off; another one holds the resource.
                _ if object.is_deleting() && !object.has_finalizer() => self.record.let_go().await,
                (Ok(spec), Ok(status)) => self.reconcile(&spec, status).await,
                (Err(problem), _) | (_, Err(problem)) => self.record.report_invalid(&problem).await,
            };
            if !matches!(result, Err(Error::Conflict)) {
                return result;
            }
            self.record.read_again().await?;
        }
        Err(Error::Conflict)
    }

    async fn reconcile(&mut self, spec: &Spec, stored: Status) -> Result<Wake, Error> {
        self.prepare(spec).await?;
        let object = self.record.object.clone();
        let calls = Calls::new(self.context, &object, spec);
        let (mut status, mut seen) = (self.record.resume(stored), Seen::Nothing);
        loop {
            let step;
            (status, step) = self.decide(spec, status, seen);
            seen = match step {
                Step::Poll { operation_id } => Seen::Polled(calls.poll(&operation_id).await),
                Step::SeekSuccessor => Seen::Successor(successor::exists(self.context, &object, spec).await),
                Step::Read => calls.read_and_claim().await,
                Step::Send { call, idempotency_key } => {
                    self.record.save_intent(&status).await?;
                    self.send(&calls, spec, &call, &idempotency_key).await
                }
                Step::LetGo => return self.record.let_go().await,
                Step::Rest(wake) => {
                    let claims_nothing = status.claimed_at.is_none();
                    self.record.save_at_rest(status).await?;
                    self.outcome.gives_up_claim = claims_nothing.then(|| spec.pool());
                    return Ok(wake);
                }
            };
        }
    }

    async fn prepare(&mut self, spec: &Spec) -> Result<(), Error> {
        self.outcome.interval = spec.drift_interval().unwrap_or(self.context.config.drift_interval);
        if self.record.object.is_deleting() {
            self.namespace_terminating = self.context.cluster.is_terminating(self.record.object.key.namespace()).await;
            return Ok(());
        }
        // Before any write to the cloud, so that nothing is created that a deletion would leave behind.
        self.record.set_finalizer(spec.deletes_settings()).await
    }

    fn decide(&mut self, spec: &Spec, status: Status, seen: Seen) -> (Status, Step) {
        let object = &self.record.object;
        let facts = Facts {
            spec,
            generation: object.generation,
            deleted_at: object.deleted_at,
            namespace_terminating: self.namespace_terminating,
            requested_at: object.requested_at.as_deref(),
            credentials_changed: self.credentials_changed,
            drift_interval: self.outcome.interval,
            operation_timeout: self.context.config.operation_timeout,
            now: Timestamp::now(),
            random: uuid::Uuid::new_v4().as_u128(),
        };
        let answers_write = matches!(seen, Seen::Sent(_));
        let Decision { status, step, notes } = decide::decide(&facts, status, seen);
        self.record.note(notes, answers_write.then(|| status.clone()));
        self.outcome.running_operation = status.running_operation().map(|operation| operation.id.clone());
        (status, step)
    }

    async fn send(&self, calls: &Calls<'_>, spec: &Spec, call: &Call, idempotency_key: &str) -> Seen {
        // The very last step before a delete, since a copy may have been applied while the settings were read.
        if call.kind == CallKind::Delete {
            let successor = successor::exists(self.context, &self.record.object, spec).await;
            if successor != Ok(false) {
                return Seen::Successor(successor);
            }
        }
        Seen::Sent(calls.send(call, idempotency_key).await)
    }
}
