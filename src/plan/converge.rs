//! With the settings just read: rest, hold a plan, or send the next call.

use std::{
    ops::ControlFlow::{Break, Continue},
    time::Duration,
};

use super::{
    Proposal, WHOLE,
    decide::{Check, Claim, Decider, Step, Wake},
    drift, inventory, needs_approval,
    operation::Write,
    request,
};
use crate::{
    api::{CallKind, Live},
    resource::{Approval, Mode, Phase, Reason},
};

impl Decider<'_> {
    pub fn converge(&mut self, live: Option<&Live>, claim: Claim) -> Check<Step> {
        let spec = self.facts.spec;
        // Whoever holds the pool: should this resource create the settings one day, that is judged from here.
        if let Some(live) = live {
            if spec.mode == Mode::Manage && claim == Claim::Ours {
                inventory::adopt(&mut self.status, &spec.settings, live);
            }
            inventory::survey(&mut self.status, &spec.settings, live);
        }
        if spec.mode == Mode::Observe {
            return self.observe(live);
        }
        self.hold_pool(live, claim)?;
        self.repeat_unconfirmed_resync()?;
        self.status.plan = None;
        let proposal = match Proposal::new(spec, &self.status, live) {
            Ok(Some(proposal)) => proposal,
            Ok(None) => return self.in_sync(),
            Err(incomplete) => return self.rest(Reason::InvalidSpec, &format!("Nothing is sent: {incomplete}.")),
        };
        let write = self.next_write(&proposal, live);
        self.await_approval(&proposal, &write)?;
        self.await_retry(&write)?;
        self.await_truce(&proposal, &write)?;
        self.send(write)
    }

    fn observe(&mut self, live: Option<&Live>) -> Check<Step> {
        self.give_up_intent()?;
        let proposal = Proposal::new(self.facts.spec, &self.status, live);
        let message = match &proposal {
            Ok(None) => "The pool's settings equal the spec. In mode Observe nothing is written.".to_owned(),
            Ok(Some(_)) => {
                "The pool's settings differ from the spec; see status.plan. Set spec.mode to Manage to apply it."
                    .to_owned()
            }
            Err(incomplete) => format!("Nothing to compare: {incomplete}."),
        };
        self.status.plan = proposal.ok().flatten().map(|proposal| proposal.plan);
        self.status.claimed_at = None;
        self.rest(Reason::Observed, &message)
    }

    fn hold_pool(&mut self, live: Option<&Live>, claim: Claim) -> Check {
        if let Claim::Theirs(holder) = claim {
            self.give_up_intent()?;
            self.status.claimed_at = None;
            self.status.plan = None;
            let holder = holder.map_or("A resource in another namespace".to_owned(), |name| format!("Resource {name}"));
            let message = format!(
                "{holder} already manages this pool. Delete one of the two, or set spec.mode to Observe on one; this \
                 one takes over when the other goes."
            );
            return Break(self.rest(Reason::Conflict, &message)?);
        }
        // A stranger may be told NOT_FOUND too, so that answer alone earns no claim.
        let may_have_created = self.status.intent.as_ref().is_some_and(|intent| intent.phase != Phase::Refused);
        let has_earned = live.is_some() || self.status.has_seen_settings() || may_have_created;
        self.status.claimed_at = has_earned.then(|| self.status.claimed_at.unwrap_or(self.facts.now));
        self.await_predecessor(&claim)
    }

    pub fn await_predecessor(&mut self, claim: &Claim) -> Check {
        if *claim != Claim::Inherited {
            return Continue(());
        }
        Break(self.working("Waiting for an Operation of the pool's previous holder to end.", Duration::from_secs(1)))
    }

    fn in_sync(&mut self) -> Check<Step> {
        self.give_up_intent()?;
        self.status.adopted = true;
        self.status.retry = None;
        self.status.approved_changes.clear();
        self.rest(Reason::InSync, "The pool's settings equal the spec.")
    }

    fn rest(&mut self, reason: Reason, message: &str) -> Check<Step> {
        self.give_up_intent()?;
        self.report(reason, message);
        Continue(Step::Rest(Wake::Routine))
    }

    /// Settings first, so that a resynchronization runs under the new ones.
    fn next_write(&self, proposal: &Proposal, live: Option<&Live>) -> Write {
        let (spec, status) = (self.facts.spec, &self.status);
        let approved_plan =
            if needs_approval(spec, &proposal.plan) { spec.approved_plan.clone() } else { String::new() };
        let Some(live) = live else {
            let drifted = if status.has_seen_settings() { vec![WHOLE.to_owned()] } else { Vec::new() };
            let call = request::create(&spec.subject_container_id, &spec.settings);
            return Write { values: spec.settings.clone(), drifted, approved_plan, ..Write::of(call) };
        };
        if proposal.edits.is_empty() {
            return self.resync(approved_plan);
        }
        let parent_paths = status.retry.as_ref().map_or(status.parent_paths, |retry| retry.parent_paths);
        let mut write = Write { approved_plan, ..Write::of(request::update(&proposal.edits, live, parent_paths)) };
        for edit in &proposal.edits {
            let Some(value) = &edit.to else {
                write.resets.insert(edit.field, edit.from.clone());
                continue;
            };
            write.values.insert(edit.field, value.clone());
            if status.last_applied.get(edit.field).is_some_and(|applied| edit.field.same(applied, value)) {
                write.drifted.push(edit.field.path().to_owned());
            }
        }
        write
    }

    fn resync(&self, approved_plan: String) -> Write {
        let spec = self.facts.spec;
        let call = request::resync(&spec.subject_container_id);
        Write { full_resync_token: spec.full_resync_token.clone(), approved_plan, ..Write::of(call) }
    }

    /// No read can tell whether a resynchronization arrived. Only repeating it under its key, before anything else
    /// replaces the intent, makes it happen exactly once.
    fn repeat_unconfirmed_resync(&mut self) -> Check {
        let spec = self.facts.spec;
        let Some(intent) = self.status.intent.as_ref().filter(|intent| {
            let is_approved = spec.approval == Approval::Never
                || (!intent.approved_plan.is_empty() && intent.approved_plan == spec.approved_plan);
            (intent.kind, intent.phase) == (CallKind::Resync, Phase::Unconfirmed)
                && intent.full_resync_token == spec.full_resync_token
                && is_approved
        }) else {
            return Continue(());
        };
        let write = self.resync(intent.approved_plan.clone());
        self.await_retry(&write)?;
        Break(self.send(write)?)
    }

    fn await_approval(&mut self, proposal: &Proposal, write: &Write) -> Check {
        let (spec, plan) = (self.facts.spec, &proposal.plan);
        // What is left of an approved plan has another id, but needs no second approval.
        let is_remainder =
            !plan.create && proposal.change_ids.iter().all(|id| self.status.approved_changes.contains(id));
        if !needs_approval(spec, plan) || is_remainder {
            return Continue(());
        }
        if spec.approved_plan == plan.id {
            self.status.approved_changes = proposal.change_ids.clone();
            return Continue(());
        }
        self.give_up_intent()?;
        self.status.plan = Some(plan.clone());
        // Undoing what the cloud made of a write may itself be destructive, but the cause is the more useful news.
        let not_applied = self
            .status
            .retry
            .as_ref()
            .filter(|retry| retry.reason == Reason::NotApplied.name() && write.waits_for(retry));
        if let Some(retry) = not_applied {
            let message = format!("{} Another attempt needs spec.approvedPlan: {}.", retry.message, plan.id);
            return Break(self.rest(Reason::NotApplied, &message)?);
        }
        let harmful: Vec<&str> =
            plan.changes.iter().filter(|change| change.risk.is_some()).map(|change| change.path.as_str()).collect();
        let why = if plan.destructive {
            format!("can harm accounts through {}", harmful.join(", "))
        } else {
            "needs approval, since spec.approval is Always".to_owned()
        };
        let vanished = if plan.create && self.status.has_seen_settings() {
            "The settings were deleted in the cloud. "
        } else {
            ""
        };
        let message = format!(
            "{vanished}Plan {id} {why}, so nothing is sent. Read status.plan; to go ahead, set spec.approvedPlan to {id}.",
            id = plan.id
        );
        Break(self.rest(Reason::AwaitingApproval, &message)?)
    }

    fn await_truce(&mut self, proposal: &Proposal, write: &Write) -> Check {
        let is_all_drift = write.paths() == write.drifted;
        let end = drift::fight_ends(&self.status.drift, &write.drifted, self.facts.now, self.facts.drift_interval);
        let Some(end) = end.filter(|_| is_all_drift) else {
            return Continue(());
        };
        self.status.plan = Some(proposal.plan.clone());
        let message = format!(
            "Something else keeps changing {}: another cluster, or a person in the console. idsync leaves it alone \
             until {end:.0}. Stop the other writer, write its value in the spec, or set spec.mode to Observe; any edit ends the wait.",
            write.drifted.join(", ")
        );
        self.rest(Reason::DriftFight, &message)?;
        Break(Step::Rest(Wake::After(self.until(end))))
    }
}
