//! Settings from the cloud. A manifest made from them plans to no change.

use anyhow::{Context, anyhow, ensure};
use futures::{StreamExt, stream};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;

use super::{Found, Harvest};
use crate::{
    cli::{
        check::Schema,
        cloud::{CONCURRENCY, Reader},
        console,
    },
    cloud::Userpool,
    model::{Cause, Live, Pool, PoolId, Region, Settings},
};

pub(super) async fn pool(reader: &Reader, pool: Pool) -> anyhow::Result<Harvest> {
    let live = settings(reader, &pool).await?;
    // The name is only a nicety, and reading it may take another role.
    let userpool = reader.read(pool.region, async |account| account.userpool(&pool).await).await;
    let Pool { region, id } = pool;
    let live = live.with_context(|| match &userpool {
        Err(fault) if fault.cause == Cause::NotFound => {
            format!("the cloud knows no pool {id} in region {region}; check both")
        }
        _ => format!("pool {id} has no synchronization settings; import the agent's config.yaml with -f instead"),
    })?;
    let found = admit(&Schema::of_settings()?, id, userpool.unwrap_or_default().name, &live);
    Ok(Harvest { found: vec![found], errors: 0 })
}

pub(super) async fn organization(reader: &Reader, region: Region, organization: &str) -> anyhow::Result<Harvest> {
    let schema = Schema::of_settings()?;
    let pools = reader.read(region, async |account| account.userpools(organization).await).await;
    let mut pools = pools.with_context(|| format!("cannot list the pools of organization {organization}"))?;
    ensure!(!pools.is_empty(), "organization {organization} has no user pools in region {region}");
    // The API promises no order, and a second import should give the same file.
    pools.sort_by(|a, b| a.id.cmp(&b.id));
    pools.dedup_by(|a, b| a.id == b.id);

    // It draws on stderr, and only if that is a terminal.
    let progress = ProgressBar::new(pools.len() as u64)
        .with_style(ProgressStyle::with_template("Reading pools {wide_bar} {pos}/{len}")?);
    let read = async |Userpool { id, name }| {
        let id = PoolId::try_from(id.clone()).map_err(|_| anyhow!("pool {id} has an id that idsync cannot use"))?;
        let live = settings(reader, &Pool { region, id: id.clone() }).await?;
        anyhow::Ok((id, name, live))
    };
    let reads = stream::iter(pools).map(read).buffered(CONCURRENCY);
    let results: Vec<_> = reads.inspect(|_| progress.inc(1)).collect().await;
    progress.finish_and_clear();

    let mut harvest = Harvest::default();
    for result in results {
        match result {
            Ok((id, name, Some(live))) => harvest.found.push(admit(&schema, id, name, &live)),
            Ok((id, _, None)) => console::note(format!("pool {id} has no synchronization settings")),
            Err(error) => {
                console::error(format!("{error:#}"));
                harvest.errors += 1;
            }
        }
    }
    Ok(harvest)
}

async fn settings(reader: &Reader, pool: &Pool) -> anyhow::Result<Option<Live>> {
    let live = reader.read(pool.region, async |account| account.settings(pool).await).await;
    live.with_context(|| format!("cannot read pool {}", pool.id))
}

/// A field that the schema would refuse is left out, so that it stays in the cloud as it is.
fn admit(schema: &Schema, id: PoolId, name: String, live: &Live) -> Found {
    let leave_out =
        |why: String| console::warning(format!("pool {id}: left out, and so left as it is in the cloud: {why}"));
    live.unknown_paths().iter().for_each(|path| leave_out(format!("{path}: this release does not know it")));
    let admitted = live
        .settings
        .iter()
        .map(|(field, value)| (field, value.clone()))
        .filter(|leaf| schema.first_error(&json!(Settings::from_iter([leaf.clone()]))).map(leave_out).is_none());
    let settings = admitted.collect();
    Found { id, name, settings }
}
