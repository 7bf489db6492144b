//! Works out how this process was started, and so whether it is an MPI rank.
//!
//! A launcher's environment variables are inherited, so they alone do not make a rank. The process may have
//! been typed into an interactive shell, be a child of another MPI program, or follow an earlier run that
//! used the launcher's one start of MPI.
//!
//! Copies here are the processes that a launcher started together.

use std::fs::File;
use std::path::PathBuf;

use super::affinity;
use super::ancestry::Process;
use super::world::World;
use crate::error::{Result, require};

/// The variable in which a launcher gives the rank, and the one with the number of ranks, if it has one.
type Variables = (&'static str, Option<&'static str>);

/// The variables of Open MPI, MVAPICH, Hydra with a port, Cray's PALS and ALPS, PMI as in Hydra and Slurm, and Flux.
const LAUNCHERS: [Variables; 7] = [
    OPEN_MPI,
    ("MV2_COMM_WORLD_RANK", Some("MV2_COMM_WORLD_SIZE")),
    ("PMI_ID", None),
    ("PALS_RANKID", None),
    ("ALPS_APP_PE", None),
    ("PMI_RANK", Some("PMI_SIZE")),
    ("FLUX_TASK_RANK", Some("FLUX_JOB_SIZE")),
];
const OPEN_MPI: Variables = ("OMPI_COMM_WORLD_RANK", Some("OMPI_COMM_WORLD_SIZE"));
/// Several launchers set this variable beside their own, so it counts only when no other is found.
const PMIX_RANK: &str = "PMIX_RANK";
/// srun sets these even when it offers no MPI.
const SLURM_RANK: &str = "SLURM_PROCID";
const SLURM_TASKS: &str = "SLURM_STEP_NUM_TASKS";
/// Variables that show a launcher other than srun.
const NON_SLURM_LAUNCHERS: [&str; 6] = [
    OPEN_MPI.0,
    "MPI_LOCALRANKID",
    "PMI_ID",
    "PALS_RANKID",
    "ALPS_APP_PE",
    "FLUX_TASK_RANK",
];

/// What the command line asks for: `--mpi`, `--no-mpi` or neither.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MpiFlag {
    Absent,
    Mpi,
    NoMpi,
}

/// The part that this process plays in the job that launched it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Alone,
    /// A child of another MPI program, which is the rank itself. This process runs alone.
    ChildOfRank,
    Rank,
    /// One of several copies, with no MPI among them.
    Unconnected,
    /// One of several copies, after an earlier run has used their one start of MPI.
    MpiAlreadyUsed,
}

/// How this process was started.
pub struct Launch {
    pub role: Role,
    /// This process's number among the copies that were started together.
    pub place: usize,
    copies: usize,
    /// The process that the launcher started: this one, or a shell around it.
    launched: Process,
}

fn number(variable: &str) -> Option<usize> {
    std::env::var(variable).ok()?.parse().ok()
}

/// The launchers whose variables are set. One launcher may run inside another.
fn launchers() -> Vec<Variables> {
    let mut found: Vec<Variables> = LAUNCHERS
        .into_iter()
        .filter(|(rank, _)| number(rank).is_some())
        .collect();
    if found.is_empty() && number(PMIX_RANK).is_some() {
        let by_slurm = std::env::var("PMIX_NAMESPACE")
            .ok()
            .is_none_or(|name| name.starts_with("slurm"));
        found.push((PMIX_RANK, by_slurm.then_some(SLURM_TASKS)));
    }
    found
}

/// Whether the variables are those of the shell of `srun --pty`, and not of a later launcher.
fn is_in_interactive_step() -> bool {
    let is_set = |name: &&str| std::env::var_os(name).is_some();
    if !is_set(&"SLURM_PTY_PORT") || NON_SLURM_LAUNCHERS.iter().any(is_set) {
        return false;
    }
    let this = Process::this();
    match this
        .ancestors()
        .position(|process| process.is_named("slurmstepd"))
    {
        Some(0) => false,
        // The tasks of a later srun inherit the variable, but not the terminal.
        Some(_) => this.has_terminal(),
        None => true,
    }
}

impl Launch {
    pub fn find(mpi_flag: MpiFlag) -> Launch {
        let launchers = launchers();
        let (rank_variable, _) = launchers.first().copied().unwrap_or((SLURM_RANK, None));
        let sizes: Vec<Option<usize>> =
            launchers.iter().map(|(_, size)| number((*size)?)).collect();
        let wrappers: Vec<Process> = match launchers.is_empty() {
            true => Vec::new(),
            false => {
                let ancestors = Process::this().ancestors();
                ancestors
                    .take_while(|process| process.shares_variable(rank_variable))
                    .collect()
            }
        };
        let mut launch = Launch {
            role: Role::Rank,
            place: number(rank_variable).unwrap_or(0),
            copies: sizes
                .first()
                .copied()
                .flatten()
                .or(number(SLURM_TASKS))
                .unwrap_or(1),
            launched: wrappers.last().copied().unwrap_or(Process::this()),
        };
        let is_only_copy = match launchers.is_empty() {
            true => launch.copies == 1,
            false => sizes.iter().all(|&size| size == Some(1)),
        };
        // A preloaded profiler brings the MPI library into every shell, so under LD_PRELOAD the library shows nothing.
        let is_task_of_a_rank = || {
            std::env::var_os("LD_PRELOAD").is_none_or(|libraries| libraries.is_empty())
                && wrappers.iter().any(|process| process.uses_mpi())
        };
        launch.role = match mpi_flag {
            MpiFlag::Mpi => Role::Rank,
            MpiFlag::NoMpi => Role::Alone,
            _ if is_only_copy || is_in_interactive_step() => Role::Alone,
            _ if is_task_of_a_rank() => Role::ChildOfRank,
            _ if launchers.is_empty() || !cfg!(feature = "mpi") => Role::Unconnected,
            _ if launch.mark_of_mpi().is_some_and(|mark| mark.exists()) => Role::MpiAlreadyUsed,
            _ => Role::Rank,
        };
        if matches!(launch.role, Role::Alone | Role::ChildOfRank)
            || launchers.is_empty() && launch.copies == 1
        {
            launch.place = 0;
        }
        launch
    }

    /// Whether copy 0 will find the same fault in the launch, and report it.
    pub fn leaves_errors_to_the_first(&self) -> bool {
        self.place > 0 && self.copies > 1
    }

    /// Whether a shell or another program stands between the launcher and this process.
    pub fn is_wrapped(&self) -> bool {
        self.launched != Process::this()
    }

    /// The file that marks MPI as started, for a later run in the same launched shell to find.
    fn mark_of_mpi(&self) -> Option<PathBuf> {
        // The launcher removes its own folder at the end.
        let folder = std::env::var_os("PMIX_SERVER_TMPDIR").map(PathBuf::from);
        let folder = folder
            .filter(|folder| folder.is_dir())
            .unwrap_or_else(std::env::temp_dir);
        Some(folder.join(format!("steadysim-mpi-{}", self.launched.identity()?)))
    }

    /// Refuses copies that were started together but cannot see each other: each would do the whole job.
    pub fn join(&self) -> Result<World> {
        let world = match self.role {
            Role::Alone | Role::ChildOfRank | Role::MpiAlreadyUsed => return Ok(World::alone()),
            Role::Unconnected => World::alone(),
            Role::Rank => {
                if let Some(mark) = self.mark_of_mpi().filter(|_| self.is_wrapped()) {
                    // Without the mark, a later run meets MPI's own error.
                    let _ = File::create_new(mark);
                }
                World::with_mpi()?
            }
        };
        let remedy = if cfg!(feature = "mpi") {
            "Use `srun --mpi=pmix`, or the mpirun of the MPI library that steadysim was built with"
        } else {
            "This build has no MPI: start one copy with --threads, or rebuild with the default features"
        };
        let copies = match self.copies {
            1 => "several".into(),
            copies => copies.to_string(),
        };
        require!(
            world.ranks() > 1 || self.copies == 1 && self.place == 0,
            "{copies} copies were started, but each is rank 0 of 1. {remedy}. If each has a job of \
             its own, add --no-mpi"
        );
        Ok(world)
    }

    /// A warning, if mpirun has bound this node's ranks to fewer processors than the node offers.
    pub fn note_on_binding(&self) -> Option<String> {
        let ranks = number("OMPI_COMM_WORLD_LOCAL_SIZE")?;
        let each = affinity::processors_of(Process::this())?;
        let offered = affinity::processors_of(self.launched.parent()?)?;
        let allowed = number("SLURM_CPUS_ON_NODE").unwrap_or(offered).min(offered);
        (ranks * each < allowed).then(|| {
            format!(
                "mpirun bound each rank to {each} of this node's {allowed} processors, so some are \
                 idle. Add --bind-to none, or start more ranks"
            )
        })
    }
}
