//! Puts the report's page together: first the answers, and last the evidence for them.

use std::path::Path;

use super::figures::{Figure, Figures};
use super::loads::{self, Loads};
use super::markup::{element, escaped, note, table, warnings};
use super::{answers, diagram, distributions, evidence, profiles, scaling, scenarios, studies};
use crate::config::{Config, Labels};
use crate::error::Result;
use crate::models::Model;
use crate::output::compact::short_keys;
use crate::output::context::Context;
use crate::output::definitions;
use crate::output::result_file::Stored;
use crate::results::Results;
use crate::study::{Scaling, Transient};

const STYLE: &str = include_str!("style.css");

pub struct Page {
    pub html: String,
    /// The page's plots, as files that stand alone.
    pub figures: Vec<Figure>,
}

impl Page {
    pub fn of(files: &[(String, Stored)]) -> Result<Page> {
        let mut figures = Figures::default();
        Ok(Page {
            html: html(files, &mut figures)?,
            figures: figures.all,
        })
    }
}

fn html(files: &[(String, Stored)], figures: &mut Figures) -> Result<String> {
    let scaling = scaling_study(files);
    let mut body = match &scaling {
        Some(study) => figures.about(study.kind, |figures| scaling::html(study, figures))?,
        None => String::new(),
    };
    // The runs of a scaling study differ only in size, so only the largest is shown in full.
    let rows = scaling.iter().flat_map(|study| &study.scaling);
    let smaller_runs: Vec<&String> = rows.rev().skip(1).map(|row| &row.file).collect();
    for (name, stored) in files {
        let stem = Path::new(name)
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy();
        let content = match stored {
            Stored::Run(_) if smaller_runs.contains(&name) => continue,
            Stored::Run(results) => figures.about(&stem, |figures| run(results, figures))?,
            Stored::Coverage(study) => {
                figures.about(&stem, |figures| studies::coverage(study, figures))?
            }
        };
        let config = evidence::config(&stored.provenance().config);
        let heading = match title_of(stored) {
            Some(title) => element("h2", &title) + &note(name),
            None => element("h2", name),
        };
        body += &format!("<article>{heading}{content}{config}</article>\n");
    }
    let title = files.first().and_then(|(_, stored)| title_of(stored));
    let title = escaped(title.as_deref().unwrap_or("steadysim report"));
    let head = "<meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\"><link rel=\"icon\" href=\"data:,\">";
    Ok(format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head>{head}<title>{title}</title><style>{STYLE}</style></head>\n<body><h1>steadysim report</h1>\n{body}</body></html>\n"
    ))
}

fn title_of(stored: &Stored) -> Option<String> {
    Some(Labels::stored(&stored.provenance().config).title).filter(|title| !title.is_empty())
}

/// The speed-up study that the files form, if they are runs of one model on different numbers of processors.
fn scaling_study(files: &[(String, Stored)]) -> Option<Scaling> {
    let runs: Vec<(&str, &Results)> = files
        .iter()
        .filter_map(|(name, stored)| {
            if let Stored::Run(results) = stored {
                Some((name.as_str(), &**results))
            } else {
                None
            }
        })
        .collect();
    let study = Scaling::of(&runs).ok()?;
    let fewest = study.sizes[0].processors;
    let has_several_sizes = study.sizes.iter().any(|size| size.processors > fewest);
    (study.is_of_one_model && has_several_sizes).then_some(study)
}

/// The section with the parameters and the formulas, if the config has any.
fn definitions(config: &Config, results: &Results) -> String {
    let [parameters, formulas] = [
        definitions::parameters(config),
        definitions::formulas(config),
    ];
    let first = results
        .estimates
        .first()
        .map_or("", |first| &first.scenario);
    let mut html = String::new();
    if !parameters.1.is_empty() {
        html += &(element("h3", "Parameters") + &table(parameters));
        if !first.is_empty() {
            html += &note(&format!("These are the values for {}.", short_keys(first)));
        }
    }
    if !formulas.1.is_empty() {
        html += &(element("h3", "Derived measures") + &table(formulas));
    }
    match html.is_empty() {
        true => html,
        false => format!("<div class=\"definitions\">{html}</div>\n"),
    }
}

fn run(results: &Results, figures: &mut Figures) -> Result<String> {
    let context = Context::of(results);
    let config = context.config.as_ref();
    let network = match context.model() {
        Some(Model::Network(network)) => Some(network).filter(|network| diagram::fits(network)),
        _ => None,
    };
    // The start of the run is simulated again with these measures, for the plots of the warm-up and the diagram's
    // loads.
    let mut followed = evidence::measures(results);
    followed.extend(network.into_iter().flat_map(loads::measures_wanted));
    let transient = config
        .filter(|_| !followed.is_empty())
        .and_then(|config| Transient::of(config, results, &followed));
    let mut drawn = results.clone();
    drawn
        .estimates
        .retain(|estimate| !estimate.is_of_a_failed_point());
    let picture = network.zip(config).map(|(network, config)| {
        let loads = Loads::of(network, config, &drawn, transient.as_ref());
        diagram::html(network, config, &drawn, &loads, figures)
    });
    Ok([
        answers::html(results, &context),
        warnings(&results.warnings.texts()),
        config.map_or(String::new(), |config| definitions(config, &drawn)),
        picture.transpose()?.unwrap_or_default(),
        profiles::html(&drawn, &context, figures)?,
        distributions::html(&drawn, &context, figures)?,
        scenarios::html(&drawn, &context, figures)?,
        evidence::html(results, &context, transient.as_ref(), figures)?,
    ]
    .concat())
}
