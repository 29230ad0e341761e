//! Every use that a solution makes of Andersen's rules, as a graph.
//!
//! A node, or *fact*, stands for what a variable holds, for the escape of an object, or for something that several statements share.
//! Invariant: a variable is unknown, and an object has escaped, if a path leads to it from [`Derivations::CAUSE`].

use super::{Leak, Rule, Step};
use crate::extent_map::ExtentMap;
use crate::graph::Adjacency;
use crate::ir::{Call, Callee, Extent, FuncId, Object, ObjectId, Op, Program, Site, Var};
use crate::query::{Callees, Solution};
use crate::sets::SetId;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Fact(pub u32);

pub(super) struct Edge {
    pub from: Fact,
    pub to: Fact,
    pub step: Option<Step>,
    /// The value itself flows along it, and not just its being unknown.
    pub carries: bool,
}

pub(super) struct Derivations {
    pub edges: Vec<Edge>,
    leaving: Adjacency,
    var_count: u32,
    object_count: u32,
}

impl Derivations {
    pub const CAUSE: Fact = Fact(0);

    pub fn new(program: &Program, solution: &Solution) -> Self {
        let (var_count, object_count) = (program.var_count() as u32, program.objects.len() as u32);
        let graph = Derivations { edges: Vec::new(), leaving: Adjacency::default(), var_count, object_count };
        let node_count = 1 + var_count + 2 * object_count;
        let mut builder = Builder {
            program,
            solution,
            graph,
            node_count,
            shared: FxHashMap::default(),
            cells: Default::default(),
            site: None,
        };
        builder.add_program();
        let Builder { mut graph, node_count, .. } = builder;
        let sources: Vec<_> = (0..).zip(&graph.edges).map(|(index, edge)| (edge.from.0, index)).collect();
        graph.leaving = Adjacency::from_edges(node_count as usize, &sources);
        graph
    }

    pub fn leaving(&self, node: Fact) -> impl Iterator<Item = usize> {
        self.leaving.of(node.0).iter().map(|&index| index as usize)
    }

    pub fn var(&self, node: Fact) -> Option<Var> {
        (1..=self.var_count).contains(&node.0).then(|| Var::from_u32(node.0 - 1))
    }

    pub fn escape(&self, object: ObjectId) -> Fact {
        Fact(1 + self.var_count + object.as_u32())
    }

    pub fn is_escape(&self, node: Fact) -> bool {
        (1..=self.object_count).contains(&node.0.wrapping_sub(self.var_count))
    }

    /// Where the chains of an object's address start.
    pub fn address(&self, object: ObjectId) -> Fact {
        Fact(1 + self.var_count + self.object_count + object.as_u32())
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Side {
    Read,
    Written,
}

/// A node that keeps `n` statements about `m` objects to `n + m` edges.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Shared {
    /// The accesses of one size through one set.
    Port(Side, SetId, u64),
    Cell(Side, ObjectId, Extent),
    /// A writable member of the set has escaped.
    Open(SetId),
    /// Each member of the set escapes.
    Leaked(SetId),
}

struct Builder<'a> {
    program: &'a Program,
    solution: &'a Solution,
    graph: Derivations,
    node_count: u32,
    shared: FxHashMap<Shared, Fact>,
    cells: [SecondaryMap<ObjectId, ExtentMap<Fact>>; 2],
    /// Constants have none.
    site: Option<Site>,
}

impl Builder<'_> {
    fn add_program(&mut self) {
        let program = self.program;
        program.constants.iter().for_each(|op| self.add_op(op));
        for initialiser in &program.initialisers {
            self.site = Some(program.objects[initialiser.object].site);
            let cell = self.shared(Shared::Cell(Side::Written, initialiser.object, initialiser.at));
            self.carry(initialiser.value, cell, Rule::Initialised);
            self.leak(self.graph.escape(initialiser.object), initialiser.value, Leak::StoredInEscaped);
        }
        for (_, statement) in program.statements() {
            self.site = Some(statement.site);
            self.add_op(&statement.op);
        }
        for (object, function) in program.objects.iter().filter_map(|(id, it)| Some((id, it.function()?))) {
            self.call_from_outside(self.graph.escape(object), function);
        }
        program.main.into_iter().for_each(|main| self.call_from_outside(Derivations::CAUSE, main));
    }

    fn add_op(&mut self, op: &Op) {
        match *op {
            Op::Address { dst, object } => {
                let site = self.site.unwrap_or(self.program.objects[object].site);
                let step = Some(Step { site, rule: Rule::Address(object) });
                self.graph.edges.push(Edge {
                    from: self.graph.address(object),
                    to: Fact::of(dst),
                    step,
                    carries: true,
                });
            }
            Op::Copy { dst, .. } | Op::Phi { dst, .. } | Op::Shift { dst, .. } => {
                op.for_each_use(|source| self.carry(source, Fact::of(dst), Rule::Derived));
            }
            Op::Load { dst: Some(dst), address, size } => {
                let (set, dst, from) = (self.solution.of(address).known_part(), Fact::of(dst), self.source(address));
                let (port, open) = (self.shared(Shared::Port(Side::Read, set, size)), self.shared(Shared::Open(set)));
                self.edge(port, dst, Some(Rule::Loaded), true);
                self.edge(from, dst, Some(Rule::LoadedThroughUnknown), false);
                self.edge(open, dst, Some(Rule::LoadedFromEscaped), false);
            }
            Op::Store { address, value, size, .. } if self.solution.of(value) != SetId::EMPTY => {
                let (set, from) = (self.solution.of(address).known_part(), self.source(address));
                let (port, open) =
                    (self.shared(Shared::Port(Side::Written, set, size)), self.shared(Shared::Open(set)));
                self.carry(value, port, Rule::Stored);
                self.leak(from, value, Leak::StoredThroughUnknown);
                self.leak(open, value, Leak::StoredInEscaped);
            }
            Op::Call(ref call) => self.call(call),
            Op::Escape { value } if self.site.is_some() => self.leak(Derivations::CAUSE, value, Leak::Given),
            Op::Escape { value } => {
                for (object, _) in self.solution.sets.targets(self.solution.of(value)) {
                    let step = Some(Step {
                        site: self.program.objects[object].site,
                        rule: Rule::Leaked(value, Leak::Visible),
                    });
                    let to = self.shared(Shared::Leaked(self.solution.of(value).known_part()));
                    self.graph.edges.push(Edge { from: Derivations::CAUSE, to, step, carries: false });
                }
            }
            Op::Expose { value } => self.carry(value, Fact::of(Var::EXPOSED), Rule::Exposed),
            _ => {}
        }
    }

    fn call(&mut self, call: &Call) {
        let callees = match call.callee {
            Callee::Direct(function) => vec![function],
            Callee::Indirect(pointer) => {
                let (set, from) = (self.solution.of(pointer), self.source(pointer));
                for from in [from, self.shared(Shared::Open(set.known_part()))] {
                    call.args.iter().for_each(|arg| self.leak(from, arg.var, Leak::PassedOutside));
                    for &result in &call.results {
                        self.edge(from, Fact::of(result), Some(Rule::ReturnedFromOutside), false);
                    }
                }
                Callees::named(self.program, &self.solution.sets, pointer, set).functions
            }
        };
        for callee in callees {
            let body = &self.program.functions[callee];
            call.bind_args(body, |from, to| self.carry(from, Fact::of(to), Rule::Passed(callee)));
            call.bind_results(body, |from, to| self.carry(from, Fact::of(to), Rule::Returned(callee)));
        }
    }

    fn call_from_outside(&mut self, from: Fact, function: FuncId) {
        let body = &self.program.functions[function];
        self.site = Some(body.site);
        body.inputs().for_each(|input| self.edge(from, Fact::of(input), Some(Rule::CalledFromOutside), false));
        body.results.iter().for_each(|&result| self.leak(from, result, Leak::ReturnedOutside));
    }

    fn edge(&mut self, from: Fact, to: Fact, rule: Option<Rule>, carries: bool) {
        let step = self.site.zip(rule).map(|(site, rule)| Step { site, rule });
        self.graph.edges.push(Edge { from, to, step, carries });
    }

    /// The node of a variable that the statement uses. One that is unknown from the start makes the statement a cause.
    fn source(&mut self, var: Var) -> Fact {
        if var != Var::UNKNOWN && var != Var::EXPOSED {
            return Fact::of(var);
        }
        let node = self.new_node();
        self.edge(Derivations::CAUSE, node, Some(Rule::Invented), false);
        self.edge(Fact::of(var), node, None, true);
        node
    }

    fn carry(&mut self, from: Var, to: Fact, rule: Rule) {
        if self.solution.of(from) != SetId::EMPTY {
            let from = self.source(from);
            self.edge(from, to, Some(rule), true);
        }
    }

    fn leak(&mut self, from: Fact, value: Var, how: Leak) {
        let set = self.solution.of(value).known_part();
        if set != SetId::EMPTY {
            let to = self.shared(Shared::Leaked(set));
            self.edge(from, to, Some(Rule::Leaked(value, how)), false);
        }
    }

    fn new_node(&mut self) -> Fact {
        self.node_count += 1;
        Fact(self.node_count - 1)
    }

    fn shared(&mut self, key: Shared) -> Fact {
        if let Some(&node) = self.shared.get(&key) {
            return node;
        }
        let (node, program, sets) = (self.new_node(), self.program, &self.solution.sets);
        self.shared.insert(key, node);
        let connect = |this: &mut Self, side, inner, outer, rule| match side {
            Side::Read => this.edge(inner, outer, rule, true),
            Side::Written => this.edge(outer, inner, rule, true),
        };
        match key {
            Shared::Port(side, set, size) => {
                for (object, starts) in sets.targets(set) {
                    let (bytes, contents) = (Extent::new(starts, size), &program.objects[object]);
                    if contents.admits(bytes) && (side == Side::Read || !contents.is_read_only()) {
                        let cell = self.shared(Shared::Cell(side, object, bytes));
                        connect(self, side, cell, node, None);
                    }
                }
            }
            Shared::Cell(side, object, bytes) => {
                self.cells[side as usize][object].insert(bytes, node);
                for other in self.cells[1 - side as usize][object].overlapping(bytes).collect::<Vec<_>>() {
                    connect(self, side, other, node, Some(Rule::Kept(object)));
                }
            }
            Shared::Open(set) => {
                let is_writable = |object: &Object| !object.is_read_only() && object.size != Some(0);
                for (object, _) in sets.targets(set).filter(|it| is_writable(&program.objects[it.0])) {
                    self.edge(self.graph.escape(object), node, None, false);
                }
            }
            // A clone may leak less than the statement's set, which is that of all its clones.
            Shared::Leaked(set) => {
                for (object, _) in sets.targets(set).filter(|&(object, _)| sets.is_escaped(object)) {
                    let step = Some(Step { site: program.objects[object].site, rule: Rule::Escapes(object) });
                    self.graph.edges.push(Edge { from: node, to: self.graph.escape(object), step, carries: false });
                }
            }
        }
        node
    }
}
