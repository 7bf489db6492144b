//! The names of the methods.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Method {
    Gls,
    Standard,
    Ratio,
    Jackknife,
}

impl Method {
    pub const NAMED: &[(&str, Method)] = &[
        ("gls", Method::Gls),
        ("standard", Method::Standard),
        ("ratio", Method::Ratio),
        ("jackknife", Method::Jackknife),
    ];

    pub fn name(self) -> &'static str {
        Method::NAMED.iter().find(|(_, method)| *method == self).map_or("", |(name, _)| name)
    }
}
