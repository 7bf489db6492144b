//! The lines of a text of any size, in any Unicode encoding and with any line ends.

use std::collections::VecDeque;
use std::io::Read;

use encoding_rs_io::DecodeReaderBytesBuilder;

use super::text::unicode_encoding;
use crate::error::{Error, Result, bad_input, require};

const LONGEST_LINE: usize = 1 << 22;
/// The bytes that [`Lines::next_block`] reads at once. They fit in a processor's cache.
const BLOCK: u64 = 1 << 18;

pub struct Lines<'a> {
    source: Box<dyn Read + 'a>,
    buffer: Vec<u8>,
    /// The part of the buffer that is read but not yet handed out.
    unread: std::ops::Range<usize>,
    after_carriage_return: bool,
    /// Lines that were looked at in advance, and the one of them handed out last.
    ahead: VecDeque<Vec<u8>>,
    current: Vec<u8>,
    /// Whether the source has ended in a line without a line end.
    ends_unfinished: bool,
    /// That line, once it is held back from the others.
    unfinished: Option<Vec<u8>>,
    /// Of the last line handed out, counted from 1.
    pub number: u64,
}

impl<'a> Lines<'a> {
    pub fn new(mut source: impl Read + 'a) -> Result<Lines<'a>> {
        let mut start = Vec::new();
        source
            .by_ref()
            .take(4)
            .read_to_end(&mut start)
            .map_err(cannot_read)?;
        let encoding = unicode_encoding(&start);
        let whole = std::io::Cursor::new(start).chain(source);
        let source: Box<dyn Read> = match encoding {
            Some(_) => Box::new(
                DecodeReaderBytesBuilder::new()
                    .encoding(encoding)
                    .strip_bom(true)
                    .build(whole),
            ),
            None => Box::new(whole),
        };
        Ok(Lines {
            source,
            buffer: vec![0; 1 << 16],
            unread: 0..0,
            after_carriage_return: false,
            ahead: VecDeque::new(),
            current: Vec::new(),
            ends_unfinished: false,
            unfinished: None,
            number: 0,
        })
    }

    /// Up to `count` lines as text, which [`Lines::next`] will give again. Call it first.
    pub fn preview(&mut self, count: usize) -> Result<Vec<String>> {
        while self.ahead.len() < count
            && self.ahead.iter().map(Vec::len).sum::<usize>() < LONGEST_LINE
        {
            let Some(line) = self.scan()? else { break };
            require!(
                !self.buffer[line.clone()].contains(&0),
                "this is not a text file"
            );
            self.ahead.push_back(self.buffer[line].to_vec());
        }
        Ok(self.ahead.iter().map(|line| decoded(line)).collect())
    }

    #[inline]
    pub fn next(&mut self) -> Result<Option<&[u8]>> {
        self.number += 1;
        if let Some(line) = self.ahead.pop_front() {
            self.current = line;
            return Ok(Some(&self.current));
        }
        Ok(self.scan()?.map(|line| &self.buffer[line]))
    }

    #[inline]
    fn scan(&mut self) -> Result<Option<std::ops::Range<usize>>> {
        loop {
            let start = self.unread.start;
            if let Some(length) = memchr::memchr2(b'\n', b'\r', &self.buffer[self.unread.clone()]) {
                let ends_with_return = self.buffer[start + length] == b'\r';
                self.unread.start += length + 1;
                let second_half =
                    std::mem::replace(&mut self.after_carriage_return, ends_with_return)
                        && length == 0
                        && !ends_with_return;
                if !second_half {
                    return Ok(Some(start..start + length));
                }
            } else if !self.refill()? {
                self.ends_unfinished |= !self.unread.is_empty();
                return Ok(Some(std::mem::take(&mut self.unread)).filter(|rest| !rest.is_empty()));
            }
        }
    }

    /// Whether the last line has been reached, and has no line end.
    pub fn ends_unfinished(&self) -> bool {
        self.ends_unfinished
    }

    /// Keeps a previewed last line without a line end for [`Lines::take_unfinished`]. [`Lines::next_block`] sets such a
    /// line aside by itself.
    pub fn hold_back_unfinished(&mut self) {
        if self.ends_unfinished {
            self.unfinished = self.ahead.pop_back();
        }
    }

    pub fn take_unfinished(&mut self) -> Option<Vec<u8>> {
        self.unfinished.take()
    }

    /// Whether lines that were previewed are still to be handed out.
    pub fn has_previewed(&self) -> bool {
        !self.ahead.is_empty()
    }

    /// Sets `block` to many whole lines, each with its end. False if there are none. The previewed lines must have been
    /// taken, and `number` does not count the lines of a block.
    pub fn next_block(&mut self, block: &mut Vec<u8>) -> Result<bool> {
        block.clear();
        block.extend(&self.buffer[std::mem::take(&mut self.unread)]);
        let end = loop {
            let searched = block.len();
            if self
                .source
                .by_ref()
                .take(BLOCK)
                .read_to_end(block)
                .map_err(cannot_read)?
                == 0
            {
                let end = memchr::memrchr2(b'\n', b'\r', block).map_or(0, |last| last + 1);
                if end < block.len() {
                    self.unfinished = Some(block.split_off(end));
                }
                break end;
            }
            if let Some(last) = memchr::memrchr2(b'\n', b'\r', &block[searched..]) {
                break searched + last + 1;
            }
            require!(
                block.len() < LONGEST_LINE,
                "a line is longer than the limit of 4 MB"
            );
        };
        self.buffer.clear();
        self.buffer.extend(block.drain(end..));
        self.unread = 0..self.buffer.len();
        let ends_with_return = block.ends_with(b"\r");
        let has_lines = !block.is_empty();
        if std::mem::replace(&mut self.after_carriage_return, ends_with_return)
            && block.starts_with(b"\n")
        {
            block.remove(0);
        }
        Ok(has_lines)
    }

    /// False at the end of the source.
    fn refill(&mut self) -> Result<bool> {
        let kept = self.unread.len();
        require!(
            kept < LONGEST_LINE,
            "a line is longer than the limit of 4 MB"
        );
        self.buffer.copy_within(self.unread.clone(), 0);
        self.buffer.resize(self.buffer.len().max(2 * kept), 0);
        let count = self
            .source
            .read(&mut self.buffer[kept..])
            .map_err(cannot_read)?;
        self.unread = 0..kept + count;
        Ok(count > 0)
    }
}

pub fn cannot_read(error: impl std::fmt::Display) -> Error {
    bad_input!("cannot read: {error}")
}

/// Text that is not UTF-8 is taken as Windows-1252. That can change a name, but never a number.
pub fn decoded(bytes: &[u8]) -> String {
    std::str::from_utf8(bytes).map_or_else(
        |_| encoding_rs::WINDOWS_1252.decode(bytes).0.into_owned(),
        String::from,
    )
}
