//! What every drawing of the report shares: its surface, its colours and its font.

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::error::{Result, failure};

/// Colours that stay distinct under the common kinds of colour blindness.
pub const COLOURS: [RGBColor; 5] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
];
pub const INK: RGBColor = RGBColor(60, 68, 80);

/// The units of a plot in one pixel. The library rounds to whole units, and whole pixels look jagged in print.
pub const PIXEL: i32 = 10;
pub const FONT: (&str, i32) = ("sans-serif", 17 * PIXEL);
pub const THIN: u32 = PIXEL as u32;
pub const THICK: u32 = 16 * THIN / 10;

pub type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// A drawing of `width` by `height` pixels, each of which is `units` wide on the canvas.
pub fn svg(
    (width, height): (i32, i32),
    units: i32,
    draw: impl FnOnce(&Canvas) -> Drawn,
) -> Result<String> {
    let size = ((width * units) as u32, (height * units) as u32);
    let mut text = String::new();
    let area = SVGBackend::with_string(&mut text, size).into_drawing_area();
    draw(&area)
        .and_then(|()| area.present())
        .map_err(|error| failure!("cannot draw a plot: {error}"))?;
    drop(area);
    let (_, drawing) = text.split_once('>').unwrap_or_default();
    Ok(format!(
        "<svg width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {} {}\" stroke-linejoin=\"round\" \
         xmlns=\"http://www.w3.org/2000/svg\">{drawing}",
        size.0, size.1
    ))
}
