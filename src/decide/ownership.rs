//! One resource manages a pool.

use std::{
    ops::ControlFlow::{Break, Continue},
    time::Duration,
};

use super::decide::{Check, Claim, Decider};
use crate::{model::Live, resource::Reason};

impl Decider<'_> {
    pub fn hold_pool(&mut self, live: Option<&Live>, claim: Claim) -> Check {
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
        let has_earned = live.is_some() || self.status.has_seen_settings() || self.status.open_write().is_some();
        self.status.claimed_at = has_earned.then(|| self.status.claimed_at.unwrap_or(self.facts.now));
        self.await_predecessor(&claim)
    }

    pub fn await_predecessor(&mut self, claim: &Claim) -> Check {
        if *claim != Claim::Inherited {
            return Continue(());
        }
        Break(self.working("Waiting for an Operation of the pool's previous holder to end.", Duration::from_secs(1)))
    }
}
