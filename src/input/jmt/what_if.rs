//! Reads a what-if analysis, the parameter sweep of Java Modelling Tools (JMT), and gives the model at each of the
//! steps that JMT would take. A `Place` is a node and a class.

use roxmltree::Node as Xml;

use super::laws::{self, tidy};
use super::model::{Kind, Model, Place, Way};
use super::xml::{attribute, children, java_class};
use crate::error::{Result, bad_input, require};

const MOST_STEPS: usize = 1000;
/// JMT rounds the probability that it varies to four decimals.
const PARTS_OF_A_CHANCE: f64 = 1e4;

pub struct WhatIf {
    /// What its values are, as a key of the sweep.
    pub name: &'static str,
    pub steps: Vec<(toml::Value, Model)>,
}

struct Fields<'a, 'i> {
    xml: Xml<'a, 'i>,
    model: &'a Model,
}

/// `None` if the file has none, or has it turned off.
pub fn read(root: Xml, model: &Model) -> Result<Option<WhatIf>> {
    let Some(xml) = root.descendants().find(|element| {
        element.has_tag_name("parametric") && attribute(*element, "enabled") == "true"
    }) else {
        return Ok(None);
    };
    let fields = Fields { xml, model };
    let what_if = match java_class(xml).trim_end_matches("ParametricAnalysis") {
        "ArrivalRate" => fields.arrival_rates(),
        "ServiceTimes" => fields.service_times(),
        "NumberOfCustomer" => fields.customers(),
        "PopulationMix" => fields.mix(),
        "RoutingProbabilities" => fields.routing(),
        "NumberOfServers" => fields.of_station("servers", |node| &mut node.servers),
        "TotalStationCapacity" => fields.of_station("capacity", |node| &mut node.capacity),
        "Seed" => Err(bad_input!(
            "it repeats the run with other seeds, as every run here does"
        )),
        other => Err(bad_input!("its kind {other} is not known")),
    };
    what_if.map(Some)
}

impl Fields<'_, '_> {
    fn text(&self, name: &str) -> Result<&str> {
        let field = children(self.xml, "field").find(|field| attribute(*field, "name") == name);
        field
            .map(|field| attribute(field, "value"))
            .ok_or_else(|| bad_input!("it has no field {name:?}"))
    }

    fn number(&self, name: &str) -> Result<f64> {
        let number = self
            .text(name)?
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite() && *number >= 0.0);
        number.ok_or_else(|| bad_input!("its field {name:?} is not a number of 0 or more"))
    }

    fn steps(&self) -> Result<usize> {
        let steps = self.number("Steps")? as usize;
        require!(
            (2..=MOST_STEPS).contains(&steps),
            "it must have from 2 to {MOST_STEPS} steps, not {steps}"
        );
        Ok(steps)
    }

    /// The evenly spaced values of the steps. Older files give no first value, and begin at `present`, the model's own.
    fn values(&self, present: f64) -> Result<Vec<f64>> {
        let first = if self.text("From").is_ok() {
            self.number("From")?
        } else {
            present
        };
        let steps = self.steps()?;
        let stride = (self.number("To")? - first) / (steps - 1) as f64;
        Ok((0..steps)
            .map(|step| tidy(first + stride * step as f64))
            .collect())
    }

    /// The class that the what-if changes, or `None` for all.
    fn class(&self) -> Result<Option<usize>> {
        match self.text("Is single class").unwrap_or("true") {
            "true" => self.model.class(self.text("Class")?).map(Some),
            _ => Ok(None),
        }
    }

    /// A what-if with one step for each of `values`, which `change` applies to the model. Repeated values count once.
    fn of<V: Into<toml::Value> + Copy + PartialEq>(
        &self,
        name: &'static str,
        mut values: Vec<V>,
        change: impl Fn(&mut Model, V),
    ) -> WhatIf {
        values.dedup();
        let step = |&value: &V| {
            let mut model = self.model.clone();
            change(&mut model, value);
            (value.into(), model)
        };
        WhatIf {
            name,
            steps: values.iter().map(step).collect(),
        }
    }

    /// The places at `nodes` whose mean time is to change, with those means.
    fn means_at(&self, nodes: &[usize]) -> Result<Vec<(Place, f64)>> {
        let class = self.class()?;
        let places = self
            .model
            .places()
            .filter(|place| nodes.contains(&place.0) && class.is_none_or(|class| class == place.1));
        let means: Vec<_> = places
            .filter_map(|place| Some((place, laws::mean(self.model.at(place).law.as_ref()?)?)))
            .collect();
        require!(
            !means.is_empty(),
            "the times that it changes have no mean that can be set"
        );
        Ok(means)
    }

    /// A what-if that scales times. `factor` gives the scale from a step's value and the present mean.
    fn of_times(
        &self,
        name: &'static str,
        means: &[(Place, f64)],
        present: f64,
        factor: fn(f64, f64) -> f64,
    ) -> Result<WhatIf> {
        let mut values = self.values(present)?;
        values.retain(|&value| value > 0.0);
        Ok(self.of(name, values, |model, value| {
            for &(place, mean) in means {
                let law = &mut model.at_mut(place).law;
                *law = law
                    .as_ref()
                    .map(|law| laws::stretched(law, factor(value, mean)));
            }
        }))
    }

    fn arrival_rates(&self) -> Result<WhatIf> {
        let means = self.means_at(&Vec::from_iter(self.model.of_kind(Kind::Source)))?;
        match self.class()? {
            Some(_) => self.of_times("arrival_rate", &means, 1.0 / means[0].1, |rate, mean| {
                1.0 / (rate * mean)
            }),
            None => self.of_times("arrival_percent", &means, 100.0, |percent, _| {
                100.0 / percent
            }),
        }
    }

    fn service_times(&self) -> Result<WhatIf> {
        let means = self.means_at(&[self.model.node(self.text("Station")?)?])?;
        match self.class()? {
            Some(_) => self.of_times("service_time", &means, means[0].1, |time, mean| time / mean),
            None => self.of_times("service_percent", &means, 100.0, |percent, _| {
                percent / 100.0
            }),
        }
    }

    fn populations(&self) -> Vec<(usize, u64)> {
        let classes = self.model.classes.iter().enumerate();
        classes
            .filter_map(|(index, class)| Some((index, class.population?.into())))
            .collect()
    }

    /// The values are the jobs of all classes together. If all classes change, they keep their shares, so the total
    /// moves in multiples of `stride`.
    fn customers(&self) -> Result<WhatIf> {
        let populations = self.populations();
        let class = self.class()?;
        let total: u64 = populations.iter().map(|entry| entry.1).sum();
        let divisor = populations
            .iter()
            .map(|entry| entry.1)
            .fold(0, greatest_common_divisor);
        let stride = if class.is_some() {
            1
        } else {
            (total / divisor.max(1)).max(1)
        };
        let first = if self.text("From").is_ok() {
            self.number("From")? as u64 / stride * stride
        } else {
            total
        };
        let strides =
            (self.number("To")?.min(u32::MAX.into()) as u64).saturating_sub(first) / stride;
        // JMT adds up a rounded step, and cuts off the fraction.
        let steps = self.steps()?;
        let places = std::iter::successors(Some(0.0), |place| {
            Some(place + strides as f64 / (steps - 1) as f64)
        });
        let values = places
            .take(steps)
            .map(|place| (first + place as u64 * stride) as u32)
            .collect();
        Ok(self.of("customers", values, |model, value: u32| {
            for &(index, population) in &populations {
                let jobs = match class {
                    None => population * u64::from(value) / total.max(1),
                    Some(class) if class == index => {
                        (population + u64::from(value)).saturating_sub(total)
                    }
                    Some(_) => population,
                };
                model.classes[index].population = Some(jobs as u32);
            }
        }))
    }

    /// The values are the share of one of two closed classes.
    fn mix(&self) -> Result<WhatIf> {
        let class = self.model.class(self.text("Class")?)?;
        let populations = self.populations();
        let total = populations.iter().map(|entry| entry.1).sum::<u64>() as f64;
        require!(
            populations.len() == 2 && total > 0.0,
            "a population mix needs two closed classes"
        );
        let shares = self.values(0.0)?;
        let jobs = |share: f64| {
            ((total * shares[0]).round() + (total * (share - shares[0]) + 0.5).floor())
                .clamp(0.0, total)
        };
        let values = shares
            .iter()
            .map(|&share| tidy(jobs(share) / total))
            .collect();
        Ok(self.of("share", values, |model, share: f64| {
            for &(index, _) in &populations {
                let class_share = if index == class { share } else { 1.0 - share };
                model.classes[index].population = Some((class_share * total).round() as u32);
            }
        }))
    }

    /// The values are the probability of one destination. The other destinations keep their proportions.
    fn routing(&self) -> Result<WhatIf> {
        let node = self.model.node(self.text("Station")?)?;
        let target = self.model.node(self.text("Destination station")?)?;
        let class = self.class()?;
        let rounded = |chance: &f64| (chance * PARTS_OF_A_CHANCE).round() / PARTS_OF_A_CHANCE;
        let values = self.values(0.0)?.iter().map(rounded).collect();
        Ok(self.of("probability", values, |model, chance: f64| {
            for (index, treatment) in model.nodes[node].by_class.iter_mut().enumerate() {
                let others: Vec<Way> = treatment
                    .routing
                    .ways()
                    .filter(|way| way.to.0 != target)
                    .copied()
                    .collect();
                let before: f64 = others.iter().map(|way| way.chance).sum();
                if class.is_none_or(|class| class == index)
                    && before > 0.0
                    && !treatment.routing.has_rule()
                    && treatment.routing.by_load.len() == 1
                {
                    let others = others.iter().map(|way| Way {
                        chance: tidy(way.chance * (1.0 - chance) / before),
                        ..*way
                    });
                    let ways = [Way {
                        to: (target, index),
                        chance,
                    }]
                    .into_iter()
                    .chain(others);
                    treatment.routing.by_load = vec![ways.filter(|way| way.chance > 0.0).collect()];
                }
            }
        }))
    }

    fn of_station(
        &self,
        name: &'static str,
        part: fn(&mut super::model::Node) -> &mut Option<u32>,
    ) -> Result<WhatIf> {
        let node = self.model.node(self.text("Station")?)?;
        let present = part(&mut self.model.nodes[node].clone()).unwrap_or(1);
        let values = self
            .values(present.into())?
            .iter()
            .map(|value| (value.round() as u32).max(1))
            .collect();
        Ok(self.of(name, values, |model, value: u32| {
            *part(&mut model.nodes[node]) = Some(value)
        }))
    }
}

fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 {
        a
    } else {
        greatest_common_divisor(b, a % b)
    }
}
