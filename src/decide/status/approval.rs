//! Holds a plan until the spec names it.

use std::ops::ControlFlow::{Break, Continue};

use super::{
    Proposal,
    decide::{Check, Decider},
    operation::Write,
};
use crate::resource::{Approval, Plan, Reason, Spec};

/// Whether the plan waits for `spec.approvedPlan` to name it.
pub fn needs_approval(spec: &Spec, plan: &Plan) -> bool {
    match spec.approval {
        Approval::Never => false,
        Approval::Destructive => plan.destructive,
        Approval::Always => true,
    }
}

impl Decider<'_> {
    pub fn await_approval(&mut self, proposal: &Proposal, write: &Write) -> Check {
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
}
