//! ID, IDREF and ENTITY values, which must agree across a whole document.

use rustc_hash::FxHashSet;

use super::faults::Faults;
use super::keys::{Fingerprint, Fingerprinter, References, Referrer};
use super::values::BadValue;
use crate::datatype::{Reference, quoted};
use crate::error::{Error, Result};
use crate::xml::Reader;

#[derive(Default)]
pub(super) struct Ids {
    fingerprinter: Fingerprinter,
    seen: FxHashSet<Fingerprint>,
    references: References<()>,
    /// What is wrong with the value just noted.
    fault: Option<BadValue>,
}

impl Ids {
    pub(super) fn reset(&mut self) {
        *self = Ids::default();
    }

    pub(super) fn note(&mut self, kind: Reference, token: &str, attribute: Option<&str>, reader: &Reader) {
        let key = self.fingerprinter.of(0, [token.as_bytes()]);
        match kind {
            Reference::Id if self.seen.insert(key) => self.references.resolve(key),
            Reference::Id => self.fail("duplicate ID", format!("the ID {} is used twice", quoted(token))),
            Reference::IdRef if self.seen.contains(&key) => {}
            Reference::IdRef => self.references.add(key, reader, || Referrer {
                about: (),
                text: quoted(token),
                position: reader.position(),
                attribute,
            }),
            Reference::Entity if reader.is_unparsed_entity(token) => {}
            Reference::Entity => {
                self.fail("bad value", format!("the DOCTYPE declares no unparsed entity {}", quoted(token)))
            }
        }
    }

    fn fail(&mut self, problem: &'static str, message: String) {
        self.fault = Some(BadValue { problem, error: Error::document(message) });
    }

    #[inline]
    pub(super) fn take_fault(&mut self) -> Option<BadValue> {
        self.fault.take()
    }

    pub(super) fn finish(&mut self, reader: &Reader, faults: &mut Faults) -> Result<()> {
        self.references.report(reader, faults, |(), text| {
            Error::document(format!("the IDREF {text} matches no ID in the document"))
        })
    }
}
