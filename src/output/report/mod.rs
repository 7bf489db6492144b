//! The report: one HTML page that needs no script, font or network. Its figures can also be written as separate files.

mod answers;
mod axis;
mod canvas;
mod chart;
mod coverage_sweep;
mod demand;
mod diagram;
mod distributions;
mod evidence;
mod figures;
mod heat_map;
mod layout;
mod loads;
mod marker;
mod markup;
mod meanings;
mod page;
mod profiles;
mod scaling;
mod scenarios;
mod studies;
mod time_axis;

pub use page::Page;
