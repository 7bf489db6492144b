//! The symbols at measured points. Their shapes tell the series apart in print without colour.

use std::f64::consts::TAU;

use plotters::prelude::*;

use super::canvas::{Canvas, Drawn, PIXEL, THIN};

/// A regular polygon.
#[derive(Clone, Copy)]
pub struct Marker {
    corners: u32,
    /// The angle from the top to the first corner, as a fraction of a full turn.
    turn: f64,
    /// The radius in pixels, chosen to give each shape about the same area.
    radius: f64,
    is_filled: bool,
}

/// Corners, turn and radius of a circle, a square, a triangle, a diamond and a triangle on its tip.
const SHAPES: [(u32, f64, f64); 5] = [
    (20, 0.0, 3.0),
    (4, 0.125, 3.8),
    (3, 0.0, 4.2),
    (4, 0.0, 3.8),
    (3, 0.5, 4.2),
];

impl Marker {
    /// Successive series get each shape filled, and then each shape open.
    pub fn of_series(series: usize) -> Marker {
        let (corners, turn, radius) = SHAPES[series % SHAPES.len()];
        Marker {
            corners,
            turn,
            radius,
            is_filled: (series / SHAPES.len()).is_multiple_of(2),
        }
    }

    pub fn draw(self, canvas: &Canvas, (x, y): (i32, i32), colour: RGBColor) -> Drawn {
        let radius = self.radius * f64::from(PIXEL);
        let corner = |number: u32| {
            let angle = TAU * (self.turn + f64::from(number) / f64::from(self.corners));
            let [right, up] = [angle.sin(), angle.cos()].map(|part| (radius * part).round() as i32);
            (x + right, y - up)
        };
        // The outline passes its first corner again, so that the corner is joined.
        let outline: Vec<_> = (0..self.corners + 2).map(corner).collect();
        let filling = if self.is_filled { colour } else { WHITE };
        canvas.draw(&Polygon::new(&outline[2..], filling.filled()))?;
        canvas.draw(&PathElement::new(outline, colour.stroke_width(THIN)))
    }
}
