//! The loop that carries out instructions, until the running process waits or its first function returns.

use super::core::{Flow, Machine};
use crate::expr::tree::Operator;
use crate::process::code::{Action, Binary, Op, Operand, Operands, Relation};
use crate::process::fault::{Fault, Result, fault};
use crate::process::library::NATIVES;
use crate::process::observer::Observer;
use crate::process::state::Position;
use crate::process::value::{Kind, Value};
use crate::process::watch::Key;

/// Floats hold every integer of less than this size.
const LARGEST_EXACT: u64 = 1 << f64::MANTISSA_DIGITS;

impl<O: Observer> Machine<'_, O> {
    /// Returns what the frame with no caller returned, or `None` if the process waits.
    #[inline(never)]
    pub(super) fn execute(&mut self, mut at: Position) -> Result<Option<Value>> {
        match self.interpret(&mut at) {
            Err(fault) => Err(self.locate(fault, at)),
            done => done,
        }
    }

    #[inline(always)]
    #[expect(clippy::too_many_lines, reason = "one arm for each instruction")]
    #[rustfmt::skip]
    fn interpret(&mut self, at: &mut Position) -> Result<Option<Value>> {
        let ops = self.code.ops.as_slice();
        loop {
            let op = &ops[at.pc as usize];
            at.pc += 1;
            let frame = at.frame;
            macro_rules! get { ($operand:expr) => { self.get($operand, frame) }; }
            macro_rules! set { ($operand:expr, $value:expr) => {{ let value = $value; self.set($operand, frame, value) }}; }
            // The collector runs only here, when every value in use is in a register.
            macro_rules! set_new { ($operand:expr, $value:expr) => {{ set!($operand, $value); self.collect_if_due()? }}; }
            macro_rules! jump_if { ($test:expr, $target:expr) => { if $test { at.pc = $target } }; }
            macro_rules! may_wait { ($flow:expr) => { if $flow == Flow::Waits { return Ok(None) } }; }
            macro_rules! arithmetic {
                ($to:expr, $left:expr, $right:expr, $operator:expr, $on_ints:expr, $on_floats:expr) => {{
                    let (left, right) = (get!($left), get!($right));
                    match quickly(left, right, $on_ints, $on_floats) {
                        Some(value) => set!($to, value),
                        None => set_new!($to, self.calculate(left, $operator, right)?),
                    }
                }};
            }
            match *op {
                Op::Move { to, from } => set!(to, get!(from)),
                Op::Check { variable, name } => drop(self.assigned(get!(variable), name)?),
                Op::SetGlobal { to, from } => self.set_global(to, get!(from))?,
                Op::GetCell { to, cell, name } => set!(to, self.assigned(self.state.heap.items(get!(cell))[0], name)?),
                Op::SetCell { cell, from } => {
                    let (cell, value) = (get!(cell), get!(from));
                    self.state.heap.change(cell)?.items[0] = value;
                }
                Op::Add { to, left, right, operator } => {
                    arithmetic!(to, left, right, operator, |a, b| a.checked_add(b).map(Value::int), |a, b| Some(a + b));
                }
                Op::Subtract { to, left, right } => {
                    let operator = Binary::Arithmetic(Operator::Subtract);
                    arithmetic!(to, left, right, operator, |a, b| a.checked_sub(b).map(Value::int), |a, b| Some(a - b));
                }
                Op::Multiply { to, left, right, operator } => {
                    arithmetic!(to, left, right, operator, |a, b| a.checked_mul(b).map(Value::int), |a, b| Some(a * b));
                }
                Op::Divide { to, left, right } => {
                    let operator = Binary::Arithmetic(Operator::Divide);
                    arithmetic!(to, left, right, operator, ratio, |a, b| (b != 0.0).then(|| a / b));
                }
                Op::Binary { to, left, right, operator } => set_new!(to, self.calculate(get!(left), operator, get!(right))?),
                Op::Contains { to, item, within } => *at = self.contains(to, get!(item), get!(within), *at)?,
                Op::Jump { target } => at.pc = target,
                Op::Loop { target } => {
                    self.state.heap.spend(1)?;
                    at.pc = target;
                }
                Op::JumpIf { test, when, target } => jump_if!(self.is_true(get!(test)) == when, target),
                Op::JumpCompare { left, right, relation, when, target } => {
                    jump_if!(self.compare(get!(left), relation, get!(right))? == when, target);
                }
                Op::JumpIs { left, right, when, target } => {
                    let (left, right) = (get!(left), get!(right));
                    let is_same = left == right || right.kind == Kind::Text && self.context().is_same(left, right);
                    jump_if!(is_same == when, target);
                }
                Op::JumpUnlessTracing { target } => jump_if!(!O::TRACES && !self.state.heap.watch.is_testing(), target),
                Op::Iterate { cursor, from } => self.iterate(cursor.index(frame), get!(from))?,
                Op::Count { cursor } => self.count(cursor.index(frame))?,
                Op::Next { cursor, to, target } => *at = self.next(cursor.index(frame), to, target, *at)?,
                Op::Drain { to, from } => match get!(from) {
                    generator if generator.kind == Kind::Generator => *at = self.call_builtin(self.code.drain, &[generator], to, *at)?,
                    other => set!(to, other),
                },
                Op::Unpack { first, from, count, star } => self.unpack(first.index(frame), get!(from), count as usize, star as usize)?,
                Op::Call { to, callee, call } => match get!(callee) {
                    input if input.kind == Kind::Input => set!(to, self.draw_input(input, call, *at)?),
                    callee => *at = self.call(callee, None, call, to, *at)?,
                },
                Op::CallMethod { to, receiver, name, call } => match self.method(get!(receiver), name)? {
                    (input, _) if input.kind == Kind::Input => set!(to, self.draw_input(input, call, *at)?),
                    (callee, receiver) => *at = self.call(callee, receiver, call, to, *at)?,
                },
                Op::Return { value } => {
                    let value = get!(value);
                    let caller = self.hand_back(frame, value);
                    self.free_frame(frame);
                    match caller {
                        Some(caller) => *at = caller,
                        None => return Ok(Some(value)),
                    }
                }
                Op::Generate | Op::Yield { .. } => {
                    let value = match *op {
                        Op::Yield { value } => get!(value),
                        _ => self.new_generator(frame),
                    };
                    let caller = self.hand_back(frame, value);
                    self.state.registers[frame as usize] = Value::pair(Kind::Paused, 0, at.pc);
                    match caller {
                        Some(caller) => *at = caller,
                        None => return Ok(Some(value)),
                    }
                    self.collect_if_due()?;
                }
                Op::Finish => *at = self.finish_generator(frame),
                Op::Make { to, kind, tag, items } => set_new!(to, self.make(kind, tag, items, frame)),
                Op::GetField { to, object, name } => set_new!(to, self.field(get!(object), name)?),
                Op::SetField { object, name, from } => self.set_field(get!(object), name, get!(from))?,
                Op::GetItem { to, object, index } => {
                    let (object, index) = (get!(object), get!(index));
                    let is_plain = object.is_sequence() && index.kind == Kind::Int;
                    match is_plain.then(|| self.state.heap.items(object).get(index.bits as usize).copied()).flatten() {
                        Some(item) => set!(to, item),
                        None => set_new!(to, self.context().item(object, index)?),
                    }
                }
                Op::SetItem { object, index, from } => self.set_item(get!(object), get!(index), get!(from))?,
                Op::Length { to, of } => match get!(of) {
                    list if list.is_sequence() => set!(to, Value::count(self.state.heap.items(list).len())),
                    other => set!(to, Value::count(self.context().length(other)?)),
                },
                Op::Append { list, item } => self.append(get!(list), get!(item))?,
                Op::Native { to, native, arguments } => set_new!(to, self.call_native(native, arguments, frame)?),
                Op::Act { to, action, arguments } => may_wait!(self.act(action, arguments, to, *at)?),
                Op::Now { to } => {
                    self.outside_conditions("read the clock")?;
                    set!(to, Value::float(self.now()));
                }
                Op::Delay { to, time } => return self.delay(get!(time), to, *at).map(|()| None),
                Op::Draw { to, site } => set_new!(to, self.draw(site, *at)?),
                Op::DrawAndDelay { to, site } => {
                    let time = self.draw(site, *at)?;
                    return self.delay(time, to, *at).map(|()| None);
                }
                Op::Start { to, callee, call, arrivals } => {
                    let is_arrivals = self.is_true(get!(arrivals));
                    set_new!(to, self.start(get!(callee), call, frame, is_arrivals, to != Operand::DISCARD)?);
                }
                Op::Seize { to, arguments } => may_wait!(self.seize(self.values(arguments, frame), to, *at)?),
                Op::Release { resource, units } => self.release(get!(resource), get!(units))?,
                Op::Observe { tally, value } => self.observe(get!(tally), get!(value))?,
            }
        }
    }

    /// The first `N` of some operands, and `None` for any that are lacking.
    #[inline(always)]
    fn values<const N: usize>(&self, operands: Operands, frame: u32) -> [Value; N] {
        let mut values = [Value::NONE; N];
        for (value, &operand) in values.iter_mut().zip(self.code.operands(operands)) {
            *value = self.get(operand, frame);
        }
        values
    }

    #[inline(always)]
    fn assigned(&self, value: Value, name: u32) -> Result<Value> {
        match value.is_unset() {
            true => Err(self.unassigned(name)),
            false => Ok(value),
        }
    }

    #[cold]
    fn unassigned(&self, name: u32) -> Fault {
        let name = &self.code.names[name as usize].text;
        fault!(
            "{name} is used before it has a value; a function that assigns a variable from outside itself \
             needs \"global {name}\" or \"nonlocal {name}\""
        )
    }

    #[inline(always)]
    fn set_global(&mut self, variable: Operand, value: Value) -> Result<()> {
        self.outside_conditions("change anything")?;
        self.state
            .heap
            .watch
            .changed(Key::global(variable.index(0) as u32));
        self.set(variable, 0, value);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn is_true(&mut self, value: Value) -> bool {
        match value.kind {
            Kind::None | Kind::Bool | Kind::Int => value.bits != 0,
            Kind::List => !self.state.heap.items(value).is_empty(),
            Kind::Resource => true,
            _ => self.context().is_true(value),
        }
    }

    #[inline(always)]
    fn compare(&mut self, left: Value, relation: Relation, right: Value) -> Result<bool> {
        if left.kind == Kind::Int && right.kind == Kind::Int {
            return Ok(relation.holds_for(Some((left.bits as i64).cmp(&(right.bits as i64)))));
        }
        match (left.as_f64(), right.as_f64()) {
            // Floats that differ are in the order of the numbers that were rounded to them.
            (Some(a), Some(b)) if a != b || a.abs() < LARGEST_EXACT as f64 => {
                Ok(relation.holds_for(a.partial_cmp(&b)))
            }
            _ => self.context().compare(left, relation, right),
        }
    }

    #[inline(never)]
    fn calculate(&mut self, left: Value, operator: Binary, right: Value) -> Result<Value> {
        self.context().calculate(left, operator, right)
    }

    #[inline(never)]
    fn make(&mut self, kind: Kind, tag: u32, items: Operands, frame: u32) -> Value {
        let registers = &self.state.registers;
        let items = self.code.operands(items).iter();
        self.state
            .heap
            .make(kind, tag, items.map(|item| registers[item.index(frame)]))
    }

    #[inline(always)]
    fn set_item(&mut self, object: Value, index: Value, value: Value) -> Result<()> {
        if object.kind == Kind::List
            && index.kind == Kind::Int
            && let Some(item) = self
                .state
                .heap
                .change(object)?
                .items
                .get_mut(index.bits as usize)
        {
            *item = value;
            return Ok(());
        }
        self.context().set_item(object, index, value)?;
        self.collect_if_due()
    }

    #[inline(always)]
    fn append(&mut self, list: Value, item: Value) -> Result<()> {
        if list.kind != Kind::List {
            return Err(self.context().no_method(list, "append"));
        }
        self.state.heap.change(list)?.items.push_back(item);
        self.state.heap.count_entries(1);
        self.collect_if_due()
    }

    #[inline(never)]
    fn call_native(&mut self, native: u16, operands: Operands, frame: u32) -> Result<Value> {
        const FEW: usize = 3;
        let native = NATIVES[usize::from(native)].2;
        if operands.count as usize <= FEW {
            let arguments: [Value; FEW] = self.values(operands, frame);
            return native(&mut self.context(), &arguments[..operands.count as usize]);
        }
        let operands = self.code.operands(operands).iter();
        let arguments = Vec::from_iter(operands.map(|&operand| self.get(operand, frame)));
        native(&mut self.context(), &arguments)
    }

    #[inline(never)]
    fn act(
        &mut self,
        action: Action,
        arguments: Operands,
        to: Operand,
        at: Position,
    ) -> Result<Flow> {
        let [first, second, third] = self.values(arguments, at.frame);
        let value = match action {
            Action::WaitFor => return self.wait_for(first, second, to, at),
            Action::WaitUntil => return self.wait_until(first, second, to, at),
            Action::Put => return self.put(first, second, third, to, at),
            Action::Get if first.kind == Kind::Store => {
                return self.take(
                    first,
                    [second, third],
                    self.values::<4>(arguments, at.frame)[3],
                    to,
                    at,
                );
            }
            Action::Get => self.get_from_dict(self.values(arguments, at.frame))?,
            Action::Cancel if self.cancel_value(first, at)? == Flow::Waits => {
                return Ok(Flow::Waits);
            }
            Action::Cancel => Value::NONE,
            Action::Interrupt => self.interrupt(first).map(|()| Value::NONE)?,
            Action::NewResource => self.new_resource(first, second, third)?,
            Action::NewStore => self.new_store(first)?,
            Action::NewTally => self.new_tally()?,
            Action::NewLevel => self.new_level(first)?,
            Action::ByPeriod => self.by_period(first)?,
            Action::Print => self.print(first, second).map(|()| Value::NONE)?,
        };
        self.set(to, at.frame, value);
        self.collect_if_due().map(|()| Flow::GoesOn)
    }
}

/// The result of an operator on two numbers, where that takes no care.
#[inline(always)]
fn quickly(
    left: Value,
    right: Value,
    on_ints: impl Fn(i64, i64) -> Option<Value>,
    on_floats: impl Fn(f64, f64) -> Option<f64>,
) -> Option<Value> {
    match (left.kind, right.kind) {
        (Kind::Int, Kind::Int) => on_ints(left.bits as i64, right.bits as i64),
        (Kind::Float, _) | (_, Kind::Float) => {
            on_floats(left.as_f64()?, right.as_f64()?).map(Value::float)
        }
        _ => None,
    }
}

#[inline(always)]
fn ratio(left: i64, right: i64) -> Option<Value> {
    let is_plain = right != 0 && (left.unsigned_abs() | right.unsigned_abs()) < LARGEST_EXACT;
    is_plain.then(|| Value::float(left as f64 / right as f64))
}
