//! Ends the whole MPI job when any thread panics.
//!
//! A rank that unwound into MPI_Finalize would leave the others waiting for ever. Under MPI_THREAD_FUNNELED
//! only the thread that started MPI may call MPI_Abort, so another thread asks that one to.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;

const EXIT_CODE: i32 = 1;
/// The main thread looks for a panic many times a second. If it has not aborted after this long it is stuck,
/// so the process exits without MPI, and the launcher ends the other ranks.
const ABORT_TIMEOUT: Duration = Duration::from_secs(2);

static MPI_IS_RUNNING: AtomicBool = AtomicBool::new(false);
static HAS_PANICKED: AtomicBool = AtomicBool::new(false);

/// Installs the panic hook. Call it on the thread that has just started MPI.
pub fn watch() {
    MPI_IS_RUNNING.store(true, Ordering::SeqCst);
    let main = thread::current().id();
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        if !MPI_IS_RUNNING.load(Ordering::SeqCst) {
            return;
        }
        HAS_PANICKED.store(true, Ordering::SeqCst);
        if thread::current().id() == main {
            abort_if_any();
        }
        thread::sleep(ABORT_TIMEOUT);
        signal_hook::low_level::exit(EXIT_CODE);
    }));
}

/// Aborts the job if a thread has panicked. The thread that started MPI calls this whenever it waits.
pub fn abort_if_any() {
    if HAS_PANICKED.load(Ordering::SeqCst) {
        SimpleCommunicator::world().abort(EXIT_CODE);
    }
}

/// Turns the panic hook off. Call it before MPI_Finalize, after which MPI_Abort may not be called.
pub fn stop_watching() {
    MPI_IS_RUNNING.store(false, Ordering::SeqCst);
}
