//! The HDF5 library reads and changes what is written here.

use super::*;
use crate::output::h5;

fn saved(fill: impl FnOnce(&mut NewGroup)) -> tempfile::NamedTempFile {
    let saved = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&saved, file(fill)).unwrap();
    saved
}

#[test]
fn the_checksum_has_the_published_value() {
    let text = b"Four score and seven years ago";
    assert_eq!(checksum::checksum(text), 0x1777_0551);
}

#[test]
fn the_library_reads_every_type_and_shape() {
    let numbers = [1.5, -0.0, f64::INFINITY, 5e-324, f64::MAX, -7.0];
    let saved = saved(|root| {
        root.set("count", u64::MAX);
        root.write("scalar", &[], &[0.25]);
        root.write::<f64>("empty", &[0, 3], &[]);
        root.group("outer", |outer| {
            outer.set_text("text", "a\0é");
            outer.group("inner", |inner| {
                inner.write("bytes", &[3], &[0_u8, 7, 255]);
                inner.write("flags", &[2], &[true, false]);
                inner.write("matrix", &[2, 3], &numbers);
            });
        });
    });
    let root = h5::open(saved.path()).unwrap();
    assert_eq!(h5::get::<u64>(&root, "count").unwrap(), u64::MAX);
    assert!(root.dataset("scalar").unwrap().is_scalar());
    assert_eq!(h5::read::<f64>(&root, "scalar").unwrap(), [0.25]);
    assert_eq!(root.dataset("empty").unwrap().shape(), [0, 3]);
    let outer = root.group("outer").unwrap();
    assert_eq!(h5::get_text(&outer, "text").unwrap(), "a\u{fffd}é");
    let inner = outer.group("inner").unwrap();
    assert_eq!(h5::read::<u8>(&inner, "bytes").unwrap(), [0, 7, 255]);
    assert_eq!(h5::read::<bool>(&inner, "flags").unwrap(), [true, false]);
    assert_eq!(inner.dataset("matrix").unwrap().shape(), [2, 3]);
    assert_eq!(h5::read::<f64>(&inner, "matrix").unwrap(), numbers);
}

#[test]
fn the_library_reads_texts_and_names_of_any_length() {
    // These lengths fill a collection of the heap in every way, and exceed it.
    let lengths = (0..200).chain(4000..4200).chain([0; 1000]).chain([100_000]);
    let texts = Vec::from_iter(lengths.map(|length| "x".repeat(length)));
    // The headers of these groups end at every place in a block of the checksum.
    let names = &texts[1..30];
    let saved = saved(|root| {
        root.write_texts("texts", &texts);
        for name in names {
            root.group(name, |group| group.set(name, 1.0));
        }
    });
    let root = h5::open(saved.path()).unwrap();
    assert_eq!(h5::read_texts(&root, "texts").unwrap(), texts);
    for name in names {
        assert_eq!(root.group(name).unwrap().attr_names().unwrap(), [&**name]);
    }
}

#[test]
fn the_library_can_add_to_the_file() {
    let names = Vec::from_iter(('a'..='z').map(String::from));
    let saved = saved(|root| {
        for name in &names {
            root.set_text(name, name);
            root.write_texts(name, &[name]);
        }
    });
    let root = hdf5::File::open_rw(saved.path()).unwrap();
    root.unlink("a").unwrap();
    root.create_group("mine").unwrap();
    let text: hdf5::types::VarLenUnicode = "added".parse().unwrap();
    let note = root.new_attr::<hdf5::types::VarLenUnicode>().create("note");
    note.unwrap().write_scalar(&text).unwrap();
    root.close().unwrap();

    let root = h5::open(saved.path()).unwrap();
    assert!(root.link_exists("mine") && !root.link_exists("a"));
    assert_eq!(h5::get_text(&root, "note").unwrap(), "added");
    for name in &names[1..] {
        assert_eq!(h5::get_text(&root, name).unwrap(), *name);
        assert_eq!(h5::read_texts(&root, name).unwrap(), [&**name]);
    }
}
