//! What Linux says of this process and those that led to it. Other systems say nothing.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Process(u32);

/// Places in /proc/PID/stat, counted from the field after the name.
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

    /// From its parent upward.
    pub fn ancestors(self) -> impl Iterator<Item = Process> {
        std::iter::successors(self.parent(), |process| process.parent())
    }

    /// A name that no other process of this machine has had.
    pub fn identity(self) -> Option<String> {
        Some(format!("{}-{}", self.0, self.stat(START_TIME)?))
    }

    pub fn is_named(self, name: &str) -> bool {
        self.file("comm").is_some_and(|own| own.trim_end() == name)
    }

    pub fn has_terminal(self) -> bool {
        self.stat(TERMINAL).is_some_and(|device| device != 0)
    }

    /// Whether it began with the value that this process has for the variable.
    pub fn shares_variable(self, name: &str) -> bool {
        let (Ok(value), Some(environment)) = (std::env::var(name), self.file("environ")) else {
            return false;
        };
        let entry = format!("{name}={value}");
        environment.split('\0').any(|own| own == entry)
    }

    /// Whether it has loaded an MPI library.
    pub fn uses_mpi(self) -> bool {
        let names = ["/libmpi.", "/libmpi_", "/libmpich"];
        self.file("maps")
            .is_some_and(|maps| names.iter().any(|name| maps.contains(name)))
    }

    /// In hexadecimal digits and commas.
    pub fn affinity_mask(self) -> Option<String> {
        let status = self.file("status")?;
        let mask = status
            .lines()
            .find_map(|line| line.strip_prefix("Cpus_allowed:"))?;
        Some(mask.trim().to_owned())
    }
}
