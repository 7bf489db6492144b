//! Frames, and the passing of arguments.
//!
//! A frame is a stretch of the registers that is reused for calls of the same function. Its first register says where it
//! returns to. Its second has the register that takes its result, its function and its depth.

use super::core::Machine;
use crate::process::code::{Call, Fallback, Function, HEAD, Operand};
use crate::process::fault::{Fault, Result, ensure, fault};
use crate::process::observer::Observer;
use crate::process::state::Position;
use crate::process::value::{Kind, Value};
use crate::process::watch::Key;
use crate::text::{counted, suggestion};

/// The most calls within calls, as in CPython.
const DEEPEST: u32 = 1000;
const DEPTH_BITS: u32 = 10;

impl<O: Observer> Machine<'_, O> {
    #[inline(always)]
    pub(super) fn function_of(&self, frame: u32) -> u32 {
        self.state.registers[frame as usize + 1].id() >> DEPTH_BITS
    }

    /// A frame with no caller, and with no arguments yet.
    #[inline(always)]
    pub(super) fn new_frame(&mut self, id: u32) -> Position {
        let function = &self.code.functions[id as usize];
        let mut frame = self.state.free_frames[id as usize];
        if frame == 0 {
            frame = self.more_registers(function.frame_size);
        }
        let registers = &mut self.state.registers[frame as usize..];
        self.state.free_frames[id as usize] = registers[0].id();
        registers[0] = Value::of(Kind::Link, 0);
        registers[1] = Value::of(Kind::Int, id << DEPTH_BITS);
        for &offset in &function.unset {
            registers[offset as usize] = Value::UNSET;
        }
        if self.state.heap.watch.is_testing() {
            for &global in &function.globals_read {
                self.state.heap.watch.read(Key::global(global));
            }
        }
        Position {
            frame,
            pc: function.entry,
        }
    }

    #[cold]
    fn more_registers(&mut self, count: u32) -> u32 {
        let frame = self.state.registers.len();
        self.state
            .registers
            .resize(frame + count as usize, Value::UNSET);
        self.state.heap.count_entries(count as usize);
        frame as u32
    }

    #[inline(always)]
    pub(super) fn free_frame(&mut self, frame: u32) {
        let function = self.function_of(frame) as usize;
        let next = std::mem::replace(&mut self.state.free_frames[function], frame);
        self.state.registers[frame as usize] = Value::of(Kind::Unset, next);
    }

    /// Makes `frame` return to `caller`, with its result in `to`.
    #[inline(always)]
    pub(super) fn link(&mut self, frame: u32, to: Operand, caller: Position) -> Result<()> {
        let depth = self.state.registers[caller.frame as usize + 1].id() % (1 << DEPTH_BITS) + 1;
        ensure!(
            depth <= DEEPEST,
            "calls are nested more than {DEEPEST} deep; does this recursion ever end?"
        );
        let label = self.function_of(frame) << DEPTH_BITS | depth;
        let head = &mut self.state.registers[frame as usize..][..HEAD as usize];
        head[0] = Value::pair(Kind::Link, caller.frame, caller.pc);
        head[1] = Value::pair(Kind::Int, to.index(caller.frame) as u32, label);
        self.state.heap.spend(1)
    }

    /// Gives the caller of `frame` its result, and returns where that goes on.
    #[inline(always)]
    pub(super) fn hand_back(&mut self, frame: u32, value: Value) -> Option<Position> {
        let caller = self.caller_of(frame)?;
        let (to, _) = self.state.registers[frame as usize + 1].halves();
        self.state.registers[to as usize] = value;
        Some(caller)
    }

    #[inline(always)]
    pub(super) fn call(
        &mut self,
        callee: Value,
        receiver: Option<Value>,
        call: u32,
        to: Operand,
        at: Position,
    ) -> Result<Position> {
        let entry = self.enter(callee, receiver, &self.code.calls[call as usize], at.frame)?;
        self.link(entry.frame, to, at)?;
        self.collect_if_due()?;
        Ok(entry)
    }

    #[inline(never)]
    pub(super) fn call_builtin(
        &mut self,
        function: u32,
        arguments: &[Value],
        to: Operand,
        at: Position,
    ) -> Result<Position> {
        let entry = self.new_frame(function);
        self.state.registers[(entry.frame + HEAD) as usize..][..arguments.len()]
            .copy_from_slice(arguments);
        self.link(entry.frame, to, at)?;
        Ok(entry)
    }

    /// A frame for `callee`, with the arguments that `call` has in the frame `caller`.
    #[inline(always)]
    pub(super) fn enter(
        &mut self,
        callee: Value,
        receiver: Option<Value>,
        call: &Call,
        caller: u32,
    ) -> Result<Position> {
        if callee.kind == Kind::Function && call.keywords.is_empty() && !call.is_spread {
            let function = &self.code.functions[callee.id() as usize];
            let given = usize::from(receiver.is_some()) + call.positional.len();
            if function.positional == given
                && function.parameters.len() == given
                && !function.takes_more
            {
                let entry = self.new_frame(callee.id());
                let mut to = (entry.frame + HEAD) as usize;
                if let Some(receiver) = receiver {
                    self.state.registers[to] = receiver;
                    to += 1;
                }
                for (offset, &operand) in call.positional.iter().enumerate() {
                    self.state.registers[to + offset] = self.get(operand, caller);
                }
                return Ok(entry);
            }
        }
        self.enter_in_general(callee, receiver, call, caller)
    }

    #[inline(never)]
    fn enter_in_general(
        &mut self,
        mut callee: Value,
        mut receiver: Option<Value>,
        call: &Call,
        caller: u32,
    ) -> Result<Position> {
        if callee.kind == Kind::Method {
            let items = &self.state.heap.peek(callee).items;
            (receiver, callee) = (Some(items[0]), items[1]);
        }
        let id = match callee.kind {
            Kind::Function => callee.id(),
            Kind::Closure => self.state.heap.peek(callee).tag,
            Kind::Input => {
                return Err(fault!(
                    "a distribution cannot stand here; write a function that draws from it"
                ));
            }
            _ => {
                return Err(fault!(
                    "{} cannot be called",
                    self.context().kind_of(callee)
                ));
            }
        };
        self.arguments.clear();
        self.arguments.extend(receiver);
        for &operand in &call.positional {
            match self.get(operand, caller) {
                list if call.is_spread => self.arguments.extend(self.state.heap.items(list)),
                value => self.arguments.push(value),
            }
        }
        let (function, entry) = (&self.code.functions[id as usize], self.new_frame(id));
        let first = (entry.frame + HEAD) as usize;
        self.pass_positional(function, first)?;
        for &(name, operand) in &call.keywords {
            let place = self.place_of_keyword(function, name, first)?;
            self.state.registers[place] = self.get(operand, caller);
        }
        self.pass_defaults_and_cells(function, callee, first)?;
        Ok(entry)
    }

    #[inline(always)]
    fn pass_positional(&mut self, function: &Function, first: usize) -> Result<()> {
        let (named, more) = self
            .arguments
            .split_at(self.arguments.len().min(function.positional));
        ensure!(
            more.is_empty() || function.takes_more,
            "{} takes {}, and is given {}",
            function.name,
            counted(function.positional as u64, "positional argument"),
            self.arguments.len()
        );
        let registers = &mut self.state.registers[first..];
        for (index, register) in registers[..function.parameters.len()]
            .iter_mut()
            .enumerate()
        {
            *register = named.get(index).copied().unwrap_or(Value::UNSET);
        }
        if function.takes_more {
            registers[function.parameters.len()] = match more {
                [] => Value::EMPTY_TUPLE,
                _ => self.state.heap.make(Kind::Tuple, 0, more.iter().copied()),
            };
        }
        Ok(())
    }

    #[inline(always)]
    fn place_of_keyword(&self, function: &Function, name: u32, first: usize) -> Result<usize> {
        let mut places = function.positional_only..function.parameters.len();
        let Some(place) = places.find(|&place| function.parameters[place].name == name) else {
            return Err(self.unknown_keyword(function, name));
        };
        ensure!(
            self.state.registers[first + place].is_unset(),
            "{} is given {} twice",
            function.name,
            self.code.names[name as usize].text
        );
        Ok(first + place)
    }

    #[cold]
    fn unknown_keyword(&self, function: &Function, name: u32) -> Fault {
        let text = |name: u32| self.code.names[name as usize].text.as_str();
        let known = function.parameters[function.positional_only..].iter();
        let known = Vec::from_iter(known.map(|parameter| text(parameter.name)));
        fault!(
            "{} has no argument {}; {}",
            function.name,
            text(name),
            suggestion(text(name), &known)
        )
    }

    #[inline(always)]
    fn pass_defaults_and_cells(
        &mut self,
        function: &Function,
        callee: Value,
        first: usize,
    ) -> Result<()> {
        let (heap, registers) = (&self.state.heap, &mut self.state.registers[first..]);
        for (register, parameter) in registers.iter_mut().zip(&function.parameters) {
            *register = match parameter.fallback {
                _ if !register.is_unset() => continue,
                Fallback::Constant(value) => value,
                Fallback::InClosure(index) => heap.peek(callee).items[index as usize],
                Fallback::Required => {
                    let name = &self.code.names[parameter.name as usize].text;
                    return Err(fault!("{} needs the argument {name}", function.name));
                }
            };
        }
        if function.cells > 0 {
            let items = &heap.peek(callee).items;
            let after_parameters = function.parameters.len() + usize::from(function.takes_more);
            for (register, &cell) in registers[after_parameters..]
                .iter_mut()
                .zip(items.range(items.len() - function.cells..))
            {
                *register = cell;
            }
        }
        Ok(())
    }

    /// Gives up the frames of a process that is cancelled. That of a generator stays with its object, as finished.
    pub(super) fn unwind(&mut self, frame: u32) {
        let mut next = Some(frame);
        while let Some(frame) = next {
            next = self.caller_of(frame).map(|caller| caller.frame);
            match self.code.functions[self.function_of(frame) as usize].is_generator {
                true => self.state.registers[frame as usize] = Value::NONE,
                false => self.free_frame(frame),
            }
        }
    }
}
