//! Sets of regions, and what is fixed about them during a run. A region is a group of stations with a shared capacity.

use serde::{Deserialize, Serialize};

use crate::models::Network;
use crate::models::network::{Region, Station};

/// Some of a network's regions, with a bit for each.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct RegionSet(pub(super) u64);

pub struct RegionPlan {
    /// The capacity and the rules of admission of each region.
    pub(super) rules: Vec<Region>,
    /// The regions outside which jobs can wait.
    pub(super) with_lines: RegionSet,
}

impl RegionSet {
    pub const EMPTY: RegionSet = RegionSet(0);

    /// The regions that `station` lies in.
    pub fn around(station: &Station) -> RegionSet {
        RegionSet(station.regions)
    }

    #[inline(always)]
    pub(super) fn union(self, other: RegionSet) -> RegionSet {
        RegionSet(self.0 | other.0)
    }

    #[inline(always)]
    pub(super) fn without(self, other: RegionSet) -> RegionSet {
        RegionSet(self.0 & !other.0)
    }

    /// The numbers of the regions, in rising order.
    #[inline(always)]
    pub(super) fn iter(self) -> impl Iterator<Item = usize> {
        let mut bits = self.0;
        std::iter::from_fn(move || {
            let region = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
            bits &= bits - 1;
            Some(region)
        })
    }
}

impl RegionPlan {
    pub fn new(network: &Network) -> RegionPlan {
        let regions = network.regions.iter().enumerate();
        let with_lines = regions.filter(|(_, region)| region.has_line());
        RegionPlan {
            rules: network.regions.clone(),
            with_lines: RegionSet(with_lines.map(|(index, _)| 1 << index).sum()),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.rules.is_empty()
    }

    #[inline(always)]
    pub fn has_lines(&self) -> bool {
        self.with_lines != RegionSet::EMPTY
    }
}
