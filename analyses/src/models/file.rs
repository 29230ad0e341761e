//! Reads one model file: its encoding, its TOML and its keys. `syntax` reads the signatures and effects in it.

use std::collections::hash_map::Entry as Slot;

use rustc_hash::FxHashMap;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::model::{Signature, Touches};
use super::rule::{Action, Rule, Variable};
use super::syntax::{self, quoted};
use super::table::is_intrinsic;

/// The newest version of the file format.
const FORMAT: u64 = 2;

/// The first fault in a model file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {message}")]
pub struct ModelError {
    /// Counted from 1.
    pub line: usize,
    /// What is wrong there.
    pub message: String,
}

/// The contents of a valid model file.
#[derive(Default)]
pub(super) struct File {
    pub format: u64,
    pub models: Vec<Rule>,
    pub variables: Vec<Variable>,
    pub by_name: FxHashMap<Box<str>, Entry>,
    pub used_by_libc: Vec<Box<str>>,
}

/// One function name in a file.
pub(super) struct Entry {
    /// Indexes `File::models`.
    pub model: usize,
    /// Where the name stands in the text.
    offset: usize,
}

type Node<'t> = Spanned<DeValue<'t>>;

pub(super) fn read(bytes: &[u8]) -> Result<File, ModelError> {
    let text = decode(bytes)?;
    let mut reader = Reader { text, file: File::default() };
    let document = DeTable::parse(text).map_err(|error| reader.toml_error(&error))?;
    reader.document(document.get_ref())?;
    Ok(reader.file)
}

/// The text of a UTF-8 file, without its byte order mark.
fn decode(bytes: &[u8]) -> Result<&str, ModelError> {
    // A file starts with an ASCII character, so zero bytes give a wide encoding away where it has no mark.
    let wide = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Some("UTF-32"),
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [1..=127, 0, 1..=127, 0, ..] | [0, 1..=127, 0, 1..=127, ..] => {
            Some("UTF-16")
        }
        _ => None,
    };
    if let Some(encoding) = wide {
        return Err(ModelError { line: 1, message: format!("the file is {encoding}; save it as UTF-8") });
    }
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    std::str::from_utf8(bytes).map_err(|error| ModelError {
        line: line_at(bytes, error.valid_up_to()),
        message: format!("byte {:#04x} is not valid UTF-8; save the file as UTF-8", bytes[error.valid_up_to()]),
    })
}

fn line_at(bytes: &[u8], offset: usize) -> usize {
    1 + bytes.iter().take(offset).filter(|&&byte| byte == b'\n').count()
}

struct Reader<'t> {
    text: &'t str,
    file: File,
}

impl Reader<'_> {
    fn document(&mut self, document: &DeTable) -> Result<(), ModelError> {
        // The version comes first: a newer file may have keys that this reader does not know.
        self.file.format = self.format(document.get("format"))?;
        let keys = ["format", "used_by_libc", "function", "variable"];
        self.only_keys(document, if self.file.format > 1 { &keys } else { &keys[..3] }, "at the top level")?;
        if let Some(names) = document.get("used_by_libc") {
            for name in self.list(names, "used_by_libc")? {
                self.file.used_by_libc.push(self.symbol(name, "used_by_libc")?.into());
            }
        }
        for (node, table) in self.tables(document, "function")? {
            self.function(node, table)?;
        }
        for (node, table) in self.tables(document, "variable")? {
            self.variable(node, table)?;
        }
        Ok(())
    }

    /// The tables that start with `[[key]]`.
    fn tables<'n, 't>(
        &self,
        document: &'n DeTable<'t>,
        key: &str,
    ) -> Result<Vec<(&'n Node<'t>, &'n DeTable<'t>)>, ModelError> {
        let Some(list) = document.get(key) else { return Ok(Vec::new()) };
        let Some(nodes) = list.get_ref().as_array() else {
            return Err(self.error(list, format!("start each {key} with `[[{key}]]`, in double brackets")));
        };
        let table = |node: &'n Node<'t>| match node.get_ref().as_table() {
            Some(table) => Ok((node, table)),
            None => Err(self.error(node, format!("each {key} must be a `[[{key}]]` table"))),
        };
        nodes.iter().map(table).collect()
    }

    fn variable(&mut self, node: &Node, table: &DeTable) -> Result<(), ModelError> {
        self.only_keys(table, &["names", "holds"], "in [[variable]]")?;
        let list = table.get("names").map_or(Ok(&[][..]), |names| self.list(names, "names"))?;
        if list.is_empty() {
            return Err(self.error(node, "this [[variable]] has no `names`; add `names = [...]`"));
        }
        let names = list.iter().map(|name| self.symbol(name, "names").map(Box::from)).collect::<Result<_, _>>()?;
        let place = |node| {
            let text = self.string(node, "`holds`")?;
            syntax::place(text).map_err(|cause| self.error(node, format!("in holds {}: {cause}", quoted(text))))
        };
        let holds = table.get("holds").map(place).transpose()?;
        self.file.variables.push(Variable { names, holds });
        Ok(())
    }

    fn format(&self, node: Option<&Node>) -> Result<u64, ModelError> {
        let Some(node) = node else {
            return Err(self.error_at(0, format!("`format` is missing; start the file with `format = {FORMAT}`")));
        };
        let version = node.get_ref().as_integer().and_then(|n| u64::from_str_radix(n.as_str(), n.radix()).ok());
        match version {
            Some(version @ 1..=FORMAT) => Ok(version),
            Some(newer) if newer > FORMAT => Err(self.error(
                node,
                format!(
                    "format {newer} is newer than this version of pta, which reads formats 1 to {FORMAT}; upgrade pta"
                ),
            )),
            _ => Err(self.error(node, format!("`format` must be the number 1 or {FORMAT}"))),
        }
    }

    fn function(&mut self, node: &Node, table: &DeTable) -> Result<(), ModelError> {
        let keys = ["names", "signature", "touches", "effects", "prefixes"];
        self.only_keys(table, if self.file.format > 1 { &keys } else { &keys[..4] }, "in [[function]]")?;
        let required = |key| table.get(key).ok_or_else(|| self.error(node, missing(key)));
        let names = required("names")?;
        let signature = table.get("signature").map(|node| self.signature(node)).transpose()?;
        let touches = table.get("touches").map_or(Ok(Touches::World), |node| self.touches(node))?;
        // No effects is a strong claim, so it has to be written down.
        let effects = self.effects(required("effects")?, signature.as_ref())?;
        let rule = if self.file.format > 1 { Rule::new } else { Rule::of_format_1 }(signature, touches, effects);
        let prefixes = table.get("prefixes").map_or(Ok(vec![""]), |node| self.prefixes(node))?;
        self.add(&prefixes, names, rule)
    }

    fn prefixes<'n>(&self, node: &'n Node) -> Result<Vec<&'n str>, ModelError> {
        let list = self.list(node, "prefixes")?;
        if list.is_empty() {
            return Err(self.error(node, "`prefixes` is empty; leave it out, or list at least one"));
        }
        list.iter().map(|prefix| self.string(prefix, "each prefix")).collect()
    }

    /// Gives the rule to each name after each prefix.
    fn add(&mut self, prefixes: &[&str], names: &Node, rule: Rule) -> Result<(), ModelError> {
        let list = self.list(names, "names")?;
        if list.is_empty() {
            return Err(self.error(names, "`names` is empty; list at least one function"));
        }
        for (node, prefix) in list.iter().flat_map(|node| prefixes.iter().map(move |prefix| (node, prefix))) {
            let name = [prefix, self.symbol(node, "names")?].concat();
            if rule.model.signature.is_none() && !is_intrinsic(&name) {
                let message = format!("{} needs a `signature`; only llvm.* names may go without", quoted(&name));
                return Err(self.error(node, message));
            }
            match self.file.by_name.entry(name.into()) {
                Slot::Vacant(slot) => slot.insert(Entry { model: self.file.models.len(), offset: node.span().start }),
                Slot::Occupied(earlier) => {
                    let (name, line) = (quoted(earlier.key()), line_at(self.text.as_bytes(), earlier.get().offset));
                    return Err(self.error(node, format!("{name} already has a model, on line {line}")));
                }
            };
        }
        self.file.models.push(rule);
        Ok(())
    }

    fn signature(&self, node: &Node) -> Result<Signature, ModelError> {
        let text = self.string(node, "`signature`")?;
        syntax::signature(text).map_err(|cause| self.error(node, format!("in signature {}: {cause}", quoted(text))))
    }

    fn touches(&self, node: &Node) -> Result<Touches, ModelError> {
        match self.string(node, "`touches`")? {
            "arguments" => Ok(Touches::Arguments),
            "library" => Ok(Touches::Library),
            "world" => Ok(Touches::World),
            other => {
                let message =
                    format!("unknown `touches` {}; expected one of: arguments, library, world", quoted(other));
                Err(self.error(node, message))
            }
        }
    }

    fn effects(&self, list: &Node, signature: Option<&Signature>) -> Result<Vec<Action>, ModelError> {
        let nodes = self.list(list, "effects")?;
        let mut effects = Vec::with_capacity(nodes.len());
        let mut sized = false;
        for node in nodes {
            let text = self.string(node, "each effect")?;
            let effect = syntax::effect(text, signature, self.file.format)
                .map_err(|cause| self.error(node, format!("in effect {}: {cause}", quoted(text))))?;
            if matches!(effect, Action::Size(_)) && std::mem::replace(&mut sized, true) {
                return Err(self.error(node, "a second `size`; `new` is one block, with one size"));
            }
            effects.push(effect);
        }
        Ok(effects)
    }

    /// Rejects the first key, in the order of the text, that is not in `known`.
    fn only_keys(&self, table: &DeTable, known: &[&str], place: &str) -> Result<(), ModelError> {
        let unknown = table.keys().filter(|key| !known.contains(&key.get_ref().as_ref()));
        let Some(key) = unknown.min_by_key(|key| key.span().start) else { return Ok(()) };
        let message = format!("unknown key {} {place}; expected one of: {}", quoted(key.get_ref()), known.join(", "));
        Err(self.error(key, message))
    }

    fn list<'n, 't>(&self, node: &'n Node<'t>, key: &str) -> Result<&'n [Node<'t>], ModelError> {
        match node.get_ref() {
            DeValue::Array(items) => Ok(items),
            other => Err(self.error(node, format!("`{key}` must be an array of strings; found {}", other.type_str()))),
        }
    }

    fn string<'n>(&self, node: &'n Node, what: &str) -> Result<&'n str, ModelError> {
        let value = node.get_ref();
        value.as_str().ok_or_else(|| self.error(node, format!("{what} must be a string; found {}", value.type_str())))
    }

    fn symbol<'n>(&self, node: &'n Node, key: &str) -> Result<&'n str, ModelError> {
        let name = node.get_ref().as_str().filter(|name| !name.is_empty());
        name.ok_or_else(|| self.error(node, format!("each name in `{key}` must be a string that is not empty")))
    }

    fn toml_error(&self, error: &toml::de::Error) -> ModelError {
        // The one error without a place is a key of too many dotted parts: look for the line that fails by itself.
        let offset = error.span().map(|span| span.start).or_else(|| {
            let fails_alike = |line: &&str| DeTable::parse(line).is_err_and(|other| other.span().is_none());
            let line = self.text.lines().find(fails_alike)?;
            Some(line.as_ptr().addr() - self.text.as_ptr().addr())
        });
        self.error_at(offset.unwrap_or(0), format!("invalid TOML: {}", error.message()))
    }

    fn error<T>(&self, place: &Spanned<T>, message: impl Into<String>) -> ModelError {
        self.error_at(place.span().start, message.into())
    }

    fn error_at(&self, offset: usize, message: String) -> ModelError {
        ModelError { line: line_at(self.text.as_bytes(), offset), message }
    }
}

fn missing(key: &str) -> String {
    format!("this [[function]] has no `{key}`; add `{key} = [...]`")
}
