//! What the environment says about how this process was started.

use crate::error::{Result, require};

const RANK_VARIABLES: [&str; 4] = [
    "OMPI_COMM_WORLD_RANK",
    "PMIX_RANK",
    "PMI_RANK",
    "MV2_COMM_WORLD_RANK",
];
const SIZE_VARIABLES: [&str; 4] = [
    "OMPI_COMM_WORLD_SIZE",
    "PMI_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "SLURM_STEP_NUM_TASKS",
];

fn first_number(variables: &[&str]) -> Option<usize> {
    variables
        .iter()
        .find_map(|name| std::env::var(name).ok()?.parse().ok())
}

/// Whether an MPI launcher started this process.
pub fn has_launcher() -> bool {
    first_number(&RANK_VARIABLES).is_some()
}

/// Whether this is one of several copies, and not the first. Such a copy prints nothing.
pub fn is_follower() -> bool {
    let slurm_rank =
        || first_number(&["SLURM_STEP_NUM_TASKS"]).and(first_number(&["SLURM_PROCID"]));
    first_number(&RANK_VARIABLES)
        .or_else(slurm_rank)
        .is_some_and(|rank| rank > 0)
}

/// Refuses copies that were started together but cannot see each other: each would do the whole job.
pub fn check_size(ranks: usize) -> Result<()> {
    let copies = first_number(&SIZE_VARIABLES).unwrap_or(1);
    let remedy = if cfg!(feature = "mpi") {
        "Use `srun --mpi=pmix`, or the mpirun of the MPI library that steadysim was built with"
    } else {
        "This build has no MPI: start one copy with --threads, or rebuild with the default features"
    };
    require!(
        ranks > 1 || copies == 1,
        "{copies} copies were started, but each is rank 0 of 1. {remedy}"
    );
    Ok(())
}

/// The processors this process may use, as a key that is equal for equal masks.
#[cfg(feature = "mpi")]
pub fn affinity_key() -> i32 {
    use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status
        .lines()
        .find(|line| line.starts_with("Cpus_allowed:"));
    (BuildHasherDefault::<DefaultHasher>::new().hash_one(mask) >> 33) as i32
}

/// One thread for each processor in the affinity mask, divided among the ranks that share it.
pub fn default_threads(sharers: usize) -> usize {
    let processors = std::thread::available_parallelism().map_or(1, usize::from);
    (processors / sharers)
        .min(first_number(&["SLURM_CPUS_PER_TASK"]).unwrap_or(usize::MAX))
        .max(1)
}
