//! What comes after a dot: the fields and methods of records, and the attributes of the built-in types.

use super::core::Machine;
use crate::process::code::{Member, Property};
use crate::process::fault::{Fault, Result, ensure, fault};
use crate::process::objects::{Body, UNLIMITED};
use crate::process::observer::Observer;
use crate::process::state::Status;
use crate::process::value::{Kind, Value};
use crate::process::watch::Key;
use crate::text::suggestion;

fn capacity_value(capacity: i64) -> Value {
    match capacity {
        UNLIMITED => Value::float(f64::INFINITY),
        _ => Value::int(capacity),
    }
}

impl<O: Observer> Machine<'_, O> {
    #[inline(always)]
    fn member(&self, object: Value, name: u32) -> Member {
        if object.kind != Kind::Record {
            return Member::Absent;
        }
        let members = &self.code.names[name as usize].members;
        members
            .get(self.state.heap.peek(object).tag as usize)
            .copied()
            .unwrap_or(Member::Absent)
    }

    #[inline(always)]
    pub(super) fn field(&mut self, object: Value, name: u32) -> Result<Value> {
        if let Member::Field(index) = self.member(object, name) {
            let value = self.state.heap.items(object)[index as usize];
            if !value.is_unset() {
                return Ok(value);
            }
        }
        self.other_attribute(object, name)
    }

    #[inline(never)]
    fn other_attribute(&mut self, object: Value, name: u32) -> Result<Value> {
        let property = self.code.names[name as usize].property;
        if let Some(value) = property.and_then(|property| self.property(object, property)) {
            return Ok(value);
        }
        match self.unbound_method(object, name) {
            Some(function) => Ok(self.state.heap.make(Kind::Method, 0, [object, function])),
            None => Err(self.no_attribute(object, name)),
        }
    }

    #[inline(always)]
    fn unbound_method(&self, object: Value, name: u32) -> Option<Value> {
        match (self.member(object, name), object.kind) {
            (Member::Method(function), _) => Some(self.get(function, 0)),
            (_, Kind::List | Kind::Tuple | Kind::Dict | Kind::Text | Kind::Store | Kind::Tally) => {
                self.code.names[name as usize]
                    .method
                    .map(|id| Value::of(Kind::Function, id))
            }
            _ => None,
        }
    }

    /// What `object.name(...)` calls, and its first argument if that is the object.
    #[inline(always)]
    pub(super) fn method(&mut self, object: Value, name: u32) -> Result<(Value, Option<Value>)> {
        match self.unbound_method(object, name) {
            Some(function) => Ok((function, Some(object))),
            None => Ok((self.field(object, name)?, None)),
        }
    }

    #[inline(always)]
    fn property(&mut self, of: Value, property: Property) -> Option<Value> {
        if of.kind == Kind::Process {
            self.state.heap.watch.read(Key::process(of.id()));
            let process = self.process(of.id());
            return match (property, process.status == Status::Ended) {
                (Property::Done, has_ended) => Some(Value::bool(has_ended)),
                (Property::Result, true) => Some(process.value),
                (Property::Result, false) => Some(Value::NONE),
                _ => None,
            };
        }
        let object = of.is_object().then(|| self.state.heap.read(of))?;
        Some(match (&object.body, property) {
            (Body::Resource(resource), Property::Busy) => Value::int(resource.busy),
            (Body::Resource(resource), Property::Waiting) => Value::count(resource.line.0.len()),
            (Body::Resource(resource), Property::Capacity) => capacity_value(resource.capacity),
            (Body::Store(store), Property::Capacity) => capacity_value(store.capacity),
            (Body::Store(_), Property::Number) => Value::count(object.items.len()),
            (Body::Store(_), Property::Items) => {
                let items = object.items.clone();
                self.state
                    .heap
                    .steps_left
                    .update(|left| left - items.len() as i64);
                self.state.heap.make(Kind::Tuple, 0, items)
            }
            (_, Property::Value) if of.kind == Kind::Level => object.items[0],
            _ => return None,
        })
    }

    #[inline(always)]
    pub(super) fn set_field(&mut self, object: Value, name: u32, value: Value) -> Result<()> {
        let Member::Field(index) = self.member(object, name) else {
            return self.set_property(object, name, value);
        };
        let class = self.context().class_of(object);
        ensure!(
            !class.is_frozen,
            "a {} is frozen, so its fields cannot be assigned",
            class.name
        );
        self.state.heap.change(object)?.items[index as usize] = value;
        Ok(())
    }

    #[inline(never)]
    fn set_property(&mut self, object: Value, name: u32, value: Value) -> Result<()> {
        match (object.kind, self.code.names[name as usize].property) {
            (Kind::Level, Some(Property::Value)) => self.set_level(object, value),
            (Kind::Resource, Some(Property::Capacity)) => self.set_capacity(object, value),
            _ => {
                self.other_attribute(object, name)?;
                let name = &self.code.names[name as usize].text;
                Err(fault!(
                    "the {name} of {} cannot be assigned",
                    self.context().kind_of(object)
                ))
            }
        }
    }

    #[cold]
    fn no_attribute(&mut self, object: Value, name: u32) -> Fault {
        let (member, name) = (
            self.member(object, name),
            &self.code.names[name as usize].text,
        );
        let context = self.context();
        let known = match object.kind {
            _ if matches!(member, Member::Field(_)) => {
                return fault!("the field {name} has no value yet");
            }
            Kind::Record => context
                .class_of(object)
                .fields
                .iter()
                .map(|field| &*field.name)
                .collect(),
            Kind::Resource => vec!["capacity", "busy", "waiting"],
            Kind::Store => vec!["put", "get", "number", "items", "capacity"],
            Kind::Tally => vec!["add"],
            Kind::Level => vec!["value"],
            Kind::Process => vec!["result", "done"],
            _ => return fault!("{} has no attribute {name}", context.kind_of(object)),
        };
        fault!(
            "{} has no attribute {name}; {}",
            context.kind_of(object),
            suggestion(name, &known)
        )
    }

    /// The arguments are those of `get` in compiler/prelude.py.
    pub(super) fn get_from_dict(
        &mut self,
        [dict, key, default, within]: [Value; 4],
    ) -> Result<Value> {
        let context = self.context();
        if dict.kind != Kind::Dict {
            return Err(context.no_method(dict, "get"));
        }
        ensure!(
            !key.is_unset() && within.is_unset(),
            "get of a dict takes a key, and may take a default"
        );
        let default = if default.is_unset() {
            Value::NONE
        } else {
            default
        };
        Ok(context.look_up(dict, key)?.unwrap_or(default))
    }
}
