//! Loopback proxies to put in the operator's way. [`Proxy`] stands before the API server or the emulator, logs each
//! request and injects faults; [`Tunnel`] is what `HTTPS_PROXY` points at.

mod crash;
mod tunnel;
mod watch;
mod wire;

use std::io::{self, BufReader};
use std::net::TcpStream;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use reqwest::blocking::Client;
use serde_json::json;

pub use crash::CrashPoint;
pub use tunnel::Tunnel;
use watch::Watch;
use wire::{Listener, Request};

use crate::{Cluster, Emulator, OperatorCommand, Scenario};

/// A request that the proxy saw.
#[derive(Clone, Debug)]
pub struct Exchange {
    pub at: Instant,
    pub method: String,
    /// With the query.
    pub path: String,
    /// When the server behind the proxy answered, and with which status.
    pub served: Option<(Instant, u16)>,
}

impl Exchange {
    pub fn is_write(&self) -> bool {
        self.method != "GET"
    }

    pub fn is_watch(&self) -> bool {
        self.path.contains("watch=true")
    }

    pub fn is_lease(&self) -> bool {
        self.path.contains("/leases")
    }
}

/// What the proxy does with one request.
pub enum Verdict {
    Pass,
    /// Passes it on after a wait, even if the client has left by then.
    Delay(Duration),
    /// Answers with this HTTP status and a Kubernetes `Status`.
    Refuse(u16),
    /// Neither passes it on nor answers.
    Swallow,
    /// Passes it on and never answers.
    LoseReply,
}

type Rule = Box<dyn FnMut(&Exchange) -> Verdict + Send>;

/// A plain-HTTP reverse proxy.
pub struct Proxy {
    listener: Listener,
    relay: Arc<Relay>,
}

struct Relay {
    upstream: String,
    client: Client,
    rule: Mutex<Rule>,
    log: Mutex<Vec<Exchange>>,
    watches: Mutex<Vec<Arc<Watch>>>,
}

impl Proxy {
    pub fn before_api_server(cluster: &Cluster) -> Self {
        Self::start(cluster.url().to_owned(), Some(cluster.ca_file()))
    }

    /// Stands before the settings API alone: give [`Proxy::url`] as `--api-endpoint`.
    pub fn before_cloud(cloud: &Emulator) -> Self {
        Self::start(cloud.api_url(), None)
    }

    fn start(upstream: String, ca_file: Option<&Path>) -> Self {
        let roots = ca_file.map_or_else(Vec::new, |file| {
            reqwest::Certificate::from_pem_bundle(&std::fs::read(file).expect("read the CA")).expect("parse the CA")
        });
        let client = Client::builder().no_proxy().timeout(None).tls_certs_only(roots).build().expect("build a client");
        let relay = Arc::new(Relay {
            upstream,
            client,
            rule: Mutex::new(Box::new(|_| Verdict::Pass)),
            log: Mutex::default(),
            watches: Mutex::default(),
        });
        let serving = relay.clone();
        Self { listener: Listener::start(move |connection| serving.serve(connection)), relay }
    }

    pub fn url(&self) -> String {
        self.listener.url()
    }

    /// Lets `rule` judge every request from now on, in place of the previous rule.
    pub fn judge(&self, rule: impl FnMut(&Exchange) -> Verdict + Send + 'static) {
        *self.relay.rule.lock().unwrap() = Box::new(rule);
    }

    pub fn pass_everything(&self) {
        self.judge(|_| Verdict::Pass);
    }

    /// The requests so far that `wanted` picks, oldest first.
    pub fn seen(&self, wanted: impl Fn(&Exchange) -> bool) -> Vec<Exchange> {
        self.relay.log.lock().unwrap().iter().filter(|exchange| wanted(exchange)).cloned().collect()
    }

    /// Keeps the open watches open, but lets nothing more through them. Returns how many there are.
    pub fn silence_watches(&self) -> usize {
        self.relay.watches.lock().unwrap().iter().map(|watch| watch.silence()).count()
    }

    /// Ends the open watches with 410 Gone, as the API server does once it has forgotten their resourceVersion.
    pub fn expire_watches(&self) {
        self.relay.watches.lock().unwrap().drain(..).for_each(|watch| watch.expire());
    }
}

impl Scenario {
    /// An operator that reaches the API server only through `proxy`.
    pub fn operator_behind(&self, proxy: &Proxy) -> OperatorCommand {
        let kubeconfig = self.cluster.kubeconfig_for(&proxy.url(), self.cluster.admin_token(), &self.namespace);
        self.operator().kubeconfig(kubeconfig)
    }
}

impl Relay {
    fn serve(&self, mut connection: TcpStream) -> io::Result<()> {
        let mut reader = BufReader::new(connection.try_clone()?);
        loop {
            let request = Request::read(&mut reader)?;
            let exchange = Exchange {
                at: Instant::now(),
                method: request.method.clone(),
                path: request.target.clone(),
                served: None,
            };
            let verdict = self.rule.lock().unwrap()(&exchange);
            let is_watch = exchange.is_watch();
            let entry = {
                let mut log = self.log.lock().unwrap();
                log.push(exchange);
                log.len() - 1
            };
            match verdict {
                Verdict::Pass | Verdict::LoseReply => {}
                Verdict::Delay(wait) => std::thread::sleep(wait),
                Verdict::Swallow => return wire::hold(reader),
                Verdict::Refuse(code) => {
                    wire::reply(&mut connection, code, failure(code, "Refused").to_string().as_bytes())?;
                    continue;
                }
            }
            let response = request.send(&self.client, &self.upstream)?;
            let code = response.status().as_u16();
            if matches!(verdict, Verdict::LoseReply) {
                self.note_served(entry, code);
                return wire::hold(reader);
            }
            if is_watch && code == 200 {
                let watch = Arc::new(Watch::open(connection)?);
                self.watches.lock().unwrap().push(watch.clone());
                self.note_served(entry, code);
                let silenced = watch.relay(response);
                self.watches.lock().unwrap().retain(|open| !Arc::ptr_eq(open, &watch));
                return if silenced? { wire::hold(reader) } else { Ok(()) };
            }
            self.note_served(entry, code);
            wire::reply(&mut connection, code, &response.bytes().map_err(io::Error::other)?)?;
        }
    }

    fn note_served(&self, entry: usize, code: u16) {
        self.log.lock().unwrap()[entry].served = Some((Instant::now(), code));
    }
}

fn failure(code: u16, reason: &str) -> serde_json::Value {
    json!({
        "kind": "Status", "apiVersion": "v1", "metadata": {}, "status": "Failure",
        "code": code, "reason": reason, "message": "answered by the test's proxy",
    })
}
