//! Andersen's constraint graph, before any node is merged. Variables that never hold an address are left out.
//!
//! Its edges between registers are also those of the value-flow graph.

use super::catalogue::Catalogue;
use super::picture::{EdgeKind, NodeKind, Picture, PictureNode};
use super::variables::Variables;
use pta_analyses::budget::Budget;
use pta_analyses::ir::{Call, Callee, FuncId, ObjectId, Offsets, Op, Statement, Var};
use pta_analyses::query::{Callees, PointsTo};
use pta_analyses::sets::SetId;
use rustc_hash::FxHashMap;

/// A picture that has a node for each variable that it mentions.
pub struct Drawing<'a, 'l, 'm> {
    pub catalogue: &'a mut Catalogue<'l, 'm>,
    pub result: &'a mut dyn PointsTo,
    pub picture: Picture<'m>,
    pub variables: Variables<'m>,
    /// Whether `&x` has an edge to `&x+8`.
    shifts_addresses: bool,
    nodes: FxHashMap<Var, usize>,
}

pub fn draw<'m>(
    catalogue: &mut Catalogue<'_, 'm>,
    result: &mut dyn PointsTo,
    budget: Budget,
) -> Result<Picture<'m>, String> {
    let program = &catalogue.lowered.program;
    let mut drawing = Drawing::new(catalogue, result, Picture::tall("constraint graph"));
    drawing.shifts_addresses = true;
    drawing.registers(budget)?;
    for id in drawing.catalogue.chosen() {
        for op in program.functions[id].ops() {
            match *op {
                Op::Load { dst: Some(dst), address, .. } if drawing.carries(dst) => {
                    drawing.flow(address, dst, EdgeKind::Load, "");
                }
                Op::Store { address, value, .. } => drawing.flow(value, address, EdgeKind::Store, ""),
                _ => {}
            }
        }
    }
    drawing.initialisers();
    Ok(drawing.picture)
}

impl<'a, 'l, 'm> Drawing<'a, 'l, 'm> {
    pub fn new(catalogue: &'a mut Catalogue<'l, 'm>, result: &'a mut dyn PointsTo, picture: Picture<'m>) -> Self {
        let variables = Variables::new(catalogue.lowered);
        Drawing { catalogue, result, picture, variables, shifts_addresses: false, nodes: FxHashMap::default() }
    }

    pub fn carries(&mut self, var: Var) -> bool {
        self.result.points_to(var) != SetId::EMPTY
    }

    pub fn set_of(&mut self, var: Var) -> Option<usize> {
        let set = self.result.points_to(var);
        Some(self.catalogue.number(self.result.sets(), set))
    }

    pub fn group_of(&mut self, function: FuncId) -> usize {
        self.picture.group_of(self.catalogue.function(function))
    }

    pub fn node(&mut self, var: Var) -> usize {
        if let Some(&node) = self.nodes.get(&var) {
            return node;
        }
        let origin = self.variables.origin(var);
        let kind = match var {
            Var::UNKNOWN | Var::EXPOSED => NodeKind::Unknown,
            _ if origin.address.is_some() => NodeKind::Address,
            _ => NodeKind::Variable,
        };
        let (label, set) = (self.variables.name(self.catalogue, var), self.set_of(var));
        let group = origin.function.map(|function| self.group_of(function));
        let node = self.picture.add(PictureNode { kind, label, group, origin: origin.value, set });
        self.nodes.insert(var, node);
        node
    }

    fn flow(&mut self, from: Var, to: Var, kind: EdgeKind, label: &str) {
        if self.carries(from) {
            let (from, to) = (self.node(from), self.node(to));
            self.picture.link(from, to, kind, label);
        }
    }

    /// Draws how addresses move between registers in the chosen functions, and into and out of those.
    pub fn registers(&mut self, budget: Budget) -> Result<(), String> {
        for (id, function) in &self.catalogue.lowered.program.functions {
            let is_chosen = self.catalogue.is_chosen(id);
            for statement in function.blocks.values().flat_map(|block| &block.statements) {
                match &statement.op {
                    Op::Call(call) => self.call(id, statement, call),
                    op if is_chosen => self.assignment(op),
                    _ => {}
                }
                self.picture.check(budget, 0)?;
            }
            if is_chosen && self.catalogue.entries.contains(&self.catalogue.function(id)) {
                // Any integer may be an address, but only a pointer is worth an edge.
                let pointers = self.catalogue.function(id).params().filter_map(|it| self.catalogue.lowered.var_of(it));
                for input in pointers.collect::<Vec<_>>() {
                    self.flow(Var::UNKNOWN, input, EdgeKind::Argument, "");
                }
                function.results.iter().for_each(|&result| self.escape(result));
            }
        }
        Ok(())
    }

    fn assignment(&mut self, op: &Op) {
        match *op {
            Op::Copy { dst, .. } | Op::Phi { dst, .. } => op.for_each_use(|it| self.flow(it, dst, EdgeKind::Copy, "")),
            Op::Shift { dst, .. } if !self.shifts_addresses && self.variables.origin(dst).address.is_some() => {}
            Op::Shift { dst, src, by } => self.flow(src, dst, EdgeKind::Copy, &by.to_string()),
            Op::Escape { value } => self.escape(value),
            Op::Expose { value } => self.flow(value, Var::EXPOSED, EdgeKind::Copy, ""),
            _ => {}
        }
    }

    fn escape(&mut self, value: Var) {
        if value != Var::UNKNOWN {
            self.flow(value, Var::UNKNOWN, EdgeKind::Escape, "");
        }
    }

    fn call(&mut self, caller: FuncId, statement: &Statement, call: &Call) {
        let (lowered, is_chosen) = (self.catalogue.lowered, self.catalogue.is_chosen(caller));
        let callees = Callees::of(&lowered.program, self.result, call);
        for callee in callees.functions {
            if is_chosen || self.catalogue.is_chosen(callee) {
                let callee = &lowered.program.functions[callee];
                call.bind_args(callee, |from, to| self.flow(from, to, EdgeKind::Argument, ""));
                call.bind_results(callee, |from, to| self.flow(from, to, EdgeKind::Return, ""));
            }
        }
        if let (Callee::Indirect(pointer), true) = (call.callee, is_chosen) {
            let (group, origin) = (Some(self.group_of(caller)), Some(lowered.value(statement.site)));
            let (from, node) = (self.node(pointer), PictureNode::new(NodeKind::Statement, "indirect call"));
            let to = self.picture.add(PictureNode { group, origin, ..node });
            self.picture.link(from, to, EdgeKind::Pointer, "");
        }
        if callees.outside && is_chosen {
            call.args.iter().for_each(|arg| self.escape(arg.var));
            call.results.iter().for_each(|&result| self.flow(Var::UNKNOWN, result, EdgeKind::Return, ""));
        }
    }

    /// Draws how constants are made, and what globals start out holding. `function=` keeps what leads to its nodes.
    fn initialisers(&mut self) {
        let (program, is_whole) = (&self.catalogue.lowered.program, !self.catalogue.is_narrowed());
        let mut starts = FxHashMap::<ObjectId, Var>::default();
        // A constant comes after those that it is made of.
        for op in program.constants.iter().rev() {
            if let Op::Address { dst, object } = *op {
                starts.insert(object, dst);
            } else if op.defs().iter().any(|var| is_whole || self.nodes.contains_key(var)) {
                self.assignment(op);
            }
        }
        for initialiser in &program.initialisers {
            let (start, at) = (starts[&initialiser.object], initialiser.at.starts);
            if is_whole || self.nodes.contains_key(&start) {
                let label = if at == Offsets::ZERO { "initial".to_owned() } else { format!("initial {at}") };
                self.flow(initialiser.value, start, EdgeKind::Store, &label);
            }
        }
        for op in &program.constants {
            if matches!(op, Op::Escape { value } | Op::Expose { value } if self.nodes.contains_key(value)) {
                self.assignment(op);
            }
        }
    }
}
