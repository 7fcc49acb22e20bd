//! `--parquet DIR` and `--shard N`

use std::env;

use clap::{Args, value_parser};

use super::{Cli, Command, Context};
use crate::api::Database;
use crate::error::{Error, Result};
use crate::lake::{LAST_SHARD, needs_database};

/// Puts the folder in place of the database, if one is named.
pub(super) fn choose(cli: &Cli, context: &mut Context) -> Result<()> {
    let Some(folder) = &cli.parquet else { return Ok(()) };
    // To clap, XMAP_DB would be a conflict too.
    if cli.db != env::var_os("XMAP_DB").unwrap_or_else(|| "xmap.db".into()) {
        return Err(Error::usage("--parquet stands in place of --db, so they cannot be given together"));
    }
    if folder.to_string_lossy().contains("://") {
        return Err(Error::usage("--parquet takes the path of a folder, not a URL")
            .with_help("store into a local or mounted folder, and copy that to the object store"));
    }
    let is_possible = matches!(
        cli.command,
        Command::Apply(_) | Command::Store(_) | Command::Export(_) | Command::Verify(_) | Command::List(_)
    );
    if !is_possible {
        return Err(needs_database("this command").with_help("apply, store, export, verify and list take --parquet"));
    }
    context.database = Database::in_folder(folder.clone());
    Ok(())
}

#[derive(Args)]
pub(super) struct ShardArgs {
    /// With --parquet: take ids from this range, so that runs with other numbers can go on at the same time
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(..=i64::from(LAST_SHARD)))]
    shard: Option<u32>,
}

impl ShardArgs {
    pub(super) fn choose(&self, context: &mut Context) -> Result<()> {
        self.shard.map_or(Ok(()), |shard| context.database.use_shard(shard))
    }
}
