//! When each resource became Ready, from a watch: polling would blur the times and load the API server.

use std::collections::HashMap;
use std::io::{BufRead, BufReader};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use reqwest::Certificate;
use reqwest::blocking::Client;
use serde::Deserialize;

use crate::world::World;

/// With nothing turning Ready for this long, a controller is taken to be stuck.
const PATIENCE: Duration = Duration::from_secs(120);

#[derive(Deserialize)]
struct Event {
    object: Object,
}

#[derive(Deserialize)]
struct Object {
    metadata: Metadata,
    status: Status,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Metadata {
    name: String,
    generation: i64,
    resource_version: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Status {
    observed_generation: i64,
    #[serde(default)]
    conditions: Vec<Condition>,
}

#[derive(Deserialize)]
struct Condition {
    r#type: String,
    status: String,
}

impl Object {
    fn is_ready(&self) -> bool {
        self.status.observed_generation == self.metadata.generation
            && self.status.conditions.iter().any(|condition| condition.r#type == "Ready" && condition.status == "True")
    }
}

pub struct Readiness(Receiver<(Metadata, Instant)>);

impl Readiness {
    /// Follows the changes from now on.
    pub fn watch(world: &World) -> Self {
        let cluster = &world.0.cluster;
        let roots = Certificate::from_pem_bundle(&std::fs::read(cluster.ca_file()).expect("the CA")).expect("PEM");
        let client = Client::builder().tls_certs_only(roots).no_proxy().timeout(None).build().expect("a client");
        let (url, token) = (format!("{}{}", cluster.url(), world.collection()), cluster.admin_token().to_owned());
        let list = world.0.api.get(&format!("{}?limit=1", world.collection()));
        let mut version = list["metadata"]["resourceVersion"].as_str().expect("a list has a version").to_owned();
        let (sender, receiver) = mpsc::channel();
        // The API server ends a watch that falls behind, so it is resumed for as long as the server is there.
        std::thread::spawn(move || {
            while let Ok(events) =
                client.get(format!("{url}?watch=true&resourceVersion={version}")).bearer_auth(&token).send()
            {
                for line in BufReader::new(events).lines().map_while(Result::ok) {
                    let at = Instant::now();
                    let Event { object } =
                        serde_json::from_str(&line).unwrap_or_else(|error| panic!("the watch failed: {error}: {line}"));
                    version.clone_from(&object.metadata.resource_version);
                    if object.is_ready() && sender.send((object.metadata, at)).is_err() {
                        return;
                    }
                }
            }
        });
        Self(receiver)
    }

    /// When the last of `count` resources first became Ready.
    pub fn of_all(&self, count: usize) -> Instant {
        let mut first_ready = HashMap::new();
        while first_ready.len() < count {
            let (metadata, at) = self.next();
            first_ready.entry(metadata.name).or_insert(at);
        }
        first_ready.into_values().max().expect("there are resources")
    }

    pub fn of(&self, name: &str, generation: i64) -> Instant {
        loop {
            let (metadata, at) = self.next();
            if metadata.name == name && metadata.generation == generation {
                return at;
            }
        }
    }

    fn next(&self) -> (Metadata, Instant) {
        self.0.recv_timeout(PATIENCE).expect("another resource becomes Ready")
    }
}
