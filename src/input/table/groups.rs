//! Numbers the groups of rows: those of one replication, with one value of each column of `--by`.

use std::collections::HashMap;

use super::cells::Row;
use crate::input::lines::decoded;

/// The groups that were seen last are remembered under a quick hash, of this many values.
const RECENT: usize = 1024;

/// The cells that make a group.
pub type Key = Vec<Vec<u8>>;

pub struct Groups {
    pub keys: Vec<Key>,
    by_key: HashMap<Key, usize>,
    recent: Box<[usize; RECENT]>,
}

impl Default for Groups {
    fn default() -> Groups {
        Groups {
            keys: Vec::new(),
            by_key: HashMap::new(),
            recent: Box::new([0; RECENT]),
        }
    }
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
        let mut hash = 0usize;
        for &column in columns {
            let cell = row.cell(column);
            // A few of its bytes, so that no loop depends on its length.
            for place in [0, cell.len() / 2, cell.len().wrapping_sub(1)] {
                hash = (31 * hash + usize::from(cell.get(place).copied().unwrap_or(0))) % RECENT;
            }
        }
        if let Some(key) = self.keys.get(self.recent[hash]) {
            let mut is_it = true;
            for (part, &column) in key.iter().zip(columns) {
                is_it &= is_same(part, row.cell(column));
            }
            if is_it {
                return self.recent[hash];
            }
        }
        self.recent[hash] = self.look_up(row, columns);
        self.recent[hash]
    }

    #[cold]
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

    /// A warning if two series differ only in the case of their labels, which are the first `labels` cells of a key.
    pub fn warning_of_case(&self, labels: usize) -> Option<String> {
        let mut by_lower_case = HashMap::new();
        self.keys.iter().find_map(|key| {
            let label = decoded(&key[..labels].join(&b", "[..]));
            let first = by_lower_case
                .entry(label.to_lowercase())
                .or_insert(label.clone());
            (*first != label).then(|| {
                format!("{first:?} and {label:?} differ only in case, and are separate series")
            })
        })
    }

    pub fn known(&self, key: &Key) -> Option<usize> {
        self.by_key.get(key).copied()
    }
}
