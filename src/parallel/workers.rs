//! Spreads numbered items of work over the threads of every MPI rank.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::control::Control;
use super::queue::{Queue, WorkerGuard};
use super::scheduler;
use super::world::World;
use crate::error::{Result, failure};

/// The work of one round.
pub struct Items<'a> {
    /// Items that any rank may do.
    pub shared: &'a [Range<u64>],
    /// How many unnumbered items belong to this rank alone. It does those first.
    pub local_count: u64,
    /// Whether each item is over so soon that nothing needs watching meanwhile.
    pub are_brief: bool,
}

/// The threads that do the work, on every rank.
#[derive(Clone, Copy)]
pub struct Workers<'a> {
    pub world: &'a World,
    /// The threads of this rank.
    pub threads: usize,
    /// The threads of all ranks.
    pub processors: u64,
    /// If false, the calling thread is the only worker.
    spawns: bool,
}

impl<'a> Workers<'a> {
    /// Collective: counts the threads of all ranks.
    pub fn new(world: &'a World, threads: usize) -> Self {
        let mut processors = [threads as i64];
        world.sum_to_root(&mut processors);
        Workers {
            world,
            threads,
            processors: world.broadcast(|| processors[0] as u64),
            spawns: true,
        }
    }

    /// Workers that use only the calling thread, for a whole run inside one worker of a larger job. `world`
    /// must be a lone process.
    pub fn calling_thread(world: &'a World) -> Self {
        Workers {
            world,
            threads: 1,
            processors: 1,
            spawns: false,
        }
    }

    /// Collective: calls `work` once for each item, with its number (`None` for a local item) and its thread's
    /// accumulator.
    ///
    /// The main thread calls `watch` now and then, on rank 0 with the progress of all ranks. An error or a
    /// halt on any rank ends the work on all; the error is returned where it arose. Returns the accumulators,
    /// and the shared items that this rank holds and never began.
    pub fn share<A: Send>(
        &self,
        items: Items,
        control: &Control,
        accumulator: impl Fn() -> A + Sync,
        work: impl Fn(Option<u64>, &mut A) -> Result<()> + Sync,
        watch: &mut dyn FnMut(u64),
    ) -> Result<(Vec<A>, Vec<Range<u64>>)> {
        // A place is a position in the list of the shared items followed by this rank's local ones.
        let places: u64 = items
            .shared
            .iter()
            .map(|range| range.end - range.start)
            .sum();
        let (first, mut undealt) = scheduler::first_chunk(self.world, places, self.processors);
        let queue = Queue::new([places..places + items.local_count, first], control);
        let worker = |after_item: &mut dyn FnMut()| {
            let mut total = accumulator();
            while let Some(place) = queue.take() {
                let item = at_places(items.shared, place..place + 1).next();
                work(item.map(|item| item.start), &mut total).inspect_err(|_| control.halt())?;
                after_item();
            }
            Ok(total)
        };
        let threads = self.threads.min((places + items.local_count) as usize);
        let totals = if !self.spawns {
            queue.close();
            vec![worker(&mut || ())?]
        } else if items.are_brief && threads == 1 && self.world.ranks() == 1 {
            // Starting a thread could take longer than the work.
            queue.close();
            let watched = AssertUnwindSafe(|| worker(&mut || watch(control.progress())));
            vec![catch_unwind(watched).unwrap_or_else(|_| panicked())?]
        } else {
            on_threads(
                threads,
                &queue,
                || worker(&mut || ()),
                || {
                    scheduler::keep_supplied(self.world, &queue, &mut undealt, watch);
                },
            )?
        };
        let mut held = std::mem::take(&mut queue.lock().ranges);
        held.push_back(undealt.items);
        let not_begun = held
            .into_iter()
            .flat_map(|places| at_places(items.shared, places));
        Ok((totals, not_begun.collect()))
    }
}

/// Runs `worker` on each of `threads` new threads, and `meanwhile` on this one.
fn on_threads<A: Send>(
    threads: usize,
    queue: &Queue,
    worker: impl Fn() -> Result<A> + Sync,
    meanwhile: impl FnOnce(),
) -> Result<Vec<A>> {
    let guarded = || {
        let _guard = WorkerGuard(queue);
        worker()
    };
    std::thread::scope(|scope| {
        let spawn = |_| {
            queue.lock().live_workers += 1;
            std::thread::Builder::new()
                .spawn_scoped(scope, guarded)
                .map_err(|error| {
                    queue.control.halt();
                    queue.lock().live_workers -= 1;
                    failure!("cannot start {threads} threads: {error}")
                })
        };
        let handles: Vec<_> = (0..threads).map(spawn).collect();
        meanwhile();
        let join = |handle: Result<std::thread::ScopedJoinHandle<_>>| {
            handle?.join().unwrap_or_else(|_| panicked())
        };
        // Every thread is joined before the first error is returned.
        let outcomes: Vec<Result<A>> = handles.into_iter().map(join).collect();
        outcomes.into_iter().collect()
    })
}

fn panicked<A>() -> Result<A> {
    Err(failure!("a simulation thread panicked"))
}

/// The items at the positions `places`, counting through `ranges` in turn.
fn at_places(ranges: &[Range<u64>], places: Range<u64>) -> impl Iterator<Item = Range<u64>> {
    let mut next_place = 0;
    let parts = ranges.iter().map(move |range| {
        let first_place = next_place;
        let length = range.end - range.start;
        next_place += length;
        let item = |place: u64| range.start + place.saturating_sub(first_place).min(length);
        item(places.start)..item(places.end)
    });
    parts.filter(|part| !part.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The items done, and then those left. With no threads, the calling one works.
    fn share(
        shared: &[Range<u64>],
        threads: usize,
        halts_at: u64,
        fails_at: u64,
    ) -> Result<(Vec<u64>, Vec<u64>)> {
        let control = Control::default();
        let work = |item: Option<u64>, seen: &mut Vec<u64>| {
            seen.extend(item);
            if item == Some(halts_at) {
                control.halt();
            }
            if item == Some(fails_at) {
                Err(failure!("item {fails_at}"))
            } else {
                Ok(())
            }
        };
        let world = World::alone();
        let workers = match threads {
            0 => Workers::calling_thread(&world),
            _ => Workers::new(&world, threads),
        };
        let items = Items {
            shared,
            local_count: 2,
            are_brief: false,
        };
        let (seen, left) = workers.share(items, &control, Vec::new, work, &mut |_| ())?;
        Ok((seen.concat(), left.into_iter().flatten().collect()))
    }

    #[test]
    fn brief_items_run_on_the_calling_thread_and_can_be_halted_between_them() {
        let control = Control::default();
        let caller = std::thread::current().id();
        let work = |item: Option<u64>, seen: &mut Vec<u64>| {
            assert_eq!(std::thread::current().id(), caller);
            seen.extend(item);
            control.add_progress(1);
            Ok(())
        };
        let mut halt_after_two = |progress| {
            if progress == 2 {
                control.halt();
            }
        };
        let items = Items {
            shared: &[0..1, 1..5],
            local_count: 0,
            are_brief: true,
        };
        let (seen, left) = Workers::new(&World::alone(), 1)
            .share(items, &control, Vec::new, work, &mut halt_after_two)
            .unwrap();
        assert_eq!(seen, [[0, 1]]);
        assert_eq!(Vec::from_iter(left.into_iter().flatten()), [2, 3, 4]);
    }

    #[test]
    fn each_item_is_done_once_and_an_error_ends_the_work() {
        for (threads, halts_at) in [(0, 9999), (1, 9999), (3, 9999), (0, 5), (1, 5), (3, 700)] {
            let (mut done, left) =
                share(&[3..10, 0..0, 500..1000], threads, halts_at, 9999).unwrap();
            assert!(halts_at != 5 || done == [3, 4, 5]);
            done.extend(left);
            done.sort_unstable();
            assert_eq!(done, Vec::from_iter((3..10).chain(500..1000)));
        }
        assert_eq!(
            share(&[0..1, 1..1 << 60], 3, u64::MAX, 500),
            Err(failure!("item 500"))
        );
    }
}
