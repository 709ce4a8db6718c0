//! One reconcile: asks `plan` for a step, takes it, and reports what came of it, until the step is to rest.

use std::{sync::Arc, time::Instant};

use jiff::Timestamp;
use serde::Deserialize;
use serde_json::{Map, Value as Json, json};

use super::{
    Context,
    calls::Calls,
    cluster::Error,
    object::{Key, Object},
    store::{Outcome, Summary},
    successor,
};
use crate::{
    plan::{self, Decision, Facts, Note, Seen, Step, Wake, directory},
    resource::{DeletionPolicy, READY, Reason, Spec, Status},
};

/// How often one reconcile starts over because someone edited the resource under it.
const MOST_RESTARTS: u32 = 5;

pub async fn run(context: Arc<Context>, key: Key) {
    let began = Instant::now();
    let start =
        context.store().entry(&key).map(|entry| (entry.object.clone(), std::mem::take(&mut entry.credentials_changed)));
    let mut outcome = Outcome {
        wake: Wake::Never,
        interval: context.config.drift_interval,
        gives_up_claim: None,
        running_operation: None,
    };
    if let Some((object, credentials_changed)) = start {
        let mut reconcile = Reconcile {
            context: &context,
            object,
            credentials_changed,
            unsaved: None,
            notes: Vec::new(),
            news: Vec::new(),
            outcome: &mut outcome,
        };
        let result = reconcile.until_stored().await;
        // Last, so that no Event stands between a read and the write that relies on it.
        for note in reconcile.news {
            publish(&context, &key, note).await;
        }
        let reason = context.store().entry(&key).and_then(|entry| entry.summary.reason).filter(|_| result.is_ok());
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
    /// As last read or written.
    object: Arc<Object>,
    credentials_changed: bool,
    /// The status with the cloud's answer to a write, until that is stored. It outlives a restart over an edit.
    unsaved: Option<Status>,
    /// What the decisions noted. It becomes news once it is stored, so that starting over does not tell it twice.
    notes: Vec<Note>,
    news: Vec<Note>,
    outcome: &'a mut Outcome,
}

impl Reconcile<'_> {
    async fn until_stored(&mut self) -> Result<Wake, Error> {
        for _ in 0..MOST_RESTARTS {
            let result = match (self.object.spec(), self.object.status()) {
                (Ok(spec), Ok(status)) => self.reconcile(&spec, status).await,
                (Err(problem), _) | (_, Err(problem)) => self.report_invalid(&problem).await,
            };
            if !matches!(result, Err(Error::Conflict)) {
                return result;
            }
            let fresh = Arc::new(self.context.cluster.get(&self.object.key).await?);
            self.unsaved.take_if(|_| fresh.raw_status() != self.object.raw_status());
            self.notes.clear();
            self.adopt(fresh);
        }
        Err(Error::Conflict)
    }

    async fn reconcile(&mut self, spec: &Spec, mut stored: Status) -> Result<Wake, Error> {
        let object = self.object.clone();
        let (context, calls) = (self.context, Calls::new(self.context, &object, spec));
        self.outcome.interval = spec.drift_interval().unwrap_or(context.config.drift_interval);
        // Before any write to the cloud, so that nothing is created that a deletion would leave behind.
        if !object.is_deleting() {
            self.set_finalizer(spec.deletes_settings()).await?;
        }
        let namespace_terminating =
            object.is_deleting() && context.cluster.is_terminating(object.key.namespace()).await;

        let (mut status, mut seen) = (self.unsaved.clone().unwrap_or_else(|| stored.clone()), Seen::Nothing);
        loop {
            let step;
            (status, step) = self.decide(spec, namespace_terminating, status, seen);
            seen = match step {
                Step::Poll { operation_id } => Seen::Polled(calls.poll(&operation_id).await),
                Step::SeekSuccessor => Seen::Successor(successor::exists(context, &object, spec).await),
                Step::Read => calls.read_and_claim().await,
                Step::Send { call, idempotency_key } => {
                    self.record_intent(&mut stored, &status).await?;
                    Seen::Sent(calls.send(&call, &idempotency_key).await)
                }
                Step::LetGo => return self.let_go().await,
                Step::Rest(wake) => return self.rest(spec, &mut stored, status).await.map(|()| wake),
            };
        }
    }

    fn decide(&mut self, spec: &Spec, namespace_terminating: bool, status: Status, seen: Seen) -> (Status, Step) {
        let facts = Facts {
            spec,
            generation: self.object.generation,
            deleted_at: self.object.deleted_at,
            namespace_terminating,
            requested_at: self.object.requested_at.as_deref(),
            credentials_changed: self.credentials_changed,
            drift_interval: self.outcome.interval,
            operation_timeout: self.context.config.operation_timeout,
            now: Timestamp::now(),
            random: uuid::Uuid::new_v4().as_u128(),
        };
        let answers_write = matches!(seen, Seen::Sent(_));
        let Decision { status, step, notes } = plan::decide(&facts, status, seen);
        if answers_write {
            self.unsaved = Some(status.clone());
        }
        self.outcome.running_operation = status.running_operation().map(|operation| operation.id.clone());
        self.notes.extend(notes);
        (status, step)
    }

    /// Guarded by the resource's version, so nothing is ever sent for a spec that has been edited since it was read.
    async fn record_intent(&mut self, stored: &mut Status, status: &Status) -> Result<(), Error> {
        self.save(stored, status).await?;
        if !self.object.raw_status().contains("\"idempotencyKey\"") {
            return Err(Error::Other("the API server dropped status.intent; apply this release's CRD".to_owned()));
        }
        Ok(())
    }

    async fn rest(&mut self, spec: &Spec, stored: &mut Status, mut status: Status) -> Result<(), Error> {
        let key = self.object.key.clone();
        let runs = self.context.store().entry(&key).and_then(|entry| entry.runs.clone());
        let runs = runs.filter(|_| status.reason() != Some(Reason::Applying));
        if let Some(runs) = &runs {
            directory::report(&mut status, runs, Timestamp::now());
        }
        if status != *stored {
            self.save(stored, &status).await?;
        }
        if let (Some(entry), Some(_)) = (self.context.store().entry(&key), runs) {
            entry.runs = None;
        }
        self.outcome.gives_up_claim = status.claimed_at.is_none().then(|| spec.pool());
        Ok(())
    }

    async fn save(&mut self, stored: &mut Status, status: &Status) -> Result<(), Error> {
        self.object = Arc::new(self.context.cluster.write_status(&self.object, status).await?);
        self.context.store().wrote(self.object.clone(), Summary::of(status));
        stored.clone_from(status);
        self.unsaved = None;
        self.news.append(&mut self.notes);
        Ok(())
    }

    async fn let_go(&mut self) -> Result<Wake, Error> {
        self.set_finalizer(false).await?;
        self.news.append(&mut self.notes);
        // Another finalizer may keep the resource around, but it manages nothing any more.
        self.context.store().remove(&self.object.key);
        Ok(Wake::Never)
    }

    async fn set_finalizer(&mut self, present: bool) -> Result<(), Error> {
        if self.object.has_finalizer() != present {
            let object = self.context.cluster.set_finalizer(&self.object, present).await?;
            self.adopt(Arc::new(object));
        }
        Ok(())
    }

    fn adopt(&mut self, object: Arc<Object>) {
        self.object = object.clone();
        let mut store = self.context.store();
        if store.entry(&object.key).is_some() {
            store.observe(object, false);
        }
    }

    /// Works on plain JSON, so that whatever else the status holds is kept for a release that can read it.
    async fn report_invalid(&mut self, problem: &str) -> Result<Wake, Error> {
        let object = self.object.clone();
        let policy =
            object.spec_part::<Json>().and_then(|spec| DeletionPolicy::deserialize(spec.get("deletionPolicy")?).ok());
        if object.is_deleting() && policy != Some(DeletionPolicy::Delete) {
            return self.let_go().await;
        }
        let stored: Map<String, Json> = serde_json::from_str(object.raw_status()).unwrap_or_default();
        let conditions = stored.get("conditions").and_then(|json| Vec::deserialize(json).ok()).unwrap_or_default();
        let mut status = Status { conditions, ..Status::default() };
        plan::report_invalid(&mut status, problem, object.is_deleting(), object.generation, Timestamp::now());
        let mut updated = stored.clone();
        updated.insert("observedGeneration".to_owned(), object.generation.into());
        updated.insert("conditions".to_owned(), json!(status.conditions));
        if updated != stored {
            self.object = Arc::new(self.context.cluster.write_status(&object, &updated).await?);
            let message = status.condition(READY).map(|ready| ready.message.clone()).unwrap_or_default();
            self.notes.push(Note::Event { reason: Reason::InvalidSpec.name(), message, warning: true });
            self.news.append(&mut self.notes);
        }
        self.context.store().wrote(self.object.clone(), Summary::of(&status));
        Ok(Wake::Routine)
    }
}

async fn publish(context: &Context, key: &Key, note: Note) {
    context.metrics.count(&note);
    if let Note::Event { reason, message, warning } = note {
        if warning {
            tracing::warn!(resource = %key, reason, "{message}");
        } else {
            tracing::info!(resource = %key, reason, "{message}");
        }
        context.cluster.post_event(key, reason, &message, warning).await;
    }
}
