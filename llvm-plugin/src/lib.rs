//! pta's pointer analyses, for module passes that are written with [`llvm_plugin`].
//!
//! The crate links nothing of pta's. It finds `libpta.so` when a pass runs, so the host must load both plugins, in either
//! order. Start from [`Analysis::shared`]. `examples/guard.rs` is a whole pass.

mod analysis;
mod answers;
mod c_api;
mod error;
mod manager;
mod value;

pub use analysis::Analysis;
pub use answers::{
    Answer, Branch, Dependence, LivePointer, ModRef, Object, ObjectId, ObjectKind, Offsets, Place, Target,
};
pub use error::Error;
pub use value::Value;
