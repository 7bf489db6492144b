//! Catches the signals that ask a job to save its work and end.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};
use signal_hook::flag;

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Installs the signal handlers. Call it before MPI starts, which takes long enough for a signal to arrive meanwhile.
pub fn catch_signals() -> std::io::Result<()> {
    // A second Ctrl-C ends the process at once. SIGTERM and SIGUSR1 may arrive twice by design. 130 is the shell's
    // exit code for SIGINT.
    let pressed = Arc::default();
    flag::register_conditional_shutdown(SIGINT, 130, Arc::clone(&pressed))?;
    flag::register(SIGINT, pressed)?;
    // With SIGXFSZ caught, a limit on file size fails the write rather than killing the job.
    flag::register(SIGXFSZ, Arc::default())?;
    [SIGINT, SIGTERM, SIGUSR1]
        .into_iter()
        .try_for_each(|signal| flag::register(signal, Arc::clone(&INTERRUPTED)).map(drop))
}

pub fn interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}
