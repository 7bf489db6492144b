//! Compiles calls. The arguments of a built-in function are matched to its parameters here, and those of any other as it runs.

use ruff_python_ast::{self as ast, Arguments, Expr};
use ruff_text_size::Ranged;

use super::analysis::{Effects, as_loop};
use super::builder::{Compiler, refuse};
use super::prelude::{Builtin, Defined};
use crate::process::code::{Call, Op, Operand};
use crate::process::fault::Result;
use crate::process::value::Value;
use crate::text::{counted, suggestion};

pub fn has_starred(arguments: &Arguments) -> bool {
    arguments.args.iter().any(Expr::is_starred_expr)
}

pub fn keyword_name(keyword: &ast::Keyword) -> Result<&ast::Identifier> {
    match &keyword.arg {
        Some(name) => Ok(name),
        None => refuse!(keyword, "** is not supported; name each argument"),
    }
}

/// For each parameter of a built-in function, the index of its argument: any receiver, the positional ones, and then the keywords.
pub fn matched(
    defined: Defined,
    receivers: usize,
    call: &ast::ExprCall,
) -> Result<Vec<Option<usize>>> {
    let (name, parameters) = (defined.name(), &defined.definition.parameters);
    let all = Vec::from_iter(parameters.iter_non_variadic_params());
    let (most, given) = (
        parameters.posonlyargs.len() + parameters.args.len(),
        receivers + call.arguments.args.len(),
    );
    if given > most && parameters.vararg.is_none() {
        let most = counted((most - receivers) as u64, "positional argument");
        refuse!(
            call,
            "{name} takes at most {most}, and is given {}",
            given - receivers
        );
    }
    let mut matched =
        Vec::from_iter((0..all.len()).map(|index| (index < given.min(most)).then_some(index)));
    let by_keyword = parameters.posonlyargs.len().max(receivers);
    let known = Vec::from_iter(
        all[by_keyword..]
            .iter()
            .map(|parameter| parameter.name().as_str()),
    );
    for (index, keyword) in call.arguments.keywords.iter().enumerate() {
        let key = keyword_name(keyword)?;
        let Some(place) = known.iter().position(|known| *known == key.as_str()) else {
            let hint = match (name, key.as_str()) {
                ("use", "within") => {
                    "write \"if seize(r, within=...):\", and then release(r)".into()
                }
                ("use" | "seize", "priority") => "write rank".into(),
                _ => suggestion(key, &known),
            };
            refuse!(key, "{name} has no keyword {key}; {hint}");
        };
        if matched[by_keyword + place].replace(given + index).is_some() {
            refuse!(key, "{name} is given {key} twice");
        }
    }
    match all
        .iter()
        .zip(&matched)
        .find(|(parameter, given)| given.is_none() && parameter.default.is_none())
    {
        Some((missing, _)) => refuse!(call, "{name} needs the argument {}", missing.name()),
        None => Ok(matched),
    }
}

impl<'a> Compiler<'a> {
    pub fn call(&mut self, call: &'a ast::ExprCall, to: Operand) -> Result<()> {
        if let Some((function, generator)) = as_loop(call, &self.looping) {
            return self.looping_call(function, generator, to);
        }
        if let Some(builtin) = self.builtin(&call.func)? {
            return self.builtin_call(builtin, call, to);
        }
        match &*call.func {
            Expr::Attribute(attribute) => self.method_call(attribute, call, to),
            Expr::Name(name) if self.unit.is_builtin && name.id.starts_with('_') => {
                let arguments = self.values(&Vec::from_iter(&call.arguments.args))?;
                self.operation(&name.id, &arguments, to, call);
                Ok(())
            }
            function => {
                let callee = self.value(function)?;
                self.general_call(callee, call, to)
            }
        }
    }

    pub fn effects_of_arguments(&self, arguments: &Arguments) -> Effects {
        let values = arguments
            .args
            .iter()
            .chain(arguments.keywords.iter().map(|keyword| &keyword.value));
        values
            .map(|value| self.effects(value))
            .max()
            .unwrap_or(Effects::None)
    }

    pub fn general_call(
        &mut self,
        callee: Operand,
        node: &'a ast::ExprCall,
        to: Operand,
    ) -> Result<()> {
        let callee = self.protected(callee, self.effects_of_arguments(&node.arguments), node);
        let arguments = self.arguments(&node.arguments.args, &node.arguments.keywords, node)?;
        let call = self.add_call(arguments);
        self.emit(Op::Call { to, callee, call }, node);
        Ok(())
    }

    pub fn plain_call(
        &mut self,
        callee: Operand,
        positional: Vec<Operand>,
        to: Operand,
        node: &impl Ranged,
    ) {
        let call = self.add_call(Call {
            positional,
            ..Call::default()
        });
        self.emit(Op::Call { to, callee, call }, node);
    }

    pub fn add_call(&mut self, call: Call) -> u32 {
        self.code.calls.push(call);
        self.code.calls.len() as u32 - 1
    }

    pub fn arguments(
        &mut self,
        positional: &'a [Expr],
        keywords: &'a [ast::Keyword],
        node: &impl Ranged,
    ) -> Result<Call> {
        let is_spread = positional.iter().any(Expr::is_starred_expr);
        let (spread, plain) = match is_spread {
            true => (vec![self.spread(positional, node)?], &positional[..0]),
            false => (Vec::new(), positional),
        };
        let mut values = self.values(&Vec::from_iter(
            plain
                .iter()
                .chain(keywords.iter().map(|keyword| &keyword.value)),
        ))?;
        let named = keywords.iter().zip(values.split_off(plain.len()));
        let named = named.map(|(keyword, value)| Ok((self.name(keyword_name(keyword)?), value)));
        Ok(Call {
            keywords: named.collect::<Result<_>>()?,
            positional: [spread, values].concat(),
            is_spread,
        })
    }

    /// An operand for each parameter of a built-in function. So many levels of constant `lists` may be made tuples.
    pub fn bound_arguments(
        &mut self,
        defined: Defined,
        receiver: Option<&'a Expr>,
        call: &'a ast::ExprCall,
        lists: usize,
    ) -> Result<Vec<Operand>> {
        if has_starred(&call.arguments) {
            refuse!(
                call,
                "{} cannot take a starred argument; write each one out",
                defined.name()
            );
        }
        let matched = matched(defined, receiver.iter().len(), call)?;
        let keywords = call.arguments.keywords.iter().map(|keyword| &keyword.value);
        let given = self.read_only_values(
            &Vec::from_iter(
                receiver
                    .into_iter()
                    .chain(&call.arguments.args)
                    .chain(keywords),
            ),
            lists,
        )?;
        let parameters = defined.definition.parameters.iter_non_variadic_params();
        let operand = |(parameter, index): (&ast::ParameterWithDefault, Option<usize>)| match index
        {
            Some(index) => given[index],
            None => {
                let default = parameter
                    .default
                    .as_deref()
                    .and_then(|default| self.literal(default, 0));
                self.constant(default.unwrap_or(Value::UNSET))
            }
        };
        Ok(parameters.zip(matched).map(operand).collect())
    }

    fn method_call(
        &mut self,
        attribute: &'a ast::ExprAttribute,
        node: &'a ast::ExprCall,
        to: Operand,
    ) -> Result<()> {
        let may_be_of_a_record =
            !self.unit.is_builtin && self.members.contains(attribute.attr.as_str());
        if let Some(method) = Defined::find("methods", &attribute.attr)
            && method.is_native()
            && !may_be_of_a_record
            && !has_starred(&node.arguments)
        {
            let arguments = self.bound_arguments(method, Some(&attribute.value), node, 0)?;
            return self.native(method, arguments, to, node);
        }
        let receiver = self.value(&attribute.value)?;
        let receiver = self.protected(receiver, self.effects_of_arguments(&node.arguments), node);
        let name = self.attribute(&attribute.attr)?;
        let arguments = self.arguments(&node.arguments.args, &node.arguments.keywords, node)?;
        let call = self.add_call(arguments);
        self.emit(
            Op::CallMethod {
                to,
                receiver,
                name,
                call,
            },
            node,
        );
        Ok(())
    }

    fn builtin_call(
        &mut self,
        builtin: Builtin,
        call: &'a ast::ExprCall,
        to: Operand,
    ) -> Result<()> {
        match builtin {
            Builtin::Defined(defined) => self.defined_call(defined, call, to),
            Builtin::Family("map") if call.arguments.keywords.is_empty() => self.defined_call(
                Defined::find("builtins", "map").expect("the prelude has it"),
                call,
                to,
            ),
            Builtin::Family(family) => self.draw_from_family(family, call, to),
            Builtin::Start => self.start(call, to),
            Builtin::Parameter => refuse!(
                call,
                "a parameter must stand by itself at the top level, as in \"servers = parameter(3)\""
            ),
            Builtin::Distribution => refuse!(
                call,
                "an input must stand by itself at the top level, as in \"talk = distribution()\""
            ),
            Builtin::Field => refuse!(
                call,
                "field can stand only as the default of a dataclass's field"
            ),
            _ => refuse!(&*call.func, "this cannot be called in a model"),
        }
    }
}
