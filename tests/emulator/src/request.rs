//! A request as the log keeps it, and which call of the API it is.

use std::time::Instant;

use hyper::HeaderMap;
use hyper::http::request::Parts;
use serde_json::Value;

/// Each host of the real service is a port of its own, so a call to the wrong one fails.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Host {
    Api,
    Operation,
    Iam,
    Metadata,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Call {
    Get,
    Create,
    Update,
    Delete,
    Reset,
    GetOperation,
    ListSessions,
    GetSession,
    SupportedAttributes,
    ListPools,
    GetPool,
    ListDomains,
    GetDomain,
    ListOperations,
    ListUsers,
    ListExternalGroups,
    ListGroups,
    ListMembers,
    IamToken,
    TokenExchange,
    MetadataToken,
    /// A call that only the on-premises agent may make.
    Agent,
    Unknown,
}

impl Call {
    pub fn is_write(self) -> bool {
        matches!(self, Self::Create | Self::Update | Self::Delete | Self::Reset)
    }

    pub fn reads_people(self) -> bool {
        matches!(self, Self::ListUsers | Self::ListExternalGroups | Self::ListGroups | Self::ListMembers)
    }
}

#[derive(Clone, Debug)]
pub struct Request {
    pub at: Instant,
    pub call: Call,
    pub method: String,
    /// With the query.
    pub path: String,
    pub pool: Option<String>,
    /// Whose bearer token it carried.
    pub account: Option<String>,
    pub headers: HeaderMap,
    pub body: String,
    /// None until it is answered.
    pub status: Option<u16>,
}

impl Request {
    pub(crate) fn new(host: Host, parts: Parts, body: String) -> Self {
        let (call, pool) = route(host, parts.method.as_str(), parts.uri.path());
        let mut request = Self {
            at: Instant::now(),
            call,
            method: parts.method.to_string(),
            path: parts.uri.path_and_query().map(ToString::to_string).unwrap_or_default(),
            pool: pool.map(str::to_owned),
            account: None,
            headers: parts.headers,
            body,
            status: None,
        };
        match call {
            Call::Create | Call::Reset => request.pool = request.json()["subjectContainerId"].as_str().map(Into::into),
            Call::ListSessions | Call::ListExternalGroups => request.pool = request.query("subjectContainerId"),
            Call::ListUsers => request.pool = request.query("userpoolId"),
            _ => {}
        }
        request
    }

    /// The body, or null if it is not JSON.
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_default()
    }

    /// The paths of the update mask, sorted.
    pub fn mask(&self) -> Vec<String> {
        let body = self.json();
        let mask = body["updateMask"].as_str().unwrap_or_default();
        let mut paths: Vec<_> = mask.split_terminator(',').map(str::to_owned).collect();
        paths.sort();
        paths
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    pub fn query(&self, name: &str) -> Option<String> {
        form_field(self.path.split_once('?')?.1, name)
    }

    pub fn form(&self, name: &str) -> Option<String> {
        form_field(&self.body, name)
    }

    pub(crate) fn bearer(&self) -> Option<&str> {
        self.header("authorization")?.strip_prefix("Bearer ")
    }

    pub(crate) fn last_segment(&self) -> &str {
        self.path.split('?').next().and_then(|path| path.rsplit('/').next()).unwrap_or_default()
    }
}

fn form_field(form: &str, name: &str) -> Option<String> {
    form_urlencoded::parse(form.as_bytes()).find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
}

/// The call, and the pool if the path names one.
fn route<'a>(host: Host, method: &str, path: &'a str) -> (Call, Option<&'a str>) {
    let call = match (host, method, path) {
        (Host::Api, "GET", "/organization-manager/v1/external_groups") => Call::ListExternalGroups,
        (Host::Api, "GET", "/organization-manager/v1/groups") => Call::ListGroups,
        (Host::Api, "GET", _)
            if path.starts_with("/organization-manager/v1/groups/") && path.ends_with(":listMembers") =>
        {
            Call::ListMembers
        }
        (Host::Api, ..) => match path.strip_prefix("/organization-manager/v1/idp/") {
            Some(rest) => return route_api(method, rest),
            None => Call::Unknown,
        },
        (Host::Operation, "GET", _) if path.starts_with("/operations/") => Call::GetOperation,
        (Host::Iam, "POST", "/iam/v1/tokens") => Call::IamToken,
        (Host::Iam, "POST", "/oauth/token") => Call::TokenExchange,
        (Host::Metadata, "GET", "/computeMetadata/v1/instance/service-accounts/default/token") => Call::MetadataToken,
        _ => Call::Unknown,
    };
    (call, None)
}

fn route_api<'a>(method: &str, path: &'a str) -> (Call, Option<&'a str>) {
    match (method, path.split('/').collect::<Vec<_>>().as_slice()) {
        ("GET", ["synchronization-settings", pool]) => (Call::Get, Some(pool)),
        ("PATCH", ["synchronization-settings", pool]) => (Call::Update, Some(pool)),
        ("DELETE", ["synchronization-settings", pool]) => (Call::Delete, Some(pool)),
        ("POST", ["synchronization-settings"]) => (Call::Create, None),
        ("POST", ["synchronization-settings:resetReplicationToken"]) => (Call::Reset, None),
        ("GET", ["synchronization-supported-attributes"]) => (Call::SupportedAttributes, None),
        ("GET", ["synchronization-sessions"]) => (Call::ListSessions, None),
        ("GET", ["synchronization-sessions", _]) => (Call::GetSession, None),
        ("GET", ["users"]) => (Call::ListUsers, None),
        ("GET", ["userpools"]) => (Call::ListPools, None),
        ("GET", ["userpools", pool]) => (Call::GetPool, Some(pool)),
        ("GET", ["userpools", pool, "domains"]) => (Call::ListDomains, Some(pool)),
        ("GET", ["userpools", pool, "domains", _]) => (Call::GetDomain, Some(pool)),
        ("GET", ["userpools", pool, "operations"]) => (Call::ListOperations, Some(pool)),
        ("POST", ["synchronization-sessions:open" | "synchronization-settings:setReplicationToken"])
        | ("POST", ["synchronization-sessions", _])
        | ("GET", ["replication-token"]) => (Call::Agent, None),
        _ => (Call::Unknown, None),
    }
}
