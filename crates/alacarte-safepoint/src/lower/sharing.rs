//! Lets exits share the stores that they have in common.
//!
//! Each exit's stores are ordered from the commonest to the rarest, and equal beginnings are merged
//! into a tree. An exit starts at its leaf and runs to the root. A value that all exits below a node
//! have dominates them all, and so it dominates the node.

use std::cmp::Reverse;
use std::hash::Hash;

use rustc_hash::FxHashMap;

pub(super) struct Node<T> {
    pub stores: Vec<T>,
    /// It comes earlier in the list. Only the first node, the root, has none.
    pub parent: Option<usize>,
}

/// Returns the nodes, and the one at which each exit starts.
pub(super) fn share<T: Copy + Eq + Hash>(mut exits: Vec<Vec<T>>) -> (Vec<Node<T>>, Vec<usize>) {
    let mut ranks = FxHashMap::<T, (Reverse<usize>, usize)>::default();
    for &store in exits.iter().flatten() {
        let first_seen = ranks.len();
        ranks.entry(store).or_insert((Reverse(0), first_seen)).0.0 += 1;
    }
    (exits.iter_mut()).for_each(|stores| stores.sort_by_cached_key(|store| ranks[store]));
    let (mut nodes, mut starts) = (Vec::new(), vec![0; exits.len()]);
    // Each has a group of exits, how many of their stores the nodes above have, and the parent.
    let mut work = vec![((0..exits.len()).collect::<Vec<_>>(), 0, None)];
    while let Some((group, done, parent)) = work.pop() {
        let first = &exits[group[0]];
        let is_common = |&at: &usize| {
            group
                .iter()
                .all(|&exit| exits[exit].get(at) == Some(&first[at]))
        };
        let end = done + (done..first.len()).take_while(is_common).count();
        nodes.push(Node {
            stores: first[done..end].to_vec(),
            parent,
        });
        let (own, mut rest): (Vec<_>, Vec<_>) = group
            .into_iter()
            .partition(|&exit| exits[exit].len() == end);
        own.into_iter()
            .for_each(|exit| starts[exit] = nodes.len() - 1);
        rest.sort_by_cached_key(|&exit| ranks[&exits[exit][end]]);
        let groups = rest.chunk_by(|&left, &right| exits[left][end] == exits[right][end]);
        work.extend(groups.map(|group| (group.to_vec(), end, Some(nodes.len() - 1))));
    }
    (nodes, starts)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_exit_makes_its_own_stores_and_nested_states_take_linear_room() {
        let exits: Vec<Vec<u32>> = (0..100)
            .map(|count| (0..count).chain([1000 + count]).collect())
            .collect();
        let (nodes, starts) = share(exits.clone());
        for (expected, start) in exits.iter().zip(starts) {
            let path = std::iter::successors(Some(start), |&node| nodes[node].parent);
            let mut made: Vec<u32> = path.flat_map(|node| nodes[node].stores.clone()).collect();
            made.sort_unstable();
            assert_eq!(&made, expected);
        }
        assert_eq!(
            nodes.iter().map(|node| node.stores.len()).sum::<usize>(),
            199
        );
    }
}
