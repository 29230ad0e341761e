//! The program as walks read it: each variable has a register, and each statement comes with its side-table entries.

use crate::conditions::guards::Guard;
use crate::falcon::build::schedule::Schedule;
use crate::falcon::build::statics::Statics;
use crate::falcon::graph::Graphs;
use crate::ir::details::{Details, OutsideCall};
use crate::ir::scalars::{Branch, Meaning, Scalars, Test};
use crate::ir::{BlockId, Callee, FuncId, Function, Initialiser, ObjectId, Op, Program, Site, Statement, Var};
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};

const MAX_LOOP_BLOCKS: usize = 512;

#[derive(Clone, Copy, Default)]
pub(super) enum Operand {
    Register(u32),
    Number(u64),
    Null,
    Address(ObjectId, i64),
    /// Plain data, or a constant that is not understood.
    #[default]
    Opaque,
}

#[derive(Clone, Copy)]
pub(super) enum Instruction<'p> {
    Statement(&'p Op),
    Evaluate(Var, &'p Meaning),
    /// The statements of the call follow.
    Outside(&'p OutsideCall),
}

#[derive(Default)]
pub(super) struct CodeBlock<'p> {
    pub phis: Vec<(Var, &'p [(BlockId, Var)])>,
    pub instructions: Vec<(Site, Instruction<'p>)>,
    pub successors: &'p [BlockId],
    pub branch: Option<&'p Branch>,
}

pub(super) struct Body<'p> {
    pub blocks: PrimaryMap<BlockId, CodeBlock<'p>>,
    pub registers: u32,
    pub is_library: bool,
    pub never_returns: bool,
    /// Its statements and those of its callees, counted once for each call.
    pub weight: u32,
    pub callees: Vec<FuncId>,
    /// The registers of its phis.
    pub merged: Vec<u32>,
    /// The numbers of the parameters that it may store in memory.
    pub stored_params: Vec<usize>,
}

pub(crate) struct Code<'p> {
    pub program: &'p Program,
    pub scalars: &'p Scalars,
    pub details: &'p Details,
    pub schedule: &'p Schedule,
    pub statics: &'p Statics,
    pub(super) bodies: PrimaryMap<FuncId, Body<'p>>,
    pub(super) operands: SecondaryMap<Var, Operand>,
    pub(super) initialisers: FxHashMap<ObjectId, Vec<&'p Initialiser>>,
    /// The branches that decide whether a loop goes on.
    pub(super) loop_tests: FxHashSet<Site>,
    /// The ways out of branches, by their number, that lead to statements which no other way does.
    pub(super) arms: FxHashSet<(Site, usize)>,
    /// The calls through pointers that end such an arm and whose result is ignored, as those of error handlers are.
    pub(super) handler_calls: FxHashSet<Site>,
    /// The variables that hold the result of an allocation in their own function, whichever way control goes.
    pub(super) allocations: FxHashSet<Var>,
}

impl<'p> Code<'p> {
    pub fn new(
        program: &'p Program,
        scalars: &'p Scalars,
        details: &'p Details,
        schedule: &'p Schedule,
        graphs: &Graphs,
    ) -> Self {
        let mut code = Code {
            program,
            scalars,
            details,
            schedule,
            statics: &schedule.statics,
            bodies: PrimaryMap::new(),
            operands: SecondaryMap::new(),
            initialisers: FxHashMap::default(),
            loop_tests: FxHashSet::default(),
            arms: FxHashSet::default(),
            handler_calls: FxHashSet::default(),
            allocations: FxHashSet::default(),
        };
        for (&var, &(object, at)) in &code.statics.addresses {
            code.operands[var] = Operand::Address(object, at);
        }
        for initialiser in &program.initialisers {
            code.initialisers.entry(initialiser.object).or_default().push(initialiser);
        }
        for (id, function) in &program.functions {
            let body = code.body(id, function);
            code.bodies.push(body);
        }
        // Callees come first, but for the calls that close a cycle. Those count as too heavy to follow.
        for graph in graphs.values() {
            let body = &code.bodies[graph.function];
            let own: usize = body.blocks.values().map(|block| 1 + block.instructions.len()).sum();
            let callees = body.callees.iter().map(|&callee| code.bodies[callee].weight);
            let weight = callees.fold(own as u32, u32::saturating_add);
            let body = &mut code.bodies[graph.function];
            body.weight = weight;
            body.never_returns = graph.summary.as_ref().is_some_and(|summary| summary.promise == Guard::FALSE);
        }
        code
    }

    pub fn is_library(&self, function: FuncId) -> bool {
        self.bodies[function].is_library
    }

    /// One for each call that may run it.
    pub fn callees(&self, function: FuncId) -> &[FuncId] {
        &self.bodies[function].callees
    }

    fn body(&mut self, id: FuncId, function: &'p Function) -> Body<'p> {
        let mut body = Body {
            blocks: PrimaryMap::new(),
            registers: 0,
            is_library: self.details.library_functions.contains(&id),
            never_returns: false,
            weight: u32::MAX,
            callees: Vec::new(),
            merged: Vec::new(),
            stored_params: stored_params(function),
        };
        for var in function.inputs().chain(function.ops().flat_map(|op| op.defs().iter().copied())) {
            self.operands[var] = match self.scalars.meanings.get(&var) {
                Some(_) if self.details.nulls.contains(&var) => Operand::Null,
                Some(&Meaning::Number(number)) => Operand::Number(number),
                _ => {
                    body.registers += 1;
                    Operand::Register(body.registers - 1)
                }
            };
        }
        for (block, contents) in &function.blocks {
            let branch = self.scalars.branches.get(&(id, block));
            let mut code = CodeBlock { successors: &contents.successors, branch, ..CodeBlock::default() };
            for Statement { op, site } in &contents.statements {
                match op {
                    Op::Phi { dst, incoming } => code.phis.push((*dst, incoming)),
                    Op::Call(call) => body.callees.extend(self.schedule.callees(self.program, call).functions),
                    Op::Copy { dst, sources } if self.is_allocation(*site, sources) => {
                        _ = self.allocations.insert(*dst)
                    }
                    _ => {}
                }
                code.instructions.extend(self.instruction(op).map(|instruction| (*site, instruction)));
            }
            for &(dst, _) in &code.phis {
                if let Operand::Register(register) = self.operands[dst] {
                    body.merged.push(register);
                }
            }
            body.blocks.push(code);
        }
        self.find_loop_tests(&body);
        self.find_arms(function, &body);
        body
    }

    fn is_allocation(&self, site: Site, sources: &[Var]) -> bool {
        self.details.heap_calls.contains_key(&site) || matches!(sources, [only] if self.allocations.contains(only))
    }

    fn find_arms(&mut self, function: &Function, body: &Body) {
        let predecessors = function.predecessors();
        for block in body.blocks.values() {
            let Some(branch) = block.branch else { continue };
            for (way, &arm) in block.successors.iter().enumerate().filter(|(_, arm)| predecessors[**arm].len() == 1) {
                let Some(&(site, last)) = body.blocks[arm].instructions.last() else { continue };
                self.arms.insert((branch.site, way));
                if matches!(last, Instruction::Statement(Op::Call(call)) if matches!(call.callee, Callee::Indirect(_)))
                    && self.details.ignored_results.contains(&site)
                    && !matches!(branch.test, Test::Invoke)
                {
                    self.handler_calls.insert(site);
                }
            }
        }
    }

    /// A loop is taken to be the blocks from the target of a backward edge up to its start that lead to that start.
    fn find_loop_tests(&mut self, body: &Body) {
        for (latch, block) in &body.blocks {
            for &header in block.successors.iter().filter(|&&it| it <= latch && it != BlockId::EXIT) {
                let mut members = FxHashSet::from_iter([latch]);
                for id in (header.index()..=latch.index()).rev().take(MAX_LOOP_BLOCKS).map(BlockId::new) {
                    let CodeBlock { successors, branch, .. } = body.blocks[id];
                    if id != latch && !successors.iter().any(|it| members.contains(it)) {
                        continue;
                    }
                    members.insert(id);
                    if successors.iter().any(|it| !members.contains(it) && *it != header) {
                        self.loop_tests.extend(branch.map(|branch| branch.site));
                    }
                }
            }
        }
    }

    fn instruction(&self, op: &'p Op) -> Option<Instruction<'p>> {
        match *op {
            Op::Phi { .. } | Op::Expose { .. } | Op::Reenter => None,
            Op::Copy { dst, .. } | Op::Shift { dst, .. } => {
                match (self.scalars.meanings.get(&dst), self.details.outside_calls.get(&dst)) {
                    (Some(Meaning::Number(_)), _) => None,
                    (Some(meaning), _) => Some(Instruction::Evaluate(dst, meaning)),
                    (_, Some(call)) => Some(Instruction::Outside(call)),
                    _ => Some(Instruction::Statement(op)),
                }
            }
            _ => Some(Instruction::Statement(op)),
        }
    }
}

fn stored_params(function: &Function) -> Vec<usize> {
    let mut copies: FxHashMap<Var, usize> = function.params.iter().map(|param| param.var).zip(0..).collect();
    let mut stored = Vec::new();
    for op in function.ops() {
        match *op {
            Op::Copy { dst, ref sources }
                if let [only] = **sources
                    && let Some(&param) = copies.get(&only) =>
            {
                copies.insert(dst, param);
            }
            Op::Store { value, .. } => stored.extend(copies.get(&value)),
            _ => {}
        }
    }
    stored
}
