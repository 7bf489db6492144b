//! Arranges the MPI ranks in a tree, so that none of them gets messages from more than a few others.

use std::ops::Range;

/// The children of each rank. With eight, 100,000 ranks are six steps from rank 0.
const FAN_OUT: usize = 8;

/// The parent of `rank`. Rank 0 has none.
pub fn parent(rank: usize) -> Option<usize> {
    Some(rank.checked_sub(1)? / FAN_OUT)
}

pub fn children(rank: usize, ranks: usize) -> Range<usize> {
    next_level(rank..rank + 1, ranks)
}

fn next_level(level: Range<usize>, ranks: usize) -> Range<usize> {
    let first_child = |rank: usize| (FAN_OUT * rank + 1).min(ranks);
    first_child(level.start)..first_child(level.end)
}

/// The number of ranks at and below `rank`.
pub fn branch_size(rank: usize, ranks: usize) -> usize {
    let mut size = 0;
    let mut level = rank..rank + 1;
    while !level.is_empty() {
        size += level.len();
        level = next_level(level, ranks);
    }
    size
}

/// The child of `rank` on the way to `target`, if that lies below it.
pub fn child_towards(rank: usize, target: usize) -> Option<usize> {
    let mut way_up = std::iter::successors(Some(target), |&below| parent(below));
    way_up.find(|&below| parent(below) == Some(rank))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn every_rank_is_in_one_branch(ranks in 2..200_000usize, pick in any::<usize>()) {
            let rank = 1 + pick % (ranks - 1);
            let above = parent(rank).unwrap();
            prop_assert!(children(above, ranks).contains(&rank));
            let branches: usize = children(above, ranks).map(|child| branch_size(child, ranks)).sum();
            prop_assert_eq!(branch_size(above, ranks), 1 + branches);
            prop_assert_eq!(branch_size(0, ranks), ranks);
            prop_assert!(children(0, ranks).contains(&child_towards(0, rank).unwrap()));
            prop_assert_eq!(child_towards(rank, above), None);
        }
    }
}
