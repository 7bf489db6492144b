//! `--sort-by`: holds the numbers of every row, and gives them back in the order of a key.

use crate::error::{Result, require};

/// The limit on the memory of the rows that are held.
const MOST_BYTES: usize = 2 << 30;

struct Entry {
    key: f64,
    row: u32,
    group: u32,
}

pub struct HeldRows {
    entries: Vec<Entry>,
    /// Each row's numbers, without its key.
    numbers: Vec<f64>,
    numbers_per_row: usize,
    most_rows: usize,
}

impl HeldRows {
    /// `numbers_per_row` leaves out the key.
    pub fn new(numbers_per_row: usize) -> HeldRows {
        HeldRows {
            entries: Vec::new(),
            numbers: Vec::new(),
            numbers_per_row,
            most_rows: MOST_BYTES / (size_of::<Entry>() + numbers_per_row * size_of::<f64>()),
        }
    }

    /// The last of `numbers` is the key.
    pub fn push(&mut self, group: usize, numbers: &[f64]) -> Result<()> {
        require!(
            self.entries.len() < self.most_rows,
            "--sort-by holds the rows in memory, and they pass the limit of 2 GB; sort the file first, or \
             keep fewer rows with --where"
        );
        self.entries.push(Entry {
            // Adding zero makes −0 tie with 0.
            key: numbers[self.numbers_per_row] + 0.0,
            row: self.entries.len() as u32,
            group: group as u32,
        });
        self.numbers.extend(&numbers[..self.numbers_per_row]);
        Ok(())
    }

    /// Calls `visit` with each row's group and numbers, by rising key. Rows that tie keep the order of the file.
    pub fn in_order(mut self, mut visit: impl FnMut(usize, &[f64]) -> Result<()>) -> Result<()> {
        self.entries
            .sort_unstable_by(|a, b| a.key.total_cmp(&b.key).then(a.row.cmp(&b.row)));
        for entry in &self.entries {
            let start = entry.row as usize * self.numbers_per_row;
            visit(
                entry.group as usize,
                &self.numbers[start..start + self.numbers_per_row],
            )?;
        }
        Ok(())
    }
}
