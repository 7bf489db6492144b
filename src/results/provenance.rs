//! Where a result came from.

use serde::Serialize;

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
