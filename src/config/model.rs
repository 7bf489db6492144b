//! The `[model]` table.

use super::law;
use super::section::{Bounds, Section};
use crate::error::Result;
use crate::models::{InitialWait, Model, Queue};

type Reader = fn(Section) -> Result<Model>;

pub fn read(model: Section) -> Result<Model> {
    model.choice::<Reader>("kind", &[("queue", queue)])?(model)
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
