//! The columns of a histogram of values whose sign and scale are not known beforehand.
//!
//! A column is one number in a flat array of totals. The columns hold [`Bins::signed`], then bins for whole numbers,
//! and last a flag that is raised by the first value that is not a whole number. Until then both histograms are filled,
//! so that a count gets exact quantiles.

use super::bins::Bins;
use super::count_bins::CountBins;

/// Each whole number below this has a bin of its own.
const EXACT_BELOW: usize = 256;

/// The layout of the histogram's columns.
pub struct ValueBins;

impl ValueBins {
    pub const SIGNED: Bins = Bins::signed();
    pub const WHOLE: CountBins = CountBins::with_exact(EXACT_BELOW);
    const FLAG: usize = Self::SIGNED.count() + Self::WHOLE.count();
    pub const COUNT: usize = Self::FLAG + 1;

    /// Adds values, each with its weight, to `columns`. The same values must be given to
    /// [`ValueBins::add_whole`] too.
    #[inline(always)]
    pub fn add_signed(weighted: impl Iterator<Item = (f64, f64)>, columns: &mut [f64]) {
        for (value, weight) in weighted {
            columns[Self::SIGNED.signed_index(value)] += weight;
        }
    }

    #[inline(always)]
    pub fn add_whole(weighted: impl Iterator<Item = (f64, f64)>, columns: &mut [f64]) {
        if columns[Self::FLAG] > 0.0 {
            return;
        }
        for (value, weight) in weighted {
            let whole = value as u32;
            if f64::from(whole) != value {
                columns[Self::FLAG] = 1.0;
                return;
            }
            columns[Self::SIGNED.count() + Self::WHOLE.index(whole as usize)] += weight;
        }
    }

    pub fn signed(columns: &[f64]) -> &[f64] {
        &columns[..Self::SIGNED.count()]
    }

    pub fn whole(columns: &[f64]) -> &[f64] {
        &columns[Self::SIGNED.count()..Self::FLAG]
    }

    /// Whether all the values are whole numbers, and their quantile has a bin of its own. `units` has the columns of
    /// each replication or batch.
    pub fn has_whole_quantile(units: &[&[f64]], probability: f64) -> bool {
        let weight_from = |first: usize| -> f64 {
            let bins = units.iter().flat_map(|unit| &Self::whole(unit)[first..]);
            bins.sum()
        };
        units.iter().all(|unit| unit[Self::FLAG] == 0.0)
            && weight_from(EXACT_BELOW) < (1.0 - probability) * weight_from(0)
    }
}
