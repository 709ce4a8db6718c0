//! The service's whole state, and the way from a request to the code that answers it. No I/O.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Instant;

use jiff::Timestamp;
use serde_json::Value;

use crate::behaviour::Behaviour;
use crate::fault::Fault;
use crate::iam::{Access, Iam};
use crate::operations::Operation;
use crate::people::{Group, StoredUser};
use crate::request::{Call, Request};
use crate::status::{NOT_FOUND, PERMISSION_DENIED, Result, Status, UNIMPLEMENTED};

#[derive(Default)]
pub struct Cloud {
    pub behaviour: Behaviour,
    pub pools: HashMap<String, Pool>,
    /// Each organization's pools, in the order of listing.
    pub organizations: HashMap<String, Vec<String>>,
    pub groups: Vec<Group>,
    /// The pool of each session.
    pub session_pools: HashMap<String, String>,
    pub operations: HashMap<String, Operation>,
    /// The Operation that each Idempotency-Key started.
    pub idempotency_keys: HashMap<String, String>,
    pub iam: Iam,
    pub faults: Vec<Fault>,
    pub log: Log,
    pub violations: Vec<String>,
}

#[derive(Default)]
pub struct Pool {
    pub organization: String,
    pub domains: Vec<String>,
    pub created_at: Timestamp,
    pub settings: Option<Value>,
    pub settings_created_at: Timestamp,
    /// What reads return, and until when, while they lag.
    pub stale: Option<(Option<Value>, Instant)>,
    /// As JSON.
    pub sessions: Arc<Vec<String>>,
    pub users: Vec<Arc<StoredUser>>,
    pub operations: Vec<String>,
    /// The Operations whose work is still to come.
    pub running: Vec<String>,
    pub resets: usize,
}

#[derive(Default)]
pub struct Log {
    pub requests: Vec<Request>,
    pub counts: HashMap<Call, usize>,
    /// How many were cleared, so that a request in flight still finds its entry.
    cleared: usize,
}

impl Log {
    pub fn answered(&mut self, number: usize, status: u16) {
        if let Some(index) = number.checked_sub(self.cleared) {
            self.requests[index].status = Some(status);
        }
    }

    pub fn take_answered(&mut self) -> Vec<Request> {
        let answered = self.requests.iter().take_while(|request| request.status.is_some()).count();
        self.cleared += answered;
        self.requests.drain(..answered).collect()
    }

    pub fn clear(&mut self) {
        *self = Self { cleared: self.cleared + self.requests.len(), ..Self::default() };
    }
}

impl Cloud {
    pub fn now(&self) -> Timestamp {
        Timestamp::now() + self.behaviour.clock_offset
    }

    pub fn add_pool(&mut self, organization: &str, id: &str, domains: &[&str]) {
        if !self.pools.contains_key(id) {
            self.organizations.entry(organization.into()).or_default().push(id.into());
            let domains = domains.iter().map(|domain| (*domain).into()).collect();
            let pool = Pool { organization: organization.into(), domains, created_at: self.now(), ..Pool::default() };
            self.pools.insert(id.into(), pool);
        }
    }

    /// The pool, with the Operations that are due finished.
    pub fn pool(&mut self, id: &str) -> Result<&mut Pool> {
        self.finish_due_operations(id);
        match self.pools.get_mut(id) {
            Some(pool) => Ok(pool),
            None if self.behaviour.hides_missing_pools => Err(Status::new(PERMISSION_DENIED, "Permission denied")),
            None => Err(Status::new(NOT_FOUND, format!("Userpool {id} not found"))),
        }
    }

    /// Logs a request as it arrives. Returns its number in the log, and the fault that hits it.
    pub fn receive(&mut self, request: &mut Request) -> (usize, Option<Fault>) {
        request.account = request.bearer().and_then(|token| self.iam.owner(token));
        let line = || format!("{} {}", request.method, request.path);
        match request.call {
            Call::GetOperation => {
                request.pool = self.operations.get(request.last_segment()).map(|operation| operation.pool.clone());
            }
            Call::GetSession => request.pool = self.session_pools.get(request.last_segment()).cloned(),
            Call::ListMembers => request.pool = self.group_in(request).and_then(|group| group.pool.clone()),
            Call::Agent => self.violations.push(format!("a call that is the agent's alone: {}", line())),
            Call::Update if request.mask().is_empty() => {
                self.violations.push(format!("an update with a missing or empty mask: {}", line()));
            }
            _ => {}
        }
        let number = self.log.cleared + self.log.requests.len();
        self.log.requests.push(request.clone());
        *self.log.counts.entry(request.call).or_default() += 1;
        (number, self.faults.iter().find(|fault| fault.claims(request)).cloned())
    }

    pub fn answer(&mut self, request: &Request, scheme: &str, fault: Option<&Fault>) -> Result<String> {
        let now = self.now();
        let reply = match request.call {
            Call::IamToken => self.iam.token_for_key(request, scheme, now, &self.behaviour),
            Call::TokenExchange => self.iam.exchange(request, now, &self.behaviour),
            Call::MetadataToken => self.iam.token_for_instance(request, now, &self.behaviour),
            Call::Unknown => Err(Status::new(UNIMPLEMENTED, "No such method on this host")),
            Call::Agent => Err(Status::new(PERMISSION_DENIED, "Only the agent may call this")),
            call => {
                let needed = if call.is_write() { Access::Write } else { Access::Read };
                self.iam.authorize(request, needed, now)?;
                match call {
                    Call::Get => self.read_settings(request),
                    Call::GetOperation => self.poll(request.last_segment()),
                    _ if call.is_write() => self.write(request, fault),
                    _ if call.reads_people() => return self.list_people(request),
                    _ => return self.browse(request),
                }
            }
        };
        reply.map(|body| body.to_string())
    }
}

/// The request's pool, if its id is within the API's limits.
pub fn pool_id(request: &Request) -> Result<&str> {
    let id = request.pool.as_deref().filter(|id| (1..=50).contains(&id.chars().count()));
    id.ok_or_else(|| Status::invalid("subjectContainerId: 1 to 50 characters are required"))
}

/// An id in the vendor's style: 20 characters that begin with `prefix`.
pub fn new_id(prefix: &str) -> String {
    prefix.chars().chain(std::iter::repeat_with(|| fastrand::digit(32))).take(20).collect()
}
