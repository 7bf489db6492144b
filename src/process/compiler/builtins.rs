//! The instructions for each built-in function.

use ruff_python_ast::{self as ast, Expr};
use ruff_text_size::Ranged;

use super::analysis::Effects;
use super::builder::{Compiler, refuse};
use super::calls::{has_starred, keyword_name, matched};
use super::prelude::{Builtin, Defined};
use crate::process::code::{Action, Op, Operand};
use crate::process::fault::Result;
use crate::process::value::Value;

fn action_of(defined: Defined) -> Option<Action> {
    Some(match defined.name() {
        "interrupt" => Action::Interrupt,
        "cancel" => Action::Cancel,
        "wait_for" => Action::WaitFor,
        "wait_until" => Action::WaitUntil,
        "put" => Action::Put,
        "get" => Action::Get,
        "Resource" => Action::NewResource,
        "Store" => Action::NewStore,
        "Tally" => Action::NewTally,
        "Level" => Action::NewLevel,
        "by_period" => Action::ByPeriod,
        "_print" => Action::Print,
        _ => return None,
    })
}

impl<'a> Compiler<'a> {
    pub fn defined_call(
        &mut self,
        defined: Defined,
        call: &'a ast::ExprCall,
        to: Operand,
    ) -> Result<()> {
        let ast::Arguments { args, keywords, .. } = &call.arguments;
        let is_plain = !has_starred(&call.arguments);
        match defined.name() {
            "use" => refuse!(
                call,
                "use goes after with, as in \"with use(r):\"; otherwise call seize and release"
            ),
            "min" | "max" if is_plain && args.len() > 1 && keywords.is_empty() => {
                return self.extreme(defined, call, to);
            }
            "min" | "max" if is_plain && args.len() == 1 && self.has_a_plain_key(keywords) => {
                return self.extreme_item(defined, call, to);
            }
            "delay" if is_plain => return self.delay(defined, call, to),
            "dict" if args.is_empty() => return self.dict_of_keywords(call, to),
            "by_period" | "next_arrival" | "choice" => {
                let arguments = self.bound_arguments(defined, None, call, 1)?;
                return self.native(defined, arguments, to, call);
            }
            _ if defined.draws() || is_plain && defined.is_native() => {
                let arguments = self.bound_arguments(defined, None, call, 0)?;
                return self.native(defined, arguments, to, call);
            }
            _ if is_plain => drop(matched(defined, 0, call)?),
            _ => {}
        }
        let callee = self.builtin_value(Builtin::Defined(defined), call)?;
        let callee = self.constant(callee);
        if defined.name() == "print"
            && to == Operand::DISCARD
            && self.effects_of_arguments(&call.arguments) == Effects::None
        {
            let skip = self.emit(Op::JumpUnlessTracing { target: 0 }, call);
            self.general_call(callee, call, to)?;
            self.land([skip]);
            return Ok(());
        }
        self.general_call(callee, call, to)
    }

    /// A function of the prelude whose body is `...`, with an operand for each of its parameters.
    pub fn native(
        &mut self,
        defined: Defined,
        mut arguments: Vec<Operand>,
        to: Operand,
        node: &impl Ranged,
    ) -> Result<()> {
        for (parameter, argument) in defined
            .definition
            .parameters
            .iter_non_variadic_params()
            .zip(&mut arguments)
        {
            if parameter.name().as_str() == "iterable" {
                *argument = self.drained(*argument, node);
            }
        }
        self.check_period(defined, node)?;
        let (op, has_result) = match (defined.name(), &arguments[..]) {
            _ if defined.draws() => return self.draw_of(defined, arguments, to, node),
            ("now", _) => (Op::Now { to }, true),
            ("len", &[of]) => (Op::Length { to, of }, true),
            ("delay", &[time]) => (Op::Delay { to, time }, true),
            ("seize", _) => (
                Op::Seize {
                    to,
                    arguments: self.list_of(&arguments),
                },
                true,
            ),
            ("release", &[resource, units]) => (Op::Release { resource, units }, false),
            ("add", &[tally, value]) => (Op::Observe { tally, value }, false),
            ("append", &[list, item]) => (Op::Append { list, item }, false),
            (name, _) => match action_of(defined) {
                Some(action) => (
                    Op::Act {
                        to,
                        action,
                        arguments: self.list_of(&arguments),
                    },
                    true,
                ),
                None => {
                    self.library(defined.section, name, &arguments, to, node);
                    return Ok(());
                }
            },
        };
        self.emit(op, node);
        if !has_result {
            let none = self.constant(Value::NONE);
            self.copy(to, none, node);
        }
        Ok(())
    }

    fn check_period(&self, defined: Defined, node: &impl Ranged) -> Result<()> {
        if matches!(defined.name(), "by_period" | "next_arrival") && self.setting.period.is_none() {
            refuse!(
                node,
                "{} needs model.period, the length of the timetable; give it in the config, or as in --set model.period=24",
                defined.name()
            );
        }
        Ok(())
    }

    /// A `delay` whose argument is a draw takes that into the same instruction.
    fn delay(&mut self, defined: Defined, call: &'a ast::ExprCall, to: Operand) -> Result<()> {
        let (before, time) = (
            self.here(),
            self.bound_arguments(defined, None, call, 0)?[0],
        );
        let is_of_a_call =
            call.arguments.args.first().is_some_and(Expr::is_call_expr) && self.here() > before;
        let op = match self.unit.ops.last().copied() {
            Some(Op::Draw { to: drawn, site }) if is_of_a_call && drawn == time => {
                self.unit.ops.pop();
                self.unit.places.pop();
                Op::DrawAndDelay { to, site }
            }
            _ => Op::Delay { to, time },
        };
        self.emit(op, call);
        Ok(())
    }

    fn dict_of_keywords(&mut self, call: &'a ast::ExprCall, to: Operand) -> Result<()> {
        let keywords = &call.arguments.keywords;
        let values = self.values(&Vec::from_iter(
            keywords.iter().map(|keyword| &keyword.value),
        ))?;
        let mut pairs = Vec::new();
        for (keyword, value) in keywords.iter().zip(values) {
            pairs.extend([self.text(keyword_name(keyword)?), value]);
        }
        self.operation("_dict_of_pairs", &pairs, to, call);
        Ok(())
    }

    pub fn start(&mut self, node: &'a ast::ExprCall, to: Operand) -> Result<()> {
        let ast::Arguments { args, keywords, .. } = &node.arguments;
        match args.first() {
            None | Some(Expr::Starred(_)) => refuse!(
                node,
                "start needs a function first, as in start(patient, 3)"
            ),
            Some(Expr::Call(call)) if self.is_called_too_soon(call) => {
                refuse!(
                    call,
                    "start takes the function and its arguments apart: write start(f, x) and not start(f(x))"
                );
            }
            _ => {}
        }
        for keyword in keywords {
            if keyword_name(keyword)?.as_str() != "arrivals" {
                refuse!(
                    keyword,
                    "the only keyword of start is arrivals; give the function's arguments by position"
                );
            }
        }
        let callee = self.value(&args[0])?;
        let callee = self.protected(callee, self.effects_of_arguments(&node.arguments), node);
        let mut arguments = self.arguments(&args[1..], keywords, node)?;
        self.code.has_arrivals |= !keywords.is_empty();
        let arrivals = arguments.keywords.drain(..).next_back();
        let arrivals =
            arrivals.map_or_else(|| self.constant(Value::bool(false)), |keyword| keyword.1);
        let call = self.add_call(arguments);
        self.emit(
            Op::Start {
                to,
                callee,
                call,
                arrivals,
            },
            node,
        );
        Ok(())
    }

    /// Whether a call is of a function of the top level that returns nothing, and so cannot give one to start.
    fn is_called_too_soon(&self, call: &ast::ExprCall) -> bool {
        let name = call.func.as_name_expr().map_or("", |name| name.id.as_str());
        self.own_variable(name).is_none() && self.procedures.contains(name)
    }
}
