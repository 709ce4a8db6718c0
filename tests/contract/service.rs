//! The service under test, with one pool that has no settings.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use idsync_emulator::{DOMAIN, Emulator, ORGANIZATION};
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use reqwest::Method;
use reqwest::blocking::{Client, RequestBuilder};
use serde_json::{Value, json};

/// The real service has one scratch pool for all the tests, so they take turns.
static SCRATCH_POOL: Mutex<()> = Mutex::new(());

pub struct Service {
    pub pool: String,
    pub domain: String,
    pub key: Value,
    pub token: String,
    pub http: Client,
    pub api: String,
    pub operations: String,
    pub iam: String,
    emulator: Option<Emulator>,
    /// Held from the moment that the scratch pool is known to be empty, and so ours to clean up.
    turn: Option<MutexGuard<'static, ()>>,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub body: Value,
}

impl Reply {
    #[track_caller]
    pub fn ok(self) -> Value {
        assert_eq!(self.status, 200, "{}", self.body);
        self.body
    }

    /// The HTTP status and the API's own code.
    pub fn error(&self) -> (u16, u64) {
        (self.status, self.body["code"].as_u64().unwrap_or_default())
    }
}

pub fn send(request: RequestBuilder) -> Reply {
    let reply = request.send().expect("the service answers");
    Reply { status: reply.status().as_u16(), body: reply.json().unwrap_or_default() }
}

impl Service {
    /// The real service if `CONTRACT_POOL` is set, else an emulator.
    pub fn chosen() -> Self {
        std::env::var("CONTRACT_POOL").map_or_else(|_| Self::emulated(Emulator::start()), Self::real)
    }

    pub fn emulated(cloud: Emulator) -> Self {
        cloud.add_pool_in(ORGANIZATION, "scratch", &[DOMAIN]);
        let roots = cloud.ca_pem().map(|pem| reqwest::Certificate::from_pem(pem.as_bytes()).unwrap());
        Self {
            pool: "scratch".into(),
            domain: DOMAIN.into(),
            key: cloud.authorized_key("tester").to_json().parse().unwrap(),
            token: cloud.token("tester"),
            http: Client::builder().no_proxy().tls_certs_only(roots).build().unwrap(),
            api: cloud.api_url(),
            operations: cloud.operation_url(),
            iam: cloud.iam_url(),
            emulator: Some(cloud),
            turn: None,
        }
    }

    fn real(pool: String) -> Self {
        let turn = SCRATCH_POOL.lock().unwrap_or_else(PoisonError::into_inner);
        let required = |name| std::env::var(name).unwrap_or_else(|_| panic!("CONTRACT_POOL needs {name} too"));
        let endpoint = |name, host| {
            std::env::var(name).unwrap_or_else(|_| match required("CONTRACT_REGION").as_str() {
                "ru" => format!("https://{host}.api.cloud.yandex.net"),
                "kz" => format!("https://{host}.api.yandexcloud.kz"),
                _ => panic!("CONTRACT_REGION must be ru or kz"),
            })
        };
        let key = std::fs::read_to_string(required("CONTRACT_KEY_FILE")).expect("CONTRACT_KEY_FILE can be read");
        let mut service = Self {
            pool,
            domain: required("CONTRACT_DOMAIN"),
            key: key.parse().expect("CONTRACT_KEY_FILE is JSON"),
            token: String::new(),
            http: Client::builder().redirect(reqwest::redirect::Policy::none()).build().unwrap(),
            api: endpoint("CONTRACT_API_ENDPOINT", "organization-manager"),
            operations: endpoint("CONTRACT_OPERATION_ENDPOINT", "operation"),
            iam: endpoint("CONTRACT_IAM_ENDPOINT", "iam"),
            emulator: None,
            turn: None,
        };
        service.token = service.sign_in(&service.key, json!({})).ok()["iamToken"].as_str().unwrap().into();
        assert!(service.read().is_none(), "the pool has settings, which these tests would destroy; name an empty one");
        service.turn = Some(turn);
        service
    }

    pub fn cloud(&self) -> &Emulator {
        self.emulator.as_ref().expect("this test is for the emulator")
    }

    /// Trades a key for a token. `changes` replace claims of a sound JWT.
    pub fn sign_in(&self, key: &Value, changes: Value) -> Reply {
        let url = format!("{}/iam/v1/tokens", self.iam);
        let now = jiff::Timestamp::now().as_second() - 5;
        let claims = json!({"iss": key["service_account_id"], "aud": url, "iat": now, "exp": now + 3600});
        let header = Header { kid: key["id"].as_str().map(Into::into), ..Header::new(Algorithm::PS256) };
        let pem = key["private_key"].as_str().unwrap();
        let private = EncodingKey::from_rsa_pem(&pem.as_bytes()[pem.find("-----BEGIN").unwrap()..]).unwrap();
        let jwt = jsonwebtoken::encode(&header, &with(claims, changes), &private).unwrap();
        send(self.http.post(url).json(&json!({"jwt": jwt})))
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.http.request(method, format!("{}/organization-manager/v1/idp/{path}", self.api)).bearer_auth(&self.token)
    }

    pub fn get(&self, path: &str) -> Reply {
        send(self.request(Method::GET, path))
    }

    /// Every page of a list. Its path is not under `idp` unless it says so.
    pub fn pages(&self, path: &str, size: usize) -> Vec<Value> {
        let url = format!("{}/organization-manager/v1/{path}", self.api);
        let page = |token: &str| {
            let query = [("pageSize", size.to_string()), ("pageToken", token.to_owned())];
            send(self.http.get(&url).bearer_auth(&self.token).query(&query)).ok()
        };
        let next = |last: &Value| last["nextPageToken"].as_str().filter(|token| !token.is_empty()).map(page);
        let pages: Vec<Value> = std::iter::successors(Some(page("")), next).take(10_000).collect();
        assert!(pages.len() < 10_000, "the list never ends");
        pages
    }

    pub fn settings(&self, method: Method) -> RequestBuilder {
        self.request(method, &format!("synchronization-settings/{}", self.pool))
    }

    /// The settings, or None by either of the ways in which the service may say that there are none.
    pub fn read(&self) -> Option<Value> {
        let reply = send(self.settings(Method::GET));
        (reply.error() != (404, 5)).then(|| reply.ok()).filter(|settings| settings["filter"]["domain"].is_string())
    }

    /// Reads until `wanted` holds, since reads may lag.
    #[track_caller]
    pub fn read_until(&self, wanted: impl Fn(&Value) -> bool) -> Value {
        until(|| self.read().unwrap_or_default(), wanted)
    }

    /// Asks for settings with the pool's domain and `fields`.
    pub fn create(&self, fields: Value) -> Reply {
        let body = with(json!({"subjectContainerId": self.pool, "filter": {"domain": self.domain}}), fields);
        send(self.request(Method::POST, "synchronization-settings").json(&body))
    }

    /// Creates settings, and returns them as they read.
    pub fn given(&self, fields: Value) -> Value {
        self.succeed(self.create(fields));
        self.read_until(Value::is_object)
    }

    pub fn update(&self, mask: &str, fields: Value) -> Reply {
        send(self.settings(Method::PATCH).json(&with(fields, json!({"updateMask": mask}))))
    }

    pub fn poll(&self, operation: &Value) -> Reply {
        let url = format!("{}/operations/{}", self.operations, operation["id"].as_str().unwrap());
        send(self.http.get(url).bearer_auth(&self.token))
    }

    /// The Operation of an accepted write, once it is done.
    #[track_caller]
    pub fn finish(&self, accepted: Reply) -> Value {
        let operation = accepted.ok();
        let done = |operation: &Value| operation["done"] == true;
        if done(&operation) { operation } else { until(|| self.poll(&operation).body, done) }
    }

    #[track_caller]
    pub fn succeed(&self, accepted: Reply) -> Value {
        let operation = self.finish(accepted);
        assert!(operation["error"].is_null(), "{operation}");
        operation
    }

    /// The code with which a write fails, at once or in its Operation; 0 if it succeeds.
    pub fn code(&self, reply: Reply) -> u64 {
        match reply.error() {
            (200, _) => self.finish(reply)["error"]["code"].as_u64().unwrap_or_default(),
            (_, code) => code,
        }
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        if self.turn.is_some() && self.read().is_some() {
            self.succeed(send(self.settings(Method::DELETE)));
            self.read_until(Value::is_null);
        }
    }
}

/// `object` with each field of `changes` put in.
pub fn with(mut object: Value, changes: Value) -> Value {
    object.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    object
}

#[track_caller]
fn until(look: impl Fn() -> Value, wanted: impl Fn(&Value) -> bool) -> Value {
    let started = Instant::now();
    loop {
        let seen = look();
        if wanted(&seen) {
            return seen;
        }
        assert!(started.elapsed() < Duration::from_secs(60), "still not as expected: {seen}");
        std::thread::sleep(started.elapsed().clamp(Duration::from_millis(20), Duration::from_secs(1)));
    }
}
