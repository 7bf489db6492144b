//! What a transport between ranks must provide.

use serde::Serialize;

/// A transport between ranks. Only the main thread uses it.
pub(super) trait Link {
    fn rank(&self) -> usize;
    fn ranks(&self) -> usize;
    /// How many ranks of this node run on the same processors as this one.
    fn affinity_sharers(&self) -> usize;
    fn broadcast(&self, bytes: &mut Vec<u8>);
    fn gather(&self, bytes: &[u8]) -> Vec<Vec<u8>>;
    fn max_everywhere(&self, values: &mut [i32]);
    fn sum_to_root(&self, values: &mut [i64]);
    fn send(&self, rank: usize, bytes: &[u8]);
    fn poll(&self) -> Option<(usize, Vec<u8>)>;
    fn receive(&self, rank: usize) -> Vec<u8>;
    fn traffic(&self) -> Traffic;
}

/// What this rank has taken part in so far.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct Traffic {
    pub collectives: u64,
    /// In this rank's buffers for the collectives.
    pub bytes: u64,
    /// Requests for work and reports of progress that it received.
    pub messages: u64,
}
