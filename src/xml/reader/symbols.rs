//! One reader's table of the names, prefixes and namespaces that it has met.
//!
//! All that is costly about a name (its syntax, its parts, its `Name`) is worked out once and kept
//! here, so that a tag costs a comparison and a few integer look-ups.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::xml::chars::is_qname;
use crate::xml::{Name, XML_NAMESPACE};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct SymbolId(u32);

impl SymbolId {
    /// The empty string: no prefix, and no namespace.
    pub(super) const EMPTY: SymbolId = SymbolId(0);
}

/// How a name is followed by the next, for guessing that one.
#[derive(Clone, Copy)]
pub(super) enum Step {
    FirstChild,
    Sibling,
    Attribute,
}

#[derive(Clone, Copy)]
pub(super) enum Role {
    Element,
    Attribute,
}

pub(super) struct Symbol {
    pub(super) text: Arc<str>,
    pub(super) prefix: SymbolId,
    pub(super) local: SymbolId,
    pub(super) is_qname: bool,
    /// `xmlns` or `xmlns:prefix`.
    pub(super) is_declaration: bool,
    /// As a prefix, its namespace.
    pub(super) bound: Option<SymbolId>,
    /// As an attribute, the last tag that had it.
    pub(super) last_tag: u64,
    /// As an element, the depth it was last seen at and how many times under that parent.
    pub(super) siblings: (usize, u64),
    /// By `Role`, the namespace that it last had, and its name in that.
    expanded: [Option<(SymbolId, Name)>; 2],
    /// By `Step`, what came next last time.
    followers: [SymbolId; 3],
}

pub(super) struct Symbols {
    symbols: Vec<Symbol>,
    ids: FxHashMap<Arc<str>, SymbolId>,
    bytes: usize,
}

/// The bytes of ASCII name characters, and of every other character, which `is_qname` then judges.
static IN_NAME: [bool; 256] = {
    let mut table = [true; 256];
    let mut byte = 0u8;
    while byte < 0x80 {
        table[byte as usize] = byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b':' | b'-' | b'.');
        byte += 1;
    }
    table
};

impl Symbols {
    pub(super) fn new() -> Self {
        let ids = FxHashMap::with_capacity_and_hasher(14, Default::default());
        let mut symbols = Self { symbols: Vec::with_capacity(8), ids, bytes: 0 };
        for (prefix, namespace) in [("", ""), ("xml", XML_NAMESPACE)] {
            let prefix = symbols.intern(prefix);
            symbols[prefix].bound = Some(symbols.intern(namespace));
        }
        symbols
    }

    /// Roughly the memory in use.
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    #[inline]
    pub(super) fn text(&self, id: SymbolId) -> &str {
        &self[id].text
    }

    pub(super) fn find(&self, text: &str) -> Option<SymbolId> {
        self.ids.get(text).copied()
    }

    pub(super) fn intern(&mut self, text: &str) -> SymbolId {
        self.find(text).unwrap_or_else(|| self.add(text))
    }

    #[cold]
    fn add(&mut self, text: &str) -> SymbolId {
        let is_qname = is_qname(text);
        let parts = text.split_once(':').filter(|_| is_qname);
        let parts = parts.map(|(prefix, local)| (self.intern(prefix), self.intern(local)));
        let id = SymbolId(self.symbols.len() as u32);
        let (prefix, local) = parts.unwrap_or((SymbolId::EMPTY, id));
        let symbol = Symbol {
            text: text.into(),
            prefix,
            local,
            is_qname,
            is_declaration: text == "xmlns" || text.starts_with("xmlns:"),
            bound: None,
            last_tag: 0,
            siblings: (0, 0),
            expanded: [None; 2],
            followers: [SymbolId::EMPTY; 3],
        };
        self.bytes += text.len() + size_of::<Symbol>();
        self.ids.insert(symbol.text.clone(), id);
        self.symbols.push(symbol);
        id
    }

    /// The qualified name at `text[at..]` and where it ends, if something follows it in `text`.
    /// Documents repeat themselves, so the name that followed `previous` last time is tried first.
    #[inline]
    pub(super) fn scan(&mut self, text: &str, at: usize, previous: SymbolId, step: Step) -> Option<(SymbolId, usize)> {
        let bytes = text.as_bytes().get(at..)?;
        let guess = self[previous].followers[step as usize];
        if let Some([next, ..]) = bytes.strip_prefix(self.text(guess).as_bytes())
            && !IN_NAME[usize::from(*next)]
            && guess != SymbolId::EMPTY
        {
            return Some((guess, at + self.text(guess).len()));
        }
        let end = at + bytes.iter().position(|&byte| !IN_NAME[usize::from(byte)])?;
        let id = Some(self.intern(&text[at..end])).filter(|&id| self[id].is_qname)?;
        self[previous].followers[step as usize] = id;
        Some((id, end))
    }

    /// The namespace and the name that a symbol has under the present bindings, if its prefix is bound.
    #[inline]
    pub(super) fn expand(&mut self, id: SymbolId, role: Role) -> Option<(SymbolId, Name)> {
        let namespace = match (role, self[id].prefix) {
            (Role::Attribute, SymbolId::EMPTY) => SymbolId::EMPTY,
            (_, prefix) => self[prefix].bound?,
        };
        if self[id].expanded[role as usize].is_none_or(|(known, _)| known != namespace) {
            let name = Name::lookup(self.text(namespace), self.text(self[id].local));
            self[id].expanded[role as usize] = Some((namespace, name));
        }
        self[id].expanded[role as usize]
    }
}

impl Index<SymbolId> for Symbols {
    type Output = Symbol;

    #[inline]
    fn index(&self, id: SymbolId) -> &Symbol {
        &self.symbols[id.0 as usize]
    }
}

impl IndexMut<SymbolId> for Symbols {
    #[inline]
    fn index_mut(&mut self, id: SymbolId) -> &mut Symbol {
        &mut self.symbols[id.0 as usize]
    }
}
