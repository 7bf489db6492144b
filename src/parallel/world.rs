//! The ranks of a job and the collectives among them. A lone process is a world of one.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::launch;
use super::link::{Link, Traffic};
use crate::error::Result;
use crate::wire::{self, encode};

pub struct World {
    link: Option<Box<dyn Link>>,
}

impl World {
    pub fn alone() -> World {
        World { link: None }
    }

    /// Starts MPI under a launcher or when `forced`; otherwise it would only cost time.
    pub fn join(forced: bool) -> Result<World> {
        let world = match forced || launch::has_launcher() {
            #[cfg(feature = "mpi")]
            true => World {
                link: Some(Box::new(super::mpi_link::MpiLink::start()?)),
            },
            _ => World::alone(),
        };
        crate::error::require!(
            !forced || world.link.is_some(),
            "--mpi was given, but this build has no MPI"
        );
        launch::check_size(world.ranks())?;
        Ok(world)
    }

    pub fn rank(&self) -> usize {
        self.link.as_ref().map_or(0, |link| link.rank())
    }

    pub fn ranks(&self) -> usize {
        self.link.as_ref().map_or(1, |link| link.ranks())
    }

    pub fn traffic(&self) -> Traffic {
        self.link
            .as_ref()
            .map_or_else(Traffic::default, |link| link.traffic())
    }

    pub fn is_root(&self) -> bool {
        self.rank() == 0
    }

    /// Collective: the threads that this rank can keep busy.
    pub fn default_threads(&self) -> usize {
        launch::default_threads(self.link.as_ref().map_or(1, |link| link.affinity_sharers()))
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
        decode(&bytes)
    }

    /// Collective: rank 0 gets every rank's value, in rank order. The others get none.
    pub fn gather<T: Serialize + DeserializeOwned>(&self, value: T) -> Vec<T> {
        let Some(link) = &self.link else {
            return vec![value];
        };
        link.gather(&encode(&value))
            .iter()
            .map(|bytes| decode(bytes))
            .collect()
    }

    /// Collective: if any rank has an error, every rank gets the first.
    pub fn agree<T>(&self, own: Result<T>) -> Result<T> {
        let mut failed = [i32::from(own.is_err())];
        self.max_everywhere(&mut failed);
        if failed == [1] {
            let errors = self.gather(own.as_ref().err().cloned());
            self.broadcast(|| errors.into_iter().flatten().next().map_or(Ok(()), Err))?;
        }
        own
    }

    pub fn max_everywhere(&self, values: &mut [i32]) {
        if let Some(link) = &self.link {
            link.max_everywhere(values);
        }
    }

    pub fn sum_to_root(&self, values: &mut [i64]) {
        if let Some(link) = &self.link {
            link.sum_to_root(values);
        }
    }

    /// Collective: rank 0 gets every rank's frames, and holds one at a time. It must use the iterator up.
    pub fn stream_to_root(
        &self,
        mut own: impl Iterator<Item = Vec<u8>>,
    ) -> impl Iterator<Item = Vec<u8>> {
        let link = self.link.as_deref();
        if let Some(link) = link.filter(|_| !self.is_root()) {
            // Each frame waits to be asked for, and an empty one ends them.
            for frame in own.by_ref().chain([Vec::new()]) {
                link.receive(0);
                link.send(0, &frame);
            }
        }
        let from = move |rank: usize| {
            std::iter::from_fn(move || {
                link?.send(rank, &[]);
                Some(link?.receive(rank)).filter(|frame| !frame.is_empty())
            })
        };
        own.chain((1..if self.is_root() { self.ranks() } else { 1 }).flat_map(from))
    }

    /// Collective: hands rank 0's frames to the ranks in turn. No frame may be empty.
    pub fn scatter_from_root(
        &self,
        frames: &mut dyn Iterator<Item = Vec<u8>>,
        mut take: impl FnMut(Vec<u8>),
    ) {
        let Some(link) = &self.link else {
            return frames.for_each(take);
        };
        if !self.is_root() {
            return std::iter::repeat_with(|| link.receive(0))
                .take_while(|frame| !frame.is_empty())
                .for_each(take);
        }
        for (frame, rank) in frames.zip((0..self.ranks()).cycle()) {
            if rank == 0 {
                take(frame)
            } else {
                link.send(rank, &frame)
            }
        }
        (1..self.ranks()).for_each(|rank| link.send(rank, &[]));
    }

    pub(super) fn send(&self, rank: usize, message: &impl Serialize) {
        if let Some(link) = &self.link {
            link.send(rank, &encode(message));
        }
    }

    /// A message that has arrived, and its sender.
    pub(super) fn poll<T: DeserializeOwned>(&self) -> Option<(usize, T)> {
        self.link
            .as_ref()?
            .poll()
            .map(|(rank, bytes)| (rank, decode(&bytes)))
    }
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> T {
    wire::decode(bytes).expect("every rank runs the same build")
}
