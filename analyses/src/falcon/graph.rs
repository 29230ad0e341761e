//! The value-flow graph of one function (section 4.3), and the events that checkers look for in it.
//!
//! A node is one statement of the unrolled function. An edge leads from a producer to it, under a guard that leaves
//! out what holds anyway where the node stands. Invariant: the edges from one store to one load are merged into one,
//! whichever objects the value passes through.

use crate::conditions::guards::Guard;
use crate::conditions::terms::{CallId, Formulas, Term, Time};
use crate::falcon::build::memory::Memory;
use crate::falcon::build::summary::Summary;
use crate::falcon::build::unroll::{CopyId, Dag};
use crate::ir::{FuncId, Site};
use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// A function has one graph, or two if it is recursive. A graph's callees have lower numbers than it has.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct GraphId(u32);
entity_impl!(GraphId, "graph");

pub(crate) type Graphs = PrimaryMap<GraphId, Graph>;

/// A call, named from outside its function.
#[derive(Clone, Copy)]
pub(crate) struct Caller {
    pub graph: GraphId,
    pub call: CallId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct NodeId(pub u32);

#[derive(Clone, Copy)]
pub(crate) enum NodeKind {
    Statement(Site),
    /// A phi, or what a cell holds when a call starts or the function returns.
    Merge,
    /// A parameter or an auxiliary one.
    Input(Term),
    /// What a call returns or leaves in memory, with its node in the callee.
    Output {
        call: CallId,
        node: NodeId,
    },
    /// What a call leaves in a global that its summary had no room for. The term is that global's input.
    Unlisted {
        call: CallId,
        input: Term,
    },
}

pub(crate) struct ValueFlowNode {
    pub kind: NodeKind,
    pub block: CopyId,
    /// Its edges end where those of the next node start.
    first_edge: u32,
}

pub(crate) type Edges = SmallVec<[(NodeId, Guard); 4]>;

/// A value, and the node that produced it unless it is a constant.
#[derive(Clone, Copy)]
pub(crate) struct Flow {
    pub term: Term,
    pub node: Option<NodeId>,
}

#[derive(Clone, Copy)]
pub(crate) struct Moment {
    pub block: CopyId,
    pub time: Time,
}

/// What a statement does with the object that a pointer points into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Action {
    /// Reads it.
    Read,
    /// Writes to it.
    Write,
    /// Frees it.
    Free,
}

pub(crate) struct Access {
    pub action: Action,
    pub address: Term,
    pub at: Moment,
    pub when: Guard,
    pub site: Site,
}

/// A call, with one of the functions that it may run.
pub(crate) struct CallSite {
    pub callee: GraphId,
    pub args: Box<[Flow]>,
    /// The value of each of the callee's results, then of its auxiliary ones.
    pub outputs: Vec<Term>,
    pub at: Moment,
    pub when: Guard,
    /// That the call does not throw.
    pub returns: Guard,
    pub site: Site,
}

/// The value that a phi in `block` has if control comes from `from`. It is an older term than the phi.
pub(crate) struct Arm {
    pub block: CopyId,
    pub from: CopyId,
    pub phi: Term,
    pub value: Term,
}

pub(crate) struct Graph {
    pub function: FuncId,
    pub dag: Dag,
    pub formulas: Formulas,
    /// The path condition of each block.
    pub conditions: Vec<Guard>,
    /// For each block, what takes it to each of its successors.
    pub exits: Vec<SmallVec<[Guard; 2]>>,
    /// In the order of their blocks.
    pub arms: Vec<Arm>,
    pub nodes: Vec<ValueFlowNode>,
    pub edges: Vec<(NodeId, Guard)>,
    pub inputs: FxHashMap<Term, NodeId>,
    pub memory: Memory,
    /// In the order of their times, as are the calls.
    pub accesses: Vec<Access>,
    pub calls: PrimaryMap<CallId, CallSite>,
    /// What terms of callees stand for, by call.
    pub instances: FxHashMap<(CallId, Term), Term>,
    /// `None` if the function is not analysed, and its calls are opaque.
    pub summary: Option<Summary>,
}

impl Graph {
    pub fn new(function: FuncId, formulas: Formulas, memory: Memory) -> Self {
        Graph {
            function,
            dag: Dag::default(),
            formulas,
            conditions: Vec::new(),
            exits: Vec::new(),
            arms: Vec::new(),
            nodes: Vec::new(),
            edges: Vec::new(),
            inputs: FxHashMap::default(),
            memory,
            accesses: Vec::new(),
            calls: PrimaryMap::new(),
            instances: FxHashMap::default(),
            summary: None,
        }
    }

    pub fn add_node(
        &mut self,
        kind: NodeKind,
        block: CopyId,
        edges: impl IntoIterator<Item = (NodeId, Guard)>,
    ) -> NodeId {
        self.nodes.push(ValueFlowNode { kind, block, first_edge: self.edges.len() as u32 });
        self.edges.extend(edges);
        NodeId(self.nodes.len() as u32 - 1)
    }

    pub fn input_node(&mut self, input: Term) -> NodeId {
        if let Some(&node) = self.inputs.get(&input) {
            return node;
        }
        let node = self.add_node(NodeKind::Input(input), 0, []);
        self.inputs.insert(input, node);
        node
    }

    pub fn node(&self, node: NodeId) -> &ValueFlowNode {
        &self.nodes[node.0 as usize]
    }

    pub fn edges_to(&self, node: NodeId) -> &[(NodeId, Guard)] {
        let end = self.nodes.get(node.0 as usize + 1).map_or(self.edges.len(), |next| next.first_edge as usize);
        &self.edges[self.node(node).first_edge as usize..end]
    }

    /// Whether control can go from the one to the other.
    pub fn precedes(&self, first: Moment, second: Moment) -> bool {
        first.time < second.time && self.dag.reaches(first.block, second.block)
    }

    /// That `block` has run, by the time that `reader` does.
    pub fn has_run(&mut self, block: CopyId, reader: CopyId) -> Guard {
        if self.dag.dominates(block, reader) {
            return Guard::TRUE;
        }
        match self.formulas.given(self.conditions[block as usize], self.conditions[reader as usize]) {
            Guard::TRUE if !self.formulas.cubes.follows_paths() => Guard::MAYBE,
            guard => guard,
        }
    }

    pub fn steps(&self) -> u64 {
        self.dag.steps + self.formulas.steps
    }

    pub fn bytes(&self) -> usize {
        let blocks: usize = self.dag.blocks.iter().map(|block| size_of_val(block) + 4 * block.frontier.len()).sum();
        let lists = size_of_val(&*self.nodes) + size_of_val(&*self.edges) + size_of_val(&*self.accesses);
        blocks + lists + 3 * size_of::<CallSite>() * self.calls.len() + self.formulas.bytes() + self.memory.bytes()
    }

    pub fn trim(&mut self) {
        self.instances = FxHashMap::default();
        self.arms.shrink_to_fit();
        self.nodes.shrink_to_fit();
        self.edges.shrink_to_fit();
        self.accesses.shrink_to_fit();
        self.calls.shrink_to_fit();
        self.formulas.trim();
        self.memory.trim();
    }
}

/// The graph of a caller, and that of one of its callees, which always comes before it.
pub(crate) fn caller_and_callee(graphs: &mut Graphs, caller: GraphId, call: CallId) -> (&mut Graph, &Graph) {
    let callee = graphs[caller].calls[call].callee;
    let [caller, callee] = graphs.get_many_mut([caller, callee]).expect("no graph calls itself");
    (caller, callee)
}
