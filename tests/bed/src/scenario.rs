//! One test's own world: a namespace, an emulated cloud with a pool, a Secret that opens it, and operators.

use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use idsync_emulator::{Emulator, ORGANIZATION};
use reqwest::Method;
use serde_json::{Value, json};

use crate::operator::{Roster, lock};
use crate::{Api, Cluster, Manifest, Operator, OperatorCommand, Resource, Scratch, wait};

/// How many of the latest items of each kind a failed test prints.
const REPORTED: usize = 40;

/// When dropped, it stops its operators, and fails the test if the emulator saw a violation. After any
/// failure it prints the resources, Events, logs and cloud requests.
///
/// A resource's name is looked up in the scenario's namespace, unless it is given as `namespace/name`.
pub struct Scenario {
    pub cluster: Arc<Cluster>,
    pub api: Api,
    pub cloud: Emulator,
    pub namespace: String,
    /// A pool that has no settings yet.
    pub pool: String,
    /// The authorized key in the Secret `yandex`, of the account [`Scenario::ACCOUNT`].
    pub key: String,
    pub dir: Scratch,
    operators: Roster,
    allows_violations: AtomicBool,
}

impl Scenario {
    pub const ACCOUNT: &str = "sa-1";

    /// A scenario on the shared cluster, with an operator running.
    #[track_caller]
    pub fn start() -> Self {
        let scenario = Self::prepare();
        scenario.operator().start();
        scenario
    }

    /// A scenario on the shared cluster, with no operator yet.
    pub fn prepare() -> Self {
        Self::prepare_on(Cluster::shared(), Emulator::start())
    }

    pub fn prepare_on(cluster: Arc<Cluster>, cloud: Emulator) -> Self {
        let scenario = Self {
            api: cluster.api(),
            namespace: cluster.new_namespace(),
            pool: "pool-1".to_owned(),
            key: cloud.authorized_key(Self::ACCOUNT).to_json(),
            dir: Scratch::new(),
            operators: Roster::default(),
            allows_violations: AtomicBool::new(false),
            cluster,
            cloud,
        };
        scenario.cloud.add_pool_in(ORGANIZATION, &scenario.pool, &["corp.example.com", "corp.example"]);
        scenario.secret("yandex", "authorized-key.json", &scenario.key);
        scenario
    }

    /// An operator that watches this namespace alone and has it as its default, so that its Lease lives here too.
    pub fn operator(&self) -> OperatorCommand {
        let mut command = Operator::command(&self.cluster, &self.cloud);
        command.roster = Some(self.operators.clone());
        command.flag("--namespace", &self.namespace).kubeconfig(self.kubeconfig())
    }

    /// The operator that was started last.
    #[track_caller]
    pub fn running(&self) -> Operator {
        lock(&self.operators).last().expect("an operator was started").clone()
    }

    /// The binary under test, with this scenario's namespace and endpoints in its environment.
    pub fn idsync(&self) -> Command {
        let mut command = crate::idsync();
        command.env("KUBECONFIG", self.kubeconfig());
        for flag in self.cloud.endpoint_flags() {
            let (name, url) = flag.trim_start_matches('-').split_once('=').expect("--name=value");
            command.env(format!("IDSYNC_{}", name.to_uppercase().replace('-', "_")), url);
        }
        command
    }

    /// kubectl, in this namespace.
    pub fn kubectl(&self) -> Command {
        let mut command = self.cluster.kubectl();
        command.env("KUBECONFIG", self.kubeconfig());
        command
    }

    /// The administrator's kubeconfig, with this namespace as its default.
    pub fn kubeconfig(&self) -> PathBuf {
        self.cluster.kubeconfig_for(self.cluster.url(), self.cluster.admin_token(), &self.namespace)
    }

    pub fn manifest(&self, name: &str) -> Manifest {
        let (namespace, name) = self.locate(name);
        Manifest::new(namespace, name, &self.pool)
    }

    /// Creates or replaces a Secret with one key.
    #[track_caller]
    pub fn secret(&self, name: &str, key: &str, text: &str) {
        let (namespace, name) = self.locate(name);
        let metadata = json!({"name": name, "namespace": namespace});
        let data = json!({key: BASE64_STANDARD.encode(text)});
        self.apply(&json!({"apiVersion": "v1", "kind": "Secret", "metadata": metadata, "data": data}));
    }

    #[track_caller]
    pub fn apply(&self, object: &Value) -> Value {
        self.api.apply(object)
    }

    /// Applies a JSON merge patch to a resource.
    #[track_caller]
    pub fn edit(&self, name: &str, patch: Value) -> Resource {
        Resource(self.api.patch(&self.path(name), &patch))
    }

    #[track_caller]
    pub fn delete(&self, name: &str) {
        self.api.delete(&self.path(name));
    }

    #[track_caller]
    pub fn get(&self, name: &str) -> Resource {
        Resource(self.api.get(&self.path(name)))
    }

    #[track_caller]
    pub fn find(&self, name: &str) -> Option<Resource> {
        self.api.find(&self.path(name)).map(Resource)
    }

    /// The resource's Events, in the form of `events.k8s.io`, oldest first.
    #[track_caller]
    pub fn events(&self, name: &str) -> Vec<Value> {
        let (namespace, name) = self.locate(name);
        let mut events = self.api.list(&format!("{}?fieldSelector=regarding.name={name}", events_path(namespace)));
        events.sort_by_key(|event| event["eventTime"].to_string());
        events
    }

    pub fn path(&self, name: &str) -> String {
        let (namespace, name) = self.locate(name);
        format!("{}/{name}", resources_path(namespace))
    }

    pub(crate) fn locate<'a>(&'a self, name: &'a str) -> (&'a str, &'a str) {
        name.split_once('/').unwrap_or((&self.namespace, name))
    }

    /// Waits until Ready has this reason at the current generation.
    #[track_caller]
    pub fn wait_for(&self, name: &str, reason: &str) -> Resource {
        self.wait_until(name, reason, |resource| resource.is_current() && resource.reason() == reason)
    }

    #[track_caller]
    pub fn wait_until(&self, name: &str, what: &str, mut condition: impl FnMut(&Resource) -> bool) -> Resource {
        wait::wait_some(&format!("{name}: {what}"), || self.find(name).filter(&mut condition))
    }

    #[track_caller]
    pub fn wait_gone(&self, name: &str) {
        wait::eventually(&format!("{name} is gone"), || self.find(name).is_none());
    }

    #[track_caller]
    pub fn eventually(&self, what: &str, condition: impl FnMut() -> bool) {
        wait::eventually(what, condition);
    }

    #[track_caller]
    pub fn eventually_within(&self, deadline: Duration, what: &str, condition: impl FnMut() -> bool) {
        wait::eventually_within(deadline, what, condition);
    }

    #[track_caller]
    pub fn holds(&self, period: Duration, what: &str, condition: impl FnMut() -> bool) {
        wait::holds(period, what, condition);
    }

    /// For a test that provokes a violation on purpose.
    pub fn allow_violations(&self) {
        self.allows_violations.store(true, Ordering::Relaxed);
    }

    /// Never panics: it runs while a failed test unwinds.
    fn report(&self) {
        let items = |path: String| {
            let reply = self.api.request(Method::GET, &path, None).unwrap_or_default();
            reply["items"].as_array().cloned().unwrap_or_default()
        };
        let resources = items(resources_path(&self.namespace)).into_iter().map(|resource| {
            let Value::Object(mut metadata) = resource["metadata"].clone() else { return String::new() };
            metadata.remove("managedFields");
            format!("{}\n    spec: {}\n    status: {}", json!(metadata), resource["spec"], resource["status"])
        });
        print_latest("resources", resources);
        let events = items(events_path(&self.namespace)).into_iter();
        print_latest("Events", events.map(|event| format!("{} {}", event["reason"], event["note"])));
        for operator in lock(&self.operators).iter() {
            print_latest(&format!("log of operator {}", operator.pid()), operator.logs().lines().map(str::to_owned));
        }
        let requests = self.cloud.requests().into_iter().map(|request| {
            let (age, status) = (request.at.elapsed(), request.status);
            format!("{age:.1?} ago: {} {} -> {status:?} {}", request.method, request.path, request.body)
        });
        print_latest("cloud requests", requests);
    }
}

impl Drop for Scenario {
    fn drop(&mut self) {
        lock(&self.operators).iter().for_each(Operator::kill);
        let violations = self.cloud.violations();
        let violated = !violations.is_empty() && !self.allows_violations.load(Ordering::Relaxed);
        if thread::panicking() || violated {
            self.report();
            print_latest("violations", violations.into_iter());
        }
        assert!(thread::panicking() || !violated, "the emulator saw violations of the API's rules");
    }
}

fn resources_path(namespace: &str) -> String {
    format!("/apis/idsync.dev/v1alpha1/namespaces/{namespace}/synchronizationsettings")
}

fn events_path(namespace: &str) -> String {
    format!("/apis/events.k8s.io/v1/namespaces/{namespace}/events")
}

fn print_latest(title: &str, lines: impl Iterator<Item = String>) {
    let lines: Vec<String> = lines.collect();
    eprintln!("--- {title} ({})", lines.len());
    for line in &lines[lines.len().saturating_sub(REPORTED)..] {
        eprintln!("  {line:.3000}");
    }
}
