//! A cloud, a cluster and an operator in one value, on a clock of their own. The operator is the real `decide`; every
//! write that it sends is checked here, by rules that it does not share.

use std::{
    collections::{BTreeSet, HashMap, VecDeque},
    time::Duration,
};

use jiff::Timestamp;
use serde_json::{Value as Json, json};

use super::service::{self, Leaves};
use crate::{
    decide::{Claim, Decision, Facts, Seen, Step, Wake, decide},
    model::{Call, CallKind, Cause, Fault, Live, Operation, OperationError},
    resource::{Approval, DeletionPolicy, Mode, Plan, Spec, Status},
};

const DRIFT_INTERVAL: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LeafPaths {
    Only,
    Refused,
    Ignored,
}

/// What the real service may be like.
#[derive(Clone, Copy, Debug)]
pub struct Service {
    pub leaf_paths: LeafPaths,
    pub honours_keys: bool,
    pub operation_seconds: u64,
    /// Reads show the settings of this long ago.
    pub lag_seconds: u64,
}

/// Each strikes the next step of its kind.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mishap {
    CrashBeforeCall,
    CrashAfterCall,
    CrashBeforeStatus,
    LostRequest,
    LostReply,
    Throttled,
    OperationFails,
    OperationVanishes,
    ReadFails,
}

struct Running {
    call: Call,
    ends: Timestamp,
    fails: bool,
    visible: bool,
    done: bool,
}

pub struct World {
    service: Service,
    now: Timestamp,
    /// Every state that the settings have had, and since when.
    history: Vec<(Timestamp, Option<Leaves>)>,
    operations: Vec<Running>,
    keys: HashMap<String, usize>,
    pub mishaps: VecDeque<Mishap>,

    pub spec: Spec,
    pub status: Status,
    generation: i64,
    deleted_at: Option<Timestamp>,
    pub is_gone: bool,
    due: Option<Timestamp>,
    random: u128,

    /// The plans that were shown and then approved.
    approved: Vec<Plan>,
    /// Leaves that a spec has named, and that idsync has not been seen to let go of.
    may_touch: BTreeSet<String>,
    /// What idsync may take the settings to have been, should it find them gone: the last that it took stock of, and
    /// any that it created or read while waiting on a write.
    last_reads: Vec<Leaves>,
    pub writes: usize,
    /// The keys that the resynchronization now asked for was sent under.
    resync_keys: BTreeSet<String>,
    /// Whether the cloud carried out a write, or the settings were read equal to the spec or to the last write.
    has_applied: bool,
    last_call: Option<Call>,
}

impl World {
    pub fn new(service: Service, spec: Spec, settings: Option<Leaves>) -> Self {
        Self {
            service,
            now: Timestamp::UNIX_EPOCH + Duration::from_secs(100),
            history: vec![(Timestamp::UNIX_EPOCH, settings)],
            operations: Vec::new(),
            keys: HashMap::new(),
            mishaps: VecDeque::new(),
            may_touch: service::named(&json!(spec.settings)).into_keys().collect(),
            spec,
            status: Status::default(),
            generation: 1,
            deleted_at: None,
            is_gone: false,
            due: Some(Timestamp::UNIX_EPOCH),
            random: 0,
            approved: Vec::new(),
            last_reads: Vec::new(),
            writes: 0,
            resync_keys: BTreeSet::new(),
            has_applied: false,
            last_call: None,
        }
    }

    pub fn settings(&self) -> Option<Leaves> {
        self.history.last().unwrap().1.clone()
    }

    pub fn set_settings(&mut self, settings: Option<Leaves>) {
        self.history.push((self.now, settings));
    }

    pub fn edit(&mut self, change: impl FnOnce(&mut Spec)) {
        let before = self.spec.clone();
        change(&mut self.spec);
        if self.spec != before {
            self.generation += 1;
            self.due = Some(self.now);
            self.may_touch.extend(service::named(&json!(self.spec.settings)).into_keys());
        }
        if (&before.full_resync_token, before.mode, before.approval)
            != (&self.spec.full_resync_token, self.spec.mode, self.spec.approval)
        {
            self.resync_keys.clear();
        }
    }

    pub fn approve(&mut self) {
        if let Some(plan) = self.status.plan.clone().filter(|plan| plan.id != self.spec.approved_plan) {
            self.edit(|spec| spec.approved_plan = plan.id.clone());
            self.approved.push(plan);
            self.resync_keys.clear();
        }
    }

    pub fn delete_resource(&mut self) {
        self.edit(|spec| (spec.deletion_policy, spec.suspend) = (DeletionPolicy::Delete, false));
        self.generation += 1;
        (self.deleted_at, self.due) = (Some(self.now), Some(self.now));
    }

    pub fn pass(&mut self, time: Duration) {
        let end = self.now + time;
        loop {
            let endings = self.operations.iter().filter(|operation| !operation.done).map(|operation| operation.ends);
            let Some(next) = endings.chain(self.due).min().filter(|next| *next <= end) else { break };
            self.now = self.now.max(next);
            self.end_operations();
            if self.due.is_some_and(|due| due <= self.now) {
                // A crashed operator is started again a second later.
                let wake = self.reconcile().unwrap_or(Wake::After(Duration::from_secs(1)));
                self.due = match wake {
                    Wake::Never => None,
                    Wake::Routine => Some(self.now + DRIFT_INTERVAL),
                    Wake::Backoff => Some(self.now + Duration::from_secs(2)),
                    Wake::After(pause) => Some(self.now + pause.clamp(Duration::from_millis(1), DRIFT_INTERVAL)),
                };
            }
        }
        self.now = end;
    }

    /// `None` for a crash.
    fn reconcile(&mut self) -> Option<Wake> {
        let (mut status, mut seen, mut read) = (self.status.clone(), Seen::Nothing, None);
        for _ in 0..20 {
            self.random += 1;
            let facts = Facts {
                spec: &self.spec,
                generation: self.generation,
                deleted_at: self.deleted_at,
                namespace_terminating: false,
                requested_at: None,
                credentials_changed: false,
                drift_interval: DRIFT_INTERVAL,
                operation_timeout: Duration::from_secs(120),
                now: self.now,
                random: self.random,
            };
            let step;
            Decision { status, step, .. } = decide(&facts, status, seen);
            assert!(!self.spec.suspend || step == Step::Rest(Wake::Never), "{step:?} while suspended");
            seen = match step {
                Step::Read if self.strikes(Mishap::ReadFails) => Seen::ReadFailed(Fault::new(Cause::Unavailable, "")),
                Step::Read => {
                    read = self.read();
                    self.has_applied |= read.as_ref().is_some_and(|read| self.shows_last_call(read));
                    let reply = read.as_ref().map(|leaves| serde_json::from_value(service::nested(leaves)).unwrap());
                    Seen::Settings(reply.and_then(|reply| Live::from_reply(reply).unwrap()), Claim::Ours)
                }
                Step::Poll { operation_id } => Seen::Polled(self.poll(operation_id.parse().unwrap())),
                Step::Send { call, idempotency_key } => {
                    self.check(&call, &idempotency_key, read.as_ref());
                    self.store(&status, read.as_ref());
                    self.last_call = Some(call.clone());
                    self.survives(Mishap::CrashBeforeCall)?;
                    let answer = self.write(call, idempotency_key);
                    self.survives(Mishap::CrashAfterCall)?;
                    Seen::Sent(answer)
                }
                Step::Rest(wake) => {
                    self.survives(Mishap::CrashBeforeStatus)?;
                    self.store(&status, read.as_ref());
                    return Some(wake);
                }
                Step::SeekSuccessor => Seen::Successor(Ok(false)),
                Step::LetGo => {
                    assert!(self.deleted_at.is_some(), "let go without a deletion");
                    self.is_gone = true;
                    return Some(Wake::Never);
                }
            };
        }
        panic!("the reconcile does not end");
    }

    fn store(&mut self, status: &Status, read: Option<&Leaves>) {
        if *status != self.status {
            self.writes += 1;
            self.status = serde_json::from_value(json!(status)).unwrap();
            assert_eq!(self.status, *status, "status does not survive being stored");
        }
        if read.is_some() && status.intent.is_none() {
            self.last_reads.clear();
        }
        self.last_reads.extend(read.cloned());
        if status.reason().is_some_and(|reason| reason.name() == "InSync") && !self.spec.suspend {
            let named = service::named(&json!(self.spec.settings));
            let desired = service::leaves(&json!(self.spec.settings));
            assert!(named.keys().all(|path| read.unwrap().get(path) == desired.get(path)), "Ready, but not equal");
            self.may_touch = named.into_keys().collect();
            self.has_applied = true;
        }
    }

    fn strikes(&mut self, mishap: Mishap) -> bool {
        let place = self.mishaps.iter().position(|waiting| *waiting == mishap);
        place.and_then(|place| self.mishaps.remove(place)).is_some()
    }

    fn survives(&mut self, crash: Mishap) -> Option<()> {
        (!self.strikes(crash)).then_some(())
    }

    /// The promises, checked on the settings as idsync read them: nothing can guard against a change after that.
    fn check(&mut self, call: &Call, key: &str, read: Option<&Leaves>) {
        assert_eq!(self.spec.mode, Mode::Manage, "an observer wrote");
        let is_repeat = self.keys.contains_key(key) && self.service.honours_keys;
        assert!(is_repeat || self.operations.iter().all(|operation| operation.done), "two Operations at once");
        let body = Json::from(call.body.clone());

        match call.kind {
            CallKind::Update => {
                assert_ne!(call.update_mask(), "", "an empty mask");
                let before = read.unwrap();
                let after = service::patch(before, &call.update_mask().split(',').collect::<Vec<_>>(), &body);
                let changed = service::differences(before, &after);
                assert!(!changed.is_empty(), "a write that changes nothing");
                assert!(changed.iter().all(|path| self.may_touch.contains(path)), "{changed:?} is not all managed");
                for path in changed.iter().filter(|path| service::is_harmful(path, before, &after)) {
                    assert!(
                        self.is_approved(path, Some((before.get(path), after.get(path)))),
                        "{path} without approval"
                    );
                }
            }
            CallKind::Create => {
                let after = service::leaves(&body);
                let harm = |before: &Leaves| {
                    let changed = service::differences(before, &after).into_iter();
                    changed.filter(|path| service::is_harmful(path, before, &after)).collect::<Vec<_>>()
                };
                let is_fine = |before| harm(before).iter().all(|path| self.is_approved(path, None));
                assert!(
                    self.last_reads.is_empty() || self.last_reads.iter().any(is_fine),
                    "created again without approval: {:?} to {after:?}",
                    self.last_reads
                );
            }
            CallKind::Resync => {
                assert!(self.is_approved("fullResyncToken", None), "a resync without approval");
                self.resync_keys.insert(key.to_owned());
                let arrived = |key: &&String| self.keys.get(*key).is_some_and(|index| !self.operations[*index].fails);
                assert!(
                    self.resync_keys.iter().filter(arrived).all(|earlier| earlier == key),
                    "a resync under a second key"
                );
            }
            CallKind::Delete => {
                assert!(self.deleted_at.is_some(), "a delete without a deletion");
                assert!(self.has_applied, "a delete of settings that the resource never applied");
                // The policy is its approval.
                return;
            }
        }
        assert!(
            self.spec.approval != Approval::Always || !self.spec.approved_plan.is_empty(),
            "a write without approval"
        );
    }

    fn is_approved(&self, path: &str, values: Option<(Option<&Json>, Option<&Json>)>) -> bool {
        let plain = |json: &Option<Json>| {
            service::leaves(&service::nested(&[(path.to_owned(), json.clone()?)].into())).remove(path)
        };
        let mut shown =
            self.approved.iter().filter(|plan| plan.id == self.spec.approved_plan).flat_map(|plan| &plan.changes);
        let was_shown = shown.any(|change| {
            change.path == path
                && values.is_none_or(|values| values == (plain(&change.from).as_ref(), plain(&change.to).as_ref()))
        });
        was_shown || self.spec.approval == Approval::Never
    }

    /// Nobody can tell a write that arrived from a lost one whose change was then made in the console.
    fn shows_last_call(&self, read: &Leaves) -> bool {
        let Some(call) = &self.last_call else { return false };
        let body = Json::from(call.body.clone());
        match call.kind {
            CallKind::Update => {
                service::patch(read, &call.update_mask().split(',').collect::<Vec<_>>(), &body) == *read
            }
            CallKind::Create => service::leaves(&body).iter().all(|(path, value)| read.get(path) == Some(value)),
            CallKind::Resync | CallKind::Delete => false,
        }
    }

    fn read(&self) -> Option<Leaves> {
        let moment = self.now - Duration::from_secs(self.service.lag_seconds);
        self.history.iter().rfind(|(since, _)| *since <= moment).unwrap().1.clone()
    }

    fn write(&mut self, call: Call, key: String) -> Result<Operation, Fault> {
        self.writes += 1;
        let refuse = |cause| Err(Fault::new(cause, ""));
        if self.strikes(Mishap::LostRequest) {
            return refuse(Cause::Unavailable);
        }
        if self.strikes(Mishap::Throttled) {
            return refuse(Cause::Throttled);
        }
        if let Some(index) = self.keys.get(&key).filter(|_| self.service.honours_keys) {
            return Ok(self.describe(*index));
        }
        let mut mask = call.update_mask().split(',');
        let has_bad_path = match self.service.leaf_paths {
            LeafPaths::Only => mask.any(|path| path == "filter" || path == "ldapSettings"),
            LeafPaths::Refused => mask.any(|path| path.contains('.')),
            LeafPaths::Ignored => false,
        };
        match (call.kind, self.settings()) {
            _ if has_bad_path => return refuse(Cause::InvalidArgument),
            (CallKind::Create, Some(_)) => return refuse(Cause::AlreadyExists),
            (CallKind::Update | CallKind::Resync | CallKind::Delete, None) => return refuse(Cause::NotFound),
            _ => {}
        }
        let (fails, visible) = (self.strikes(Mishap::OperationFails), !self.strikes(Mishap::OperationVanishes));
        let ends = self.now + Duration::from_secs(self.service.operation_seconds);
        self.keys.insert(key, self.operations.len());
        self.operations.push(Running { call, ends, fails, visible, done: false });
        self.end_operations();
        if self.strikes(Mishap::LostReply) {
            refuse(Cause::Unavailable)
        } else {
            Ok(self.describe(self.operations.len() - 1))
        }
    }

    fn poll(&self, index: usize) -> Result<Operation, Fault> {
        self.operations[index].visible.then(|| self.describe(index)).ok_or(Fault::new(Cause::NotFound, ""))
    }

    fn describe(&self, index: usize) -> Operation {
        let Running { done, fails, .. } = self.operations[index];
        let error = fails.then(|| OperationError { code: 13, ..OperationError::default() });
        Operation { id: index.to_string(), done, error, ..Operation::default() }
    }

    fn end_operations(&mut self) {
        while let Some(operation) =
            self.operations.iter_mut().find(|operation| !operation.done && operation.ends <= self.now)
        {
            operation.done = true;
            let (call, fails) = (operation.call.clone(), operation.fails);
            let is_heeded = |path: &&str| self.service.leaf_paths != LeafPaths::Ignored || !path.contains('.');
            let (mask, body): (Vec<_>, Json) =
                (call.update_mask().split(',').filter(is_heeded).collect(), call.body.clone().into());
            self.has_applied |= !fails;
            match (call.kind, self.settings()) {
                _ if fails => {}
                (CallKind::Delete, _) => self.set_settings(None),
                (CallKind::Create, None) => {
                    // If it never saw any settings, it cannot know that these existed.
                    if !self.last_reads.is_empty() {
                        self.last_reads.push(service::leaves(&body));
                    }
                    self.set_settings(Some(service::leaves(&body)));
                }
                (CallKind::Update, Some(settings)) => self.set_settings(Some(service::patch(&settings, &mask, &body))),
                _ => {}
            }
        }
    }
}
