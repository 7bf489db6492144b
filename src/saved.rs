//! The form in which state goes into a checkpoint, the file from which a run resumes: CBOR (RFC 8949), with every field
//! named.
//!
//! The names of a saved type's fields and variants are part of checkpoint format 2. A new field
//! takes `#[serde(default)]`, and a renamed one `#[serde(rename)]`; neither needs a new version.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Result, bad_input};

/// Appends `value` to `out`.
pub fn write(value: &impl Serialize, out: &mut Vec<u8>) {
    ciborium::into_writer(value, out).expect("the state is plain data");
}

/// Takes the next value off the front of `bytes`.
pub fn read<T: DeserializeOwned>(bytes: &mut &[u8]) -> Result<T> {
    ciborium::from_reader(bytes)
        .map_err(|error| bad_input!("the saved state cannot be read: {error}"))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde::Deserialize;

    use super::*;

    #[derive(Serialize, Deserialize, Debug, PartialEq)]
    struct Older {
        length: f64,
        batches: u64,
    }

    #[derive(Serialize, Deserialize, Debug, PartialEq)]
    struct Newer {
        #[serde(default)]
        added: Vec<f64>,
        batches: u64,
        length: f64,
    }

    fn carried<T: DeserializeOwned>(value: &impl Serialize) -> T {
        let mut bytes = Vec::new();
        write(value, &mut bytes);
        read(&mut &bytes[..]).unwrap()
    }

    #[test]
    fn fields_can_be_added_and_reordered() {
        let older = Older {
            length: 2.5,
            batches: 7,
        };
        let newer: Newer = carried(&older);
        assert_eq!(
            newer,
            Newer {
                added: Vec::new(),
                batches: 7,
                length: 2.5
            }
        );
        assert_eq!(carried::<Older>(&newer), older);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(500))]

        #[test]
        fn every_number_keeps_its_bits(bits in any::<u64>(), short in any::<f32>()) {
            for value in [f64::from_bits(bits), f64::from(short), -0.0, f64::INFINITY, f64::NAN] {
                prop_assert_eq!(carried::<f64>(&value).to_bits(), value.to_bits());
            }
        }
    }
}
