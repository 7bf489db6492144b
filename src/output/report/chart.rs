//! Draws the charts of the report: lines, points and steps with confidence intervals, and horizontal or vertical
//! reference lines.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use serde_json::{Value, json};

use super::axis::Axis;
use super::canvas::{COLOURS, Canvas, Drawn, FONT, INK, PIXEL, THICK, THIN, svg};
use super::figures::{Picture, Plot};
use super::marker::Marker;
use crate::error::Result;
use crate::output::context::Context;
use crate::output::digits::{PERCENT, PERCENTAGE_POINTS};
use crate::output::quantity::Quantity;
use crate::results::Estimate;
use crate::text::shortened;

/// The size of a chart in pixels, without its legend.
const WIDTH: i32 = 480;
const HEIGHT: i32 = 290;
/// The width of a typical character, and the height of a row of the legend, in pixels.
const CHARACTER: i32 = 8;
const LEGEND_ROW: i32 = 19;
/// The length of a series' sample in the legend, and half the cap of an error bar, in pixels.
const SAMPLE: i32 = 24;
const CAP: i32 = 3;
/// The characters that fit across a chart, and up its side.
const LONGEST_ACROSS: usize = 52;
const LONGEST_UPRIGHT: usize = 36;
/// Values that all lie above this fraction of the largest would be flattened by an axis from zero.
const NEAR_ZERO: f64 = 0.5;
/// The opacity of an interval that is drawn as a band.
const BAND: f64 = 0.22;

type Axes<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Axis, Axis>>;

pub enum Mark {
    /// A curve with no markers, for a fit or for points that are too many to tell apart.
    Line(Vec<(f64, f64)>),
    /// A dashed line, for what theory expects.
    Reference(Vec<(f64, f64)>),
    /// Markers with error bars: x, and the lower limit, the value and the upper limit. Limits of NaN give no bar.
    Intervals(Vec<(f64, [f64; 3])>),
    /// Markers with error bars, joined by a line. A point is x, and the lower limit, the value and the upper limit.
    Curve(Vec<(f64, [f64; 3])>),
    /// A step function. A step is usually a slot, one of the equal parts of a horizon or a timetable's period.
    Steps(Vec<Step>),
    Horizontal(f64),
    Vertical(f64),
}

pub struct Step {
    pub ends: [f64; 2],
    /// The lower limit, the value and the upper limit.
    pub limits: [f64; 3],
}

#[derive(Default)]
pub struct Chart {
    pub x_label: String,
    pub y_label: String,
    /// If the values are shares, the sign that follows each number on their axis, which is then in hundredths.
    pub y_suffix: &'static str,
    /// The labels of x = 0, 1, 2, … on an axis of categories. It is empty for an axis of numbers.
    pub categories: Vec<String>,
    pub x_is_logarithmic: bool,
    pub y_is_logarithmic: bool,
    /// Whether the axis of y reaches zero where the values come near it, so that changes are seen in proportion.
    pub from_zero: bool,
    /// What is drawn, each with its name in the legend. A mark with an empty name has no entry there.
    pub marks: Vec<(String, Mark)>,
}

pub fn limits(estimate: &Estimate) -> [f64; 3] {
    [estimate.lower, estimate.estimate, estimate.upper]
}

/// A value that has no limits.
pub fn bare(value: f64) -> [f64; 3] {
    [f64::NAN, value, f64::NAN]
}

impl Mark {
    fn points(&self) -> Vec<(f64, f64)> {
        match self {
            Mark::Line(points) | Mark::Reference(points) => points.clone(),
            Mark::Intervals(points) | Mark::Curve(points) => points
                .iter()
                .flat_map(|&(x, ys)| ys.map(|y| (x, y)))
                .collect(),
            // The points only set the axes' range. The wide interval of a slot with few jobs must not flatten the rest.
            Mark::Steps(steps) => {
                let slots = Vec::from_iter(steps.iter().map(|step| step.limits));
                let reach = slots.iter().map(|slot| slot[1].abs()).fold(0.0, f64::max) / 4.0;
                let near = |&[lower, value, upper]: &[f64; 3]| {
                    [
                        lower.max(value - reach).max(value.min(0.0)),
                        upper.min(value + reach),
                    ]
                    .map(|y| (f64::NAN, y))
                };
                slots
                    .iter()
                    .filter(|slot| slot[1].is_finite())
                    .flat_map(near)
                    .collect()
            }
            Mark::Horizontal(y) => vec![(f64::NAN, *y)],
            Mark::Vertical(x) => vec![(*x, f64::NAN)],
        }
    }
}

/// A mark with the style that tells it from the chart's other marks.
struct Series<'a> {
    name: &'a str,
    mark: &'a Mark,
    colour: RGBColor,
    marker: Marker,
}

impl Series<'_> {
    /// Draws the series' entry in the legend, from `left` at the height `y`.
    fn draw_sample(&self, canvas: &Canvas, (left, y): (i32, i32)) -> Drawn {
        let right = left + SAMPLE * PIXEL;
        let ends = [(left, y), (right, y)];
        match self.mark {
            Mark::Reference(_) | Mark::Horizontal(_) | Mark::Vertical(_) => {
                canvas.draw(&dashed(ends.into(), self.colour))?
            }
            Mark::Line(_) | Mark::Curve(_) | Mark::Steps(..) => {
                canvas.draw(&PathElement::new(ends, self.colour.stroke_width(THICK)))?
            }
            Mark::Intervals(_) => {}
        }
        if let Mark::Intervals(_) | Mark::Curve(_) = self.mark {
            let middle = ((left + right) / 2, y);
            self.marker.draw(canvas, middle, self.colour)?;
        }
        let style = TextStyle::from(FONT).pos(Pos::new(HPos::Left, VPos::Center));
        let name = shortened(self.name, LONGEST_ACROSS);
        canvas.draw(&Text::new(name, (right + 6 * PIXEL, y), style))
    }
}

fn dashed<Point>(
    points: Vec<Point>,
    colour: RGBColor,
) -> plotters::element::DashedPathElement<std::vec::IntoIter<Point>, i32>
where
    Point: Clone,
{
    plotters::element::DashedPathElement::new(
        points,
        6 * PIXEL,
        3 * PIXEL,
        colour.stroke_width(THIN),
    )
}

impl Plot for Chart {
    fn picture(&self) -> Result<Picture> {
        let rows = self.marks.iter().flat_map(|(name, mark)| {
            let series = if name.is_empty() { &self.y_label } else { name };
            self.numbers(mark).into_iter().map(move |mut row| {
                row["series"] = json!(series);
                row
            })
        });
        let mut columns = vec!["series", "x", "y", "lower", "upper"];
        if self
            .marks
            .iter()
            .any(|(_, mark)| matches!(mark, Mark::Steps(..)))
        {
            columns.push("x_end");
        }
        Ok(Picture {
            svg: self.draw()?,
            columns,
            rows: rows.collect(),
        })
    }
}

impl Chart {
    /// An empty chart whose axis of y is for the measure of `estimate`, or for its changes if that is a difference.
    pub fn of(estimate: &Estimate, context: &Context) -> Chart {
        let heading = context.heading(&estimate.measure);
        let (y_label, suffix) = match estimate.baseline.is_empty() {
            true => (heading, PERCENT),
            false => (format!("change in {heading}"), PERCENTAGE_POINTS),
        };
        let is_share = context.quantity(&estimate.measure) == Quantity::Share;
        Chart {
            y_label,
            y_suffix: if is_share { suffix } else { "" },
            ..Chart::default()
        }
    }

    fn numbers(&self, mark: &Mark) -> Vec<Value> {
        let with_limits = |x: f64, [lower, y, upper]: [f64; 3]| {
            let category = self.categories.get(x as usize);
            let x = category.map_or(json!(x), |name| json!(name));
            json!({ "x": x, "y": y, "lower": lower, "upper": upper })
        };
        match mark {
            Mark::Line(points) | Mark::Reference(points) => {
                let row = |&(x, y): &(f64, f64)| with_limits(x, bare(y));
                points.iter().map(row).collect()
            }
            Mark::Intervals(points) | Mark::Curve(points) => {
                points.iter().map(|&(x, ys)| with_limits(x, ys)).collect()
            }
            Mark::Steps(steps) => {
                let row = |step: &Step| {
                    let mut row = with_limits(step.ends[0], step.limits);
                    row["x_end"] = json!(step.ends[1]);
                    row
                };
                steps.iter().map(row).collect()
            }
            Mark::Horizontal(y) => vec![json!({ "y": y })],
            Mark::Vertical(x) => vec![json!({ "x": x })],
        }
    }

    fn series(&self) -> impl Iterator<Item = Series<'_>> {
        let mut coloured = 0;
        self.marks.iter().map(move |(name, mark)| {
            let marker = Marker::of_series(coloured);
            let mut colour = INK;
            if !matches!(mark, Mark::Horizontal(_) | Mark::Reference(_)) {
                colour = COLOURS[coloured % COLOURS.len()];
                coloured += 1;
            }
            Series {
                name,
                mark,
                colour,
                marker,
            }
        })
    }

    /// The named marks with their places in pixels, in rows below the plot, where they hide no data.
    fn legend(&self) -> Vec<((i32, i32), Series<'_>)> {
        const LEFT: i32 = 20;
        let mut x = LEFT;
        let mut y = HEIGHT + LEGEND_ROW / 2;
        let mut entries = Vec::new();
        for series in self.series().filter(|series| !series.name.is_empty()) {
            let width = SAMPLE + CHARACTER * (series.name.chars().count() as i32 + 2);
            if x > LEFT && x + width > WIDTH {
                x = LEFT;
                y += LEGEND_ROW;
            }
            entries.push(((x, y), series));
            x += width;
        }
        entries
    }

    fn position(&self, (x, y): (f64, f64)) -> (f64, f64) {
        let scaled =
            |value: f64, is_logarithmic| if is_logarithmic { value.log10() } else { value };
        (
            scaled(x, self.x_is_logarithmic),
            scaled(y, self.y_is_logarithmic),
        )
    }

    fn axes(&self) -> (Axis, Axis) {
        let points = || self.marks.iter().flat_map(|(_, mark)| mark.points());
        let xs = points().map(|(x, _)| x);
        let heights = || points().map(|(_, y)| y);
        let is_near_zero =
            heights().fold(f64::INFINITY, f64::min) <= NEAR_ZERO * heights().fold(0.0, f64::max);
        let ys = heights().chain((self.from_zero && is_near_zero).then_some(0.0));
        let steps = self.marks.iter().filter_map(|(_, mark)| match mark {
            Mark::Steps(steps) => Some((steps.first()?.ends[0], steps.last()?.ends[1])),
            _ => None,
        });
        let x = match steps.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))) {
            Some((start, end)) => Axis::between(start, end),
            None if self.x_is_logarithmic => Axis::logarithmic(xs),
            None if self.categories.is_empty() => Axis::of_settings(xs.collect()),
            None => Axis::of_categories(&self.categories),
        };
        let y = match self.y_is_logarithmic {
            true => Axis::logarithmic(ys).of_shares(self.y_suffix, |position| 10f64.powf(position)),
            false => Axis::linear(ys).of_shares(self.y_suffix, |position| position),
        };
        (x, y)
    }

    fn draw(&self) -> Result<String> {
        let (xs, ys) = self.axes();
        let legend = self.legend();
        let height = legend
            .last()
            .map_or(HEIGHT, |((_, y), _)| y + LEGEND_ROW * 2 / 3);
        // The title of the axis of y stands clear of its longest number.
        let left = 36 + CHARACTER * ys.longest_label().max(2) as i32;
        svg((WIDTH, height), PIXEL, |canvas| {
            let (plot, _) = canvas.split_vertically(HEIGHT * PIXEL);
            let mut axes = ChartBuilder::on(&plot)
                .margin(8 * PIXEL)
                .margin_right(26 * PIXEL)
                .x_label_area_size(44 * PIXEL)
                .y_label_area_size(left * PIXEL)
                .build_cartesian_2d(xs.clone(), ys.clone())?;
            axes.configure_mesh()
                .bold_line_style(RGBColor(232, 236, 241).stroke_width(THIN))
                .axis_style(INK.stroke_width(THIN))
                .set_all_tick_mark_size(4 * PIXEL)
                .label_style(FONT)
                .x_label_formatter(&|&x| xs.label_at(x))
                .y_label_formatter(&|&y| ys.label_at(y))
                .x_desc(shortened(&self.x_label, LONGEST_ACROSS))
                .y_desc(shortened(&self.y_label, LONGEST_UPRIGHT))
                .draw()?;
            for series in self.series() {
                self.draw_series(canvas, &mut axes, &series)?;
            }
            for ((x, y), series) in &legend {
                series.draw_sample(canvas, (x * PIXEL, y * PIXEL))?;
            }
            Ok(())
        })
    }

    /// The points that can be drawn, as positions on the axes.
    fn placed(&self, points: impl IntoIterator<Item = (f64, f64)>) -> Vec<(f64, f64)> {
        let scaled = points.into_iter().map(|point| self.position(point));
        scaled.filter(|(x, y)| (x + y).is_finite()).collect()
    }

    fn draw_series(&self, canvas: &Canvas, axes: &mut Axes, series: &Series) -> Drawn {
        let colour = series.colour;
        let solid = |points| PathElement::new(self.placed(points), colour.stroke_width(THICK));
        let xs = axes.x_range();
        let ys = axes.y_range();
        let area = axes.plotting_area();
        match *series.mark {
            Mark::Line(ref points) => area.draw(&solid(points.clone())),
            Mark::Reference(ref points) => area.draw(&dashed(self.placed(points.clone()), colour)),
            Mark::Horizontal(y) => {
                let ends = [xs.start, xs.end].map(|x| (x, self.position((x, y)).1));
                area.draw(&dashed(ends.into(), colour))
            }
            Mark::Vertical(x) => {
                let ends = [ys.start, ys.end].map(|y| (self.position((x, y)).0, y));
                area.draw(&dashed(ends.into(), colour))
            }
            Mark::Intervals(ref points) => self.draw_intervals(canvas, axes, points, series),
            Mark::Curve(ref points) => {
                area.draw(&solid(points.iter().map(|&(x, ys)| (x, ys[1])).collect()))?;
                self.draw_intervals(canvas, axes, points, series)
            }
            Mark::Steps(ref steps) => draw_steps(axes, steps, colour),
        }
    }

    fn draw_intervals(
        &self,
        canvas: &Canvas,
        axes: &Axes,
        points: &[(f64, [f64; 3])],
        series: &Series,
    ) -> Drawn {
        let on_canvas = |x: f64, y: f64| Some(axes.backend_coord(self.placed([(x, y)]).first()?));
        let bottom = axes.plotting_area().get_pixel_range().1.end;
        let line = |ends: [(i32, i32); 2]| {
            canvas.draw(&PathElement::new(ends, series.colour.stroke_width(THIN)))
        };
        for &(x, [lower, value, upper]) in points {
            if let Some(top) = on_canvas(x, upper).filter(|_| lower < upper) {
                // On a logarithmic axis, an upper bound is a bar from the bottom.
                let foot = on_canvas(x, lower);
                line([top, foot.unwrap_or((top.0, bottom))])?;
                for (x, y) in [top].into_iter().chain(foot) {
                    line([(x - CAP * PIXEL, y), (x + CAP * PIXEL, y)])?;
                }
            }
            if let Some(centre) = on_canvas(x, value) {
                series.marker.draw(canvas, centre, series.colour)?;
            }
        }
        Ok(())
    }
}

/// Draws a step function. A slot in which nothing was observed leaves a gap.
fn draw_steps(axes: &mut Axes, steps: &[Step], colour: RGBColor) -> Drawn {
    let pieces = Vec::from_iter(steps.iter().map(|step| (step.ends, step.limits)));
    let bands = pieces.iter().filter(|(_, [lower, _, upper])| lower < upper);
    let band = |&([from, to], [lower, _, upper]): &([f64; 2], [f64; 3])| {
        Rectangle::new([(from, lower), (to, upper)], colour.mix(BAND).filled())
    };
    axes.draw_series(bands.map(band))?;
    for stretch in pieces
        .split(|(_, ys)| !ys[1].is_finite())
        .filter(|stretch| !stretch.is_empty())
    {
        let corners: Vec<(f64, f64)> = stretch
            .iter()
            .flat_map(|(ends, ys)| ends.map(|x| (x, ys[1])))
            .collect();
        axes.draw_series([PathElement::new(corners, colour.stroke_width(THICK))])?;
    }
    Ok(())
}
