//! Lays out an HDF5 file in memory. The HDF5 library takes longer to start and to write a few dozen small datasets
//! than a short run takes to simulate, so it only reads.
//!
//! The file needs HDF5 1.8 or later. It has groups, scalar attributes and contiguous datasets, and nothing else. The
//! names of the structures are those of the HDF5 File Format Specification.

mod checksum;
mod element;
mod image;

pub use element::Element;
use image::{Image, UNDEFINED_ADDRESS};

/// The types of the messages in an object header.
#[derive(Clone, Copy)]
enum Message {
    Dataspace = 0x01,
    LinkInfo = 0x02,
    Datatype = 0x03,
    FillValue = 0x05,
    Link = 0x06,
    Layout = 0x08,
    GroupInfo = 0x0a,
    Attribute = 0x0c,
    AttributeInfo = 0x15,
}

/// The messages that describe a group or a dataset.
#[derive(Default)]
struct ObjectHeader(Vec<u8>);

impl ObjectHeader {
    fn add(&mut self, message: Message, parts: &[&[u8]]) {
        let body = parts.concat();
        self.0.push(message as u8);
        self.0.extend(length_of(&body));
        // No flags.
        self.0.push(0);
        self.0.extend(body);
    }
}

fn length_of(part: &[u8]) -> [u8; 2] {
    let length = u16::try_from(part.len()).expect("names are short, and texts are in the heap");
    length.to_le_bytes()
}

/// A dataspace of version 2. An empty `shape` is that of a scalar.
fn dataspace(shape: &[usize]) -> Vec<u8> {
    let is_array = u8::from(!shape.is_empty());
    let mut bytes = vec![2, shape.len() as u8, 0, is_array];
    for &extent in shape {
        bytes.extend((extent as u64).to_le_bytes());
    }
    bytes
}

/// A group that is being filled. Its members must have different names, and so must its attributes.
pub struct NewGroup<'a> {
    image: &'a mut Image,
    header: ObjectHeader,
}

/// The bytes of a file whose root group `fill` builds.
pub fn file(fill: impl FnOnce(&mut NewGroup)) -> Vec<u8> {
    let mut image = Image::new();
    let root = NewGroup::build(&mut image, fill);
    image.finish(root)
}

impl NewGroup<'_> {
    /// Returns the group's address.
    fn build(image: &mut Image, fill: impl FnOnce(&mut NewGroup)) -> u64 {
        let mut header = ObjectHeader::default();
        // The links and the attributes are in the header itself, with no heap or index of their own.
        let nowhere = UNDEFINED_ADDRESS.to_le_bytes();
        header.add(Message::LinkInfo, &[&[0, 0], &nowhere, &nowhere]);
        header.add(Message::GroupInfo, &[&[0, 0]]);
        header.add(Message::AttributeInfo, &[&[0, 0], &nowhere, &nowhere]);
        let mut group = NewGroup { image, header };
        fill(&mut group);
        group.image.add_object_header(&group.header.0)
    }

    pub fn group(&mut self, name: &str, fill: impl FnOnce(&mut NewGroup)) {
        let address = NewGroup::build(self.image, fill);
        self.link(name, address);
    }

    /// Adds an attribute.
    pub fn set<T: Element>(&mut self, name: &str, value: T) {
        let name = [name.as_bytes(), &[0]].concat();
        let datatype = T::datatype();
        let scalar = dataspace(&[]);
        let lengths = [&name, &datatype, &scalar].map(|part| length_of(part));
        let mut data = Vec::new();
        value.encode(&mut data);
        // Version 3 with no flags, and after the lengths a name in ASCII.
        let opening = [&[3, 0], lengths.as_flattened(), &[0]].concat();
        let parts = [&opening[..], &name, &datatype, &scalar, &data];
        self.header.add(Message::Attribute, &parts);
    }

    pub fn set_text(&mut self, name: &str, text: &str) {
        let stored = self.image.add_text(text);
        self.set(name, stored);
    }

    /// Adds a dataset, whose last index runs fastest in `values`.
    pub fn write<T: Element>(&mut self, name: &str, shape: &[usize], values: &[T]) {
        let count: usize = shape.iter().product();
        assert_eq!(values.len(), count, "{name} has the wrong shape");
        let (address, size) = self.image.add_values(values);
        let mut header = ObjectHeader::default();
        header.add(Message::Dataspace, &[&dataspace(shape)]);
        header.add(Message::Datatype, &[&T::datatype()]);
        // Version 3, with the library's defaults: space is allocated late, and filled only if a value is set.
        header.add(Message::FillValue, &[&[3, 0x0a]]);
        // Version 3, contiguous.
        let place = [address, size].map(u64::to_le_bytes);
        header.add(Message::Layout, &[&[3, 1], place.as_flattened()]);
        let dataset = self.image.add_object_header(&header.0);
        self.link(name, dataset);
    }

    pub fn write_texts<S: AsRef<str>>(&mut self, name: &str, texts: &[S]) {
        let stored = Vec::from_iter(texts.iter().map(|text| self.image.add_text(text.as_ref())));
        self.write(name, &[texts.len()], &stored);
    }

    fn link(&mut self, name: &str, address: u64) {
        let name = name.as_bytes();
        // Version 1, and a hard link whose name's length takes two bytes.
        let parts = [&[1, 1], &length_of(name), name, &address.to_le_bytes()];
        self.header.add(Message::Link, &parts);
    }
}

#[cfg(test)]
mod tests;
