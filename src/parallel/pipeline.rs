//! A pipeline that processes the chunks of an input stream on several threads, and returns the results in order.

use std::sync::mpsc;

use super::affinity;
use crate::error::Result;

/// The calling thread could not keep more threads than this busy.
const MOST_THREADS: usize = 6;
/// Each thread has this many chunks in flight, so that it finds its next one waiting.
const CHUNKS_PER_THREAD: usize = 3;

/// Runs `work` on each chunk in parallel. The calling thread fills the chunks, until `fill` returns false,
/// and passes the finished ones to `take` in their order. Their buffers are reused.
pub fn in_order<T: Default + Send>(
    mut fill: impl FnMut(&mut T) -> Result<bool>,
    work: impl Fn(&mut T) + Sync,
    mut take: impl FnMut(&T) -> Result<()>,
) -> Result<()> {
    let threads = affinity::default_threads(1).min(MOST_THREADS);
    let work = &work;
    std::thread::scope(|scope| {
        let start = |_| {
            let (to_thread, chunks) = mpsc::channel::<T>();
            let (outcomes, from_thread) = mpsc::channel();
            scope.spawn(move || {
                chunks.into_iter().try_for_each(|mut chunk| {
                    work(&mut chunk);
                    outcomes.send(chunk).ok()
                })
            });
            (to_thread, from_thread)
        };
        let channels: Vec<_> = (0..threads).map(start).collect();
        let (mut filled, mut taken) = (0, 0);
        let mut has_more = true;
        let mut chunk = T::default();
        loop {
            while has_more && filled - taken < CHUNKS_PER_THREAD * threads {
                has_more = fill(&mut chunk)?;
                if has_more {
                    let sent = channels[filled % threads]
                        .0
                        .send(std::mem::take(&mut chunk));
                    sent.expect("the thread waits for chunks");
                    filled += 1;
                }
            }
            if taken == filled {
                return Ok(());
            }
            chunk = channels[taken % threads]
                .1
                .recv()
                .expect("the thread returns every chunk");
            take(&chunk)?;
            taken += 1;
        }
    })
}
