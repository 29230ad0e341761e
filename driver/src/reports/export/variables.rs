//! Names for the variables of the pointer IR, which knows them only by number.

use super::catalogue::Catalogue;
use super::pointers::assigned_local;
use pta_analyses::ir::{FuncId, ObjectId, Offsets, Op, Var};
use pta_bridge::llvm::{Opcode, Value};
use pta_bridge::lower::Lowered;
use rustc_hash::{FxHashMap, FxHashSet};

/// How a variable is defined.
#[derive(Clone, Copy, Default)]
pub struct Origin<'m> {
    /// A constant has none.
    pub function: Option<FuncId>,
    /// The parameter or instruction that it comes from.
    pub value: Option<Value<'m>>,
    /// The object that it is known to be the address of.
    pub address: Option<(ObjectId, Offsets)>,
    /// The variable that it lies at this distance from.
    shift: Option<(Var, Offsets)>,
    is_loaded: bool,
}

pub struct Variables<'m> {
    origins: Vec<Origin<'m>>,
    /// The first source variable that holds each, in the functions that have been `named`.
    holders: FxHashMap<Var, String>,
    named: FxHashSet<FuncId>,
}

impl<'m> Variables<'m> {
    pub fn new(lowered: &Lowered<'m>) -> Self {
        let (program, holders, named) = (&lowered.program, FxHashMap::default(), FxHashSet::default());
        let mut variables = Variables { origins: vec![Origin::default(); program.var_count()], holders, named };
        program.constants.iter().for_each(|op| variables.define(op, Origin::default()));
        for (id, function) in &program.functions {
            let mut params = lowered.value(function.site).params();
            for var in function.inputs() {
                let origin = Origin { function: Some(id), value: params.next(), ..Origin::default() };
                variables.origins[var.as_u32() as usize] = origin;
            }
        }
        for (at, statement) in program.statements() {
            let value = Some(lowered.value(statement.site));
            variables.define(&statement.op, Origin { function: Some(at.function), value, ..Origin::default() });
        }
        variables
    }

    fn define(&mut self, op: &Op, mut origin: Origin<'m>) {
        match *op {
            Op::Address { object, .. } => origin.address = Some((object, Offsets::ZERO)),
            Op::Load { .. } => origin.is_loaded = true,
            Op::Shift { src, by, .. } => {
                origin.address = self.origin(src).address.map(|(object, offsets)| (object, offsets.plus(by)));
                origin.shift = Some((src, by));
            }
            _ => {}
        }
        op.defs().iter().for_each(|var| self.origins[var.as_u32() as usize] = origin);
    }

    pub fn origin(&self, var: Var) -> Origin<'m> {
        self.origins[var.as_u32() as usize]
    }

    /// The source variable that holds it.
    pub fn holder(&mut self, catalogue: &mut Catalogue<'_, 'm>, var: Var) -> Option<String> {
        let id = self.origin(var).function?;
        if self.named.insert(id) {
            let function = catalogue.function(id);
            for value in function.params().chain(function.instructions()) {
                let Some(held) = catalogue.lowered.var_of(value) else { continue };
                let name = match value.opcode() {
                    Some(Opcode::LLVMAlloca) => None,
                    // What a load from memory reads is named in its own right, as in `%5 = limit`.
                    Some(Opcode::LLVMLoad) if self.origin(held).is_loaded => catalogue.names.variable(value),
                    _ => catalogue.names.holder(value),
                };
                let name = name.or_else(|| assigned_local(&mut catalogue.names, value));
                if let Some(name) = name.filter(|_| self.origin(held).function == Some(id)) {
                    self.holders.entry(held).or_insert(name);
                }
            }
        }
        self.holders.get(&var).cloned()
    }

    /// `&table+8`, `p`, or failing those `%5`.
    pub fn name(&mut self, catalogue: &mut Catalogue<'_, 'm>, var: Var) -> String {
        let Origin { function, value, address, .. } = self.origin(var);
        if let Some((object, offsets)) = address {
            return format!("&{}", catalogue.names.target(object, offsets));
        }
        let name = self.holder(catalogue, var).or_else(|| catalogue.names.ir_name(value?));
        name.unwrap_or_else(|| {
            let word = match (var, function.map(|id| &catalogue.lowered.program.functions[id])) {
                (Var::NULL, _) => "no address",
                (Var::UNINIT, _) => "uninitialised",
                (Var::UNKNOWN, _) => "unknown",
                (Var::EXPOSED, _) => "made from a number",
                (_, None) => "constant",
                (_, Some(function)) if function.varargs == Some(var) => "...",
                (_, Some(function)) if function.results.contains(&var) => "result",
                _ => "temporary",
            };
            word.to_owned()
        })
    }

    /// What an access through it touches: `table+8`, `*p` or `*(p+8)`.
    pub fn pointee(&mut self, catalogue: &mut Catalogue<'_, 'm>, var: Var) -> String {
        match self.origin(var) {
            Origin { address: Some((object, offsets)), .. } => catalogue.names.target(object, offsets),
            Origin { shift: Some((base, by)), .. } if self.holder(catalogue, var).is_none() => {
                format!("*({}{by})", self.name(catalogue, base))
            }
            _ => format!("*{}", self.name(catalogue, var)),
        }
    }
}
