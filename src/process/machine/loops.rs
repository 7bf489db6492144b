//! Loops, generators and unpacking.
//!
//! A loop's cursor is three registers: what it goes through, how far it is, and the size of a dict when it began. For a
//! range they are the next number, the stop and the step.

use super::core::Machine;
use crate::process::code::{Op, Operand};
use crate::process::fault::{Result, ensure, fault};
use crate::process::objects::Body;
use crate::process::observer::Observer;
use crate::process::state::Position;
use crate::process::value::{Kind, Value};
use crate::text::counted;

impl<O: Observer> Machine<'_, O> {
    #[inline(always)]
    fn cursor(&mut self, first: usize) -> &mut [Value; 3] {
        self.state.registers[first..]
            .first_chunk_mut()
            .expect("a cursor has three registers")
    }

    #[inline(always)]
    pub(super) fn iterate(&mut self, cursor: usize, from: Value) -> Result<()> {
        *self.cursor(cursor) = match from.kind {
            Kind::List | Kind::Tuple | Kind::Generator => [from, Value::int(0), Value::NONE],
            _ => self.other_cursor(from)?,
        };
        Ok(())
    }

    #[inline(never)]
    fn other_cursor(&mut self, from: Value) -> Result<[Value; 3]> {
        let mut context = self.context();
        Ok(match from.kind {
            Kind::Range => [0, 1, 2].map(|index| context.heap.peek(from).items[index]),
            Kind::Dict | Kind::View => [from, Value::int(0), Value::count(context.length(from)?)],
            _ => [
                context.collected(Kind::Tuple, from)?,
                Value::int(0),
                Value::NONE,
            ],
        })
    }

    #[inline(always)]
    pub(super) fn count(&mut self, cursor: usize) -> Result<()> {
        let limits = *self.cursor(cursor);
        if limits.iter().any(|limit| limit.kind != Kind::Int) || limits[2].bits == 0 {
            *self.cursor(cursor) = self.context().range_limits(limits)?;
        }
        Ok(())
    }

    /// Where the loop goes on: after `at` with its next item in `to`, inside its generator, or at `end`.
    #[inline(always)]
    pub(super) fn next(
        &mut self,
        cursor: usize,
        to: Operand,
        end: u32,
        at: Position,
    ) -> Result<Position> {
        let [over, second, third] = *self.cursor(cursor);
        let item = match over.kind {
            Kind::List | Kind::Tuple => {
                self.cursor(cursor)[1].bits += 1;
                self.state
                    .heap
                    .items(over)
                    .get(second.bits as usize)
                    .copied()
            }
            Kind::Int => {
                let [number, stop, step] = [over, second, third].map(|value| value.bits as i64);
                self.cursor(cursor)[0] = Value::int(number.saturating_add(step));
                (if step > 0 {
                    number < stop
                } else {
                    number > stop
                })
                .then_some(over)
            }
            Kind::Generator => return self.resume_generator(over, to, end, at),
            _ => self.next_of_dict(cursor)?,
        };
        match item {
            Some(item) => self.set(to, at.frame, item),
            None => return Ok(Position { pc: end, ..at }),
        }
        Ok(at)
    }

    #[inline(never)]
    fn next_of_dict(&mut self, cursor: usize) -> Result<Option<Value>> {
        self.collect_if_due()?;
        let [over, from, length] = *self.cursor(cursor);
        let mut context = self.context();
        let (dict, view) = context.viewed(over);
        ensure!(
            Value::count(context.dict_length(dict)) == length,
            "the dict changed its size during this loop; loop over list() of it"
        );
        let Some((index, entry)) = context.entry_from(dict, from.bits as usize) else {
            return Ok(None);
        };
        context.heap.spend(index - from.bits as usize)?;
        let item = context.part_of_entry(view, entry);
        self.cursor(cursor)[1] = Value::count(index + 1);
        Ok(Some(item))
    }

    pub(super) fn new_generator(&mut self, frame: u32) -> Value {
        self.state
            .heap
            .make_with(Kind::Generator, frame, Body::Generator)
    }

    #[inline(always)]
    fn resume_generator(
        &mut self,
        generator: Value,
        to: Operand,
        end: u32,
        at: Position,
    ) -> Result<Position> {
        let frame = self.state.heap.change(generator)?.tag;
        let head = self.state.registers[frame as usize];
        match head.kind {
            Kind::Paused => self.link(frame, to, at).map(|()| Position {
                frame,
                pc: head.id(),
            }),
            Kind::Link => Err(fault!("this iterator is already running")),
            _ => Ok(Position { pc: end, ..at }),
        }
    }

    /// Ends the loop that asked the generator for another item.
    pub(super) fn finish_generator(&mut self, frame: u32) -> Position {
        let caller = self
            .caller_of(frame)
            .expect("only a loop resumes a generator");
        self.state.registers[frame as usize] = Value::NONE;
        match self.code.ops[caller.pc as usize - 1] {
            Op::Next { target, .. } => Position {
                pc: target,
                ..caller
            },
            _ => unreachable!("only a loop resumes a generator"),
        }
    }

    #[inline(never)]
    pub(super) fn contains(
        &mut self,
        to: Operand,
        item: Value,
        within: Value,
        at: Position,
    ) -> Result<Position> {
        if within.kind == Kind::Generator {
            return self.call_builtin(self.code.search, &[item, within], to, at);
        }
        let is_in = self.context().contains(within, item)?;
        self.set(to, at.frame, Value::bool(is_in));
        self.collect_if_due().map(|()| at)
    }

    #[inline(never)]
    pub(super) fn unpack(
        &mut self,
        first: usize,
        from: Value,
        count: usize,
        star: usize,
    ) -> Result<()> {
        if from.is_sequence() && star >= count && self.state.heap.items(from).len() == count {
            let items = self.state.heap.items(from);
            for (register, &item) in self.state.registers[first..].iter_mut().zip(items) {
                *register = item;
            }
            return Ok(());
        }
        let mut items = self.context().elements(from)?;
        let given = items.len();
        if star < count && given + 1 >= count {
            let surplus =
                self.state
                    .heap
                    .make(Kind::List, 0, items.drain(star..given + star + 1 - count));
            items.insert(star, surplus);
        }
        ensure!(
            items.len() == count,
            "{} cannot be unpacked into {count} targets",
            counted(given as u64, "value")
        );
        self.state.registers[first..][..count].copy_from_slice(&items);
        self.collect_if_due()
    }
}
