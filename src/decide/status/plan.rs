//! `plan`: shown while it waits, and never while it is being sent.

use super::Draft;
use crate::resource::Plan;

pub fn show(draft: &mut Draft, plan: Option<Plan>) {
    draft.status.plan = plan;
}
