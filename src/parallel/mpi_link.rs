//! The MPI calls behind [`super::World`].

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::request::{self, Request, Scope};
use mpi::topology::{Color, SimpleCommunicator};
use mpi::traits::*;

use super::link::Link;
use super::{affinity, panics, waiting};
use crate::error::{Result, failure};

/// Each MPI_Test moves a collective on by one step, so a few tests in a row spare a sleep between steps.
const TESTS_PER_POLL: usize = 4;

pub struct MpiLink {
    world: SimpleCommunicator,
    granted: Threading,
    /// Finalises MPI when dropped.
    _universe: Universe,
}

impl MpiLink {
    pub fn start() -> Result<MpiLink> {
        let (universe, granted) = mpi::initialize_with_threading(Threading::Funneled)
            .ok_or_else(|| failure!("MPI was already started in this process"))?;
        panics::watch();
        Ok(MpiLink {
            world: universe.world(),
            granted,
            _universe: universe,
        })
    }
}

fn sleep_on<'a, D: ?Sized, S: Scope<'a>>(request: Request<'a, D, S>) {
    let mut pending = Some(request);
    waiting::until(|| {
        panics::abort_if_any();
        for _ in 0..TESTS_PER_POLL {
            pending = pending.take().and_then(|request| request.test().err());
        }
        pending.is_none().then_some(())
    });
}

impl Drop for MpiLink {
    /// Keeps every rank out of MPI_Finalize until rank 0 has written its files. If a rank is killed while it
    /// waits in there, Open MPI's launcher can deadlock and hold the allocation until its time limit.
    fn drop(&mut self) {
        sleep_on(self.world.immediate_barrier());
        panics::stop_watching();
    }
}

impl Link for MpiLink {
    fn rank(&self) -> usize {
        self.world.rank() as usize
    }

    fn ranks(&self) -> usize {
        self.world.size() as usize
    }

    fn allows_threads(&self) -> bool {
        self.granted >= Threading::Funneled
    }

    fn affinity_sharers(&self) -> usize {
        let node = self.world.split_shared(0);
        node.split_by_color(Color::with_value(affinity::key()))
            .map_or(1, |sharers| sharers.size() as usize)
    }

    fn broadcast(&self, bytes: &mut Vec<u8>) {
        let root = self.world.process_at_rank(0);
        let mut length = bytes.len() as u64;
        request::scope(|scope| sleep_on(root.immediate_broadcast_into(scope, &mut length)));
        bytes.resize(length as usize, 0);
        root.broadcast_into(&mut bytes[..]);
    }

    fn max_everywhere(&self, values: &mut [i64]) {
        let local = values.to_vec();
        let max = SystemOperation::max();
        request::scope(|scope| {
            sleep_on(
                self.world
                    .immediate_all_reduce_into(scope, &local[..], values, max),
            )
        });
    }

    fn max_of_bytes(&self, values: &mut [u8]) {
        // MPICH 4.0 compares unsigned bytes as signed ones, so they travel as signed ones in the same order.
        const MIDDLE: u8 = 128;
        let local: Vec<i8> = values.iter().map(|&value| (value ^ MIDDLE) as i8).collect();
        let mut greatest = local.clone();
        self.world
            .all_reduce_into(&local[..], &mut greatest[..], SystemOperation::max());
        for (value, signed) in values.iter_mut().zip(greatest) {
            *value = signed as u8 ^ MIDDLE;
        }
    }

    fn sum_to_root(&self, values: &mut [i64]) {
        let root = self.world.process_at_rank(0);
        let local = values.to_vec();
        if self.rank() == 0 {
            root.reduce_into_root(&local[..], values, SystemOperation::sum());
        } else {
            root.reduce_into(&local[..], SystemOperation::sum());
        }
    }

    fn send(&self, rank: usize, bytes: &[u8]) {
        self.world.process_at_rank(rank as i32).send(bytes);
    }

    fn receive(&self, rank: usize) -> Vec<u8> {
        self.world.process_at_rank(rank as i32).receive_vec().0
    }

    fn poll(&self) -> Option<(usize, Vec<u8>)> {
        panics::abort_if_any();
        // Open MPI makes progress only after a failed match, so a waiting message may need two probes.
        let probe = || self.world.any_process().immediate_matched_probe();
        let (bytes, status) = probe().or_else(probe)?.matched_receive_vec::<u8>();
        Some((status.source_rank() as usize, bytes))
    }
}
