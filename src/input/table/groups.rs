//! Numbers the groups of rows: those of one replication, with one value of each column of `--by`.

use std::collections::HashMap;

use super::cells::Row;

/// Up to this many, a group is found faster by looking at each than by a hash.
const FEW: usize = 8;

/// The cells that make a group.
pub type Key = Vec<Vec<u8>>;

#[derive(Default)]
pub struct Groups {
    pub keys: Vec<Key>,
    by_key: HashMap<Key, usize>,
    latest: usize,
}

/// Cells are short, and a call of the library's comparison would take longer than the loop.
#[inline(always)]
pub fn is_same(a: &[u8], b: &[u8]) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a == b)
}

impl Groups {
    /// The number of the row's group. A new group gets the next.
    #[inline(always)]
    pub fn number(&mut self, row: Row, columns: &[usize]) -> usize {
        let matches = |key: &Key| {
            key.iter()
                .zip(columns)
                .all(|(own, &column)| is_same(own, row.cell(column)))
        };
        let found = match self.keys.len() {
            ..=FEW => self.keys.iter().position(matches),
            _ => matches(&self.keys[self.latest]).then_some(self.latest),
        };
        self.latest = found.unwrap_or_else(|| self.look_up(row, columns));
        self.latest
    }

    fn look_up(&mut self, row: Row, columns: &[usize]) -> usize {
        let key: Key = columns
            .iter()
            .map(|&column| row.cell(column).to_vec())
            .collect();
        *self.by_key.entry(key).or_insert_with_key(|key| {
            self.keys.push(key.clone());
            self.keys.len() - 1
        })
    }

    pub fn known(&self, key: &Key) -> Option<usize> {
        self.by_key.get(key).copied()
    }
}
