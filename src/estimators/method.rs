//! The names of the methods of output analysis, and their options.

use super::{gls, ratio, regenerative, spectral, standardized_time_series};

/// A way to form a confidence interval.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Auto,
    /// Generalised least squares on the running means.
    Gls,
    Standard,
    Ratio,
    Jackknife,
    BatchMeans,
    OverlappingBatchMeans,
    Spectral,
    Autoregressive,
    StandardizedTimeSeries,
    Regenerative,
    BudgetFinish,
    BudgetPooled,
    BudgetAverage,
}

/// The options of every method.
#[derive(Debug, Clone)]
pub struct Options {
    pub gls: gls::Options,
    pub ratio: ratio::Quantile,
    /// The number of batches for batch means. `None` lets a test choose.
    pub batches: Option<usize>,
    /// The run's length over that of an overlapping batch.
    pub overlapping_batches: usize,
    pub spectral: spectral::Options,
    /// The highest order of the autoregressive fit.
    pub highest_order: usize,
    pub area: standardized_time_series::Options,
    pub regenerative: regenerative::Estimator,
}

impl Method {
    pub const NAMED: &[(&str, Method)] = &[
        ("auto", Method::Auto),
        ("gls", Method::Gls),
        ("standard", Method::Standard),
        ("ratio", Method::Ratio),
        ("jackknife", Method::Jackknife),
        ("batch_means", Method::BatchMeans),
        ("overlapping_batch_means", Method::OverlappingBatchMeans),
        ("spectral", Method::Spectral),
        ("autoregressive", Method::Autoregressive),
        ("standardized_time_series", Method::StandardizedTimeSeries),
        ("regenerative", Method::Regenerative),
        ("budget_finish", Method::BudgetFinish),
        ("budget_pooled", Method::BudgetPooled),
        ("budget_average", Method::BudgetAverage),
    ];

    pub fn name(self) -> &'static str {
        Method::NAMED
            .iter()
            .find(|(_, method)| *method == self)
            .map_or("", |(name, _)| name)
    }

    /// Whether the method's error comes from the spread among replications, so that it needs several.
    pub fn compares_replications(self) -> bool {
        matches!(
            self,
            Method::Gls | Method::Standard | Method::Ratio | Method::Jackknife
        )
    }

    /// Whether the method is for terminating runs in which each processor has a budget of work.
    pub fn is_for_budgets(self) -> bool {
        matches!(
            self,
            Method::BudgetFinish | Method::BudgetPooled | Method::BudgetAverage
        )
    }

    /// Whether the method's error comes from the series of batch means inside each replication.
    pub fn reads_series(self) -> bool {
        !self.compares_replications()
            && !self.is_for_budgets()
            && !matches!(self, Method::Auto | Method::Regenerative)
    }
}
