//! Prepares a site for new arguments: checks them, and finds the law that they give.

use super::core::Machine;
use crate::expr;
use crate::process::code::{Operand, Site, Variate};
use crate::process::families::{MOST_KEYS, Scaled};
use crate::process::fault::{Result, ensure, fault};
use crate::process::observer::Observer;
use crate::process::sources::Prepared;
use crate::process::value::{Kind, Value};
use crate::random::{Law, Sampler};

/// A site remembers the laws of so many lists of arguments that were slow to read.
const MOST_KNOWN: usize = 16;
/// An argument is a number, a list, or a list of lists.
const DEEPEST: usize = 2;
/// Reading a law from arguments takes about as long as so many other steps, for each number in them.
const STEPS_TO_READ: usize = 16;

/// Adds the numbers of an argument to `flat`, each list after its length.
fn flatten(argument: &expr::Value, flat: &mut Vec<f64>) {
    match argument.items() {
        Some(items) => {
            flat.extend([f64::MIN, items.len() as f64]);
            items.iter().for_each(|item| flatten(item, flat));
        }
        None => flat.extend(argument.as_f64()),
    }
}

impl<O: Observer> Machine<'_, O> {
    /// What stands for an argument in [`Prepared::arguments`]. `None` if it may change with no sign.
    #[inline(always)]
    fn identity(&mut self, argument: Value) -> Option<Value> {
        if !argument.is_object() || (argument.id() as usize) < self.code.constants.len() {
            return Some(argument);
        }
        let object = &mut self.state.heap.objects[argument.id() as usize];
        if !argument.is_sequence()
            || object.stamp == 0 && object.items.iter().any(|item| item.is_object())
        {
            return None;
        }
        if object.stamp == 0 {
            self.sources.stamps += 1;
            object.stamp = self.sources.stamps;
        }
        Some(Value {
            kind: Kind::Link,
            bits: object.stamp,
        })
    }

    #[inline(never)]
    pub(super) fn prepare(&mut self, id: u32, operands: &[Operand], frame: u32) -> Result<()> {
        let (mut given, mut identities, mut are_known) =
            ([Value::NONE; MOST_KEYS], [Value::UNSET; MOST_KEYS], true);
        for (index, &operand) in operands.iter().enumerate() {
            given[index] = self.get(operand, frame);
            identities[index] = self.identity(given[index]).unwrap_or(Value::UNSET);
            are_known &= !identities[index].is_unset();
        }
        let prepared = &self.sources.source(self.code, id).prepared;
        if are_known
            && prepared
                .as_ref()
                .is_some_and(|prepared| prepared.arguments == identities)
        {
            return Ok(());
        }
        let site = &self.code.sites[id as usize];
        let uniform = || Law::Uniform { min: 0.0, max: 1.0 };
        let (law, numbers, sums) = match &site.variate {
            Variate::Family(..) => self
                .law_of(id, site, given)
                .map(|(law, numbers)| (law, numbers, Vec::new()))?,
            Variate::Input(law) => (law.clone(), Vec::new(), Vec::new()),
            Variate::Choice if given[0].kind != Kind::None => (
                uniform(),
                Vec::new(),
                self.running_sums("weights", given[0])?,
            ),
            Variate::NextArrival => (
                Law::Exponential { mean: 1.0 },
                Vec::new(),
                self.running_sums("rates", given[0])?,
            ),
            _ => (uniform(), Vec::new(), Vec::new()),
        };
        let scaled = Scaled::of(law);
        let scalars = given.map(|argument| argument.as_f64().unwrap_or(0.0));
        let shape = match &scaled.shape {
            Some(shape) => std::slice::from_ref(shape),
            None if numbers.is_empty() => &scalars[..],
            None => &numbers,
        };
        self.change_law(id, &scaled.standard, shape)?;
        let prepared = &mut self.sources.source(self.code, id).prepared;
        let prepared = prepared.as_mut().expect("just made");
        (prepared.scale, prepared.offset) = (scaled.scale, scaled.offset);
        (prepared.arguments, prepared.sums) = (identities, sums);
        Ok(())
    }

    /// Makes `standard` the law of a site's buffer. Draws that were made ahead for another are dropped unseen.
    #[inline(always)]
    fn change_law(&mut self, id: u32, standard: &Law, shape: &[f64]) -> Result<()> {
        let source = self.sources.source(self.code, id);
        if source.shape != shape {
            if !source.shape.is_empty() {
                // The phase of such a process is kept in the position of its stream.
                ensure!(
                    !standard.is_correlated(),
                    "the arguments of map and mmpp cannot change from draw to draw"
                );
                source.is_varying = true;
                source.feed.plant(&[]);
            }
            source.shape.clear();
            source.shape.extend(shape);
            source.prepared = None;
        }
        source.prepared.get_or_insert_with(|| Prepared {
            arguments: [Value::UNSET; MOST_KEYS],
            law: Some(standard.clone()),
            sampler: Sampler::new(standard, self.limits.simd),
            scale: 1.0,
            offset: 0.0,
            moments: None,
            sums: Vec::new(),
        });
        Ok(())
    }

    /// The law of a distribution's arguments, and all their numbers if some are lists.
    #[inline(always)]
    fn law_of(
        &mut self,
        id: u32,
        site: &Site,
        given: [Value; MOST_KEYS],
    ) -> Result<(Law, Vec<f64>)> {
        let Variate::Family(keys, builder) = &site.variate else {
            unreachable!("only a distribution has keys");
        };
        let scalars = given.map(|argument| argument.as_f64().unwrap_or(f64::NAN));
        match builder.and_then(|build| build(scalars)) {
            Some(law) => Ok((law, Vec::new())),
            None => self.read_law(id, site, keys, given),
        }
    }

    #[inline(never)]
    fn read_law(
        &mut self,
        id: u32,
        site: &Site,
        keys: &[&str],
        given: [Value; MOST_KEYS],
    ) -> Result<(Law, Vec<f64>)> {
        let (mut arguments, mut numbers) = (Vec::new(), Vec::new());
        for (&key, value) in keys.iter().zip(given) {
            let argument = self.argument(key, value, 0)?;
            flatten(&argument, &mut numbers);
            arguments.push((key, argument));
        }
        let known = &mut self.sources.source(self.code, id).known;
        if let Some((_, law)) = known.iter().find(|known| known.0 == numbers) {
            return Ok((law.clone(), numbers));
        }
        let law = (self.program.setting.families.read)(&site.name, &arguments)
            .map_err(|error| fault!("{error}"))?;
        if known.len() < MOST_KNOWN {
            known.push((numbers.clone(), law.clone()));
        }
        Ok((law, numbers))
    }

    fn argument(&mut self, key: &str, value: Value, depth: usize) -> Result<expr::Value> {
        self.state.heap.spend(STEPS_TO_READ)?;
        if let Some(number) = value.as_f64() {
            return Ok(value
                .as_int()
                .map_or(expr::Value::Float(number), expr::Value::Int));
        }
        if depth == DEEPEST || !(value.is_sequence() || value.kind == Kind::Range) {
            return Err(self.context().wrong_type(key, "made of numbers", value));
        }
        let items = self.context().elements(value)?.into_iter();
        items
            .map(|item| self.argument(key, item, depth + 1))
            .collect::<Result<_>>()
            .map(expr::Value::List)
    }

    fn running_sums(&mut self, what: &str, list: Value) -> Result<Vec<f64>> {
        let mut context = self.context();
        if !list.is_sequence() && list.kind != Kind::Range {
            return Err(context.wrong_type(what, "a list of numbers", list));
        }
        let (mut sums, mut sum) = (Vec::new(), 0.0);
        for item in context.elements(list)? {
            let number = item
                .as_f64()
                .filter(|&number| number >= 0.0 && (sum + number).is_finite());
            sum += number.ok_or_else(|| {
                fault!(
                    "{what} must be finite numbers, zero or more, not {}",
                    context.shown(item)
                )
            })?;
            sums.push(sum);
        }
        ensure!(!sums.is_empty(), "{what} must not be empty");
        Ok(sums)
    }
}
