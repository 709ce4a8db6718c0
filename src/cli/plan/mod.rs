//! `idsync plan`

mod advice;
mod output;

use std::process::ExitCode;

use anyhow::{Context, anyhow, ensure};
use clap::builder::BoolishValueParser;
use futures::{StreamExt, stream};

use self::{advice::Adviser, output::Format};
use super::{
    check::{Files, Manifest},
    cloud::{CONCURRENCY, Reader},
    cluster::Cluster,
    connect::{self, CloudArgs},
    console,
};
use crate::{
    model::Live,
    plan::Proposal,
    resource::{Plan, Status},
};

const CHANGES: u8 = 1;
pub const FAILURE: u8 = 2;

/// Show what manifests would change in the cloud
///
/// Compares them with the live settings, as the operator would, and writes nothing. Exits with 0 if nothing would
/// change, 1 if something would, and 2 on any error. In JSON, the result is a list of {namespace, name, plan}, where
/// plan is as in status, or null; a resource that could not be planned is left out.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  idsync plan -f corp.yaml\n  idsync plan -f identity/ -o markdown > plan.md")]
pub struct Args {
    #[command(flatten)]
    files: Files,

    /// The form of the result
    #[arg(short, long, env = "IDSYNC_OUTPUT", value_name = "FORMAT", default_value = "text")]
    output: Format,

    /// The namespace of manifests that name none [default: the kubeconfig's]
    #[arg(short, long, env = "IDSYNC_NAMESPACE", value_parser = connect::namespace)]
    namespace: Option<String>,

    /// Do not read the resources' status from Kubernetes. Resets of removed fields and full resynchronizations are
    /// then missing from the plan
    #[arg(long, env = "IDSYNC_NO_CLUSTER", value_parser = BoolishValueParser::new())]
    no_cluster: bool,

    #[command(flatten)]
    cloud: CloudArgs,
}

/// What planning one manifest gave.
struct Outcome {
    namespace: String,
    manifest: Manifest,
    plan: anyhow::Result<Option<Plan>>,
    warnings: Vec<String>,
}

pub async fn run(args: Args) -> anyhow::Result<ExitCode> {
    let manifests = args.files.manifests()?;
    let reader = Reader::new(&args.cloud)?;
    let cluster = if args.no_cluster { None } else { Some(Cluster::connect().await.map_err(with_way_out)?) };
    let namespace = args.namespace.as_deref().or(cluster.as_ref().map(Cluster::default_namespace)).unwrap_or("default");
    let adviser = Adviser::new(&reader);

    let outcome = async |manifest: Manifest| {
        let namespace = manifest.namespace.as_deref().unwrap_or(namespace).to_owned();
        let (plan, warnings) = match observe(&reader, cluster.as_ref(), &namespace, &manifest).await {
            Ok((status, live)) => (
                Proposal::new(&manifest.spec, &status, live.as_ref())
                    .map(|found| Some(found?.plan))
                    .map_err(Into::into),
                adviser.warnings(&manifest.spec, live.as_ref()).await,
            ),
            Err(error) => (Err(error), Vec::new()),
        };
        Outcome { namespace, manifest, plan, warnings }
    };
    let outcomes: Vec<Outcome> = stream::iter(manifests).map(outcome).buffered(CONCURRENCY).collect().await;

    for Outcome { namespace, manifest: Manifest { place, name, .. }, plan, warnings } in &outcomes {
        warnings.iter().for_each(|warning| console::warning(format!("{place}: {namespace}/{name}: {warning}")));
        if let Err(error) = plan {
            console::error(format!("{place}: {namespace}/{name}: {error:#}"));
        }
    }
    console::print(&args.output.show(&outcomes, args.no_cluster))?;
    let code =
        |outcome: &Outcome| outcome.plan.as_ref().map_or(FAILURE, |plan| if plan.is_some() { CHANGES } else { 0 });
    Ok(outcomes.iter().map(code).max().unwrap_or(0).into())
}

/// What the operator would know when it meets this manifest.
async fn observe(
    reader: &Reader,
    cluster: Option<&Cluster>,
    namespace: &str,
    manifest: &Manifest,
) -> anyhow::Result<(Status, Option<Live>)> {
    let pool = manifest.spec.pool();
    let mut status = Status::default();
    if let Some(cluster) = cluster
        && let Some(stored) = cluster.get(namespace, &manifest.name).await.map_err(with_way_out)?
    {
        ensure!(
            stored.spec.pool() == pool,
            "in the cluster this resource is for pool {} in region {}, which cannot be changed; give it another name",
            stored.spec.subject_container_id,
            stored.spec.region
        );
        status = stored.status;
    }
    let live = reader.read(pool.region, async |account| account.settings(&pool).await).await;
    Ok((status, live.with_context(|| format!("cannot read pool {}", pool.id))?))
}

fn with_way_out(error: anyhow::Error) -> anyhow::Error {
    anyhow!("{error:#}; to plan without the cluster, pass --no-cluster")
}
