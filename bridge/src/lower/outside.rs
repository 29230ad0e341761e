//! Names the memory outside the module: arguments, the environment, streams, files, and cells in which the library keeps
//! pointers.
//!
//! While the only outside code is a library whose every call has a model, the world is *closed*, and these are objects
//! like any other. Once unknown code may run, it is *open*: that code can reach them all, so they escape.
//! Invariant: each pointer into them that the program gets also points into `<library text>`, which has always escaped.
//! So it may alias an unknown pointer, and any call that touches the library's memory may write through it.

use super::constants::{Symbols, combine};
use crate::llvm::{Opcode, TypeKind, Value};
use pta_analyses::ir::{
    BlockId, Builder, Extent, Initialiser, Object, ObjectId, ObjectKind, Offsets, Op, Program, Site, Var,
};
use pta_analyses::models::Place;
use rustc_hash::FxHashMap;

const TEXT: &str = "library text";
const FILES: &str = "files";
const FIXED: &str = "fixed addresses";
const ENVIRONMENT: &str = "environment";

#[derive(Default)]
pub(super) struct Outside {
    /// Unknown code may run.
    pub is_open: bool,
    /// The object of each name, and its address.
    objects: FxHashMap<Box<str>, (ObjectId, Var)>,
    /// What the program gets for each name.
    pointers: FxHashMap<Box<str>, Var>,
    library: Option<Var>,
}

impl<'m> Symbols<'m, '_> {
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
        self.outside.is_open = true;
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
        let sets_pointer =
            |it: Value| it.opcode() == Some(Opcode::LLVMStore) && it.operand(0).ty().kind() != TypeKind::Integer;
        let is_accessed = |it: Value| matches!(it.opcode(), Some(Opcode::LLVMLoad | Opcode::LLVMStore));
        let known = self.settings.models.variable(variable.name()).filter(|_| self.settings.whole_program);
        match known {
            // The library follows what a program puts there, at times that no model names.
            Some(known) if variable.users().all(|user| is_accessed(user) && !sets_pointer(user)) => {
                let addresses = [self.place(program, &Place::Cell(known.names[0].clone())), self.text(program)];
                combine(program, addresses, Offsets::ZERO)
            }
            // It may be another name for any variable that is visible, or the bound of a section.
            _ => {
                self.outside.is_open |= !variable.name().starts_with("_ZT") && variable.name() != "__dso_handle";
                Var::UNKNOWN
            }
        }
    }

    /// Lets unknown code, if there is any, reach all that has a name. The last step of lowering.
    pub fn settle_outside(&mut self, program: &mut Program) {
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
        program.tables_mut().is_closed = !self.outside.is_open;

        // The library reads the strings of the environment whenever it likes.
        if let (Some(main), Some(&(_, environment))) = (program.main, self.outside.objects.get(ENVIRONMENT)) {
            let mut builder = Builder::new(program, main);
            builder.block = BlockId::EXIT;
            let strings = builder.load_range(environment, None);
            builder.escape(strings);
        }
    }
}
