//! Whether this process may write, asked before every write.

use std::sync::Mutex;

use tokio::time::Instant;

use crate::controller::lock;

#[derive(Default)]
pub struct Leadership(Mutex<Term>);

#[derive(Clone, Copy, Default)]
pub(super) enum Term {
    #[default]
    Standby,
    Until(Instant),
    Unopposed,
}

impl Leadership {
    pub fn is_leader(&self) -> bool {
        match self.get() {
            Term::Standby => false,
            Term::Until(end) => Instant::now() < end,
            Term::Unopposed => true,
        }
    }

    pub(super) fn get(&self) -> Term {
        *lock(&self.0)
    }

    pub(super) fn set(&self, term: Term) {
        *lock(&self.0) = term;
    }
}

/// The pod's name.
pub(super) fn host_name() -> String {
    std::env::var("HOSTNAME").ok().filter(|name| (1..=100).contains(&name.len())).unwrap_or_else(|| "idsync".to_owned())
}
