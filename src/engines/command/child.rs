//! One outside process: started without a shell, read with a time limit, and never left behind.

use std::ffi::OsString;
use std::io::Read;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::spawn::{Process, Program, spawn};
use crate::error::{Error, Result, bad_input, failure};
use crate::models::Command;

/// In bytes. A program that prints more without a line end is not printing observations.
const LONGEST_LINE: usize = 1 << 20;
/// In bytes: about a screen, which holds the end of a stack trace.
const STDERR_KEPT: usize = 2000;
/// In seconds: as good as none, and still a valid duration.
const LONGEST_TIMEOUT: f64 = 1e9;
/// A program that is ending gets a second in all to finish its stderr, and another to exit.
const STDERR_WAIT: Timespec = Timespec {
    tv_sec: 0,
    tv_nsec: 50_000_000,
};
const STDERR_WAITS: usize = 20;
const EXIT_WAIT: Duration = Duration::from_millis(10);
const EXIT_WAITS: usize = 100;
/// With these, a child that uses MPI itself would try to join this job.
const LAUNCHER_PREFIXES: [&str; 11] = [
    "OMPI_",
    "PMIX_",
    "PMI_",
    "PRTE_",
    "OPAL_",
    "HYDRA_",
    "MV2_",
    "MPI_LOCAL",
    "PALS_",
    "ALPS_",
    "FLUX_TASK_",
];

pub struct Child {
    process: Process,
    timeout: Duration,
    output: Vec<u8>,
    /// Where the next line starts in `output`.
    unread: usize,
    /// The end of its stderr.
    complaints: Vec<u8>,
}

impl Child {
    pub fn spawn(model: &Command, seed: u64, replication: u64) -> Result<Child> {
        let own = [
            ("STEADYSIM_SEED", seed),
            ("STEADYSIM_REPLICATION", replication),
        ];
        let is_inherited = |(name, _): &(OsString, OsString)| {
            let name = name.to_string_lossy();
            !LAUNCHER_PREFIXES
                .iter()
                .any(|prefix| name.starts_with(prefix))
                && own.iter().all(|(own, _)| name != *own)
        };
        let mut environment: Vec<_> = std::env::vars_os().filter(is_inherited).collect();
        environment.extend(own.map(|(name, value)| (name.into(), value.to_string().into())));
        let program = Program {
            argv: model.argv.clone(),
            directory: model.directory.clone(),
            environment,
        };
        let process = spawn(program).map_err(|error| {
            bad_input!(
                "cannot start {:?} in {}: {error}",
                model.argv[0],
                model.directory
            )
        })?;
        Ok(Child {
            process,
            timeout: Duration::from_secs_f64(model.timeout.min(LONGEST_TIMEOUT)),
            output: Vec::new(),
            unread: 0,
            complaints: Vec::new(),
        })
    }

    pub fn next_line(&mut self) -> Result<&[u8]> {
        let mut waiting_since = None;
        loop {
            if let Some(length) = memchr::memchr(b'\n', &self.output[self.unread..]) {
                self.unread += length + 1;
                return Ok(&self.output[self.unread - length - 1..self.unread - 1]);
            }
            self.output.drain(..std::mem::take(&mut self.unread));
            if self.output.len() > LONGEST_LINE {
                return Err(failure!(
                    "the program printed a line of more than 1 MB{}",
                    self.last_words()
                ));
            }
            let Some(left) = self
                .timeout
                .checked_sub(waiting_since.get_or_insert_with(Instant::now).elapsed())
            else {
                let advice = "if it is only slow or buffers its output, raise model.timeout";
                return Err(failure!(
                    "the program printed no line for {} seconds; {advice}{}",
                    self.timeout.as_secs_f64(),
                    self.last_words()
                ));
            };
            if !self.read_some(left) {
                return Err(self.ended());
            }
        }
    }

    /// Waits for either pipe, so that a full stderr cannot stall the child. False once stdout has closed.
    fn read_some(&mut self, patience: Duration) -> bool {
        let Some(stdout) = &mut self.process.stdout else {
            return false;
        };
        let mut pipes = vec![PollFd::new(stdout, PollFlags::IN)];
        pipes.extend(
            self.process
                .stderr
                .as_ref()
                .map(|stderr| PollFd::new(stderr, PollFlags::IN)),
        );
        // An interrupted wait is simply tried again.
        let _ = poll(&mut pipes, Timespec::try_from(patience).ok().as_ref());
        let ready: Vec<bool> = pipes
            .iter()
            .map(|pipe| !pipe.revents().is_empty())
            .collect();
        let mut buffer = [0; 16_384];
        let count = if ready[0] {
            Some(stdout.read(&mut buffer).unwrap_or(0))
        } else {
            None
        };
        self.output.extend_from_slice(&buffer[..count.unwrap_or(0)]);
        if ready.get(1) == Some(&true) {
            self.read_complaints();
        }
        count != Some(0)
    }

    fn read_complaints(&mut self) {
        let mut buffer = [0; 65_536];
        let count = self
            .process
            .stderr
            .as_mut()
            .and_then(|stderr| stderr.read(&mut buffer).ok())
            .unwrap_or(0);
        self.process.stderr.take_if(|_| count == 0);
        self.complaints.extend_from_slice(&buffer[..count]);
        self.complaints
            .drain(..self.complaints.len().saturating_sub(STDERR_KEPT));
    }

    /// The end of its stderr, as the end of a message.
    pub fn last_words(&mut self) -> String {
        for _ in 0..STDERR_WAITS {
            if self.process.stderr.as_ref().is_some_and(|stderr| {
                poll(
                    &mut [PollFd::new(stderr, PollFlags::IN)],
                    Some(&STDERR_WAIT),
                ) == Ok(1)
            }) {
                self.read_complaints();
            } else {
                break;
            }
        }
        let text = String::from_utf8_lossy(&self.complaints);
        if text.trim().is_empty() {
            String::new()
        } else {
            format!("\nThe end of its stderr:\n{}", text.trim_end())
        }
    }

    fn ended(&mut self) -> Error {
        let words = self.last_words();
        let mut status = || {
            self.process.status().or_else(|| {
                std::thread::sleep(EXIT_WAIT);
                None
            })
        };
        let ending = (0..EXIT_WAITS)
            .find_map(|_| status())
            .map_or("closed its output".into(), |status| {
                format!("ended ({status})")
            });
        failure!("the program {ending}, but should print until its pipe closes{words}")
    }
}
