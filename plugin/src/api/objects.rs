//! The objects as callers see them: the program's, then the locals that lowering turned into registers.

use super::shared::Shared;
use super::types::{ANY_SIZE, Kind, Object, Status, address};
use pta_analyses::ir::ObjectKind;
use pta_bridge::llvm::{Value, ValueId};
use pta_bridge::lower::Lowered;
use pta_bridge::names::Names;
use rustc_hash::FxHashMap;
use std::ffi::CString;
use std::rc::Rc;

/// The `alloca`s that have no object in the program. Each is only loaded from and stored to, so nothing else points to it.
pub struct Unlisted {
    pub locals: Vec<Value<'static>>,
    /// The number that callers know each by.
    pub numbers: FxHashMap<ValueId, usize>,
}

#[derive(Default)]
pub struct Table {
    pub objects: Vec<Object>,
    /// What the objects' names point into.
    names: Vec<CString>,
}

impl Table {
    fn push(&mut self, name: &str, origin: Option<Value>, size: Option<u64>, kind: Kind, is_escaped: bool) {
        let name = CString::new(name.replace('\0', "\\0")).expect("no NUL is left");
        let (origin, size) = (origin.map_or(std::ptr::null(), address), size.unwrap_or(ANY_SIZE));
        self.objects.push(Object { name: name.as_ptr(), origin, size, kind, is_escaped });
        self.names.push(name);
    }
}

impl Shared {
    pub fn unlisted(&self, lowered: &Lowered<'static>) -> Rc<Unlisted> {
        self.table(|| {
            let is_unlisted = |it: &Value<'static>| it.is_static_alloca() && lowered.var_of(*it).is_none();
            let locals: Vec<_> = self.values.iter().copied().filter(is_unlisted).collect();
            Unlisted { numbers: locals.iter().map(|it| it.id()).zip(lowered.program.objects.len()..).collect(), locals }
        })
    }

    pub fn objects(&self) -> Result<Rc<Table>, Status> {
        let solved = self.points_to()?;
        Ok(self.table(|| {
            let (lowered, mut result) = (&solved.lowered, solved.result());
            let (mut table, mut names) = (Table::default(), Names::new(lowered));
            for (id, object) in &lowered.program.objects {
                let kind = match object.kind {
                    ObjectKind::Global | ObjectKind::ThreadLocal => Kind::Global,
                    ObjectKind::Constant { .. } => Kind::Constant,
                    ObjectKind::Function(_) => Kind::Function,
                    ObjectKind::Stack { .. } => Kind::Stack,
                    ObjectKind::Heap => Kind::Heap,
                    ObjectKind::Library => Kind::Library,
                };
                let origin = (object.kind != ObjectKind::Library).then(|| lowered.value(object.site));
                table.push(&names.object(id), origin, object.size, kind, result.sets().is_escaped(id));
            }
            for &local in &self.unlisted(lowered).locals {
                let owner = local.function().map(Value::source_name).unwrap_or_default();
                let name = names.variable(local).unwrap_or_else(|| names.register(local));
                table.push(&format!("{owner}::{name}"), Some(local), local.allocated_size(), Kind::Stack, false);
            }
            table
        }))
    }
}
