//! The random streams of one replication: one for each place in the file that draws.
//!
//! They are kept apart from the state, so that a path can go back to an earlier state and get new random numbers.

use serde::{Deserialize, Serialize};

use super::code::Code;
use super::families::MOST_KEYS;
use super::value::Value;
use crate::random::{Feed, Law, Sampler, Stream};

/// What a site has worked out from its latest arguments. It can be worked out again, so it is not saved.
#[derive(Debug, Clone)]
pub struct Prepared {
    /// The arguments. A list that may change stands here as its stamp.
    pub arguments: [Value; MOST_KEYS],
    /// The law of the buffered draws, if that is not the same for all arguments.
    pub law: Option<Law>,
    pub sampler: Sampler,
    /// A draw is `offset + scale *` one from the buffer.
    pub scale: f64,
    pub offset: f64,
    /// The mean and the variance of one from the buffer, once they have been asked for.
    pub moments: Option<(f64, f64)>,
    /// The running sums of the weights of `choice`, or of the rates of `next_arrival`.
    pub sums: Vec<f64>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Source {
    pub feed: Feed,
    /// Numbers that tell the law of the buffered draws.
    pub shape: Vec<f64>,
    /// Whether that law has changed. Draws are then made one at a time.
    pub is_varying: bool,
    /// Multiplies each draw of a time.
    pub factor: f64,
    pub draws: u64,
    /// How often each of the first outcomes of `bernoulli` or `choice` has come.
    pub outcomes: Vec<u64>,
    #[serde(skip)]
    pub prepared: Option<Prepared>,
    /// The first few lists of arguments that the config's reader was given, with their laws.
    #[serde(skip)]
    pub known: Vec<(Vec<f64>, Law)>,
}

impl Source {
    #[inline(always)]
    pub fn next(&mut self) -> f64 {
        let sampler = &self
            .prepared
            .as_ref()
            .expect("a site is prepared before it draws")
            .sampler;
        match self.is_varying {
            false => self.feed.draw(sampler),
            true => self
                .feed
                .draw_unbuffered(sampler)
                .map_or(0.0, |drawn| drawn.0),
        }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Sources {
    stream: Stream,
    /// By site. One is made when it is first needed, since finding its substream takes a while.
    pub sites: Vec<Option<Box<Source>>>,
    /// The last stamp that a list was given.
    pub stamps: u64,
}

impl Sources {
    pub fn new(code: &Code, stream: &Stream) -> Sources {
        Sources {
            stream: *stream,
            sites: vec![None; code.sites.len()],
            stamps: 0,
        }
    }

    /// Goes on with the random numbers of another stream.
    pub fn reseed(&mut self, code: &Code, stream: &Stream) {
        self.stream = *stream;
        for (source, site) in self.sites.iter_mut().zip(&code.sites) {
            if let Some(source) = source {
                source.feed = Feed::new(stream.substream(site.substream.into()));
            }
        }
    }

    #[inline(always)]
    pub fn source(&mut self, code: &Code, site: u32) -> &mut Source {
        let stream = &self.stream;
        self.sites[site as usize]
            .get_or_insert_with(|| new_source(stream, code.sites[site as usize].substream))
    }

    /// Multiplies the times that `site` draws from now on, which drives the model to a far state. 1 ends that.
    pub fn scale(&mut self, code: &Code, site: u32, factor: f64) {
        self.source(code, site).factor = factor;
    }
}

#[cold]
fn new_source(stream: &Stream, substream: u32) -> Box<Source> {
    Box::new(Source {
        feed: Feed::new(stream.substream(substream.into())),
        shape: Vec::new(),
        is_varying: false,
        factor: 1.0,
        draws: 0,
        outcomes: Vec::new(),
        prepared: None,
        known: Vec::new(),
    })
}
