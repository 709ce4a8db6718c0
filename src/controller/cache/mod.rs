//! All that the controller keeps in memory: the resources, their claims, and when each is due. None of it is needed
//! after a restart.

use std::{collections::HashMap, sync::Arc, time::Duration};

use jiff::Timestamp;
use tokio::time::Instant;

use super::{
    claims::Claims,
    identities::Source,
    object::{Key, Object},
    queue::{Priority, Queue},
    turn,
};
use crate::{
    decide::{Wake, directory::Runs, healing_pause},
    model::{Fault, Pool},
    resource::{DIRECTORY_SYNCED, DirectoryReason, Reason, STALLED, Status},
};

pub struct Store {
    entries: HashMap<Key, Entry>,
    pub claims: Claims,
    pub reconciles: Queue,
    pub session_reads: Queue,
    /// Every namespace that can be listed has been, so the claims are known and work may begin.
    pub is_complete: bool,
    default_interval: Duration,
}

pub struct Entry {
    pub object: Arc<Object>,
    pub summary: Summary,
    /// Deleted while its reconcile runs. It keeps its claim until that ends.
    gone: bool,
    failures: u32,
    credentials_changed: bool,
    /// The cloud asked, with this answer, not to be called before then.
    pub pause: Option<Box<(Instant, Fault)>>,
    /// Read from the cloud, and waiting to go along with a status write.
    pub runs: Option<Box<Result<Runs, Fault>>>,
}

/// What is asked about all resources at once, and so should not need parsing.
#[derive(Clone, Copy, Default)]
pub struct Summary {
    pub reason: Option<Reason>,
    pub stalled: bool,
    pub directory: Option<DirectoryReason>,
}

impl Summary {
    pub fn of(status: &Status) -> Self {
        Self {
            reason: status.reason(),
            stalled: status.condition(STALLED).is_some(),
            directory: status.condition(DIRECTORY_SYNCED).and_then(|condition| condition.reason.parse().ok()),
        }
    }
}

/// How a reconcile ended.
pub struct Outcome {
    pub wake: Wake,
    pub interval: Duration,
    pub gives_up_claim: Option<Pool>,
    /// An Operation that it started, or found still running.
    pub running_operation: Option<String>,
}

impl Store {
    pub fn new(default_interval: Duration) -> Self {
        let (entries, claims, reconciles, session_reads) = Default::default();
        Self { entries, claims, reconciles, session_reads, is_complete: false, default_interval }
    }

    pub fn entry(&mut self, key: &Key) -> Option<&mut Entry> {
        self.entries.get_mut(key).filter(|entry| !entry.gone)
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.entries.values().filter(|entry| !entry.gone)
    }

    /// Takes in what the watch, a list or a read of our own gave. A list overrules the cache, whose versions mean
    /// nothing after etcd was restored.
    pub fn observe(&mut self, object: &Object, is_listed: bool) {
        let Some(entry) = self.entries.get_mut(&object.key) else {
            return self.add(object);
        };
        if !is_listed && !object.is_newer_than(&entry.object) {
            return;
        }
        let old = &entry.object;
        let finalizer_is_wrong = || object.spec().is_ok_and(|spec| spec.deletes_settings() != object.has_finalizer());
        // A change of status alone is our own write, and must not start another reconcile.
        let is_edit = std::mem::take(&mut entry.gone)
            || (old.generation, old.is_deleting(), &old.requested_at)
                != (object.generation, object.is_deleting(), &object.requested_at)
            || (old.has_finalizer() != object.has_finalizer() && finalizer_is_wrong());
        if is_edit {
            entry.failures = 0;
            self.reconciles.schedule(&old.key, Instant::now(), Priority::Urgent);
        }
        if !old.has_status_of(object) {
            entry.summary = object.status().map_or(entry.summary, |status| Summary::of(&status));
        }
        entry.object = object.packed(&old.key);
    }

    /// Takes in the result of our own status write, without parsing it again.
    pub fn wrote(&mut self, object: &Object, summary: Summary) {
        if let Some(entry) = self.entry(&object.key).filter(|entry| !entry.object.is_newer_than(object)) {
            (entry.object, entry.summary) = (object.packed(&entry.object.key), summary);
        }
    }

    fn add(&mut self, object: &Object) {
        let (key, status) = (object.key.clone(), object.status().unwrap_or_default());
        if let Some(since) = status.claimed_at
            && let Some(pool) = object.spec_part()
        {
            // A claim that turns up once work has begun displaces nobody.
            self.claims.restore(&pool, &key, if self.is_complete { Timestamp::now() } else { since });
        }
        let settled_spec = is_settled(object, &status).then(|| object.spec().ok()).flatten();
        let (at, priority) = match settled_spec.filter(|spec| spec.deletes_settings() == object.has_finalizer()) {
            Some(spec) => (turn::next(&key, spec.drift_interval().unwrap_or(self.default_interval)), Priority::Routine),
            None => (Instant::now(), if self.is_complete { Priority::Urgent } else { Priority::Normal }),
        };
        self.reconciles.schedule(&key, at, priority);
        let summary = Summary::of(&status);
        let entry = Entry {
            object: object.packed(&key),
            summary,
            gone: false,
            failures: 0,
            credentials_changed: false,
            pause: None,
            runs: None,
        };
        self.entries.insert(key, entry);
    }

    pub fn remove(&mut self, key: &Key) {
        self.remove_with(key, None);
    }

    fn remove_with(&mut self, key: &Key, unrecorded_operation: Option<String>) {
        self.reconciles.cancel(key);
        self.session_reads.cancel(key);
        if self.reconciles.is_running(key) {
            self.entries.entry(key.clone()).and_modify(|entry| entry.gone = true);
        } else if let Some(Entry { object, .. }) = self.entries.remove(key)
            && let Some(pool) = object.spec_part()
        {
            let recorded = || Some(object.status().ok()?.running_operation()?.id.clone());
            self.claims.stop_waiting(&pool, key);
            self.release(&pool, key, unrecorded_operation.or_else(recorded));
        }
    }

    fn release(&mut self, pool: &Pool, key: &Key, running_operation: Option<String>) {
        for waiter in self.claims.release(pool, key, running_operation) {
            self.reconciles.schedule(&waiter, Instant::now(), Priority::Urgent);
        }
    }

    pub fn summary(&mut self, key: &Key) -> Option<Summary> {
        self.entry(key).map(|entry| entry.summary)
    }

    /// The resource, and whether its credentials have changed since its last reconcile.
    pub fn begin_reconcile(&mut self, key: &Key) -> Option<(Arc<Object>, bool)> {
        self.entry(key).map(|entry| (entry.object.clone(), std::mem::take(&mut entry.credentials_changed)))
    }

    pub fn finish_reconcile(&mut self, key: &Key, outcome: Outcome) {
        self.reconciles.finish(key);
        let Some(entry) = self.entry(key) else {
            return self.remove_with(key, outcome.running_operation);
        };
        let now = Instant::now();
        entry.failures = if outcome.wake == Wake::Backoff { entry.failures.saturating_add(1) } else { 0 };
        let routine = turn::next(key, outcome.interval);
        let next = match outcome.wake {
            Wake::Never => None,
            Wake::After(pause) if now + pause < routine => Some((now + pause, Priority::Urgent)),
            Wake::After(_) | Wake::Routine => Some((routine, Priority::Routine)),
            Wake::Backoff => {
                Some((now + healing_pause(entry.failures, fastrand::u128(..)).min(outcome.interval), Priority::Normal))
            }
        };
        let not_before = entry.pause.as_ref().map_or(now, |pause| pause.0);
        if entry.runs.is_some() {
            self.session_reads.schedule(key, now, Priority::Urgent);
        }
        if let Some((at, priority)) = next {
            self.reconciles.schedule(key, at.max(not_before), priority);
        }
        if let Some(pool) = outcome.gives_up_claim {
            self.release(&pool, key, None);
        }
    }

    /// Each source of credentials that a resource names, and whether one of them is not suspended.
    pub fn sources(&self) -> HashMap<Source, bool> {
        let mut sources = HashMap::new();
        for (source, is_active) in self.entries().filter_map(|entry| Source::named_by(&entry.object)) {
            *sources.entry(source).or_default() |= is_active;
        }
        sources
    }

    pub fn wake_users_of(&mut self, source: &Source) {
        let nearby = self.entries.iter_mut().filter(|(key, entry)| !entry.gone && key.namespace() == source.namespace);
        for (key, entry) in nearby.filter(|(_, entry)| Source::named_by(&entry.object) == Some((source.clone(), true)))
        {
            entry.credentials_changed = true;
            self.reconciles.schedule(key, Instant::now(), Priority::Normal);
        }
    }
}

fn is_settled(object: &Object, status: &Status) -> bool {
    status.observed_generation == object.generation
        && status.reason().is_some_and(Reason::is_ready)
        && !object.is_deleting()
        && object.requested_at.as_ref().is_none_or(|at| *at == status.last_handled_reconcile_at)
}
