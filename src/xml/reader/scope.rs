//! The open elements and their namespace bindings.

use std::fmt::Write;
use std::ops::Range;

use super::symbols::{SymbolId, Symbols};
use crate::xml::Name;

/// Past this size the symbol table is rebuilt, so that endless new names cannot fill the memory.
const SYMBOL_BYTES: usize = 8 << 20;

#[derive(Clone, Copy)]
pub(super) struct Element {
    pub(super) symbol: SymbolId,
    pub(super) namespace: SymbolId,
    pub(super) name: Name,
    /// Its number among its siblings of the same name, from 1.
    ordinal: u64,
    first_binding: usize,
    first_count: usize,
}

impl Element {
    /// Stands around the top level.
    const OUTSIDE: Element = Element {
        symbol: SymbolId::EMPTY,
        namespace: SymbolId::EMPTY,
        name: Name::UNKNOWN,
        ordinal: 0,
        first_binding: 0,
        first_count: 0,
    };
}

pub(super) struct Binding {
    pub(super) prefix: SymbolId,
    pub(super) namespace: SymbolId,
    pub(super) specified: bool,
    shadowed: Option<SymbolId>,
}

pub(super) struct Scope {
    pub(super) symbols: Symbols,
    /// The innermost open element.
    pub(super) element: Element,
    pub(super) bindings: Vec<Binding>,
    ancestors: Vec<Element>,
    /// Sibling counts that deeper elements overwrote in `symbols`, to put back when their parent closes.
    outer_counts: Vec<(SymbolId, (usize, u64))>,
    symbol_bytes: usize,
}

impl Scope {
    pub(super) fn new() -> Self {
        Self {
            symbols: Symbols::new(),
            element: Element::OUTSIDE,
            bindings: Vec::new(),
            ancestors: Vec::new(),
            outer_counts: Vec::new(),
            symbol_bytes: SYMBOL_BYTES,
        }
    }

    #[inline]
    pub(super) fn depth(&self) -> usize {
        self.ancestors.len()
    }

    /// Opens an element. The caller binds its prefixes, and then fills in its namespace and name.
    #[inline]
    pub(super) fn open(&mut self, symbol: SymbolId) {
        self.ancestors.push(self.element);
        let (depth, siblings) = (self.ancestors.len(), &mut self.symbols[symbol].siblings);
        if siblings.0 != depth {
            self.outer_counts.push((symbol, *siblings));
            *siblings = (depth, 0);
        }
        siblings.1 += 1;
        let (first_binding, first_count) = (self.bindings.len(), self.outer_counts.len());
        self.element = Element { symbol, ordinal: siblings.1, first_binding, first_count, ..Element::OUTSIDE };
    }

    #[inline]
    pub(super) fn close(&mut self) {
        while self.bindings.len() > self.element.first_binding
            && let Some(binding) = self.bindings.pop()
        {
            self.symbols[binding.prefix].bound = binding.shadowed;
        }
        while self.outer_counts.len() > self.element.first_count
            && let Some((symbol, siblings)) = self.outer_counts.pop()
        {
            self.symbols[symbol].siblings = siblings;
        }
        self.element = self.ancestors.pop().unwrap_or(Element::OUTSIDE);
    }

    pub(super) fn bind(&mut self, prefix: SymbolId, namespace: SymbolId, specified: bool) {
        let shadowed = self.symbols[prefix].bound.replace(namespace);
        self.bindings.push(Binding { prefix, namespace, specified, shadowed });
    }

    /// The bindings that the innermost element makes.
    #[inline]
    pub(super) fn own_bindings(&self) -> &[Binding] {
        &self.bindings[self.element.first_binding..]
    }

    pub(super) fn root(&self) -> &Element {
        self.ancestors.get(1).unwrap_or(&self.element)
    }

    pub(super) fn path(&self) -> String {
        self.steps(1..self.depth() + 1)
    }

    /// The path for a message: without its middle, if it is too deep to read.
    pub(super) fn short_path(&self) -> String {
        const KEPT: usize = 12;
        let end = self.depth() + 1;
        if self.depth() <= 2 * KEPT {
            return self.path();
        }
        format!("{}/...{}", self.steps(1..KEPT + 1), self.steps(end - KEPT..end))
    }

    fn steps(&self, depths: Range<usize>) -> String {
        let mut path = String::new();
        for element in depths.map(|depth| self.ancestors.get(depth).unwrap_or(&self.element)) {
            path.push('/');
            path.push_str(self.symbols.text(element.symbol));
            if element.ordinal > 1 {
                let _ = write!(path, "[{}]", element.ordinal);
            }
        }
        path
    }

    #[inline]
    pub(super) fn is_crowded(&self) -> bool {
        self.symbols.bytes() > self.symbol_bytes
    }

    /// Forgets every symbol that is not in scope, with its sibling count. Other `SymbolId`s become void.
    #[cold]
    pub(super) fn forget_symbols(&mut self) {
        let old = std::mem::replace(&mut self.symbols, Symbols::new());
        self.outer_counts.clear();
        for element in self.ancestors.iter_mut().chain([&mut self.element]) {
            element.symbol = self.symbols.intern(old.text(element.symbol));
            element.namespace = self.symbols.intern(old.text(element.namespace));
            element.first_count = 0;
        }
        for binding in std::mem::take(&mut self.bindings) {
            let [prefix, namespace] = [binding.prefix, binding.namespace].map(|id| self.symbols.intern(old.text(id)));
            self.bind(prefix, namespace, binding.specified);
        }
        self.symbol_bytes = SYMBOL_BYTES + 2 * self.symbols.bytes();
    }
}
