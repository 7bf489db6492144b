//! One HTML page that needs nothing else: no script, no font, no network. Its figures can also stand alone.

mod answers;
mod axis;
mod canvas;
mod chart;
mod coverage_sweep;
mod diagram;
mod distributions;
mod evidence;
mod figures;
mod heat_map;
mod marker;
mod markup;
mod meanings;
mod page;
mod profiles;
mod scaling;
mod scenarios;
mod studies;

pub use page::Page;
