//! The bytes of an HDF5 file as it grows: its superblock, object headers, raw data and global heap.
//!
//! The global heap holds the texts, in blocks that are called collections.

use std::ops::Range;

use super::checksum::checksum;
use super::element::{Element, StoredText};
use crate::input::HDF5_SIGNATURE;

pub const UNDEFINED_ADDRESS: u64 = u64::MAX;
const SUPERBLOCK_SIZE: usize = 48;
/// Data and the objects of the heap start at multiples of this, so that a program can map them into memory.
const ALIGNMENT: usize = 8;
/// The format allows no smaller collection.
const SMALLEST_COLLECTION: usize = 4096;
/// The bytes before the objects of a collection, and before the contents of each object.
const HEAP_HEADER: usize = 16;

pub struct Image {
    bytes: Vec<u8>,
    /// The collection that takes the next text, if that fits.
    collection: Collection,
}

#[derive(Default)]
struct Collection {
    address: usize,
    objects: u16,
    free: Range<usize>,
}

impl Image {
    pub fn new() -> Image {
        Image {
            bytes: vec![0; SUPERBLOCK_SIZE],
            collection: Collection::default(),
        }
    }

    /// Returns the address and the size of the data.
    pub fn add_values<T: Element>(&mut self, values: &[T]) -> (u64, u64) {
        if values.is_empty() {
            return (UNDEFINED_ADDRESS, 0);
        }
        let start = self.aligned_end();
        self.bytes.reserve(size_of_val(values));
        for value in values {
            value.encode(&mut self.bytes);
        }
        (start as u64, (self.bytes.len() - start) as u64)
    }

    /// Returns the header's address.
    pub fn add_object_header(&mut self, messages: &[u8]) -> u64 {
        let start = self.bytes.len();
        // Version 2. The flags say that the length takes eight bytes.
        self.bytes.extend(b"OHDR\x02\x03");
        self.bytes.extend((messages.len() as u64).to_le_bytes());
        self.bytes.extend(messages);
        let checksum = checksum(&self.bytes[start..]);
        self.bytes.extend(checksum.to_le_bytes());
        start as u64
    }

    pub fn add_text(&mut self, text: &str) -> StoredText {
        // A reader would take a NUL byte for the end.
        let text = text.replace('\0', "\u{fffd}");
        let size = HEAP_HEADER + text.len().next_multiple_of(ALIGNMENT);
        // The free space is an object too, and needs room for its header.
        if self.collection.free.len() < size + HEAP_HEADER {
            self.add_collection(size + HEAP_HEADER);
        }
        let start = self.collection.free.start;
        self.collection.objects += 1;
        self.collection.free.start += size;
        self.put_heap_header(start, self.collection.objects, text.len());
        self.put(start + HEAP_HEADER, text.as_bytes());
        // Object 0 marks the free space, and its size includes its header.
        self.put_heap_header(start + size, 0, self.collection.free.len());
        StoredText {
            length: u32::try_from(text.len()).expect("no text has 4 GB"),
            collection: self.collection.address as u64,
            index: self.collection.objects.into(),
        }
    }

    /// The whole file, whose root group has its header at `root`.
    pub fn finish(mut self, root: u64) -> Vec<u8> {
        let base = 0;
        let extension = UNDEFINED_ADDRESS;
        let addresses = [base, extension, self.bytes.len() as u64, root].map(u64::to_le_bytes);
        // Version 2, with addresses and lengths of eight bytes, and no flags.
        let superblock = [HDF5_SIGNATURE, &[2, 8, 8, 0], addresses.as_flattened()].concat();
        self.put(0, &superblock);
        self.put(superblock.len(), &checksum(&superblock).to_le_bytes());
        self.bytes
    }

    fn add_collection(&mut self, room: usize) {
        let address = self.aligned_end();
        let size = (HEAP_HEADER + room).max(SMALLEST_COLLECTION);
        // Version 1.
        self.bytes.extend(b"GCOL\x01\0\0\0");
        self.bytes.extend((size as u64).to_le_bytes());
        self.bytes.resize(address + size, 0);
        self.collection = Collection {
            address,
            objects: 0,
            free: address + HEAP_HEADER..address + size,
        };
    }

    /// The index is followed by a count of references and by reserved bytes, which are all zero.
    fn put_heap_header(&mut self, address: usize, index: u16, size: usize) {
        let header = [index.into(), size as u64].map(u64::to_le_bytes);
        self.put(address, header.as_flattened());
    }

    fn put(&mut self, address: usize, part: &[u8]) {
        self.bytes[address..][..part.len()].copy_from_slice(part);
    }

    fn aligned_end(&mut self) -> usize {
        let end = self.bytes.len().next_multiple_of(ALIGNMENT);
        self.bytes.resize(end, 0);
        end
    }
}
