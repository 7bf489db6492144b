//! The names of the methods.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Method {
    Gls,
    Standard,
    Ratio,
    Jackknife,
    BudgetFinish,
    BudgetPooled,
    BudgetAverage,
}

impl Method {
    pub const NAMED: &[(&str, Method)] = &[
        ("gls", Method::Gls),
        ("standard", Method::Standard),
        ("ratio", Method::Ratio),
        ("jackknife", Method::Jackknife),
        ("budget_finish", Method::BudgetFinish),
        ("budget_pooled", Method::BudgetPooled),
        ("budget_average", Method::BudgetAverage),
    ];

    pub fn name(self) -> &'static str {
        Method::NAMED.iter().find(|(_, method)| *method == self).map_or("", |(name, _)| name)
    }
}
