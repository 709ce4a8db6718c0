//! A cloud, a cluster and an operator in one value, on a clock of their own. The operator is the real `decide`, and
//! [`audit`] checks all that it does.

mod audit;
mod cloud;

use std::time::Duration;

use audit::Audit;
pub use cloud::{Cloud, LeafPaths, Mishap, Service};
use jiff::Timestamp;
use serde_json::{Value as Json, json};

use super::service::{self, Leaves};
use crate::{
    decide::{Claim, Count, Decision, Facts, Requeue, Seen, Step, decide, preview},
    model::{Cause, Fault, Live},
    plan::{Proposal, impact::Question},
    resource::{DeletionPolicy, Impact, Plan, Spec, Status},
};

const DRIFT_INTERVAL: Duration = Duration::from_secs(60);
const MOMENT: Duration = Duration::from_secs(1);

pub struct World {
    pub cloud: Cloud,
    pub spec: Spec,
    pub status: Status,
    /// Every spec so far.
    pub commits: Vec<Spec>,
    pub claim: Claim,
    generation: i64,
    deleted_at: Option<Timestamp>,
    pub is_gone: bool,
    due: Option<Timestamp>,
    random: u128,
    /// The operator's latest count, and when it was made.
    count: Option<(Question, Result<Impact, Fault>, Timestamp)>,
    pub counts: usize,
    /// To the cloud and to the status.
    pub writes: usize,
    audit: Audit,
}

fn live(settings: Option<&Leaves>) -> Option<Live> {
    Live::from_reply(serde_json::from_value(service::nested(settings?)).unwrap()).unwrap()
}

impl World {
    pub fn new(service: Service, spec: Spec, settings: Option<Leaves>) -> Self {
        let (cloud, mut audit) = (Cloud::new(service, settings), Audit::default());
        audit.created(&spec, &cloud);
        Self {
            cloud,
            commits: vec![spec.clone()],
            spec,
            status: Status::default(),
            claim: Claim::Ours,
            generation: 1,
            deleted_at: None,
            is_gone: false,
            due: Some(Timestamp::UNIX_EPOCH),
            random: 0,
            count: None,
            counts: 0,
            writes: 0,
            audit,
        }
    }

    /// A resource that has adopted these settings.
    pub fn in_sync(settings: &Json) -> Self {
        Self::in_sync_on(Service::default(), settings)
    }

    pub fn in_sync_on(service: Service, settings: &Json) -> Self {
        let mut world = Self::new(service, super::spec(settings.clone()), Some(service::leaves(settings)));
        world.settle();
        world
    }

    /// The operator sees it when time next passes.
    pub fn edit(&mut self, change: impl FnOnce(&mut Spec)) {
        let before = self.spec.clone();
        change(&mut self.spec);
        if self.spec != before {
            (self.generation, self.due) = (self.generation + 1, Some(self.cloud.now));
            self.commits.push(self.spec.clone());
            self.audit.edited(&before, &self.spec);
        }
    }

    pub fn declare(&mut self, settings: &Json) {
        self.edit(|spec| spec.settings = super::spec(settings.clone()).settings);
    }

    pub fn console(&mut self, settings: &Json) {
        self.cloud.set_settings(Some(service::leaves(settings)));
    }

    /// Approves the plan in the status.
    pub fn approve(&mut self) {
        self.status.plan.clone().into_iter().for_each(|plan| self.grant(plan, true));
    }

    /// Approves what `idsync plan` shows for these settings.
    pub fn approve_ahead(&mut self, settings: Json) {
        let spec = Spec { settings: super::spec(settings).settings, ..self.spec.clone() };
        if let Ok(Some(mut proposal)) = Proposal::new(&spec, &self.status, live(self.cloud.read().as_ref()).as_ref()) {
            preview(&spec, self.status.clone(), &mut proposal);
            self.grant(proposal.plan, false);
        }
    }

    fn grant(&mut self, plan: Plan, is_pending: bool) {
        if plan.id != self.spec.approved_plan {
            self.edit(|spec| spec.approved_plan.clone_from(&plan.id));
            self.audit.approved(plan, is_pending);
        }
    }

    /// Makes the resource anew without its status, as a restore from a backup does.
    pub fn restore(&mut self) {
        self.cloud.advance(self.cloud.next_end().unwrap_or(self.cloud.now));
        self.cloud.advance(self.cloud.now + 5 * MOMENT);
        (self.status, self.generation, self.count, self.due) = (Status::default(), 1, None, Some(self.cloud.now));
        self.audit.created(&self.spec, &self.cloud);
    }

    pub fn delete_resource(&mut self) {
        self.edit(|spec| (spec.deletion_policy, spec.suspend) = (DeletionPolicy::Delete, false));
        self.generation += 1;
        (self.deleted_at, self.due) = (Some(self.cloud.now), Some(self.cloud.now));
    }

    /// Lets two drift checks pass, and returns Ready's reason.
    pub fn settle(&mut self) -> &'static str {
        self.pass(2 * DRIFT_INTERVAL);
        self.status.reason().unwrap().name()
    }

    pub fn pass(&mut self, time: Duration) {
        let end = self.cloud.now + time;
        while let Some(next) = self.cloud.next_end().into_iter().chain(self.due).min().filter(|next| *next <= end) {
            self.cloud.advance(next);
            self.audit.follow(&self.cloud);
            let now = self.cloud.now;
            if self.due.is_some_and(|due| due <= now) {
                // A crashed operator is started again a second later.
                self.due = match self.reconcile().unwrap_or(Requeue::After(MOMENT)) {
                    Requeue::OnChange => None,
                    Requeue::AtDriftCheck => Some(now + DRIFT_INTERVAL),
                    Requeue::WithBackoff => Some(now + 2 * MOMENT),
                    Requeue::After(pause) => Some(now + pause.clamp(Duration::from_millis(1), DRIFT_INTERVAL)),
                };
            }
        }
        self.cloud.advance(end);
    }

    /// `None` for a crash.
    fn reconcile(&mut self) -> Option<Requeue> {
        let (mut status, mut seen, mut read) = (self.status.clone(), Seen::Nothing, None);
        let (mut is_counting, mut count_failed) = (false, false);
        for _ in 0..20 {
            let step;
            Decision { status, step, .. } = self.decide(status, seen);
            assert!(!self.spec.suspend || step == Step::Rest(Requeue::OnChange), "{step:?} while suspended");
            seen = match step {
                Step::Read if self.cloud.strikes(Mishap::ReadFails) => {
                    Seen::ReadFailed(Fault::new(Cause::Unavailable, ""))
                }
                Step::Read => {
                    read = self.cloud.read();
                    self.audit.read(read.as_ref());
                    Seen::Settings(live(read.as_ref()), self.claim.clone())
                }
                Step::Count { question, must_be_fresh, pending } => {
                    let count = self.count(question, must_be_fresh);
                    is_counting = matches!(count, Count::Running);
                    count_failed = matches!(count, Count::Fresh(Err(_)) | Count::Cached(Err(_)));
                    Seen::Counted(pending, count)
                }
                Step::Poll { operation_id } => Seen::Polled(self.cloud.poll(operation_id.parse().unwrap())),
                Step::Send { call, idempotency_key: key } => {
                    self.store(&status, read.as_ref());
                    self.audit.sending(
                        &self.spec,
                        self.deleted_at.is_some(),
                        &self.cloud,
                        (&call, &key),
                        read.as_ref(),
                    );
                    self.survives(Mishap::CrashBeforeCall)?;
                    let answer = self.cloud.write(call, key);
                    (self.writes, read, count_failed) = (self.writes + 1, None, false);
                    self.audit.follow(&self.cloud);
                    self.survives(Mishap::CrashAfterCall)?;
                    Seen::Sent(answer)
                }
                Step::Rest(requeue) => {
                    let counted = status.plan.as_ref().and_then(|plan| plan.impact.as_ref()?.removed_users);
                    let is_held = status.condition("Stalled").is_some() && status.retry.is_none();
                    assert!(!(count_failed && is_held && counted.is_some()), "a failed count passes for a number");
                    self.survives(Mishap::CrashBeforeStatus)?;
                    self.store(&status, read.as_ref());
                    return Some(if is_counting { Requeue::After(MOMENT) } else { requeue });
                }
                Step::SeekSuccessor => Seen::Successor(Ok(false)),
                Step::RemoveFinalizer => {
                    assert!(self.deleted_at.is_some(), "the finalizer goes without a deletion");
                    self.is_gone = true;
                    return Some(Requeue::OnChange);
                }
            };
        }
        panic!("the reconcile does not end");
    }

    fn decide(&mut self, status: Status, seen: Seen) -> Decision {
        self.random += 1;
        decide(&self.facts(), status, seen)
    }

    pub fn facts(&self) -> Facts<'_> {
        Facts {
            spec: &self.spec,
            generation: self.generation,
            deleted_at: self.deleted_at,
            namespace_terminating: false,
            requested_at: None,
            credentials_changed: false,
            drift_interval: DRIFT_INTERVAL,
            operation_timeout: Duration::from_secs(120),
            now: self.cloud.now,
            random: self.random,
        }
    }

    fn count(&mut self, question: Question, must_be_fresh: bool) -> Count {
        if let Some((asked, answer, at)) = &self.count
            && (*asked == question && !must_be_fresh && self.cloud.now < *at + DRIFT_INTERVAL)
            && answer.as_ref().err().is_none_or(|fault| fault.cause.is_refusal())
        {
            return Count::Cached(answer.clone());
        }
        if self.cloud.strikes(Mishap::CountIsSlow) {
            return Count::Running;
        }
        let failures = [(Mishap::CountFails, Cause::Unavailable), (Mishap::CountIsRefused, Cause::PermissionDenied)];
        let answer = match failures.into_iter().find(|(mishap, _)| self.cloud.strikes(*mishap)) {
            Some((_, cause)) => Err(Fault::new(cause, "no list")),
            None => Ok(self.cloud.people.count(&question).0),
        };
        (self.count, self.counts) = (Some((question, answer.clone(), self.cloud.now)), self.counts + 1);
        Count::Fresh(answer)
    }

    fn store(&mut self, status: &Status, read: Option<&Leaves>) {
        if *status != self.status {
            self.writes += 1;
            self.status = serde_json::from_value(json!(status)).unwrap();
            assert_eq!(self.status, *status, "status does not survive being stored");
        }
        self.audit.stored(&self.spec, status, read);
    }

    fn survives(&mut self, crash: Mishap) -> Option<()> {
        let crashes = self.cloud.strikes(crash);
        self.count.take_if(|_| crashes);
        (!crashes).then_some(())
    }
}
