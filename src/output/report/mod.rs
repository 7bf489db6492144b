//! One HTML page that needs nothing else: no script, no font, no network.

mod chart;
mod diagram;
mod heat_map;
mod markup;
mod page;
mod plots;

pub use page::html;
