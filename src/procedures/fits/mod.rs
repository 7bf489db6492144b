//! Estimates from independent units of output, with control variates and quantiles. `auto` and runs over a horizon
//! share them.

pub mod derived;
pub mod intervals;
pub mod pilot_rows;
pub mod training;
pub mod units;
