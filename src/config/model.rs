//! The `[model]` table.

use super::section::{Bounds, Section};
use super::{ctmc, law, network};
use crate::error::{Result, require};
use crate::models::{Ar1, InitialWait, Model, Queue};

type Reader = fn(Section) -> Result<Model>;

pub fn read(model: Section) -> Result<Model> {
    let readers: [(&str, Reader); 4] = [
        ("queue", queue),
        ("network", |model| network::read(model).map(Model::Network)),
        ("ctmc", |model| ctmc::read(model).map(Model::Ctmc)),
        ("ar1", ar1),
    ];
    model.choice("kind", &readers)?(model)
}

fn queue(mut model: Section) -> Result<Model> {
    model.allow(&["kind", "arrival", "service", "initial_wait"])?;
    let (arrival, service) = (law::read(&mut model, "arrival")?, law::read(&mut model, "service")?);
    let initial_wait = match model.get("initial_wait") {
        Some(value) if value.is_str() => model.choice("initial_wait", &[("stationary", InitialWait::Stationary)])?,
        _ => InitialWait::Fixed(model.number_or("initial_wait", Bounds::NonNegative, 0.0)?),
    };
    Ok(Model::Queue(Queue::new(arrival, service, initial_wait)?))
}

fn ar1(mut model: Section) -> Result<Model> {
    model.allow(&["kind", "phi", "mean", "sd", "initial"])?;
    let (phi, mean) = (model.number("phi", Bounds::Any)?, model.number_or("mean", Bounds::Any, 0.0)?);
    require!(phi.abs() < 1.0, "model.phi must lie strictly between -1 and 1, not {phi}");
    model.set_default("initial", "stationary");
    let initial = match model.get("initial") {
        Some(value) if value.is_str() => model.choice("initial", &[("stationary", None)])?,
        _ => Some(model.number("initial", Bounds::Any)?),
    };
    Ok(Model::Ar1(Ar1 { mean, phi, sd: model.number_or("sd", Bounds::Positive, 1.0)?, initial }))
}
