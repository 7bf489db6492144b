//! Builds the environment of an outside program: this process's variables, without those of its MPI launcher and
//! with the replication's seed.

use std::ffi::OsString;

use crate::models::{Command, RecordFormat};

/// The prefixes of the variables that an MPI launcher sets. With these, a program that starts MPI would try to
/// join this job, or abort. Slurm's variables of the whole job stay, and those of the step and the task go.
const LAUNCHER_PREFIXES: [&str; 28] = [
    "OMPI_",
    "ORTE_",
    "PMIX_",
    "PMI_",
    "PRTE_",
    "OPAL_",
    "HYDRA_",
    "HYDI_",
    "I_MPI_PMI",
    "MV2_",
    "MPI_LOCAL",
    "PALS_",
    "ALPS_",
    "FLUX_TASK_",
    "FLUX_PMI_",
    "SLURM_STEP",
    "SLURM_PMI",
    "SLURM_MPI_TYPE",
    "SLURM_SRUN_",
    "SLURM_PTY_",
    "SLURM_CPU_BIND",
    "SLURM_MEM_BIND",
    "SLURM_LAUNCH_NODE_IPADDR",
    "SLURM_PROCID",
    "SLURM_LOCALID",
    "SLURM_NODEID",
    "SLURM_GTIDS",
    "SLURM_TASK_PID",
];

/// Variables that are kept despite their prefix, since they only say where MPI is installed and who may run it.
const INSTALLATION: [&str; 5] = [
    "OPAL_PREFIX",
    "PRTE_PREFIX",
    "PMIX_INSTALL_PREFIX",
    "OMPI_ALLOW_RUN_AS_ROOT",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM",
];

/// Names the inode of the pipe that steadysim reads. The C header steadysim.h can hand its buffer to a pipe without
/// copying it, and does so only for this pipe.
pub const PIPE_VARIABLE: &str = "STEADYSIM_PIPE";

fn is_of_the_launcher(name: &str) -> bool {
    let has_prefix = |prefix: &&str| name.starts_with(prefix);
    LAUNCHER_PREFIXES.iter().any(has_prefix) && !INSTALLATION.contains(&name)
}

pub fn of(model: &Command, seed: u64, replication: u64) -> Vec<(OsString, OsString)> {
    let format = match model.format {
        RecordFormat::Text => "text",
        RecordFormat::Binary => "binary",
    };
    let added = [
        ("STEADYSIM_SEED", seed.to_string()),
        ("STEADYSIM_REPLICATION", replication.to_string()),
        ("STEADYSIM_PARAMETERS", model.parameters.clone()),
        ("STEADYSIM_FORMAT", format.into()),
        ("STEADYSIM_COLUMNS", model.record_width().to_string()),
    ];
    let is_inherited = |(name, _): &(OsString, OsString)| {
        let name = name.to_string_lossy();
        !is_of_the_launcher(&name)
            && name != PIPE_VARIABLE
            && added.iter().all(|(variable, _)| name != *variable)
    };
    let mut environment: Vec<_> = std::env::vars_os().filter(is_inherited).collect();
    environment.extend(added.map(|(name, value)| (name.into(), value.into())));
    environment
}
