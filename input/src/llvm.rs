//! The boundary with the C++ that reads and links modules. `cxx/modules.h` says what each function does.

pub use bridge::*;
pub use pta_bridge::llvm::MAJOR;

#[cxx::bridge(namespace = "pta")]
mod bridge {
    struct Contents {
        is_archive: bool,
        members: Vec<Member>,
        /// The names of the objects that hold no bitcode.
        native: Vec<String>,
        /// The paths that a thin archive holds in place of members.
        linked: Vec<String>,
        /// Empty if the file could be read.
        error: String,
    }

    /// Where a module lies in its file. Only the members of an archive have names.
    struct Member {
        name: String,
        start: usize,
        end: usize,
    }

    /// What a linker sees of a module. Inline functions are left out, since each module has its own.
    #[derive(Default)]
    struct Symbols {
        strong: Vec<String>,
        weak: Vec<String>,
        undefined: Vec<String>,
        has_constructors: bool,
        /// Empty if the module could be read.
        error: String,
    }

    unsafe extern "C++" {
        include!("pta-input/cxx/modules.h");

        #[namespace = "llvm"]
        type Module = pta_bridge::llvm::RawModule;
        type Program;

        fn handle_fatal_errors();
        fn unpack(file: &[u8]) -> Contents;
        fn symbols(module: &[u8]) -> Symbols;

        fn new_program() -> UniquePtr<Program>;
        fn add(self: Pin<&mut Program>, module: &[u8]) -> String;
        fn drop_unused(self: Pin<&mut Program>, names: &[&str]);
        fn rebase_files(self: Pin<&mut Program>, base: &[u8]);
        fn bitcode(self: &Program) -> Vec<u8>;
        fn module(self: &Program) -> &Module;
    }
}
