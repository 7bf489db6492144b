//! What the page says, and in what order: first the answers, and last the evidence for them.

use super::markup::{element, warnings};
use super::{answers, diagram, distributions, evidence, profiles, scenarios, studies};
use crate::config::Config;
use crate::error::Result;
use crate::models::Model;
use crate::output::result_file::Stored;
use crate::results::Results;
use crate::study::{Scaling, Transient};

const STYLE: &str = include_str!("style.css");

pub fn html(files: &[(String, Stored)]) -> Result<String> {
    let scaling = scaling_study(files);
    let mut body = scaling
        .as_ref()
        .map(studies::scaling)
        .transpose()?
        .unwrap_or_default();
    // The runs of a scaling study differ only in size, so the largest speaks for all.
    let largest = scaling.as_ref().and_then(|study| study.scaling.last());
    for (name, stored) in files {
        let content = match stored {
            Stored::Run(_) if largest.is_some_and(|largest| largest.file != *name) => continue,
            Stored::Run(results) => run(results)?,
            Stored::Coverage(study) => studies::coverage(study)?,
        };
        let config = evidence::config(&stored.provenance().config);
        body += &format!(
            "<article>{}{content}{config}</article>\n",
            element("h2", name)
        );
    }
    let head = "<meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\"><link rel=\"icon\" href=\"data:,\">";
    Ok(format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head>{head}<title>steadysim report</title><style>{STYLE}</style></head>\n<body><h1>steadysim report</h1>\n{body}</body></html>\n"
    ))
}

/// If the files are runs of one model on different numbers of processors.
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
    (runs.len() > 1)
        .then(|| Scaling::of(&runs))
        .filter(|study| {
            study.warnings.is_empty()
                && study
                    .scaling
                    .iter()
                    .any(|row| row.processors > study.scaling[0].processors)
        })
}

fn run(results: &Results) -> Result<String> {
    // A model in Rust has none that can be read here.
    let config = Config::stored(&results.provenance.config);
    let config = config.as_ref().ok();
    let model = config.map(|config| &config.model);
    let network = match model {
        Some(Model::Network(network)) => Some(network).filter(|network| diagram::fits(network)),
        _ => None,
    };
    let mut followed = evidence::measures(results);
    followed.extend(network.into_iter().flat_map(diagram::measures_wanted));
    let transient = config
        .filter(|_| !followed.is_empty())
        .and_then(|config| Transient::of(config, results, &followed));
    let picture = network.map(|network| diagram::html(network, results, transient.as_ref()));
    Ok([
        answers::html(results, model),
        warnings(&results.warnings),
        picture.transpose()?.unwrap_or_default(),
        profiles::html(results, config)?,
        distributions::html(results, model)?,
        scenarios::html(results, model)?,
        evidence::html(results, config, transient.as_ref())?,
    ]
    .concat())
}
