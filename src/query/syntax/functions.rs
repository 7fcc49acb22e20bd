//! The core function library: names and signatures.

use std::ops::RangeInclusive;

use super::Type;

macro_rules! functions {
    ($($function:ident = $name:literal, $arguments:expr, $returns:ident;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(in crate::query) enum Function { $($function,)* }

        impl Function {
            pub(super) const ALL: &[Function] = &[$(Function::$function,)*];

            pub(super) fn name(self) -> &'static str {
                match self { $(Function::$function => $name,)* }
            }

            /// How many arguments it takes.
            pub(super) fn arity(self) -> RangeInclusive<usize> {
                match self { $(Function::$function => $arguments,)* }
            }

            pub(super) fn returns(self) -> Type {
                match self { $(Function::$function => Type::$returns,)* }
            }
        }
    };
}

functions! {
    Last = "last", 0..=0, Number;
    Position = "position", 0..=0, Number;
    Count = "count", 1..=1, Number;
    Id = "id", 1..=1, Nodes;
    LocalName = "local-name", 0..=1, String;
    NamespaceUri = "namespace-uri", 0..=1, String;
    Name = "name", 0..=1, String;
    String = "string", 0..=1, String;
    Concat = "concat", 2..=usize::MAX, String;
    StartsWith = "starts-with", 2..=2, Boolean;
    Contains = "contains", 2..=2, Boolean;
    SubstringBefore = "substring-before", 2..=2, String;
    SubstringAfter = "substring-after", 2..=2, String;
    Substring = "substring", 2..=3, String;
    StringLength = "string-length", 0..=1, Number;
    NormalizeSpace = "normalize-space", 0..=1, String;
    Translate = "translate", 3..=3, String;
    Boolean = "boolean", 1..=1, Boolean;
    Not = "not", 1..=1, Boolean;
    True = "true", 0..=0, Boolean;
    False = "false", 0..=0, Boolean;
    Lang = "lang", 1..=1, Boolean;
    Number = "number", 0..=1, Number;
    Sum = "sum", 1..=1, Number;
    Floor = "floor", 1..=1, Number;
    Ceiling = "ceiling", 1..=1, Number;
    Round = "round", 1..=1, Number;
}

impl Function {
    pub(in crate::query) fn reads_name(self) -> bool {
        matches!(self, Function::LocalName | Function::NamespaceUri | Function::Name)
    }

    pub(super) fn needs_nodes(self) -> bool {
        self.reads_name() || matches!(self, Function::Count | Function::Sum)
    }
}
