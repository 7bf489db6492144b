//! Starts a process that is tied to this one, without copying this one's memory.
//!
//! The standard library forks whenever a child must be set up by hand, and a fork of a process with
//! hundreds of threads takes many milliseconds. On Linux the child here borrows its parent's memory
//! until it has become the program, as in `posix_spawn`.

#![allow(unsafe_code)]

use std::ffi::{CString, OsString, c_char, c_int, c_void};
use std::io::{self, PipeReader};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::sync::atomic::{AtomicI32, Ordering};
use std::sync::{LazyLock, mpsc};

use rustix::process::{Pid, Resource, Rlimit, Signal, WaitOptions};

use super::environment::PIPE_VARIABLE;

/// The limit on open files to ask for. Each child takes two, and the usual limit of 1,024 would allow only 500.
const OPEN_FILES: u64 = 16_384;
/// A shell's exit code for a program that could not be run.
const NOT_STARTED: c_int = 127;
/// The highest signal number on Linux. Other systems refuse the numbers that they lack, which does no harm.
const LAST_SIGNAL: c_int = 64;

/// What to run, where, and with which environment.
pub struct Program {
    pub argv: Vec<String>,
    pub directory: String,
    pub environment: Vec<(OsString, OsString)>,
}

/// A running program. It leads a process group, which is killed when this value is dropped.
pub struct Process {
    pid: Pid,
    status: Option<ExitStatus>,
    /// The program's output. Reading it never blocks.
    pub stdout: PipeReader,
    pub stderr: Option<PipeReader>,
}

/// All that the child needs, made beforehand since it may not allocate.
struct Setup {
    argv: Vec<*const c_char>,
    environment: Vec<*const c_char>,
    directory: *const c_char,
    /// The file descriptors that become the child's stdin, stdout and stderr.
    streams: [c_int; 3],
    /// The child leaves its `errno` here if it cannot execute the program.
    error: AtomicI32,
}

/// A program to start, and where to send the process.
type Request = (Program, mpsc::Sender<io::Result<Process>>);

/// The kernel kills a child when the thread that started it ends, so one thread starts them all and never ends.
static LAUNCHER: LazyLock<mpsc::Sender<Request>> = LazyLock::new(|| {
    allow_many_open_files();
    let (sender, requests) = mpsc::channel::<Request>();
    std::thread::spawn(move || {
        for (program, reply) in requests {
            drop(reply.send(start(program)));
        }
    });
    sender
});

pub fn spawn(program: Program) -> io::Result<Process> {
    let (reply, outcome) = mpsc::channel();
    let sent = LAUNCHER.send((program, reply)).ok();
    sent.and_then(|()| outcome.recv().ok()).unwrap_or_else(|| {
        Err(io::Error::other(
            "the thread that starts programs has ended",
        ))
    })
}

fn allow_many_open_files() {
    let limit = rustix::process::getrlimit(Resource::Nofile);
    let wanted = limit
        .maximum
        .map_or(OPEN_FILES, |most| most.min(OPEN_FILES));
    if limit.current.is_some_and(|current| current < wanted) {
        // If this fails, so does a later start, which gives the reason.
        let _ = rustix::process::setrlimit(
            Resource::Nofile,
            Rlimit {
                current: Some(wanted),
                ..limit
            },
        );
    }
}

fn start(mut program: Program) -> io::Result<Process> {
    let (stdout, stdout_end) = io::pipe()?;
    rustix::io::ioctl_fionbio(&stdout, true)?;
    let inode = rustix::fs::fstat(&stdout_end)?.st_ino.to_string();
    program
        .environment
        .push((PIPE_VARIABLE.into(), inode.into()));
    let entry = |(name, value): (OsString, OsString)| {
        CString::new([name.into_vec(), value.into_vec()].join(&b'='))
    };
    let argv = program.argv.into_iter().map(CString::new);
    let argv: Vec<CString> = argv.collect::<Result<_, _>>()?;
    let environment = program.environment.into_iter().map(entry);
    let environment: Vec<CString> = environment.collect::<Result<_, _>>()?;
    let directory = CString::new(program.directory)?;
    let pointers = |texts: &[CString]| {
        texts
            .iter()
            .map(|text| text.as_ptr())
            .chain([std::ptr::null()])
            .collect()
    };
    let stdin = std::fs::File::open("/dev/null")?;
    let (stderr, stderr_end) = io::pipe()?;
    let setup = Setup {
        argv: pointers(&argv),
        environment: pointers(&environment),
        directory: directory.as_ptr(),
        streams: [
            stdin.as_raw_fd(),
            stdout_end.as_raw_fd(),
            stderr_end.as_raw_fd(),
        ],
        error: AtomicI32::new(0),
    };
    let pid = Some(start_child(&setup))
        .filter(|&pid| pid > 0)
        .and_then(Pid::from_raw);
    let process = Process {
        pid: pid.ok_or_else(io::Error::last_os_error)?,
        status: None,
        stdout,
        stderr: Some(stderr),
    };
    match setup.error.load(Ordering::SeqCst) {
        0 => Ok(process),
        error => Err(io::Error::from_raw_os_error(error)),
    }
}

/// Starts the child, and returns its id once it has executed the program or failed to. Returns -1 if there is no
/// child.
#[cfg(target_os = "linux")]
fn start_child(setup: &Setup) -> c_int {
    /// The child's stack, in words of 16 bytes. The search of the PATH needs little, and a script's arguments a
    /// pointer each.
    const STACK: usize = 16_384;
    let mut stack = Vec::<u128>::with_capacity(STACK + setup.argv.len());
    let top = stack.spare_capacity_mut().as_mut_ptr_range().end;
    let flags = libc::CLONE_VM | libc::CLONE_VFORK | libc::SIGCHLD;
    // SAFETY: this thread stands still until the child has left this memory, so the stack and `setup`
    // outlive its use of them. The stack is aligned, and is the child's alone.
    unsafe {
        libc::clone(
            become_program,
            top.cast(),
            flags,
            std::ptr::from_ref(setup).cast_mut().cast(),
        )
    }
}

/// Forks the child, and returns its id. A program that cannot be run shows as one that ended with
/// [`NOT_STARTED`].
#[cfg(not(target_os = "linux"))]
fn start_child(setup: &Setup) -> c_int {
    // SAFETY: the child only calls `become_program`, on its own copy of `setup`.
    match unsafe { libc::fork() } {
        0 => become_program(std::ptr::from_ref(setup).cast_mut().cast()),
        pid => pid,
    }
}

/// Runs in the child, and executes the program. That dies with its parent, even by SIGKILL, and starts with no
/// signal ignored or blocked.
extern "C" fn become_program(setup: *mut c_void) -> c_int {
    // SAFETY: `setup` points to a live `Setup`, whose lists end in null. Only system calls follow, which take
    // no lock and do not allocate, and the function never returns into the parent's code.
    unsafe {
        let setup = &*setup.cast::<Setup>();
        for signal in 1..=LAST_SIGNAL {
            libc::signal(signal, libc::SIG_DFL);
        }
        let mut no_signals = std::mem::zeroed();
        libc::sigemptyset(&mut no_signals);
        libc::sigprocmask(libc::SIG_SETMASK, &no_signals, std::ptr::null_mut());
        let is_ready = libc::setpgid(0, 0) == 0
            && (0..)
                .zip(setup.streams)
                .all(|(target, stream)| libc::dup2(stream, target) >= 0)
            && libc::chdir(setup.directory) == 0;
        if is_ready {
            #[cfg(target_os = "linux")]
            {
                libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
                libc::execvpe(
                    setup.argv[0],
                    setup.argv.as_ptr(),
                    setup.environment.as_ptr(),
                );
            }
            #[cfg(not(target_os = "linux"))]
            {
                unsafe extern "C" {
                    static mut environ: *const *const c_char;
                }
                environ = setup.environment.as_ptr();
                libc::execvp(setup.argv[0], setup.argv.as_ptr());
            }
        }
        let error = io::Error::last_os_error().raw_os_error();
        setup
            .error
            .store(error.unwrap_or(libc::EINVAL), Ordering::SeqCst);
        libc::_exit(NOT_STARTED)
    }
}

impl Process {
    /// The exit status, or `None` while the program runs.
    pub fn status(&mut self) -> Option<ExitStatus> {
        if self.status.is_none() {
            let ended = rustix::process::waitpid(Some(self.pid), WaitOptions::NOHANG).ok()??;
            self.status = Some(ExitStatus::from_raw(ended.1.as_raw()));
        }
        self.status
    }
}

impl Drop for Process {
    /// Kills the program and its children.
    fn drop(&mut self) {
        let _ = rustix::process::kill_process_group(self.pid, Signal::KILL);
        if self.status.is_none() {
            let _ = rustix::process::kill_process(self.pid, Signal::KILL);
            let wait = || rustix::process::waitpid(Some(self.pid), WaitOptions::empty());
            let _ = rustix::io::retry_on_intr(wait);
        }
    }
}
