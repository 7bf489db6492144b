//! The MPI ranks of a job and the collective operations among them. A lone process is a world of one rank.
//!
//! Every rank must call a method that is marked "Collective".

use std::cell::Cell;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::link::{Link, Traffic};
use super::{affinity, parcels, tree};
use crate::error::{Error, Result};
use crate::wire::{decode_own, encode};

/// This process's view of all the ranks.
pub struct World {
    link: Option<Box<dyn Link>>,
    traffic: Cell<Traffic>,
}

impl World {
    pub fn alone() -> World {
        World {
            link: None,
            traffic: Cell::default(),
        }
    }

    #[cfg(feature = "mpi")]
    pub(super) fn with_mpi() -> Result<World> {
        Ok(World {
            link: Some(Box::new(super::mpi_link::MpiLink::start()?)),
            ..World::alone()
        })
    }

    #[cfg(not(feature = "mpi"))]
    pub(super) fn with_mpi() -> Result<World> {
        Err(crate::error::bad_input!(
            "--mpi was given, but this build has no MPI"
        ))
    }

    pub fn rank(&self) -> usize {
        self.link.as_ref().map_or(0, |link| link.rank())
    }

    pub fn ranks(&self) -> usize {
        self.link.as_ref().map_or(1, |link| link.ranks())
    }

    pub fn is_root(&self) -> bool {
        self.rank() == 0
    }

    pub fn allows_threads(&self) -> bool {
        self.link.as_ref().is_none_or(|link| link.allows_threads())
    }

    pub fn traffic(&self) -> Traffic {
        self.traffic.get()
    }

    fn count(&self, collectives: u64, bytes: usize, messages: u64) {
        let before = self.traffic.get();
        self.traffic.set(Traffic {
            collectives: before.collectives + collectives,
            bytes: before.bytes + bytes as u64,
            messages: before.messages + messages,
        });
    }

    /// Collective: the threads that this rank can keep busy.
    pub fn default_threads(&self) -> usize {
        affinity::default_threads(self.link.as_ref().map_or(1, |link| link.affinity_sharers()))
    }

    /// Collective: every rank gets the value that rank 0 computes.
    pub fn broadcast<T: Serialize + DeserializeOwned>(&self, compute: impl FnOnce() -> T) -> T {
        let Some(link) = &self.link else {
            return compute();
        };
        let mut bytes = if self.is_root() {
            encode(&compute())
        } else {
            Vec::new()
        };
        link.broadcast(&mut bytes);
        // A broadcast is two collectives: the length, and then the bytes.
        self.count(2, size_of::<u64>() + bytes.len(), 0);
        decode_own(&bytes)
    }

    /// Collective: joins every rank's value into rank 0's, in no fixed order. The ranks must have just synchronised.
    pub fn join_at_root<T: Serialize + DeserializeOwned>(
        &self,
        value: &mut T,
        join: impl Fn(&mut T, T),
    ) {
        let Some(link) = &self.link else {
            return;
        };
        let mut received = 0;
        for child in tree::children(link.rank(), link.ranks()) {
            let packed = link.receive(child);
            received += packed.len();
            let bytes = lz4_flex::decompress_size_prepended(&packed).expect("packed below");
            join(value, decode_own(&bytes));
        }
        if let Some(parent) = tree::parent(link.rank()) {
            link.send(parent, &lz4_flex::compress_prepend_size(&encode(value)));
        }
        self.count(1, received, 0);
    }

    /// Collective: if any rank has an error, every rank gets the error of the lowest such rank.
    pub fn agree<T>(&self, local: Result<T>) -> Result<T> {
        // Ranks are counted from the top, so that the maximum finds the lowest.
        let from_the_top = (self.ranks() - self.rank()) as i64;
        let mut lowest = [if local.is_err() { from_the_top } else { 0 }];
        self.max_everywhere(&mut lowest);
        if lowest != [0] {
            let mut error: Option<Error> = local
                .as_ref()
                .err()
                .filter(|_| lowest == [from_the_top])
                .cloned();
            self.join_at_root(&mut error, |error, other| *error = error.take().or(other));
            self.broadcast(|| error.map_or(Ok(()), Err))?;
        }
        local
    }

    /// Collective: gives every rank the maximum of each of a few values.
    pub fn max_everywhere(&self, values: &mut [i64]) {
        if let Some(link) = &self.link {
            link.max_everywhere(values);
            self.count(1, size_of_val(values), 0);
        }
    }

    /// Collective: gives every rank the maximum of each byte. The ranks must have just synchronised.
    pub fn max_of_bytes(&self, values: &mut [u8]) {
        if let Some(link) = &self.link {
            link.max_of_bytes(values);
            self.count(1, values.len(), 0);
        }
    }

    /// Collective: gives rank 0 the sum of each value. The ranks must have just synchronised.
    pub fn sum_to_root(&self, values: &mut [i64]) {
        if let Some(link) = &self.link {
            link.sum_to_root(values);
            self.count(1, size_of_val(values), 0);
        }
    }

    /// Collective: rank 0 gets every rank's frames (byte strings), a few at a time. It must use the iterator up.
    pub fn stream_to_root<'a>(
        &'a self,
        local_frames: impl Iterator<Item = Vec<u8>> + 'a,
    ) -> Box<dyn Iterator<Item = Vec<u8>> + 'a> {
        match &self.link {
            Some(link) => Box::new(parcels::collect(link.as_ref(), local_frames)),
            None => Box::new(local_frames),
        }
    }

    /// Collective: hands rank 0's frames to the ranks in turn.
    pub fn scatter_from_root(
        &self,
        frames: &mut dyn Iterator<Item = Vec<u8>>,
        take: impl FnMut(Vec<u8>),
    ) {
        match &self.link {
            Some(link) => parcels::deal(link.as_ref(), frames, take),
            None => frames.for_each(take),
        }
    }

    pub(super) fn send(&self, rank: usize, message: &impl Serialize) {
        if let Some(link) = &self.link {
            link.send(rank, &encode(message));
        }
    }

    /// A message that has arrived, and its sender.
    pub(super) fn poll<T: DeserializeOwned>(&self) -> Option<(usize, T)> {
        let (rank, bytes) = self.link.as_ref()?.poll()?;
        self.count(0, 0, 1);
        Some((rank, decode_own(&bytes)))
    }
}
