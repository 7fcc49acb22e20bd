//! Entity expansion: its budget, attribute values, and the text of external entities.

use std::fs;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use super::chars::find_forbidden;
use super::decode::{decode_xml, normalize_line_ends};
use super::location::local_path;
use super::syntax::{self, Reference, XmlDeclaration};
use super::{Limit, Limits, Options, Position};
use crate::error::{Error, Result};

/// Keeps what entities add in proportion to the input.
pub(super) struct Budget {
    limits: Limits,
    spent: usize,
    earned: usize,
    declared: usize,
}

impl Budget {
    const BYTES_PER_INPUT_BYTE: usize = 10;
    /// Even an empty entity takes time to expand.
    const COST_PER_REFERENCE: usize = 8;
    const COST_PER_FILE: usize = 512;

    pub(super) fn new(limits: Limits) -> Self {
        Self { limits, spent: 0, earned: 0, declared: 0 }
    }

    pub(super) fn note_input(&mut self, bytes: usize) {
        self.earned = self.earned.saturating_add(bytes.saturating_mul(Self::BYTES_PER_INPUT_BYTE));
    }

    pub(super) fn spend(&mut self, bytes: usize) -> Result<()> {
        self.spent = self.spent.saturating_add(bytes);
        if self.spent > self.earned.saturating_add(self.limits.get(Limit::EntityExpansion)) {
            return Err(self
                .limits
                .exceeded(Limit::EntityExpansion, "the DTD's entities and defaults add too much text"));
        }
        Ok(())
    }

    /// Accounts for the memory of a document's own declarations, which no amount of input pays for.
    pub(super) fn spend_unearned(&mut self, bytes: usize) -> Result<()> {
        self.declared += bytes;
        if self.declared > self.limits.get(Limit::SchemaSize) {
            return Err(self.limits.exceeded(Limit::SchemaSize, "the DOCTYPE declares too much"));
        }
        Ok(())
    }

    /// Accounts for an external entity. Its first reading counts as input, and each costs a visit to the disk.
    pub(super) fn note_file(&mut self, bytes: usize, is_new: bool) -> Result<()> {
        if is_new {
            self.note_input(bytes);
        }
        self.spend(Self::COST_PER_FILE)
    }

    /// Admits a reference to `name`, of `length` bytes, from inside the entities `open`.
    pub(super) fn enter<'n>(&mut self, name: &str, length: usize, open: impl Iterator<Item = &'n str>) -> Result<()> {
        let mut depth = 0;
        for outer in open {
            if outer == name {
                return Err(Error::document(format!("the entity \"{name}\" refers to itself")));
            }
            depth += 1;
        }
        self.spend(length + depth + Self::COST_PER_REFERENCE)
    }

    #[inline]
    pub(super) fn allows_size(&self, bytes: usize) -> bool {
        bytes <= self.limits.get(Limit::ValueSize)
    }

    pub(super) fn check_size(&self, bytes: usize, what: &str) -> Result<()> {
        if !self.allows_size(bytes) {
            return Err(self.limits.exceeded(Limit::ValueSize, &format!("{what} is too long")));
        }
        Ok(())
    }
}

/// Appends an attribute's value, normalised as section 3.3.3 of the standard says for CDATA.
/// `replacement` gives an entity's text, or `None` to skip the reference.
pub(super) fn expand_attribute(
    raw: &str,
    out: &mut String,
    budget: &mut Budget,
    mut replacement: impl FnMut(&str) -> Result<Option<Arc<str>>>,
) -> Result<()> {
    let mut open: Vec<(String, Arc<str>, usize)> = Vec::new();
    let mut raw_at = 0;
    loop {
        let (text, at) = match open.last_mut() {
            Some((_, text, at)) => (&**text, at),
            None => (raw, &mut raw_at),
        };
        let entity = copy_until_entity(text, at, out)?.map(str::to_owned);
        budget.check_size(out.len(), "an attribute value")?;
        match entity {
            Some(name) => {
                let Some(text) = replacement(&name)? else { continue };
                budget.enter(&name, text.len(), open.iter().map(|(name, ..)| name.as_str()))?;
                open.push((name, text, 0));
            }
            None if open.pop().is_some() => {}
            None => return Ok(()),
        }
    }
}

/// Copies from `at` to the end of `text`, or past the next entity reference, whose name it returns.
fn copy_until_entity<'t>(text: &'t str, at: &mut usize, out: &mut String) -> Result<Option<&'t str>> {
    loop {
        let rest = &text[*at..];
        let plain = rest.bytes().position(|byte| matches!(byte, b'&' | b'<' | ..b' ')).unwrap_or(rest.len());
        out.push_str(&rest[..plain]);
        *at += plain;
        match rest.as_bytes().get(plain) {
            None => return Ok(None),
            Some(b'<') => {
                return Err(Error::document("an attribute value may not contain <")
                    .with_help("write it as &lt;, or look for a missing closing quote"));
            }
            Some(b'&') => {
                let (reference, length) = syntax::reference(&rest[plain..])?;
                *at += length;
                match reference {
                    Reference::Character(c) | Reference::Predefined(c) => out.push(c),
                    Reference::Entity(name) => return Ok(Some(name)),
                }
            }
            Some(_) => {
                out.push(' ');
                *at += 1;
            }
        }
    }
}

/// The further normalisation of every attribute type but CDATA, or `None` if it changes nothing.
pub(super) fn collapse_spaces(value: &str) -> Option<String> {
    let is_loose = value.starts_with(' ') || value.ends_with(' ') || value.contains("  ");
    is_loose.then(|| value.split(' ').filter(|token| !token.is_empty()).collect::<Vec<_>>().join(" "))
}

/// An external entity or DTD, ready to parse: checked, with LF line ends and no text declaration.
#[derive(Clone, Debug)]
pub(crate) struct ExternalText {
    pub(crate) file: Arc<str>,
    pub(super) text: Arc<str>,
    /// Where `text` starts in the file.
    pub(super) start: Position,
}

impl ExternalText {
    /// `text` is the decoded file.
    pub(crate) fn new(file: &str, text: &str) -> Result<Self> {
        let mut text = text.to_owned();
        normalize_line_ends(&mut text, 0);
        let locate = |error, at| Position::START.after(&text[..at]).locate(error).in_file(file);
        if let Some((at, c)) = find_forbidden(&text) {
            return Err(locate(syntax::forbidden_character(c), at));
        }
        let length = text_declaration_length(&text).map_err(|error| locate(error, 0))?;
        Ok(Self { file: file.into(), text: text[length..].into(), start: Position::START.after(&text[..length]) })
    }

    /// Forgives what DTD editors commonly write: blank lines first, or a declaration with no encoding.
    pub(crate) fn lenient(file: &str, text: &str) -> Result<Self> {
        let declared = Some(text.trim_ascii_start()).filter(|rest| syntax::starts_with_declaration(rest));
        let Some((_, body)) = declared.and_then(|rest| rest.split_once("?>")) else { return Self::new(file, text) };
        let line_ends = "\n".repeat(text[..text.len() - body.len()].matches('\n').count());
        Self::new(file, &(line_ends + body))
    }

    /// Reads what `system` names, relative to the file `base`. It must be inside the allowed folder.
    pub(super) fn read(system: &str, base: &str, options: &Options) -> Result<Self> {
        // One message for a missing file and for one outside the folder, so that it reveals neither.
        Self::find(system, base, options)?.ok_or_else(|| {
            let reason = match &options.entity_folder {
                Some(folder) => format!("it is not a file inside {}", folder.display()),
                None => "a document may not make xmap read another file".into(),
            };
            Error::document(format!("the external entity \"{system}\" is refused: {reason}"))
                .with_help("if you trust the document, allow the entity's folder with --entities DIR")
        })
    }

    /// Like `read`, but gives `None` where that refuses.
    pub(super) fn find(system: &str, base: &str, options: &Options) -> Result<Option<Self>> {
        let Some(folder) = &options.entity_folder else { return Ok(None) };
        let folder = folder.canonicalize().map_err(|cause| {
            Error::database(format!("cannot open the folder of --entities, {}: {cause}", folder.display()))
        })?;
        let beside = Path::new(base).parent().unwrap_or(Path::new(""));
        let named = local_path(system);
        let by_last_step = system.rsplit('/').next().filter(|_| named.is_none()).map(|name| folder.join(name));
        let found = (named.iter().flat_map(|named| [beside.join(named), folder.join(named)]).chain(by_last_step))
            .filter_map(|path| Some((path.display().to_string(), path.canonicalize().ok()?)))
            .find(|(_, path)| path.starts_with(&folder) && path.is_file());
        let Some((shown, path)) = found else { return Ok(None) };
        let mut bytes = Vec::new();
        let most = (options.limits.get(Limit::ValueSize) as u64).saturating_add(1);
        fs::File::open(path)
            .and_then(|file| file.take(most).read_to_end(&mut bytes))
            .map_err(|cause| Error::database(format!("cannot read {shown}: {cause}")))?;
        Budget::new(options.limits).check_size(bytes.len(), "an external entity")?;
        Self::new(&shown, &decode_xml(&bytes).map_err(|error| error.in_file(&shown))?).map(Some)
    }
}

fn text_declaration_length(text: &str) -> Result<usize> {
    if !syntax::starts_with_declaration(text) {
        return Ok(0);
    }
    let end = text.find("?>").ok_or_else(|| syntax::bad_declaration("does not end with ?>"))?;
    match XmlDeclaration::parse(&text["<?xml".len()..end])? {
        XmlDeclaration { version: Some("1.1"), .. } => Err(syntax::bad_declaration("is of XML 1.1, not 1.0")),
        XmlDeclaration { encoding: Some(_), standalone: None, .. } => Ok(end + 2),
        _ => Err(syntax::bad_declaration("of an external entity must have encoding, and not standalone")),
    }
}
