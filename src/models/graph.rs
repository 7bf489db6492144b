//! Reachability in a directed graph, and its closed classes.

/// A directed graph, as adjacency lists.
pub struct Graph {
    /// The ends of each node's edges.
    onward: Vec<Vec<usize>>,
}

impl Graph {
    pub fn new(nodes: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Graph {
        let mut onward = vec![Vec::new(); nodes];
        for (from, to) in edges {
            onward[from].push(to);
        }
        Graph { onward }
    }

    /// Marks the nodes that `starts` reach without passing one that is already `seen`, and returns them.
    pub fn explore(
        &self,
        starts: impl IntoIterator<Item = usize>,
        seen: &mut [bool],
    ) -> Vec<usize> {
        let mut found = Vec::new();
        let mut open = Vec::from_iter(starts);
        while let Some(node) = open.pop() {
            if !std::mem::replace(&mut seen[node], true) {
                found.push(node);
                open.extend(&self.onward[node]);
            }
        }
        found
    }
}

/// Which nodes can be reached from `starts` along `edges`.
pub fn reachable(
    nodes: usize,
    edges: impl IntoIterator<Item = (usize, usize)>,
    starts: impl IntoIterator<Item = usize>,
) -> Vec<bool> {
    let mut seen = vec![false; nodes];
    Graph::new(nodes, edges).explore(starts, &mut seen);
    seen
}

/// One node of each closed class that `start` reaches, in rising order.
///
/// The nodes of a closed class all reach each other, and no others.
pub fn closed_classes(
    nodes: usize,
    edges: impl Iterator<Item = (usize, usize)> + Clone,
    start: usize,
) -> Vec<usize> {
    let reached = reachable(nodes, edges.clone(), [start]);
    let backward = edges.filter(|&(from, _)| reached[from]);
    let backward = Graph::new(nodes, backward.map(|(from, to)| (to, from)));
    // A pass keeps each node that leads to no node kept before it. After a pass in each direction,
    // those that are left lead only to their own class.
    let mut kept: Vec<usize> = (0..nodes).filter(|&node| reached[node]).collect();
    for _ in 0..2 {
        let mut seen = vec![false; nodes];
        kept.retain(|&node| !backward.explore([node], &mut seen).is_empty());
        kept.reverse();
    }
    kept
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn each_closed_class_is_found_once(edges in prop::collection::vec((0..8usize, 0..8usize), 0..16), start in 0..8usize) {
            let reach: Vec<_> = (0..8).map(|node| reachable(8, edges.clone(), [node])).collect();
            let is_first_of_a_class = |&node: &usize| {
                reach[start][node] && (0..8).all(|other| !reach[node][other] || reach[other][node] && other >= node)
            };
            let expected: Vec<usize> = (0..8).filter(is_first_of_a_class).collect();
            prop_assert_eq!(closed_classes(8, edges.iter().copied(), start), expected);
        }
    }
}
