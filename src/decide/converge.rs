//! With the settings just read: rest, hold a plan, or send the next call.

use std::ops::ControlFlow::{Break, Continue};

use super::{
    Proposal, WHOLE,
    approval::needs_approval,
    decide::{Check, Claim, Decider, Step, Wake},
    drift, inventory,
    operation::Write,
    request,
};
use crate::{
    model::{CallKind, Live},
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

    fn in_sync(&mut self) -> Check<Step> {
        self.give_up_intent()?;
        self.status.adopted = true;
        self.status.retry = None;
        self.status.approved_changes.clear();
        self.rest(Reason::InSync, "The pool's settings equal the spec.")
    }

    pub fn rest(&mut self, reason: Reason, message: &str) -> Check<Step> {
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

    fn await_truce(&mut self, proposal: &Proposal, write: &Write) -> Check {
        let is_all_drift = write.paths() == write.drifted;
        let end = drift::fight_ends(&self.status.drift, &write.drifted, self.facts.now, self.facts.drift_interval);
        let Some(end) = end.filter(|_| is_all_drift) else {
            return Continue(());
        };
        self.status.plan = Some(proposal.plan.clone());
        let message = format!(
            "Something else keeps changing {}: another cluster, or a person in the console. idsync leaves it alone \
             until {end:.0}. Stop the other writer, write its value in the spec, or set spec.mode to Observe; any \
             edit ends the wait.",
            write.drifted.join(", ")
        );
        self.rest(Reason::DriftFight, &message)?;
        Break(Step::Rest(Wake::After(self.until(end))))
    }
}
