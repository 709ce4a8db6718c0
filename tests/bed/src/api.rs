//! A small JSON client of the Kubernetes API: far cheaper than starting kubectl.

use reqwest::Method;
use reqwest::blocking::Client;
use serde_json::Value;

/// An answer outside 2xx, or, with code 0, no answer.
#[derive(Debug, Clone)]
pub struct Refusal {
    pub code: u16,
    pub message: String,
}

#[derive(Clone)]
pub struct Api {
    pub(crate) http: Client,
    pub(crate) url: String,
    pub(crate) token: String,
}

impl Api {
    /// `body` is a content type and a value. A reply that is not JSON comes back as a string.
    pub fn request(&self, method: Method, path: &str, body: Option<(&str, &Value)>) -> Result<Value, Refusal> {
        let mut request = self.http.request(method, format!("{}{path}", self.url)).bearer_auth(&self.token);
        if let Some((content_type, value)) = body {
            request = request.header("content-type", content_type).body(value.to_string());
        }
        let unanswered = |error: reqwest::Error| Refusal { code: 0, message: format!("{error:?}") };
        let response = request.send().map_err(unanswered)?;
        let status = response.status();
        let text = response.text().map_err(unanswered)?;
        let value = serde_json::from_str(&text).unwrap_or_else(|_| Value::from(text.as_str()));
        if status.is_success() {
            return Ok(value);
        }
        Err(Refusal { code: status.as_u16(), message: value["message"].as_str().unwrap_or(&text).to_owned() })
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> Value {
        granted(path, self.request(Method::GET, path, None))
    }

    #[track_caller]
    pub fn find(&self, path: &str) -> Option<Value> {
        match self.request(Method::GET, path, None) {
            Err(Refusal { code: 404, .. }) => None,
            reply => Some(granted(path, reply)),
        }
    }

    #[track_caller]
    pub fn list(&self, path: &str) -> Vec<Value> {
        self.get(path)["items"].as_array_mut().map(std::mem::take).unwrap_or_default()
    }

    #[track_caller]
    pub fn create(&self, path: &str, object: &Value) -> Value {
        granted(path, self.request(Method::POST, path, Some(("application/json", object))))
    }

    /// A server-side apply that takes over the fields of other managers.
    #[track_caller]
    pub fn apply(&self, object: &Value) -> Value {
        granted(&path_of(object), self.try_apply(object))
    }

    pub fn try_apply(&self, object: &Value) -> Result<Value, Refusal> {
        self.server_side_apply(object, "")
    }

    /// The server's verdict on an apply, with nothing stored.
    pub fn dry_run(&self, object: &Value) -> Result<Value, Refusal> {
        self.server_side_apply(object, "&dryRun=All")
    }

    fn server_side_apply(&self, object: &Value, options: &str) -> Result<Value, Refusal> {
        let path = format!("{}?fieldManager=test&force=true&fieldValidation=Strict{options}", path_of(object));
        self.request(Method::PATCH, &path, Some(("application/apply-patch+yaml", object)))
    }

    /// A JSON merge patch.
    #[track_caller]
    pub fn patch(&self, path: &str, patch: &Value) -> Value {
        granted(path, self.try_patch(path, patch))
    }

    pub fn try_patch(&self, path: &str, patch: &Value) -> Result<Value, Refusal> {
        self.request(Method::PATCH, path, Some(("application/merge-patch+json", patch)))
    }

    #[track_caller]
    pub fn delete(&self, path: &str) {
        granted(path, self.request(Method::DELETE, path, None));
    }
}

#[track_caller]
fn granted(path: &str, reply: Result<Value, Refusal>) -> Value {
    match reply {
        Ok(value) => value,
        Err(Refusal { code, message }) => panic!("{path}: {code} {message}"),
    }
}

/// The URL path of an object. One without a namespace is taken to be cluster-wide.
#[track_caller]
pub fn path_of(object: &Value) -> String {
    let text = |pointer| object.pointer(pointer).and_then(Value::as_str);
    let (Some(version), Some(kind), Some(name)) = (text("/apiVersion"), text("/kind"), text("/metadata/name")) else {
        panic!("an object needs apiVersion, kind and metadata.name: {object}");
    };
    let root = if version.contains('/') { "apis" } else { "api" };
    let scope = text("/metadata/namespace").map(|namespace| format!("/namespaces/{namespace}")).unwrap_or_default();
    let kind = kind.to_lowercase();
    let plural = match kind.strip_suffix('y') {
        Some(stem) => format!("{stem}ies"),
        None if kind.ends_with('s') => kind,
        None => format!("{kind}s"),
    };
    format!("/{root}/{version}{scope}/{plural}/{name}")
}
