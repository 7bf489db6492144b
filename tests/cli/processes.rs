//! Starts, signals and waits for processes. Every wait has an end, so a hang fails one test and names its command.

use std::process::{Command, Output, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

/// Far beyond the slowest command of these tests on a loaded machine.
const PATIENCE: Duration = Duration::from_secs(300);

pub struct Running {
    pub pid: u32,
    command: String,
    output: Receiver<std::io::Result<Output>>,
}

impl Running {
    pub fn start(command: &mut Command) -> Running {
        let child = command
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let pid = child.id();
        let (sender, output) = channel();
        std::thread::spawn(move || sender.send(child.wait_with_output()));
        Running {
            pid,
            command: format!("{command:?}"),
            output,
        }
    }

    /// Kills the process if it has not ended within `limit`.
    pub fn finish_within(&self, limit: Duration) -> Option<Output> {
        self.output
            .recv_timeout(limit)
            .inspect_err(|_| send(self.pid, Signal::KILL))
            .ok()
            .map(Result::unwrap)
    }

    #[track_caller]
    pub fn finish(self) -> Output {
        let Some(output) = self.finish_within(PATIENCE) else {
            panic!("no end after {PATIENCE:?}: {}", self.command)
        };
        output
    }
}

#[track_caller]
pub fn output_of(command: &mut Command) -> Output {
    Running::start(command).finish()
}

pub fn send(pid: u32, signal: Signal) {
    // It may have ended already.
    let _ = kill_process(Pid::from_raw(pid as i32).unwrap(), signal);
}

pub fn has_ended(pid: u32) -> bool {
    std::fs::read_to_string(format!("/proc/{pid}/stat"))
        .ok()
        .is_none_or(|stat| stat.contains(") Z "))
}

/// Whether `condition` comes to hold within a minute.
pub fn eventually(mut condition: impl FnMut() -> bool) -> bool {
    (0..20_000).any(|_| {
        std::thread::sleep(Duration::from_millis(3));
        condition()
    })
}

#[test]
fn a_process_that_does_not_end_is_killed() {
    let sleeper = Running::start(Command::new("sleep").arg("1000"));
    assert!(sleeper.finish_within(Duration::from_millis(10)).is_none());
    assert!(eventually(|| has_ended(sleeper.pid)));
}
