//! Moves the frames (byte strings) of a checkpoint file along the tree of ranks. A parcel is one message that
//! carries many frames.
//!
//! A rank holds one parcel for each neighbour, so none ever holds the whole checkpoint.

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use super::link::Link;
use super::{tree, waiting};
use crate::wire::{decode_own, encode};

/// A parcel is sent once it holds this many bytes, enough that a sleep before each parcel costs little.
const PARCEL_BYTES: usize = 4 << 20;

/// One message of frames.
#[derive(Default, Serialize, Deserialize)]
struct Parcel {
    /// Each frame, with the rank that it is for.
    frames: Vec<(usize, ByteBuf)>,
    bytes: usize,
    is_last: bool,
}

impl Parcel {
    /// Adds a frame. If that fills the parcel, returns the parcel and begins a new one.
    fn add(&mut self, rank: usize, frame: Vec<u8>) -> Option<Parcel> {
        self.bytes += frame.len();
        self.frames.push((rank, ByteBuf::from(frame)));
        (self.bytes >= PARCEL_BYTES).then(|| std::mem::take(self))
    }

    fn last(self) -> Parcel {
        Parcel {
            is_last: true,
            ..self
        }
    }
}

/// The frames of the parcels that `next` fetches, up to the last.
fn unpacked(mut next: impl FnMut() -> Vec<u8>) -> impl Iterator<Item = (usize, Vec<u8>)> {
    let mut ended = false;
    let parcels = std::iter::from_fn(move || {
        let parcel: Parcel = (!ended).then(|| decode_own(&next()))?;
        ended = parcel.is_last;
        Some(parcel.frames)
    });
    parcels
        .flatten()
        .map(|(rank, frame)| (rank, frame.into_vec()))
}

/// Gives rank 0 the frames of every rank. The other ranks send theirs, and get none.
pub fn collect(
    link: &dyn Link,
    local_frames: impl Iterator<Item = Vec<u8>>,
) -> impl Iterator<Item = Vec<u8>> {
    let of_child = move |child: usize| {
        unpacked(move || {
            // An empty message asks the child for its next parcel.
            link.send(child, &[]);
            link.receive(child)
        })
    };
    let from_below = tree::children(link.rank(), link.ranks()).flat_map(of_child);
    let mut frames = local_frames
        .chain(from_below.map(|(_, frame)| frame))
        .fuse();
    if let Some(parent) = tree::parent(link.rank()) {
        let send_when_asked = |parcel: Parcel| {
            let bytes = encode(&parcel);
            waiting::until(|| link.poll());
            link.send(parent, &bytes);
        };
        let mut parcel = Parcel::default();
        frames
            .by_ref()
            .filter_map(|frame| parcel.add(0, frame))
            .for_each(send_when_asked);
        send_when_asked(parcel.last());
    }
    frames
}

/// Deals rank 0's `frames` to the ranks in turn, and calls `take` with this rank's.
pub fn deal(
    link: &dyn Link,
    frames: &mut dyn Iterator<Item = Vec<u8>>,
    mut take: impl FnMut(Vec<u8>),
) {
    let rank = link.rank();
    let arriving: Box<dyn Iterator<Item = (usize, Vec<u8>)>> = match rank {
        0 => Box::new((0..link.ranks()).cycle().zip(frames)),
        _ => Box::new(unpacked(|| waiting::until(|| link.poll()).1)),
    };
    let children = tree::children(rank, link.ranks());
    let mut parcels: Vec<Parcel> = children.clone().map(|_| Parcel::default()).collect();
    for (target, frame) in arriving {
        let Some(child) = tree::child_towards(rank, target) else {
            take(frame);
            continue;
        };
        if let Some(full) = parcels[child - children.start].add(target, frame) {
            link.send(child, &encode(&full));
        }
    }
    for (child, parcel) in children.zip(parcels) {
        link.send(child, &encode(&parcel.last()));
    }
}
