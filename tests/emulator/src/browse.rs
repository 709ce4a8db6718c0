//! The read-only calls: pools, their domains, sessions and Operations, and supported attributes.

use serde_json::{Value, json};

use crate::attributes;
use crate::cloud::{Cloud, Pool, pool_id};
use crate::request::{Call, Request};
use crate::status::{NOT_FOUND, Result, Status};

impl Cloud {
    pub fn browse(&mut self, request: &Request) -> Result<Value> {
        let not_found = || Status::new(NOT_FOUND, format!("{} not found", request.last_segment()));
        match request.call {
            Call::SupportedAttributes => return attributes::supported(request.query("flavor").as_deref()),
            Call::ListPools => return self.list_pools(request),
            Call::GetSession if request.pool.is_none() => return Err(not_found()),
            _ => {}
        }
        let id = pool_id(request)?;
        self.pool(id)?;
        let pool = &self.pools[id];
        match request.call {
            Call::GetPool => Ok(userpool(id, pool)),
            Call::ListDomains => self.page(request, "domains", pool.domains.iter(), |name| domain(name, pool)),
            Call::GetDomain => {
                let name = pool.domains.iter().find(|name| *name == request.last_segment());
                name.map(|name| domain(name, pool)).ok_or_else(not_found)
            }
            Call::ListOperations => {
                self.page(request, "operations", pool.operations.iter(), |id| self.operations[id].render(id))
            }
            Call::GetSession => {
                let session = pool.sessions.iter().find(|session| session["sessionId"] == request.last_segment());
                session.map(|session| json!({"session": session})).ok_or_else(not_found)
            }
            _ if self.behaviour.newest_session_first => {
                self.page(request, "sessions", pool.sessions.iter().rev(), Value::clone)
            }
            _ => self.page(request, "sessions", pool.sessions.iter(), Value::clone),
        }
    }

    fn list_pools(&self, request: &Request) -> Result<Value> {
        let organization = request.query("organizationId").filter(|id| (1..=50).contains(&id.chars().count()));
        let organization = organization.ok_or_else(|| Status::invalid("organizationId: 1 to 50 characters"))?;
        let pools = self.organizations.get(&organization);
        let pools = pools.ok_or_else(|| Status::new(NOT_FOUND, format!("Organization {organization} not found")))?;
        self.page(request, "userpools", pools.iter(), |id| userpool(id, &self.pools[id]))
    }

    fn page<T>(
        &self,
        request: &Request,
        name: &str,
        items: impl ExactSizeIterator<Item = T>,
        render: impl Fn(T) -> Value,
    ) -> Result<Value> {
        let size = match request.query("pageSize").map(|size| size.parse::<usize>()) {
            None | Some(Ok(0)) => 100,
            Some(Ok(size @ ..=1000)) => size,
            Some(_) => return Err(Status::invalid("pageSize: outside 0-1000")),
        };
        let size = size.min(self.behaviour.longest_page);
        // The token needs escaping in a URL, as an opaque one may.
        let start: usize = match request.query("pageToken").filter(|token| !token.is_empty()) {
            None => 0,
            Some(token) => token
                .strip_prefix("a+b/c=")
                .and_then(|start| start.parse().ok())
                .ok_or_else(|| Status::invalid("pageToken: not one of this service"))?,
        };
        let mut page = json!({});
        let end = start.saturating_add(size);
        if end < items.len() {
            page["nextPageToken"] = format!("a+b/c={end}").into();
        }
        if start < items.len() {
            page[name] = items.skip(start).take(size).map(render).collect();
        }
        Ok(page)
    }
}

fn userpool(id: &str, pool: &Pool) -> Value {
    json!({
        "id": id,
        "organizationId": pool.organization,
        "name": id.to_lowercase().replace(['.', '_'], "-"),
        "createdAt": pool.created_at,
        "updatedAt": pool.created_at,
        "domains": pool.domains,
        "status": "ACTIVE",
        "userSettings": {"allowEditSelfPassword": true},
    })
}

fn domain(name: &str, pool: &Pool) -> Value {
    json!({"domain": name, "status": "VALID", "createdAt": pool.created_at, "validatedAt": pool.created_at})
}
