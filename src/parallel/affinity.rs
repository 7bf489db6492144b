//! Finds how many processors this process may use, from its CPU affinity mask.

use super::ancestry::Process;

/// A key that is equal for equal affinity masks. It has 31 bits, since MPI splits ranks only by non-negative keys.
#[cfg(feature = "mpi")]
pub fn key() -> i32 {
    use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
    let mask = Process::this().affinity_mask();
    (BuildHasherDefault::<DefaultHasher>::new().hash_one(mask) >> 33) as i32
}

/// One thread for each processor in the affinity mask, divided among the ranks that share it.
pub fn default_threads(sharers: usize) -> usize {
    let processors = std::thread::available_parallelism().map_or(1, usize::from);
    let allowed = std::env::var("SLURM_CPUS_PER_TASK")
        .ok()
        .and_then(|text| text.parse().ok());
    (processors / sharers)
        .min(allowed.unwrap_or(usize::MAX))
        .max(1)
}

/// How many processors `process` may run on. `None` where the system does not say.
pub fn processors_of(process: Process) -> Option<usize> {
    let mask = process.affinity_mask()?;
    let digits = mask.chars().filter_map(|digit| digit.to_digit(16));
    Some(digits.map(|digit| digit.count_ones() as usize).sum())
}
