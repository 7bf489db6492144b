//! One HTML page that needs nothing else: no script, no font, no network.

mod answers;
mod axis;
mod chart;
mod diagram;
mod distributions;
mod evidence;
mod heat_map;
mod markup;
mod meanings;
mod page;
mod profiles;
mod scenarios;
mod studies;

pub use page::html;
