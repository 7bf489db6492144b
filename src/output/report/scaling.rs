//! The part of a report for a speed-up study: runs of one model on different numbers of processors. A size is one
//! number of processors, with all its repeated runs.

use super::chart::{Chart, Mark, bare};
use super::figures::Figures;
use super::markup::{element, gallery, note, table, warnings};
use crate::error::Result;
use crate::output::scaling::{about_errors, footnotes, grids};
use crate::study::{Mean, Scaling, Size};

/// The largest ratio of the most processors to the fewest that gets a linear axis. Beyond it the small sizes would overlap.
const WIDEST_LINEAR: u64 = 8;

pub fn html(study: &Scaling, figures: &mut Figures) -> Result<String> {
    let sizes = Sizes(&study.sizes);
    let errors = about_errors(study);
    let charts = [
        (
            "Speed-up".into(),
            sizes.speedup(),
            format!("Events a second, against the smallest size. {errors}"),
        ),
        (
            "Efficiency".into(),
            sizes.efficiency(),
            format!("The speed-up over the ideal one. {errors}"),
        ),
        (
            "Seconds by phase".into(),
            sizes.phases(),
            "The time that rank 0 spent in each phase.".into(),
        ),
        (
            format!("Half-width of {}", study.measure),
            sizes.half_widths(&study.measure),
            "The dashed line is what theory predicts: 1/√p for p replications.".into(),
        ),
    ];
    let mut html = element("h2", &format!("Scaling ({})", study.kind)) + &warnings(&study.warnings);
    let plots = charts
        .iter()
        .map(|(title, chart, caption)| figures.add(title, chart, caption));
    html += &gallery(&plots.collect::<Result<String>>()?);
    html.extend(grids(study).map(table));
    html.extend(footnotes(study).into_iter().map(note));
    html.extend(
        study
            .notes
            .iter()
            .map(|text| note(&format!("Note: {text}."))),
    );
    Ok(html)
}

fn limits(mean: Mean) -> [f64; 3] {
    [mean.lower, mean.estimate, mean.upper]
}

/// The sizes of a study, from the fewest processors to the most.
struct Sizes<'a>(&'a [Size]);

impl Sizes<'_> {
    fn is_wide(&self) -> bool {
        self.0[self.0.len() - 1].processors / self.0[0].processors > WIDEST_LINEAR
    }

    fn points<Y>(&self, y: impl Fn(&Size) -> Y) -> Vec<(f64, Y)> {
        self.0
            .iter()
            .map(|size| (size.processors as f64, y(size)))
            .collect()
    }

    fn chart(&self, y_label: &str, marks: Vec<(&str, Mark)>) -> Chart {
        Chart {
            x_label: "processors".into(),
            y_label: y_label.into(),
            x_is_logarithmic: self.is_wide(),
            from_zero: true,
            marks: marks
                .into_iter()
                .map(|(name, mark)| (name.into(), mark))
                .collect(),
            ..Chart::default()
        }
    }

    fn speedup(&self) -> Chart {
        let ideal = self.points(|size| size.processors as f64 / self.0[0].processors as f64);
        let measured = self.points(|size| limits(size.speedup));
        let marks = vec![
            ("measured", Mark::Curve(measured)),
            ("ideal", Mark::Reference(ideal)),
        ];
        Chart {
            y_is_logarithmic: self.is_wide(),
            ..self.chart("speed-up", marks)
        }
    }

    fn efficiency(&self) -> Chart {
        let measured = self.points(|size| limits(size.efficiency));
        let marks = vec![
            ("measured", Mark::Curve(measured)),
            ("ideal", Mark::Horizontal(1.0)),
        ];
        self.chart("efficiency", marks)
    }

    fn phases(&self) -> Chart {
        let curve =
            |seconds: fn(&Size) -> f64| Mark::Curve(self.points(|size| bare(seconds(size))));
        let marks = vec![
            ("simulate", curve(|size| size.timings.simulate)),
            ("wait", curve(|size| size.timings.wait)),
            ("reduce", curve(|size| size.timings.reduce)),
            ("analyse", curve(|size| size.timings.analyse)),
            ("write", curve(|size| size.timings.write)),
        ];
        self.chart("seconds on rank 0", marks)
    }

    fn half_widths(&self, measure: &str) -> Chart {
        let measured = self.points(|size| bare(size.half_width));
        let predicted = self.points(|size| size.predicted_half_width);
        let marks = vec![
            ("measured", Mark::Curve(measured)),
            ("1/√p", Mark::Reference(predicted)),
        ];
        self.chart(&format!("half-width of {measure}"), marks)
    }
}
