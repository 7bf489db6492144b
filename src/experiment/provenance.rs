//! Where a result came from.

use serde::Serialize;

use super::Study;
use crate::parallel::Team;

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Provenance {
    pub program_version: String,
    pub git_commit: String,
    pub date: String,
    #[serde(skip)]
    pub config: String,
    pub seed: u64,
    pub ranks: u64,
    /// On rank 0.
    pub threads: u64,
    pub simd: String,
    pub hosts: Vec<String>,
    pub slurm_job_id: String,
}

impl Provenance {
    /// Collective; complete on rank 0.
    pub fn gather(study: &Study, team: &Team) -> Provenance {
        let mut hosts = team
            .world
            .gather(gethostname::gethostname().to_string_lossy().into_owned());
        hosts.sort_unstable();
        hosts.dedup();
        Provenance {
            program_version: env!("CARGO_PKG_VERSION").into(),
            git_commit: env!("STEADYSIM_GIT_COMMIT").into(),
            date: humantime::format_rfc3339_seconds(std::time::SystemTime::now()).to_string(),
            config: study.config.resolved.to_string(),
            seed: study.config.seed,
            ranks: team.world.ranks() as u64,
            threads: team.threads as u64,
            simd: study.simd.name().into(),
            hosts,
            slurm_job_id: std::env::var("SLURM_JOB_ID").unwrap_or_default(),
        }
    }
}
