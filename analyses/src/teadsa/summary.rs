//! What a caller can reach of a function's graph, and how it is copied into the caller's (rules [BOTTOM-UP], section 4.3).
//!
//! A summary stops at shared and escaped nodes, so globals are never copied from graph to graph.
//! Invariant: each summary node has an *image* in the caller, or is *borrowed*: one parameter leads to it and nothing
//! else does, so that its fields can be laid over the argument's without making the two one node.

use super::graph::{Cell, Field, Flags, Graph, NodeId};
use super::local::Builder;
use super::places::Origin;
use super::sites::is_complete;
use crate::ir::{Call, Extent, FuncId, Offsets, Site, Var};
use crate::sets::SetId;
use cranelift_entity::EntityRef;
use rustc_hash::{FxHashMap, FxHashSet};

/// A summary has at most this many fields. The nodes past them are shared, which is to treat them without context.
const MAX_FIELDS: usize = 128;

#[derive(Clone, Default)]
pub(super) struct Summary {
    pub shape: Shape,
    /// Where each node of the shape is in the function's own graph.
    pub nodes: Vec<NodeId>,
}

/// All that a caller's graph depends on. Its cells name its own nodes.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Shape {
    pub nodes: Vec<Outline>,
    inputs: Vec<(Var, Cell)>,
    results: Vec<(Var, Cell)>,
}

#[derive(Clone, Default, PartialEq)]
pub(super) struct Outline {
    stride: i64,
    pub flags: Flags,
    fields: Vec<Field>,
    is_borrowed: bool,
    /// Whether the function may load a pointer to it that the caller stored.
    pub is_loaded: bool,
    /// Of a node that is only returned: its known allocation site, and the offset of that site's start.
    pub only: Option<(SetId, i64)>,
}

/// One callee at one call.
pub(super) struct Edge {
    pub callee: FuncId,
    pub site: Site,
    pub arguments: Vec<Argument>,
    /// The origin of each node of the summary, in the caller's graph.
    pub images: Vec<Option<Cell>>,
}

/// The origin of the summary's `node` lies `by` bytes from `base`.
#[derive(Clone, Copy)]
pub(super) struct Argument {
    pub node: usize,
    pub base: Cell,
    pub by: Offsets,
    /// What `base` points to, if that is a known allocation site.
    pub site: Option<SetId>,
}

impl Edge {
    /// Each way in which a pointer of the caller's may reach the callee: as an argument, or by being loaded.
    pub fn passed<'e>(&'e self, summary: &'e Summary) -> impl Iterator<Item = Argument> + 'e {
        let loaded = self.images.iter().enumerate().filter(|&(node, _)| summary.shape.nodes[node].is_loaded);
        let loaded = loaded.filter_map(|(node, &at)| Some(Argument { node, base: at?, by: Offsets::ZERO, site: None }));
        self.arguments.iter().copied().chain(loaded)
    }

    pub fn cells(&mut self) -> impl Iterator<Item = &mut Cell> {
        self.arguments.iter_mut().map(|argument| &mut argument.base).chain(self.images.iter_mut().flatten())
    }
}

/// The cells of a function's parameters and results.
pub(super) struct Interface {
    inputs: Vec<(Var, Cell)>,
    results: Vec<(Var, Cell)>,
    /// For each result, its known allocation site and the distance from that.
    sites: Vec<Option<(SetId, i64)>>,
}

/// Whether a caller learns all that it needs of the node's fields from its flags.
fn is_cut(flags: Flags) -> bool {
    flags.intersects(Flags::SHARED | Flags::ESCAPED)
}

impl Interface {
    pub fn cells(&mut self) -> impl Iterator<Item = &mut Cell> {
        self.inputs.iter_mut().chain(&mut self.results).map(|root| &mut root.1)
    }

    /// Shares the farthest nodes, until the summary is small. Returns how many.
    pub fn limit(&self, graph: &mut Graph) -> usize {
        let mut seen = FxHashSet::default();
        let roots = self.inputs.iter().chain(&self.results).map(|root| root.1.node);
        let mut order: Vec<_> = roots.filter(|&node| seen.insert(node)).collect();
        let (mut next, mut room, mut cuts) = (0, MAX_FIELDS, 0);
        while let Some(&id) = order.get(next) {
            next += 1;
            if is_cut(graph.nodes[id].flags) {
                continue;
            }
            if let Some(left) = room.checked_sub(graph.fields_of(id).len()) {
                room = left;
                order.extend(graph.fields_of(id).iter().map(|field| field.link.node).filter(|&node| seen.insert(node)));
            } else {
                graph.nodes[id].flags |= Flags::SHARED;
                cuts += 1;
            }
        }
        cuts
    }

    pub fn summarise(self, graph: &Graph) -> Summary {
        let mut copier = Copier { graph, summary: Summary::default(), numbers: FxHashMap::default(), uses: Vec::new() };
        let mut inputs: Vec<_> = self.inputs.iter().map(|&(var, cell)| (var, copier.refer_to(cell))).collect();
        copier.copy_fields(0, true);
        let first_output = copier.uses.len();
        let results: Vec<_> = self.results.iter().map(|&(var, cell)| (var, copier.refer_to(cell))).collect();
        copier.copy_fields(first_output, false);

        let Copier { mut summary, uses, .. } = copier;
        for &(_, Cell { node, .. }) in &inputs {
            let outline = &mut summary.shape.nodes[node.index()];
            // A finer analysis may find a lost node to be shared, and must not be the less precise for it (Theorem 2).
            outline.is_borrowed = uses[node.index()] == 1 && !is_complete(outline.flags);
        }
        for (&(_, Cell { node, offset }), site) in results.iter().zip(self.sites) {
            let outline = &mut summary.shape.nodes[node.index()];
            if let Some((site, by)) = site.filter(|_| uses[node.index()] == 1 && !is_cut(outline.flags)) {
                outline.only = Some((site, offset - by));
                outline.flags -= Flags::UNKNOWN | Flags::GLOBAL;
            }
        }
        inputs.sort_unstable_by_key(|input| input.0);
        (summary.shape.inputs, summary.shape.results) = (inputs, results);
        summary
    }
}

struct Copier<'g> {
    graph: &'g Graph,
    summary: Summary,
    numbers: FxHashMap<NodeId, usize>,
    /// How many roots and links lead to each node.
    uses: Vec<u32>,
}

impl Copier<'_> {
    fn refer_to(&mut self, Cell { node: id, offset }: Cell) -> Cell {
        let number = *self.numbers.entry(id).or_insert_with(|| {
            let node = &self.graph.nodes[id];
            // What a caller puts into a lost node escapes. Nothing else about the node concerns it.
            let (stride, flags) = match node.flags.contains(Flags::LOST) {
                true => (0, node.flags - Flags::SHARED - Flags::GLOBAL),
                false => (node.stride(), node.flags),
            };
            self.summary.shape.nodes.push(Outline { stride, flags, ..Outline::default() });
            self.summary.nodes.push(id);
            self.uses.push(0);
            self.uses.len() - 1
        });
        self.uses[number] += 1;
        Cell { node: NodeId::new(number), offset }
    }

    /// Copies the fields of the nodes from `next` on, and of all that they lead to.
    fn copy_fields(&mut self, mut next: usize, are_inputs: bool) {
        while let Some(&id) = self.summary.nodes.get(next) {
            let node = &self.graph.nodes[id];
            for field in self.graph.fields_of(id).iter().filter(|_| !is_cut(node.flags)) {
                let link = self.refer_to(field.link);
                self.summary.shape.nodes[link.node.index()].is_loaded |= are_inputs;
                self.summary.shape.nodes[next].fields.push(Field { link, ..*field });
            }
            next += 1;
        }
    }
}

impl Builder<'_> {
    pub fn interface(&mut self, function: FuncId) -> Interface {
        let function = &self.inputs.program.functions[function];
        let inputs = function.inputs().map(|input| (input, self.cell(input))).collect();
        let (mut results, mut sites) = (Vec::new(), Vec::new());
        for &result in &function.results {
            if let Some(cell) = self.value(result) {
                results.push((result, cell));
                sites.push(self.known_site(result).map(|(site, by)| (site, by.phase())));
            }
        }
        Interface { inputs, results, sites }
    }

    /// The allocation that a variable must point into, and how far (section 6.3).
    fn known_site(&self, var: Var) -> Option<(SetId, Offsets)> {
        let (base, by) = self.inputs.places.of(var).filter(|_| self.inputs.refinements.flow)?;
        let Origin::Allocation(site) = self.inputs.places.origin(base) else { return None };
        Some((site, self.inputs.sets.offsets(by)))
    }

    /// Copies the callee's summary into this graph, and joins it to the call's arguments and results.
    pub fn inline(&mut self, call: &Call, callee: FuncId, site: Site) {
        let (function, shape) = (&self.inputs.program.functions[callee], &self.inputs.summaries[callee].shape);
        let mut edge = self.copy_shape(callee, site);
        call.bind_args(function, |arg, param| {
            if let Ok(i) = shape.inputs.binary_search_by_key(&param, |input| input.0)
                && let Some(operand) = self.operand(arg)
            {
                let site = self.known_site(arg).map(|known| known.0);
                self.pass(&mut edge, operand, site, shape.inputs[i].1);
            }
        });
        call.bind_results(function, |returned, result| {
            if let Some(&(_, cell)) = shape.results.iter().find(|it| it.0 == returned) {
                self.define(result, image(&edge, cell));
            }
        });
        self.group.edges.push(edge);
    }

    /// Outside code passes anything that it can hold, and gets the results.
    pub fn call_from_outside(&mut self, callee: FuncId) {
        let shape = &self.inputs.summaries[callee].shape;
        let mut edge = self.copy_shape(callee, Site::default());
        for &(_, formal) in &shape.inputs {
            let anything = self.unifier.add_node(0, Flags::LOST);
            self.pass(&mut edge, (anything, Offsets::ZERO), None, formal);
        }
        shape.results.iter().for_each(|&(_, cell)| self.unifier.mark(image(&edge, cell), Flags::ESCAPED));
        self.group.edges.push(edge);
    }

    fn copy_shape(&mut self, callee: FuncId, site: Site) -> Edge {
        let nodes = &self.inputs.summaries[callee].shape.nodes;
        let images = nodes.iter().map(|it| (!it.is_borrowed).then(|| self.unifier.add_node(it.stride, it.flags)));
        let edge = Edge { callee, site, arguments: Vec::new(), images: images.collect() };
        for (outline, base) in nodes.iter().zip(&edge.images).filter_map(|(outline, base)| Some((outline, (*base)?))) {
            self.lay_fields(&edge, outline, base, Offsets::ZERO);
        }
        edge
    }

    fn pass(&mut self, edge: &mut Edge, (base, by): (Cell, Offsets), site: Option<SetId>, formal: Cell) {
        let node = formal.node.index();
        let outline = &self.inputs.summaries[edge.callee].shape.nodes[node];
        let to_origin = by.plus(Offsets::exact(-formal.offset));
        if outline.is_borrowed {
            self.unifier.mark(base, outline.flags & (Flags::ESCAPED | Flags::READ | Flags::WRITTEN));
            self.lay_fields(edge, outline, base, to_origin);
        } else {
            let actual = self.unifier.shift(base, by);
            self.unifier.unify(actual, image(edge, formal));
        }
        edge.arguments.push(Argument { node, base, by: to_origin, site });
    }

    fn lay_fields(&mut self, edge: &Edge, outline: &Outline, base: Cell, by: Offsets) {
        for field in &outline.fields {
            let at = Extent::new(field.at.starts.plus(by), field.at.size);
            self.unifier.link(base, at, field.ty, Some(image(edge, field.link)));
        }
    }
}

fn image(edge: &Edge, cell: Cell) -> Cell {
    edge.images[cell.node.index()].expect("only a parameter leads to a borrowed node").plus(cell.offset)
}
