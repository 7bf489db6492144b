//! The MPI calls behind [`super::World`].

use std::cell::Cell;
use std::time::Duration;

use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::topology::{Color, SimpleCommunicator};
use mpi::traits::*;

use super::launch;
use super::link::{Link, Traffic};
use crate::error::{Result, failure};

/// Short beside the start-up of MPI, and long enough to leave the core idle.
const BARRIER_POLL: Duration = Duration::from_micros(500);

pub struct MpiLink {
    world: SimpleCommunicator,
    traffic: Cell<Traffic>,
    /// Finalises MPI when dropped.
    _universe: Universe,
}

impl MpiLink {
    pub fn start() -> Result<MpiLink> {
        let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled)
            .ok_or_else(|| failure!("MPI was already started in this process"))?;
        // A rank that unwound into MPI_Finalize would leave the others waiting for ever.
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            report(panic);
            SimpleCommunicator::world().abort(1);
        }));
        Ok(MpiLink {
            world: universe.world(),
            traffic: Cell::default(),
            _universe: universe,
        })
    }

    fn count(&self, collectives: u64, bytes: usize, messages: u64) {
        let before = self.traffic.get();
        self.traffic.set(Traffic {
            collectives: before.collectives + collectives,
            bytes: before.bytes + bytes as u64,
            messages: before.messages + messages,
        });
    }
}

impl Drop for MpiLink {
    /// Keeps every rank out of MPI_Finalize until rank 0 has written its files. If a rank is killed while it
    /// waits in there, Open MPI's launcher can deadlock and hold the allocation until its time limit.
    fn drop(&mut self) {
        // A blocking barrier would spin, on cores that rank 0 may need.
        let mut barrier = self.world.immediate_barrier();
        while let Err(pending) = barrier.test() {
            barrier = pending;
            std::thread::sleep(BARRIER_POLL);
        }
    }
}

impl Link for MpiLink {
    fn rank(&self) -> usize {
        self.world.rank() as usize
    }

    fn ranks(&self) -> usize {
        self.world.size() as usize
    }

    fn affinity_sharers(&self) -> usize {
        let node = self.world.split_shared(0);
        node.split_by_color(Color::with_value(launch::affinity_key()))
            .map_or(1, |sharers| sharers.size() as usize)
    }

    fn broadcast(&self, bytes: &mut Vec<u8>) {
        let root = self.world.process_at_rank(0);
        let mut length = bytes.len() as u64;
        root.broadcast_into(&mut length);
        bytes.resize(length as usize, 0);
        root.broadcast_into(&mut bytes[..]);
        self.count(2, 8 + bytes.len(), 0);
    }

    fn gather(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        let root = self.world.process_at_rank(0);
        let length = bytes.len() as i32;
        if self.rank() != 0 {
            root.gather_into(&length);
            root.gather_varcount_into(bytes);
            return Vec::new();
        }
        let mut lengths = vec![0i32; self.ranks()];
        root.gather_into_root(&length, &mut lengths[..]);
        let offsets: Vec<i32> = lengths
            .iter()
            .scan(0, |end, length| Some(std::mem::replace(end, *end + length)))
            .collect();
        let mut all = vec![0u8; lengths.iter().sum::<i32>() as usize];
        self.count(2, all.len() + 4 * lengths.len(), 0);
        root.gather_varcount_into_root(
            bytes,
            &mut PartitionMut::new(&mut all[..], &lengths[..], &offsets[..]),
        );
        offsets
            .iter()
            .zip(&lengths)
            .map(|(&start, &length)| all[start as usize..][..length as usize].to_vec())
            .collect()
    }

    fn max_everywhere(&self, values: &mut [i32]) {
        let own = values.to_vec();
        self.count(1, size_of_val(values), 0);
        self.world
            .all_reduce_into(&own[..], values, SystemOperation::max());
    }

    fn sum_to_root(&self, values: &mut [i64]) {
        let root = self.world.process_at_rank(0);
        let own = values.to_vec();
        self.count(1, size_of_val(values), 0);
        if self.rank() == 0 {
            root.reduce_into_root(&own[..], values, SystemOperation::sum());
        } else {
            root.reduce_into(&own[..], SystemOperation::sum());
        }
    }

    fn send(&self, rank: usize, bytes: &[u8]) {
        self.world.process_at_rank(rank as i32).send(bytes);
    }

    fn traffic(&self) -> Traffic {
        self.traffic.get()
    }

    fn receive(&self, rank: usize) -> Vec<u8> {
        self.world.process_at_rank(rank as i32).receive_vec().0
    }

    fn poll(&self) -> Option<(usize, Vec<u8>)> {
        // Open MPI makes progress only after a failed match, so a waiting message may need two probes.
        let probe = || self.world.any_process().immediate_matched_probe();
        let (bytes, status) = probe().or_else(probe)?.matched_receive_vec::<u8>();
        self.count(0, 0, 1);
        Some((status.source_rank() as usize, bytes))
    }
}
