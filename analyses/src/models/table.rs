//! Finds the model of a function by name, and decides whether it fits a call.

use rustc_hash::{FxHashMap, FxHashSet};

use super::file::{self, File, ModelError};
use super::model::{Kind, Model, Signature};
use super::rule::{Rule, Variable};
use super::rust_names::rust_path;

macro_rules! bundled {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("builtin/", $name, ".toml")))),*] };
}

/// The bundled files, by name; no function is in two of them. The libraries may call a program's own definition of a
/// function in these, and the compiler may add such calls.
const CORE: &[(&str, &str)] = bundled![
    "cxx",
    "cxx_streams",
    "cxx_string",
    "cxx_string_growth",
    "files",
    "llvm",
    "locale",
    "math",
    "memory",
    "process",
    "runtime",
    "stdio",
    "terminal",
    "text",
    "threads",
];

/// A program that defines a function of these files is the only one to call it, unless `used_by_libc` says otherwise.
const EXTRA: &[(&str, &str)] =
    bundled!["concurrency", "cxx_string_more", "libcxx", "rust", "search", "system", "wide_and_checked"];

/// Programs have functions of their own with the names in these files, so the models hold only in a whole program.
const THIRD_PARTY: &[(&str, &str)] = bundled!["libevent"];

/// The library models of one run: the bundled ones, and those of the user's files.
#[derive(Clone, Debug, Default)]
pub struct Models {
    models: Vec<Rule>,
    variables: Vec<Variable>,
    declarations: Vec<Declaration>,
    /// The names of each of the user's other entries.
    entries: Vec<Vec<Box<str>>>,
    /// Indexes `models`; the names of one entry share their model.
    by_name: FxHashMap<Box<str>, usize>,
    used_by_libc: FxHashSet<Box<str>>,
    nothrow_in_glibc: FxHashSet<&'static str>,
    third_party: FxHashSet<Box<str>>,
}

/// The user's word that functions allocate or free, be they defined in the module or not.
#[derive(Clone, Debug)]
pub struct Declaration {
    pub names: Vec<Box<str>>,
    /// Otherwise they only free.
    pub allocates: bool,
    /// From a model file. An option gives none.
    pub rule: Option<Rule>,
}

impl Models {
    /// The bundled table.
    pub fn builtin() -> Models {
        let mut models = Models::default();
        let read = |&(name, text): &(&str, &str)| {
            file::read(text.as_bytes()).unwrap_or_else(|error| panic!("the bundled {name}.toml is invalid: {error}"))
        };
        CORE.iter().map(read).for_each(|file| models.add(file));
        models.used_by_libc.extend(models.by_name.keys().cloned());
        EXTRA.iter().map(read).for_each(|file| models.add(file));
        for file in THIRD_PARTY.iter().map(read) {
            models.third_party.extend(file.by_name.keys().cloned());
            models.add(file);
        }
        let names = include_str!("builtin/glibc_nothrow.txt").lines().filter(|line| !line.starts_with('#'));
        models.nothrow_in_glibc = names.flat_map(str::split_whitespace).collect();
        models
    }

    /// Adds a model file, whose entries replace earlier ones of the same name. A bad file changes nothing.
    pub fn extend(&mut self, text: &[u8]) -> Result<(), ModelError> {
        let file = file::read(text)?;
        let mut names_of = vec![Vec::new(); file.models.len()];
        for (name, entry) in &file.by_name {
            self.nothrow_in_glibc.remove(&**name);
            self.third_party.remove(name);
            // A function of the C library stays that, whatever its model.
            if !self.used_by_libc.contains(name) {
                names_of[entry.model].push(name.clone());
            }
        }
        for (rule, mut names) in file.models.iter().zip(names_of).filter(|(_, names)| !names.is_empty()) {
            names.sort_unstable();
            if rule.returns_new() || rule.freed_argument().is_some() {
                self.declarations.push(Declaration { names, allocates: rule.returns_new(), rule: Some(rule.clone()) });
                continue;
            }
            if file.format == 1 {
                self.used_by_libc.extend(names.iter().cloned());
            }
            self.entries.push(names);
        }
        self.add(file);
        Ok(())
    }

    fn add(&mut self, file: File) {
        let first = self.models.len();
        self.models.extend(file.models);
        self.by_name.extend(file.by_name.into_iter().map(|(name, entry)| (name, first + entry.model)));
        self.used_by_libc.extend(file.used_by_libc);
        self.variables.extend(file.variables);
    }

    /// Declares that a function returns a block that nothing else points into, as `-pta-allocators` does.
    pub fn declare_allocator(&mut self, name: &str) {
        self.declarations.push(Declaration { names: vec![name.into()], allocates: true, rule: None });
    }

    /// Declares that a function ends the life of the block in its last pointer argument, as `-pta-deallocators` does.
    pub fn declare_deallocator(&mut self, name: &str) {
        self.declarations.push(Declaration { names: vec![name.into()], allocates: false, rule: None });
    }

    #[doc(hidden)]
    pub fn declarations(&self) -> &[Declaration] {
        &self.declarations
    }

    /// The names of each entry in the user's files that neither allocates nor frees, nor replaces one of libc.
    #[doc(hidden)]
    pub fn entries(&self) -> &[Vec<Box<str>>] {
        &self.entries
    }

    /// The model of that name, in the words of format 1. For an intrinsic, the longest entry that is a prefix at a `.`, so
    /// that `llvm.memcpy` serves `llvm.memcpy.p0.p0.i64`.
    pub fn get(&self, name: &str) -> Option<&Model> {
        self.rule(name).map(|rule| &rule.model)
    }

    /// All that the model of that name says.
    #[doc(hidden)]
    pub fn rule(&self, mut name: &str) -> Option<&Rule> {
        loop {
            if let Some(&index) = self.by_name.get(name).or_else(|| self.by_name.get(&*rust_path(name)?)) {
                return Some(&self.models[index]);
            }
            name = name.rsplit_once('.').map(|(prefix, _)| prefix).filter(|prefix| is_intrinsic(prefix))?;
        }
    }

    #[doc(hidden)]
    pub fn variable(&self, name: &str) -> Option<&Variable> {
        self.variables.iter().rfind(|variable| variable.names.iter().any(|it| **it == *name))
    }

    /// Whether the model is a bundled one, of a name that ISO C does not reserve and that glibc declares `nothrow`.
    #[doc(hidden)]
    pub fn is_nothrow_in_glibc(&self, name: &str) -> bool {
        self.nothrow_in_glibc.contains(name)
    }

    /// Whether the model is a bundled one of another library than the language's own.
    #[doc(hidden)]
    pub fn is_third_party(&self, name: &str) -> bool {
        self.third_party.contains(name)
    }

    /// Whether libc, the dynamic loader or the C++ runtime may read or call this symbol if the program defines it.
    pub fn used_by_libc(&self, name: &str) -> bool {
        self.used_by_libc.contains(name)
            || self.variable(name).is_some()
            || rust_path(name).is_some_and(|path| self.used_by_libc.contains(&*path))
    }
}

pub(super) fn is_intrinsic(name: &str) -> bool {
    name.starts_with("llvm.")
}

impl Signature {
    /// Whether a model with this signature describes a call of type `call`.
    ///
    /// `call.params` may list the variable arguments or leave them out. `call.variadic` does not matter: C calls a
    /// function without a prototype as a variadic one, and the callee is the same.
    pub fn fits(&self, call: &Signature) -> bool {
        let enough =
            if self.variadic { call.params.len() >= self.params.len() } else { call.params.len() == self.params.len() };
        enough
            && self.result.fits(call.result)
            && self.params.iter().zip(&call.params).all(|(param, &given)| param.fits(given))
    }
}

impl Kind {
    fn fits(self, given: Kind) -> bool {
        self == given || (self == Kind::Any && given != Kind::Void)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_bundled_file_overrides_another() {
        let mut home = FxHashMap::default();
        for (path, text) in [CORE, EXTRA, THIRD_PARTY].concat() {
            for name in file::read(text.as_bytes()).unwrap().by_name.into_keys() {
                assert_eq!(home.insert(name.clone(), path), None, "{name} is also in {path}");
            }
        }
    }
}
