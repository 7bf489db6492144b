//! The types that a dataset or an attribute can hold, with the HDF5 datatype of each.

pub trait Element: Copy {
    /// The body of a datatype message.
    fn datatype() -> Vec<u8>;

    fn encode(self, bytes: &mut Vec<u8>);
}

#[derive(Clone, Copy)]
enum Class {
    Integer = 0,
    Float = 1,
    Enumeration = 8,
    VariableLength = 9,
}

/// A datatype of version 1, of `size` bytes. The meaning of `flags` and `properties` depends on the class.
fn datatype(class: Class, flags: [u8; 3], size: u32, properties: &[&[u8]]) -> Vec<u8> {
    let opening = [&[0x10 | class as u8], &flags[..], &size.to_le_bytes()];
    [&opening, properties].concat().concat()
}

/// A little-endian integer that uses all its bits.
fn integer(size: u8, is_signed: bool) -> Vec<u8> {
    let flags = [u8::from(is_signed) << 3, 0, 0];
    datatype(Class::Integer, flags, size.into(), &[&[0, 0, 8 * size, 0]])
}

impl Element for u8 {
    fn datatype() -> Vec<u8> {
        integer(1, false)
    }

    fn encode(self, bytes: &mut Vec<u8>) {
        bytes.push(self);
    }
}

impl Element for u64 {
    fn datatype() -> Vec<u8> {
        integer(8, false)
    }

    fn encode(self, bytes: &mut Vec<u8>) {
        bytes.extend_from_slice(&self.to_le_bytes());
    }
}

impl Element for f64 {
    fn datatype() -> Vec<u8> {
        // Little-endian, with an implied leading bit and the sign in bit 63.
        let flags = [0x20, 63, 0];
        let all_bits = [0, 0, 64, 0];
        // The first bit of each, and its number of bits.
        let exponent = [52, 11];
        let mantissa = [0, 52];
        let bias = 1023_u32.to_le_bytes();
        let properties = [&all_bits[..], &exponent, &mantissa, &bias];
        datatype(Class::Float, flags, 8, &properties)
    }

    fn encode(self, bytes: &mut Vec<u8>) {
        bytes.extend_from_slice(&self.to_le_bytes());
    }
}

/// The enumeration that h5py reads as a Boolean.
impl Element for bool {
    fn datatype() -> Vec<u8> {
        let members = [2, 0, 0];
        let names = b"FALSE\0\0\0TRUE\0\0\0\0";
        let properties = [&integer(1, true)[..], names, &[0, 1]];
        datatype(Class::Enumeration, members, 1, &properties)
    }

    fn encode(self, bytes: &mut Vec<u8>) {
        bytes.push(self.into());
    }
}

/// Where a text is in the file's global heap.
#[derive(Clone, Copy)]
pub struct StoredText {
    pub length: u32,
    pub collection: u64,
    pub index: u32,
}

impl Element for StoredText {
    fn datatype() -> Vec<u8> {
        // A string, in UTF-8.
        let flags = [1, 1, 0];
        datatype(Class::VariableLength, flags, 16, &[&u8::datatype()])
    }

    fn encode(self, bytes: &mut Vec<u8>) {
        bytes.extend_from_slice(&self.length.to_le_bytes());
        bytes.extend_from_slice(&self.collection.to_le_bytes());
        bytes.extend_from_slice(&self.index.to_le_bytes());
    }
}
