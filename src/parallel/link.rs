//! The messages and collectives that a transport between ranks must provide. MPI is the only one.

use serde::Serialize;

/// A transport between ranks. Only the main thread uses it.
///
/// A call that may find the other ranks busy sleeps while it waits. The other calls spin, and are for ranks
/// that have just synchronised.
pub(super) trait Link {
    fn rank(&self) -> usize;
    fn ranks(&self) -> usize;
    /// Whether the library allows other threads beside the one that calls it.
    fn allows_threads(&self) -> bool;
    /// How many ranks of this node run on the same processors as this one.
    fn affinity_sharers(&self) -> usize;
    /// Sends rank 0's bytes to every rank. It sleeps while it waits.
    fn broadcast(&self, bytes: &mut Vec<u8>);
    /// Gives every rank the maximum of each value over all ranks. It sleeps while it waits.
    fn max_everywhere(&self, values: &mut [i64]);
    fn max_of_bytes(&self, values: &mut [u8]);
    fn sum_to_root(&self, values: &mut [i64]);
    fn send(&self, rank: usize, bytes: &[u8]);
    fn receive(&self, rank: usize) -> Vec<u8>;
    /// A message that has arrived, from any rank, and its sender.
    fn poll(&self) -> Option<(usize, Vec<u8>)>;
}

/// Counts of the communication that this rank has taken part in so far.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct Traffic {
    pub collectives: u64,
    /// The bytes in this rank's buffers for the collectives.
    pub bytes: u64,
    /// The requests for work and reports of progress that this rank has received.
    pub messages: u64,
}
