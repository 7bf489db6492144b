//! Gives each draw in the file its site, and with that its own substream.

use ruff_python_ast as ast;
use ruff_text_size::Ranged;

use super::builder::{Compiler, refuse};
use super::calls::keyword_name;
use super::prelude::Defined;
use crate::expr;
use crate::expr::parser::place_of;
use crate::process::code::{Constant, Op, Operand, Site, Variate};
use crate::process::families::{BUILDERS, MOST_KEYS};
use crate::process::fault::Result;
use crate::process::heap::hash_of_text;
use crate::process::value::{Kind, Value};
use crate::text::suggestion;

/// Sites take their substreams from this many. With more, a clash would be rarer, and a substream slower to find.
const SUBSTREAMS: u64 = 1 << 20;

impl<'a> Compiler<'a> {
    /// Adds a site. Its substream depends only on `identity`, and on how many earlier sites have the same.
    pub fn add_site(
        &mut self,
        identity: String,
        name: &str,
        variate: Variate,
        arguments: Vec<Operand>,
        node: &impl Ranged,
    ) -> u32 {
        let earlier = self.sites_so_far.entry(identity.clone()).or_default();
        *earlier += 1;
        let mut substream = hash_of_text(&format!("{identity} {earlier}")) % SUBSTREAMS;
        while !self.substreams.insert(substream as u32) {
            substream += 1;
        }
        self.code.sites.push(Site {
            name: name.into(),
            variate,
            arguments,
            place: place_of(node),
            substream: substream as u32,
        });
        self.code.sites.len() as u32 - 1
    }

    fn draw(
        &mut self,
        name: &str,
        variate: Variate,
        arguments: Vec<Operand>,
        to: Operand,
        node: &impl Ranged,
    ) {
        let site = self.add_site(
            format!("{} {name}", self.unit.path),
            name,
            variate,
            arguments,
            node,
        );
        self.emit(Op::Draw { to, site }, node);
    }

    pub fn draw_of(
        &mut self,
        defined: Defined,
        arguments: Vec<Operand>,
        to: Operand,
        node: &impl Ranged,
    ) -> Result<()> {
        let variate = match defined.name() {
            "bernoulli" => Variate::Bernoulli,
            "poisson" => Variate::Poisson,
            "choice" => Variate::Choice,
            _ => Variate::NextArrival,
        };
        self.draw(defined.name(), variate, arguments, to, node);
        Ok(())
    }

    pub fn draw_from_family(
        &mut self,
        family: &'static str,
        call: &'a ast::ExprCall,
        to: Operand,
    ) -> Result<()> {
        let mut keys = self.keys_of(family, call)?;
        let values = Vec::from_iter(call.arguments.keywords.iter().map(|keyword| &keyword.value));
        let mut arguments = self.read_only_values(&values, 2)?;
        let has_these_keys = |wanted: &[&str]| {
            wanted.len() == keys.len() && wanted.iter().all(|key| keys.contains(key))
        };
        let builder = BUILDERS
            .iter()
            .find(|builder| builder.0 == family && has_these_keys(builder.1));
        if let Some((_, wanted, _)) = builder {
            let operand_of = |key| {
                keys.iter()
                    .position(|given| given == key)
                    .map(|index| arguments[index])
            };
            (arguments, keys) = (
                wanted.iter().filter_map(operand_of).collect(),
                wanted.to_vec(),
            );
        }
        let constants = arguments.iter().map(|&operand| {
            self.value_of(operand)
                .and_then(|value| self.as_argument(value))
        });
        let checked = match constants.collect::<Option<Vec<_>>>() {
            Some(constants) => Some(constants),
            // The builders have every combination of keys that these families take, so only the error is wanted.
            None if builder.is_none() && BUILDERS.iter().any(|builder| builder.0 == family) => {
                Some(vec![expr::Value::Int(2); keys.len()])
            }
            None => None,
        };
        if let Some(values) = checked
            && let Err(error) = (self.setting.families.read)(
                family,
                &Vec::from_iter(keys.iter().copied().zip(values)),
            )
        {
            refuse!(call, "{error}");
        }
        self.draw(
            family,
            Variate::Family(keys, builder.map(|builder| builder.2)),
            arguments,
            to,
            call,
        );
        Ok(())
    }

    fn keys_of(&self, family: &str, call: &ast::ExprCall) -> Result<Vec<&'static str>> {
        let known = self
            .setting
            .families
            .keys
            .iter()
            .find(|known| known.0 == family)
            .map_or(&[][..], |known| known.1);
        let known = Vec::from_iter(
            known
                .iter()
                .copied()
                .filter(|key| !["file", "column"].contains(key)),
        );
        if let Some(first) = call.arguments.args.first() {
            refuse!(
                first,
                "{family} takes only keywords, as in {family}({}=...); its keys are {}",
                known[0],
                known.join(", ")
            );
        }
        let key_of = |keyword: &ast::Keyword| {
            let key = keyword_name(keyword)?;
            match known.iter().find(|known| **known == key.as_str()) {
                Some(&known) => Ok(known),
                None if key.as_str() == "file" => refuse!(
                    key,
                    "a model reads no file; put this distribution in the config's model.inputs"
                ),
                None => refuse!(
                    key,
                    "{family} has no key {key}; {}",
                    suggestion(key, &known)
                ),
            }
        };
        if call.arguments.keywords.len() > MOST_KEYS {
            refuse!(call, "{family} is given more keys than it takes at once");
        }
        call.arguments.keywords.iter().map(key_of).collect()
    }

    /// A constant that is made of numbers.
    fn as_argument(&self, value: Value) -> Option<expr::Value> {
        match (value.kind, self.code.constants.get(value.id() as usize)) {
            (Kind::Tuple, Some(Constant::Tuple(items))) => items
                .iter()
                .map(|&item| self.as_argument(item))
                .collect::<Option<_>>()
                .map(expr::Value::List),
            _ => value
                .as_int()
                .map(expr::Value::Int)
                .or(value.as_f64().map(expr::Value::Float)),
        }
    }
}
