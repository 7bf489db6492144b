//! Adds up parts of a series of batches. Each batch has a row of totals for each replication.

use crate::engines::Totals;

/// The parts of `series` between `ends`.
pub fn cut<'a>(series: &'a [Totals], ends: &'a [usize]) -> impl Iterator<Item = &'a [Totals]> {
    let starts = [0].into_iter().chain(ends.iter().copied());
    starts.zip(ends).map(|(start, &end)| &series[start..end])
}

pub fn total(batches: &[Totals], row: usize, column: usize) -> f64 {
    batches.iter().map(|batch| batch.row(row)[column]).sum()
}

/// Appends the running totals of one column: every replication's at the first of `ends`, then at the second,
/// and so on.
pub fn running_totals(series: &[Totals], ends: &[usize], column: usize, out: &mut Vec<f64>) {
    let start = out.len();
    let replications = series[0].rows().len();
    for part in cut(series, ends) {
        let added = out.len();
        out.extend(part[0].column(column));
        for batch in &part[1..] {
            for (sum, value) in out[added..].iter_mut().zip(batch.column(column)) {
                *sum += value;
            }
        }
    }
    let mut rows = out[start..].chunks_exact_mut(replications);
    let Some(mut previous) = rows.next() else {
        return;
    };
    for row in rows {
        for (sum, earlier) in row.iter_mut().zip(&*previous) {
            *sum += earlier;
        }
        previous = row;
    }
}
