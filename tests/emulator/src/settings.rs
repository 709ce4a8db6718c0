//! Reading the settings, and checking a write before it becomes an Operation.

use std::time::Instant;

use serde_json::{Value, json};

use crate::behaviour::Writeback;
use crate::cloud::{Cloud, pool_id};
use crate::operations::Work;
use crate::request::{Call, Request};
use crate::schema::{self, Kind};
use crate::status::{ALREADY_EXISTS, FAILED_PRECONDITION, INVALID_ARGUMENT, NOT_FOUND, Result, Status, require};
use crate::{attributes, mask};

pub fn no_settings() -> Status {
    Status::new(NOT_FOUND, "Synchronization settings not found")
}

pub fn already_exist() -> Status {
    Status::new(ALREADY_EXISTS, "Synchronization settings already exist")
}

impl Cloud {
    pub fn read_settings(&mut self, request: &Request) -> Result<Value> {
        let id = pool_id(request)?;
        let pool = self.pool(id)?;
        let visible = match &pool.stale {
            Some((old, until)) if Instant::now() < *until => old,
            _ => &pool.settings,
        };
        match visible.clone() {
            Some(settings) => Ok(self.render_settings(id, settings)),
            None if self.behaviour.absent_is_empty => Ok(json!({})),
            None => Err(no_settings()),
        }
    }

    pub fn render_settings(&self, pool: &str, mut settings: Value) -> Value {
        if self.behaviour.shuffles_lists {
            mask::shuffle(&mut settings);
        }
        if self.behaviour.shows_defaults {
            schema::show_defaults(&mut settings, schema::SETTINGS);
        }
        settings["subjectContainerId"] = pool.into();
        settings["createdAt"] = json!(self.pools[pool].settings_created_at);
        settings
    }

    /// The work that a write asks for, or why it is refused.
    pub fn check_write(&mut self, request: &Request) -> Result<Work> {
        let id = pool_id(request)?;
        let stored = self.pool(id)?.settings.clone();
        match request.call {
            Call::Create => {
                let settings = self.check_create(id, request)?;
                stored.map_or(Ok(Work::Create(settings)), |_| Err(already_exist()))
            }
            Call::Update => self.check_update(id, request, &stored.ok_or_else(no_settings)?),
            Call::Delete => {
                require(request.body.is_empty(), INVALID_ARGUMENT, "a delete has no body")?;
                stored.map(|_| Work::Delete).ok_or_else(no_settings)
            }
            _ => {
                let (_, rest) = split_body(request, "subjectContainerId")?;
                require(rest == json!({}), INVALID_ARGUMENT, format!("unknown fields: {rest}"))?;
                stored.map(|_| Work::Reset).ok_or_else(no_settings)
            }
        }
    }

    fn check_create(&self, pool: &str, request: &Request) -> Result<Value> {
        let (_, body) = split_body(request, "subjectContainerId")?;
        let settings = schema::parse(&body, &Value::Null, &self.behaviour)?;
        if let Some(ldap) = settings.get("ldapSettings") {
            for (name, _) in schema::LDAP.iter().filter(|(_, kind)| !matches!(kind, Kind::Flag)) {
                require(ldap.get(name).is_some(), INVALID_ARGUMENT, format!("ldapSettings: {name} is required"))?;
            }
        }
        self.check_outcome(pool, &settings)?;
        Ok(settings)
    }

    fn check_update(&self, pool: &str, request: &Request, stored: &Value) -> Result<Work> {
        let (mask, body) = split_body(request, "updateMask")?;
        let body = schema::parse(&body, stored, &self.behaviour)?;
        let paths = mask::paths(&mask, &self.behaviour)?;
        let outcome = mask::update(stored, &body, &paths, &self.behaviour);
        let switches_source = outcome["ldapSettings"].is_null() != stored["ldapSettings"].is_null();
        let refused = switches_source && self.behaviour.fixes_source_kind;
        require(!refused, FAILED_PRECONDITION, "ldapSettings cannot be added or cleared")?;
        self.check_outcome(pool, &outcome)?;
        Ok(Work::Update { body, paths })
    }

    fn check_outcome(&self, pool: &str, settings: &Value) -> Result<()> {
        let domain = settings["filter"]["domain"].as_str().ok_or_else(|| Status::invalid("filter is required"))?;
        if self.behaviour.checks_domain {
            let domain = settings["replacementDomain"].as_str().unwrap_or(domain);
            let known = self.pools[pool].domains.iter().any(|own| own.eq_ignore_ascii_case(domain));
            require(known, FAILED_PRECONDITION, format!("Domain {domain} does not belong to the userpool"))?;
        }
        if self.behaviour.checks_sources {
            attributes::check_sources(settings)?;
        }
        let refused = self.behaviour.writeback == Writeback::Refused && settings["enablePasswordWriteback"] == true;
        require(!refused, FAILED_PRECONDITION, "Password writeback is in Preview and not granted")
    }
}

/// One field of a JSON body, and the rest.
fn split_body(request: &Request, name: &str) -> Result<(Value, Value)> {
    let Value::Object(mut body) = request.json() else {
        return Err(Status::invalid("the body is not a JSON object"));
    };
    Ok((body.remove(name).unwrap_or_default(), body.into()))
}
