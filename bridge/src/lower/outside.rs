//! Names the memory outside the module: arguments, the environment, streams, files, and cells in which the library keeps
//! pointers.
//!
//! While the only outside code is a library whose every call has a model, the world is *closed*, and these are objects
//! like any other. Once unknown code may run, it is *open*: that code can reach them all, so they escape. In between, the
//! library may hold pointers that have escaped. It can move bytes between those and files, but hands out no cell.
//! Invariant: each pointer into them that the program gets also points into `<library text>`, which has always escaped.
//! So it may alias an unknown pointer, and any call that touches the library's memory may write through it.

use super::constants::{Symbols, combine};
use super::function::Lowering;
use super::runtime_symbols::is_of_language_runtime;
use crate::llvm::{Module, Opcode, TypeKind, Value};
use pta_analyses::ir::{
    BlockId, Builder, Extent, Initialiser, Object, ObjectId, ObjectKind, Offsets, Op, Program, Site, Var,
};
use pta_analyses::models::{Models, Place};
use rustc_hash::FxHashMap;

const TEXT: &str = "library text";
const FILES: &str = "files";
const FIXED: &str = "fixed addresses";
const ENVIRONMENT: &str = "environment";
const ENVIRON: &str = "environ";

/// The virtual functions of buffers and facets to which a C++ stream hands its operands, as they are mangled.
const STREAM_HOOKS: [&str; 7] =
    ["6xsputnE", "6xsgetnE", "6do_getE", "6do_outE", "5do_inE", "8do_widenE", "9do_narrowE"];

#[derive(Default)]
pub(super) struct Outside {
    /// Unknown code may run.
    pub is_open: bool,
    /// The library may hold escaped pointers, or hand out unknown ones.
    pub has_unknown_pointers: bool,
    /// A C++ stream may hand its operands to the module's code.
    pub has_own_stream_buffers: bool,
    /// The module may set `environ` to an array of its own.
    has_own_environment: bool,
    /// The other variables of the library's in which the module may put pointers.
    overwritten: Vec<Var>,
    /// The object of each name, and its address.
    objects: FxHashMap<Box<str>, (ObjectId, Var)>,
    /// What the program gets for each name.
    pointers: FxHashMap<Box<str>, Var>,
    library: Option<Var>,
}

impl Outside {
    pub fn new(module: Module, models: &Models) -> Self {
        let is_environ = |it: &Value| models.variable(it.name()).is_some_and(|known| *known.names[0] == *ENVIRON);
        let is_hook = |it: Value| {
            !it.is_declaration()
                && !it.is_available_externally()
                && it.name().starts_with("_ZN")
                && STREAM_HOOKS.iter().any(|hook| it.name().contains(hook))
        };
        Outside {
            has_own_stream_buffers: module.functions().any(is_hook),
            has_own_environment: module.variables().filter(is_environ).any(may_get_pointer),
            ..Outside::default()
        }
    }
}

/// Whether the module may store a pointer in the variable.
fn may_get_pointer(variable: Value) -> bool {
    let is_number = variable.content_type().kind() == TypeKind::Integer;
    let is_harmless = |user: Value| match user.opcode() {
        Some(Opcode::LLVMLoad) => true,
        Some(Opcode::LLVMStore) => user.operand(0).is_zero() || (is_number && user.operand(0) != variable),
        _ => false,
    };
    !variable.users().all(is_harmless)
}

impl Lowering<'_, '_, '_> {
    /// A function of the library's keeps `value`, in a way that its model does not follow.
    pub fn hand_to_library(&mut self, value: Var, may_do_io: bool) {
        self.b.escape(value);
        self.symbols.outside.has_unknown_pointers |= !value.is_plain();
        // It may be a buffer, so files escape too. By a store they do so only if `value` turns out to have a target.
        if may_do_io && !value.is_plain() && !self.symbols.outside.is_open && !self.symbols.assumptions.numbers {
            let (files, inside) = (self.symbols.files(self.b.program), self.b.shift(value, Offsets::ANY));
            self.b.may_store(inside, files, Some(1));
        }
    }

    /// Any function of the library's may look for a variable, such as `TZ`.
    pub fn read_own_environment(&mut self) {
        if self.symbols.outside.has_own_environment && !self.symbols.outside.is_open {
            let cell = self.symbols.place(self.b.program, &Place::Cell(ENVIRON.into()));
            let array = self.b.load(cell, self.module.pointer_size());
            self.b.read(array, None);
        }
    }
}

impl<'m> Symbols<'m, '_> {
    /// The module uses a function or variable from outside that has no model.
    pub fn meet_unmodelled(&mut self, program: &mut Program, symbol: Value) {
        if !is_of_language_runtime(symbol.name()) {
            self.outside.is_open = true;
        } else if !self.outside.is_open {
            self.outside.has_unknown_pointers = true;
            self.escape_cell(program, &Place::Cell(FILES.into()));
        }
    }

    /// The library uses the module's definition of one of its variables in place of its own.
    pub fn meet_defined_variable(&mut self, program: &mut Program, variable: Value) {
        let known = self.settings.models.variable(variable.name());
        if let Some(known) = known.filter(|_| variable.content_type().kind() != TypeKind::Integer) {
            self.outside.has_unknown_pointers = true;
            self.escape_cell(program, &Place::Cell(known.names[0].clone()));
        }
    }

    fn escape_cell(&mut self, program: &mut Program, cell: &Place) {
        let value = self.place(program, cell);
        if value != Var::UNKNOWN {
            program.constants.push(Op::Escape { value });
        }
    }

    /// A new object of the library's, and its address.
    pub fn add_library_object(&mut self, program: &mut Program, name: &str, size: Option<u64>) -> (ObjectId, Var) {
        let site = Site::from_u32(self.sites.len().saturating_sub(1) as u32);
        let (object, address) = program.add_static(Object { kind: ObjectKind::Library, size, site });
        program.tables_mut().library_names.insert(object, name.into());
        (object, address)
    }

    /// The address of the object of that name, which holds what `holds` gives from the start.
    fn named(&mut self, program: &mut Program, name: &str, holds: impl FnOnce(&mut Self, &mut Program) -> Var) -> Var {
        if let Some(&(_, address)) = self.outside.objects.get(name) {
            return address;
        }
        // An object of no bytes holds no pointers.
        let (object, address) = self.add_library_object(program, name, (name == TEXT).then_some(0));
        self.outside.objects.insert(name.into(), (object, address));
        let value = holds(self, program);
        if !value.is_plain() {
            program.initialisers.push(Initialiser { object, at: Extent::new(Offsets::ANY, 1), value });
        }
        address
    }

    /// A pointer to anywhere in the object of that name, as the program may get it.
    fn pointer_into(
        &mut self,
        program: &mut Program,
        name: &str,
        holds: impl FnOnce(&mut Self, &mut Program) -> Var,
    ) -> Var {
        if let Some(&pointer) = self.outside.pointers.get(name) {
            return pointer;
        }
        let addresses = [self.named(program, name, holds), self.named(program, TEXT, |_, _| Var::NULL)];
        let pointer = combine(program, addresses, Offsets::ANY);
        self.outside.pointers.insert(name.into(), pointer);
        pointer
    }

    pub fn place(&mut self, program: &mut Program, place: &Place) -> Var {
        let is_given_out = matches!(place, Place::Text | Place::Record | Place::Stream);
        if is_given_out && (self.has_own_allocator || !self.is_sound()) {
            return self.library(program);
        }
        if !self.is_sound() {
            return Var::UNKNOWN;
        }
        match place {
            Place::Text => self.text(program),
            Place::Record => self.pointer_into(program, "library records", |this, program| this.place(program, place)),
            // Inline forms of `getc` and `putc` follow a stream's pointers into its buffer.
            Place::Stream => self.pointer_into(program, "streams", Self::file_contents),
            Place::Environment => self.pointer_into(program, ENVIRONMENT, Self::text),
            Place::Mapping => {
                let pages = [self.fixed_memory(program), self.file_contents(program)];
                combine(program, pages, Offsets::ZERO)
            }
            Place::Cell(name) => {
                let holds = self.settings.models.variable(name).and_then(|variable| variable.holds.as_ref());
                self.named(program, name, |this, program| holds.map_or(Var::NULL, |it| this.place(program, it)))
            }
        }
    }

    fn text(&mut self, program: &mut Program) -> Var {
        self.pointer_into(program, TEXT, |_, _| Var::NULL)
    }

    fn file_contents(&mut self, program: &mut Program) -> Var {
        if self.assumptions.numbers {
            return self.text(program);
        }
        self.pointer_into(program, FILES, |_, _| Var::NULL)
    }

    /// The cell that holds every address that has left the program as bytes or digits.
    pub fn files(&mut self, program: &mut Program) -> Var {
        if self.is_sound() { self.named(program, FILES, |_, _| Var::NULL) } else { Var::UNKNOWN }
    }

    /// What `main` gets as `argv`.
    pub fn arguments(&mut self, program: &mut Program) -> Var {
        self.pointer_into(program, "arguments", Self::text)
    }

    /// A pointer to anywhere in the memory that a program may know the address of, such as a device's.
    pub fn fixed_memory(&mut self, program: &mut Program) -> Var {
        self.pointer_into(program, FIXED, |_, _| Var::NULL)
    }

    /// What a pointer that is a constant number points to.
    pub fn constant_pointer(&mut self, program: &mut Program) -> Var {
        if !self.settings.whole_program || !self.is_sound() { Var::UNKNOWN } else { self.fixed_memory(program) }
    }

    /// `library` in a model: a pointer to anywhere in memory that the library owns, and that may hold anything.
    pub fn library(&mut self, program: &mut Program) -> Var {
        self.outside.has_unknown_pointers = true;
        // It then comes from the program's own pool.
        if self.has_own_allocator {
            return Var::UNKNOWN;
        }
        if self.outside.library.is_none() {
            let value = self.add_library_object(program, "library memory", None).1;
            program.constants.push(Op::Escape { value });
            // It may be any of the library's objects that have a name of their own.
            let text = if self.is_sound() { self.text(program) } else { Var::NULL };
            self.outside.library = Some(combine(program, [value, text], Offsets::ANY));
        }
        self.outside.library.unwrap_or(Var::UNKNOWN)
    }

    /// The address of a variable that the module only declares.
    pub fn declared_variable(&mut self, program: &mut Program, variable: Value<'m>) -> Var {
        let name = variable.name();
        let Some(known) = self.settings.models.variable(name).filter(|_| self.settings.whole_program) else {
            if !name.starts_with("_ZT") && name != "__dso_handle" {
                self.meet_unmodelled(program, variable);
            }
            // It may be another name for any variable that is visible, or the bound of a section.
            return Var::UNKNOWN;
        };
        let cell = self.place(program, &Place::Cell(known.names[0].clone()));
        if may_get_pointer(variable) && *known.names[0] != *ENVIRON {
            self.outside.overwritten.push(cell);
        }
        let text = self.text(program);
        combine(program, [cell, text], Offsets::ZERO)
    }

    /// Lets unknown code, if there is any, reach all that has a name. The last step of lowering.
    pub fn settle_outside(&mut self, program: &mut Program) {
        self.escape_followed_pointers(program);
        if !self.outside.is_open && self.forges_pointers {
            let value = self.fixed_memory(program);
            program.constants.push(Op::Expose { value });
        }
        let mut objects: Vec<_> =
            self.outside.objects.iter().map(|(name, &(object, address))| (object, address, name)).collect();
        objects.sort_unstable();
        for (object, value, name) in objects {
            program.tables_mut().shared.insert(object);
            if self.outside.is_open || **name == *TEXT {
                program.constants.push(Op::Escape { value });
            }
        }
        program.tables_mut().is_closed = !self.outside.is_open && !self.outside.has_unknown_pointers;
    }

    /// The library follows the strings of the environment, and what the program puts in its variables, at times that no
    /// model names.
    fn escape_followed_pointers(&mut self, program: &mut Program) {
        let Some(main) = program.main.filter(|_| !self.outside.is_open) else { return };
        let has_environment = self.outside.objects.contains_key(ENVIRONMENT);
        let environ = has_environment.then(|| self.place(program, &Place::Cell(ENVIRON.into())));
        let mut builder = Builder::new(program, main);
        builder.block = BlockId::EXIT;
        let array = environ.map(|cell| builder.load_range(cell, None));
        for &holder in self.outside.overwritten.iter().chain(&array) {
            let pointers = builder.load_range(holder, None);
            builder.escape(pointers);
        }
    }
}
