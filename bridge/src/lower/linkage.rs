//! Gives each global its object, and decides what outside code can see or replace.

use super::constants::Symbols;
use super::loggers::Loggers;
use super::runtime_symbols::{is_of_cxx_library, is_used_by_runtime};
use crate::llvm::{Module, Value, ValueKind};
use pta_analyses::ir::{FuncId, Function, Object, ObjectKind, Op, Program, Var};
use rustc_hash::FxHashSet;

/// If the module defines one of these, the library's allocating functions run the module's own code.
fn is_allocator(name: &str) -> bool {
    let is_operator = ["_Znw", "_Zna", "_ZdlPv", "_ZdaPv"].iter().any(|prefix| name.starts_with(prefix));
    // The placement forms are defined in a header, and allocate nothing.
    let is_placement = ["mPv", "jPv", "PvS_"].iter().any(|suffix| name.ends_with(suffix));
    const NAMES: [&str; 8] =
        ["malloc", "calloc", "realloc", "free", "aligned_alloc", "memalign", "posix_memalign", "valloc"];
    (is_operator && !is_placement) || NAMES.contains(&name) || name.ends_with("__rust_alloc")
}

/// Whether the module defines `malloc`, `operator new` or one of their kin for all code to use.
pub fn defines_allocator(module: Module) -> bool {
    let mut symbols = module.functions().filter(|it| !it.is_declaration()).chain(module.indirect_symbols());
    symbols.any(|it| !it.has_local_linkage() && is_allocator(it.name().trim_start_matches("__wrap_")))
}

/// These install a function that the library then runs while it allocates, throws or formats.
fn installs_hook(name: &str) -> bool {
    ["_ZSt15set_new_handlerPFvvE", "_ZSt13set_terminatePFvvE"].contains(&name) || name.starts_with("register_printf_")
}

/// Whether the linker or the loader may find it by walking a section. `#pragma clang section` leaves attributes.
fn is_in_named_section(global: Value) -> bool {
    const PRAGMAS: [&str; 5] =
        ["bss-section", "data-section", "rodata-section", "relro-section", "implicit-section-name"];
    let is_plain_code = global.kind() == ValueKind::Function && global.section().starts_with(b".text");
    (!global.section().is_empty() && !is_plain_code) || PRAGMAS.iter().any(|name| global.has_text_attribute(name))
}

impl<'m> Symbols<'m, '_> {
    pub(super) fn declare_globals(&mut self, program: &mut Program) {
        let definitions: Vec<_> = self.module.functions().filter(|function| !function.is_declaration()).collect();
        for &function in &definitions {
            let id = self.add_function(program, function);
            if !self.is_replaceable(function) {
                self.index.functions.insert(function.id(), id);
            }
            if !function.has_local_linkage() && self.settings.whole_program && function.name() == "main" {
                program.main = Some(id);
            }
        }
        self.has_own_allocator |= defines_allocator(self.module);
        self.has_hooks = self.has_own_allocator || self.module.functions().any(|it| installs_hook(it.name()));
        self.has_own_streams = self.module.functions().any(|it| ["fopencookie", "funopen"].contains(&it.name()));
        let wrapped = |name: &'m str| name.strip_prefix("__wrap_").or(name.strip_prefix("__real_"));
        self.wrapped.extend(self.module.functions().filter_map(|function| wrapped(function.name())));
        self.outside.is_open |= self.has_hooks || self.has_own_streams || self.is_entered_like_main();
        if self.is_sound() && !self.assumptions.numbers && !self.has_hooks {
            let is_private = |it| !self.is_visible(it) && !self.is_replaceable(it);
            self.loggers = Loggers::find(self.module, self.settings.models, is_private);
        }
        let mut initialised = Vec::new();
        let nameless = self.module.variables().filter(|it| it.is_constant_variable() && !it.has_significant_address());
        let mergeable: FxHashSet<_> = nameless.filter_map(Value::initialiser).collect();
        for variable in self.module.variables() {
            let Some(initialiser) = variable.initialiser() else { continue };
            let size = self.module.allocation_size(variable.content_type()).filter(|_| !variable.is_common());
            let site = self.site(variable);
            let kind = kind_of(variable, mergeable.contains(&initialiser));
            let (object, address) = program.add_static(Object { kind, size, site });
            self.publish(program, variable, address);
            initialised.push((object, initialiser));
        }
        for (object, initialiser) in initialised {
            self.initialise(program, object, initialiser);
        }
        for global in definitions.into_iter().chain(self.module.indirect_symbols()) {
            if self.is_visible(global) || self.is_replaceable(global) {
                self.constant(program, global);
            }
            // A personality routine, prefix data and an ifunc's resolver are all used from outside.
            if global.kind() != ValueKind::Alias {
                global.operands().for_each(|operand| self.escape_constant(program, operand));
            }
        }
        self.unlowered.reverse();
    }

    /// Whether code other than `main` may get the arguments and the environment: a constructor, or a second call of `main`.
    fn is_entered_like_main(&self) -> bool {
        let list = self.module.variables().find(|it| it.name() == "llvm.global_ctors").and_then(Value::initialiser);
        let mut constructors = list.into_iter().flat_map(Value::operands).flat_map(Value::operands);
        constructors.any(|it| it.params().next().is_some())
            || self.module.functions().any(|it| it.name() == "main" && it.users().next().is_some())
    }

    fn add_function(&mut self, program: &mut Program, function: Value<'m>) -> FuncId {
        let id = program.functions.push(Function::new(self.site(function)));
        self.bodies.insert(function, id);
        self.unlowered.push((function, id));
        id
    }

    /// The address of a function. A declaration gets a body that does what a direct call of it would.
    pub(super) fn function_address(&mut self, program: &mut Program, function: Value<'m>) -> Var {
        let id = self.bodies.get(&function).copied().unwrap_or_else(|| self.add_function(program, function));
        let object = Object { kind: ObjectKind::Function(id), size: None, site: program.functions[id].site };
        let address = program.add_static(object).1;
        if function.is_declaration() { address } else { self.publish(program, function, address) }
    }

    /// Lets outside code see the definition at `address` if it can, and returns what the symbol's name stands for.
    pub(super) fn publish(&mut self, program: &mut Program, global: Value<'m>, address: Var) -> Var {
        let is_replaceable = self.is_replaceable(global);
        if is_replaceable || self.is_visible(global) {
            program.constants.push(Op::Escape { value: address });
        }
        // A table is often built from the variables of one section, and walked from its first entry to its last.
        let is_entry = global.kind() == ValueKind::Variable && is_in_named_section(global) && self.is_sound();
        self.outside.is_open |= is_entry && !global.name().starts_with("llvm.");
        self.meet_defined_variable(program, global);
        let meaning = if is_replaceable || is_entry { Var::UNKNOWN } else { address };
        self.constants.insert(global, meaning);
        self.index.pointers.insert(global.id(), meaning);
        meaning
    }

    pub(super) fn is_visible(&self, global: Value) -> bool {
        let name = global.name();
        // `llvm.used` and `llvm.global_ctors` list what the linker and the loader use.
        let is_placed =
            is_in_named_section(global) || global.has_attribute("presplitcoroutine") || global.has_attribute("naked");
        let is_used =
            || name.starts_with("llvm.") || self.settings.models.used_by_libc(name) || is_used_by_runtime(name);
        // The loader may bind libstdc++'s calls of its own instance of a template to the program's. That must not be
        // optimised for the program's calls alone, but under `calls` a report speaks of those only.
        let is_librarys_own = || {
            self.assumptions.calls && !self.is_optimising && global.is_inline_definition() && is_of_cxx_library(name)
        };
        let is_promised_unused = self.settings.whole_program && (!is_used() || is_librarys_own());
        is_placed || global.is_externally_initialised() || !(global.has_local_linkage() || is_promised_unused)
    }

    /// Whether the symbol may stand for something else than its definition here.
    ///
    /// Another compilation of an `inline` function has the same meaning, but may keep behaviour that the optimiser
    /// removed from this one. In a whole program there is no other compilation. A program may override a function of a
    /// shared library, and that works in practice although LLVM assumes that it changes nothing.
    pub(super) fn is_replaceable(&self, global: Value) -> bool {
        match global.kind() {
            _ if global.is_available_externally() => true,
            ValueKind::Function if global.has_attribute("naked") => true,
            ValueKind::Function | ValueKind::Alias if !self.settings.whole_program => {
                !global.has_exact_definition() || (self.may_be_overridden && !global.is_bound_locally())
            }
            _ => global.is_interposable() && !(global.is_common() && self.settings.whole_program),
        }
    }

    /// Assembly can name any symbol of its own module, whatever its linkage.
    pub(super) fn escape_named_in_assembly(&mut self, program: &mut Program) {
        let mut text = std::mem::take(&mut self.assembly);
        text.push_str(&String::from_utf8_lossy(self.module.assembly()));
        if text.trim().is_empty() {
            return;
        }
        self.outside.is_open = true;
        let is_separator = |c: char| !c.is_alphanumeric() && c != '_' && c != '.';
        let words: FxHashSet<_> = text.split(is_separator).collect();
        for global in self.module.globals().filter(|it| !it.is_declaration()) {
            // A name that is not UTF-8 reads as empty, which any text contains.
            let name = global.name();
            // Mach-O puts an underscore before each name.
            let is_word = words.contains(name) || words.contains(&*format!("_{name}"));
            if is_word || ((name.is_empty() || name.contains(is_separator)) && text.contains(name)) {
                self.escape_constant(program, global);
            }
        }
    }

    fn escape_constant(&mut self, program: &mut Program, constant: Value<'m>) {
        let value = self.constant(program, constant);
        program.constants.push(Op::Escape { value });
    }
}

/// A constant is `mergeable` if its address is not significant, or that of another with the same contents is not.
fn kind_of(variable: Value, mergeable: bool) -> ObjectKind {
    if variable.is_constant_variable() && !variable.is_externally_initialised() {
        ObjectKind::Constant { mergeable }
    } else if variable.is_thread_local() {
        ObjectKind::ThreadLocal
    } else {
        ObjectKind::Global
    }
}
