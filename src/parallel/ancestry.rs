//! Reads what Linux's /proc says about this process and its ancestors. On other systems it finds nothing.

/// A process of this machine, by its id.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Process(u32);

/// Positions of fields in /proc/PID/stat, counted from the field after the name.
const PARENT: usize = 1;
const TERMINAL: usize = 4;
const START_TIME: usize = 19;

impl Process {
    pub fn this() -> Process {
        Process(std::process::id())
    }

    fn file(self, name: &str) -> Option<String> {
        let bytes = std::fs::read(format!("/proc/{}/{name}", self.0)).ok()?;
        Some(String::from_utf8_lossy(&bytes).into_owned())
    }

    fn stat(self, place: usize) -> Option<u64> {
        let stat = self.file("stat")?;
        stat.rsplit_once(')')?
            .1
            .split_whitespace()
            .nth(place)?
            .parse()
            .ok()
    }

    pub fn parent(self) -> Option<Process> {
        self.stat(PARENT)
            .filter(|&pid| pid > 0)
            .map(|pid| Process(pid as u32))
    }

    /// The process's parent, then its grandparent, and so on.
    pub fn ancestors(self) -> impl Iterator<Item = Process> {
        std::iter::successors(self.parent(), |process| process.parent())
    }

    /// A name that no other process of this machine has had.
    pub fn identity(self) -> Option<String> {
        Some(format!("{}-{}", self.0, self.stat(START_TIME)?))
    }

    pub fn is_named(self, name: &str) -> bool {
        self.file("comm")
            .is_some_and(|command| command.trim_end() == name)
    }

    pub fn has_terminal(self) -> bool {
        self.stat(TERMINAL).is_some_and(|device| device != 0)
    }

    /// Whether the process started with the same value of an environment variable as the current process has.
    pub fn shares_variable(self, name: &str) -> bool {
        let (Ok(value), Some(environment)) = (std::env::var(name), self.file("environ")) else {
            return false;
        };
        let entry = format!("{name}={value}");
        environment.split('\0').any(|variable| variable == entry)
    }

    /// Whether the process has loaded an MPI library.
    pub fn uses_mpi(self) -> bool {
        let names = ["/libmpi.", "/libmpi_", "/libmpich"];
        self.file("maps")
            .is_some_and(|maps| names.iter().any(|name| maps.contains(name)))
    }

    /// The process's CPU affinity mask, in hexadecimal digits and commas.
    pub fn affinity_mask(self) -> Option<String> {
        let status = self.file("status")?;
        let mask = status
            .lines()
            .find_map(|line| line.strip_prefix("Cpus_allowed:"))?;
        Some(mask.trim().to_owned())
    }
}
