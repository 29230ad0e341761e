//! What all handles of one result share: the result, the values that may be asked about, and tables built on demand.

use super::types::{Lent, Status, Values, address};
use crate::host::{self, Watches};
use cxx::UniquePtr;
use pta_analyses::budget::Limits;
use pta_analyses::falcon::Falcon;
use pta_bridge::llvm::{Module, RawModule, RawValue, TypeKind, Value, ValueId, ValueKind};
use pta_driver::context::Context;
use pta_driver::solved::Solved;
use rustc_hash::FxHashMap;
use std::any::Any;
use std::cell::{Cell, RefCell, RefMut};
use std::rc::Rc;

/// Its values live only for as long as [`Shared::check`] passes.
pub struct Shared {
    module: &'static RawModule,
    solved: Option<Rc<Solved<'static>>>,
    pub falcon: Option<Rc<Solved<'static, Falcon>>>,
    pub budget: Limits,
    /// The globals, arguments and instructions in the module's order, with the constants that the instructions use.
    pub values: Vec<Value<'static>>,
    positions: FxHashMap<ValueId, usize>,
    watches: RefCell<UniquePtr<Watches>>,
    status: Cell<Status>,
    /// At most one of each type.
    tables: RefCell<Vec<Rc<dyn Any>>>,
}

impl Shared {
    /// The cache holds the result of the analysis `name`.
    pub fn new(context: Context, name: &str, module: &'static RawModule) -> Self {
        let view = Module::from(module);
        let (mut values, mut positions) = (Vec::new(), FxHashMap::default());
        let mut add = |value: Value<'static>| {
            positions.entry(value.id()).or_insert_with(|| {
                values.push(value);
                values.len() - 1
            });
        };
        view.globals().for_each(&mut add);
        for function in view.functions().filter(|function| !function.is_declaration()) {
            function.params().for_each(&mut add);
            for instruction in function.instructions() {
                let is_constant = |it: &Value| match it.kind() {
                    ValueKind::Plain => matches!(it.ty().kind(), TypeKind::Integer | TypeKind::Float),
                    kind => kind != ValueKind::Instruction,
                };
                instruction.operands().filter(is_constant).for_each(&mut add);
                add(instruction);
            }
        }
        // These live as long as their context, which outlives the module.
        let is_immortal = |it: &Value| {
            matches!(it.kind(), ValueKind::Null | ValueKind::Undefined | ValueKind::Plain | ValueKind::InlineAsm)
        };
        let watched: Vec<_> = values.iter().filter(|it| !is_immortal(it)).map(|value| value.id().0).collect();
        let mut watches = host::new_watches();
        // SAFETY: they were just read from the module.
        unsafe { watches.pin_mut().watch(&watched) };
        Shared {
            module,
            solved: context.cache.get(name, module),
            falcon: context.cache.get(name, module),
            budget: context.options.budget,
            values,
            positions,
            watches: watches.into(),
            status: Status::Ok.into(),
            tables: RefCell::default(),
        }
    }

    /// The table of type `T`, which is built for the first query that needs it.
    pub fn table<T: Any>(&self, build: impl FnOnce() -> T) -> Rc<T> {
        let known = self.tables.borrow().iter().find_map(|table| table.clone().downcast().ok());
        known.unwrap_or_else(|| {
            let table = Rc::new(build());
            self.tables.borrow_mut().push(table.clone());
            table
        })
    }

    /// Whether the result may still answer.
    pub fn check(&self) -> Result<(), Status> {
        let mut events = Vec::new();
        self.watches.borrow_mut().pin_mut().take_events(&mut events);
        if !events.is_empty() {
            self.status.set(Status::Stale);
        }
        match self.status.get() {
            Status::Ok => Ok(()),
            status => Err(status),
        }
    }

    /// Ends the answers, after a query has panicked.
    pub fn fail(&self, fault: &str) -> Status {
        host::warn(self.module, &format!("{fault}; this result gives no more answers"));
        self.status.set(Status::Fault);
        Status::Fault
    }

    pub fn points_to(&self) -> Result<&Solved<'static>, Status> {
        self.solved.as_deref().ok_or(Status::WrongAnalysis)
    }

    /// The result, if it is of this analysis.
    pub fn result_of<T: Any>(&self) -> Result<RefMut<'_, T>, Status> {
        let result = self.points_to()?.result();
        RefMut::filter_map(result, |it| (it as &mut dyn Any).downcast_mut()).map_err(|_| Status::WrongAnalysis)
    }

    /// The value at a caller's address, which is not followed.
    pub fn value(&self, raw: *const RawValue) -> Result<Value<'static>, Status> {
        let missing = if raw.is_null() { Status::Null } else { Status::Foreign };
        self.positions.get(&ValueId(raw as usize)).map(|&position| self.values[position]).ok_or(missing)
    }

    /// As [`Shared::value`], for a value that must be of some kind.
    pub fn value_that(&self, raw: *const RawValue, fits: fn(Value) -> bool) -> Result<Value<'static>, Status> {
        Some(self.value(raw)?).filter(|&value| fits(value)).ok_or(Status::WrongKind)
    }

    /// Lends the values, each once and in the module's order.
    pub fn list(&self, lent: &mut Lent, values: impl IntoIterator<Item = Value<'static>>, flags: u32) -> Values {
        let mut positions: Vec<_> = values.into_iter().map(|value| self.positions[&value.id()]).collect();
        positions.sort_unstable();
        positions.dedup();
        Values::new(lent, positions.into_iter().map(|position| address(self.values[position])), flags)
    }
}
