//! Frees the objects and the ended processes that nothing refers to, by mark and sweep.
//!
//! Frames are not cleared, so a register that is not in use may refer to something that was freed. Marking that only
//! keeps its place from being reused for a while.

use super::core::Machine;
use super::processes::PROCESS_SIZE;
use super::resources::HOLDING_SIZE;
use crate::process::code::HEAD;
use crate::process::fault::{Result, ensure};
use crate::process::heap::{ENTRY_BYTES, OBJECT_SIZE};
use crate::process::objects::Body;
use crate::process::observer::Observer;
use crate::process::state::Status;
use crate::process::value::{Kind, Value};
use crate::text::grouped;

/// At least so many entries are added between two collections. It is small, since a run may keep many replications.
const LEAST_ALLOWANCE: usize = 1024;
/// A freed object keeps its memory for its next use, if that has room for no more items than this.
const LARGEST_KEPT: usize = 16;
/// The frames may have this many registers for each entry that the heap may have.
const REGISTERS_PER_ENTRY: usize = 4;

struct Marks {
    objects: Vec<bool>,
    processes: Vec<bool>,
    /// Marked, but not yet looked into.
    open: Vec<Value>,
    /// The size of all that is marked.
    entries: usize,
}

impl Marks {
    #[inline(always)]
    fn add<'a>(&mut self, values: impl IntoIterator<Item = &'a Value>) {
        for &value in values {
            let marks = match value.kind {
                Kind::Process => &mut self.processes,
                _ if value.is_object() => &mut self.objects,
                _ => continue,
            };
            if !std::mem::replace(&mut marks[value.id() as usize], true) {
                self.open.push(value);
            }
        }
    }
}

impl<O: Observer> Machine<'_, O> {
    /// Every value in use must be in a register, a process or an object.
    #[inline(always)]
    pub(super) fn collect_if_due(&mut self) -> Result<()> {
        match self.state.heap.allowance < 0 {
            true => self.collect(),
            false => Ok(()),
        }
    }

    #[cold]
    #[inline(never)]
    fn collect(&mut self) -> Result<()> {
        let mut marks = self.roots();
        while let Some(value) = marks.open.pop() {
            self.look_into(value, &mut marks);
        }
        self.sweep(&marks);
        let state = &mut *self.state;
        let most = state.heap.most_entries;
        ensure!(
            marks.entries <= most && state.registers.len() <= REGISTERS_PER_ENTRY * most,
            "memory piles up: the model's lists, dicts, records and stores have more than {} entries, so something \
             may grow without bound; if not, a larger run.max_jobs raises the limit",
            grouped(most as u64)
        );
        // The allowance grows with the work of a collection, which so takes a fixed share of the time.
        let work =
            marks.entries + state.registers.len() + marks.objects.len() + marks.processes.len();
        state.heap.allowance = (LEAST_ALLOWANCE + work.min(most / 2)) as i64;
        state.heap.watch.tidy();
        Ok(())
    }

    fn variables_of(&self, frame: u32) -> &[Value] {
        let size = self.code.functions[self.function_of(frame) as usize].frame_size;
        &self.state.registers[(frame + HEAD) as usize..(frame + size) as usize]
    }

    fn roots(&self) -> Marks {
        let state = &*self.state;
        let mut marks = Marks {
            objects: vec![false; state.heap.objects.len()],
            processes: vec![false; state.processes.len()],
            open: Vec::new(),
            entries: 0,
        };
        marks.objects[..self.code.constants.len()].fill(true);
        let mut frame = self.code.registers.len();
        marks.add(state.registers[..frame].iter().chain(&state.measured));
        while let Some(head) = state.registers.get(frame) {
            let variables = self.variables_of(frame as u32);
            if head.kind == Kind::Link {
                marks.add(variables);
            }
            frame += HEAD as usize + variables.len();
        }
        for (id, process) in (0..).zip(&state.processes) {
            if process.status != Status::Ended {
                marks.add(&[Value::of(Kind::Process, id)]);
            }
        }
        marks
    }

    fn look_into(&self, value: Value, marks: &mut Marks) {
        if value.kind == Kind::Process {
            let process = &self.state.processes[value.id() as usize];
            marks.add(process.targets.iter().chain([&process.value]));
            for holding in &process.holdings {
                marks.add(&[Value::of(Kind::Resource, holding.resource)]);
            }
            // The live ones have a limit of their own.
            marks.entries += PROCESS_SIZE * usize::from(process.status == Status::Ended);
            marks.entries += HOLDING_SIZE * process.holdings.len();
            return;
        }
        let object = self.state.heap.peek(value);
        marks.add(&object.items);
        marks.entries += OBJECT_SIZE + object.items.len();
        match &object.body {
            Body::Text(text) => marks.entries += text.len() / ENTRY_BYTES,
            Body::Generator => marks.add(self.variables_of(object.tag)),
            Body::Resource(_) | Body::Store(_) | Body::Dict(_) => marks.entries += OBJECT_SIZE,
            Body::Plain => {}
        }
    }

    fn sweep(&mut self, marks: &Marks) {
        self.state.heap.free.clear();
        for id in (0..marks.objects.len())
            .rev()
            .filter(|&id| !marks.objects[id])
        {
            let object = &mut self.state.heap.objects[id];
            object.stamp = 0;
            object.items.clear();
            if object.items.capacity() > LARGEST_KEPT {
                object.items = Default::default();
            }
            if let (Body::Generator, frame) = (std::mem::take(&mut object.body), object.tag) {
                self.free_frame(frame);
            }
            self.state.heap.free.push(id as u32);
        }
        self.state.free_processes.clear();
        for id in (0..marks.processes.len())
            .rev()
            .filter(|&id| !marks.processes[id])
        {
            self.state.processes[id].value = Value::NONE;
            self.state.free_processes.push(id as u32);
        }
    }
}
