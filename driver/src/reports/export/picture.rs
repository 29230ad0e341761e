//! The one graph type that every analysis is drawn in, and that both writers read.

use super::catalogue::Numbered;
use pta_analyses::budget::Budget;
use pta_bridge::llvm::Value;
use rustc_hash::FxHashMap;

/// About what a node or an edge takes, with its label and its share of the tables.
const BYTES_EACH: usize = 160;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NodeKind {
    Variable,
    Address,
    Load,
    Store,
    Statement,
    Join,
    /// What holds before the code that is shown runs.
    Input,
    Memory,
    Unknown,
    Function,
    /// A definition that outside code may call.
    Entry,
    Declaration,
    /// Stands for all that it leads to, so that those edges are drawn once.
    Junction,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum EdgeKind {
    Copy,
    Load,
    Store,
    Argument,
    Return,
    Escape,
    /// From a pointer to the load, store or call that goes through it.
    Pointer,
    Memory,
    /// A flow through memory that a strong update ends.
    Killed,
    PointsTo,
    MustPointTo,
    Dependence,
    Call,
    IndirectCall,
}

pub struct PictureNode<'m> {
    pub kind: NodeKind,
    pub label: String,
    pub group: Option<usize>,
    /// What gives it a place in the source.
    pub origin: Option<Value<'m>>,
    /// The number of the set that it holds or, for memory, that it stands for.
    pub set: Option<usize>,
}

impl PictureNode<'_> {
    pub fn new(kind: NodeKind, label: impl Into<String>) -> Self {
        PictureNode { kind, label: label.into(), group: None, origin: None, set: None }
    }
}

#[derive(PartialEq, Eq, Hash)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub kind: EdgeKind,
    pub label: String,
    /// The number of the set of places that the value travels in.
    pub set: Option<usize>,
}

pub struct Group<'m> {
    pub label: String,
    pub origin: Option<Value<'m>>,
}

#[derive(Default)]
pub struct Picture<'m> {
    /// What kind of graph it is.
    pub title: &'static str,
    /// Whether it reads best from left to right.
    pub is_wide: bool,
    pub groups: Vec<Group<'m>>,
    pub nodes: Vec<PictureNode<'m>>,
    pub edges: Numbered<Edge>,
    functions: FxHashMap<Value<'m>, usize>,
}

impl<'m> Picture<'m> {
    pub fn tall(title: &'static str) -> Self {
        Picture { title, ..Picture::default() }
    }

    pub fn wide(title: &'static str) -> Self {
        Picture { is_wide: true, ..Self::tall(title) }
    }

    pub fn add_group(&mut self, label: String, origin: Option<Value<'m>>) -> usize {
        self.groups.push(Group { label, origin });
        self.groups.len() - 1
    }

    pub fn group_of(&mut self, function: Value<'m>) -> usize {
        *self.functions.entry(function).or_insert_with(|| {
            self.groups.push(Group { label: function.source_name(), origin: Some(function) });
            self.groups.len() - 1
        })
    }

    pub fn add(&mut self, node: PictureNode<'m>) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// An edge that is there already is not added again.
    pub fn link(&mut self, from: usize, to: usize, kind: EdgeKind, label: impl Into<String>) {
        self.edges.insert(Edge { from, to, kind, label: label.into(), set: None });
    }

    /// Some graphs are far larger than the analysis that they show, which never holds them whole.
    pub fn check(&self, budget: Budget, steps: u64) -> Result<(), String> {
        let option = match ((self.nodes.len() + self.edges.len()) * BYTES_EACH) as u64 {
            bytes if bytes > budget.bytes => "-pta-memory",
            _ if steps > budget.steps => "-pta-budget",
            _ => return Ok(()),
        };
        Err(format!("the graph is too large to export; narrow it with function=NAME, or raise {option}"))
    }
}

impl NodeKind {
    pub fn name(self) -> &'static str {
        match self {
            NodeKind::Variable => "variable",
            NodeKind::Address => "address",
            NodeKind::Load => "load",
            NodeKind::Store => "store",
            NodeKind::Statement => "statement",
            NodeKind::Join | NodeKind::Junction => "join",
            NodeKind::Input => "input",
            NodeKind::Memory => "memory",
            NodeKind::Unknown => "unknown",
            NodeKind::Function | NodeKind::Entry | NodeKind::Declaration => "function",
        }
    }
}

impl EdgeKind {
    pub fn name(self) -> &'static str {
        match self {
            EdgeKind::Copy => "copy",
            EdgeKind::Load => "load",
            EdgeKind::Store => "store",
            EdgeKind::Argument => "argument",
            EdgeKind::Return => "return",
            EdgeKind::Escape => "escape",
            EdgeKind::Pointer => "pointer",
            EdgeKind::Memory => "memory",
            EdgeKind::Killed => "killed",
            EdgeKind::PointsTo => "points-to",
            EdgeKind::MustPointTo => "must-point-to",
            EdgeKind::Dependence => "dependence",
            EdgeKind::Call | EdgeKind::IndirectCall => "call",
        }
    }
}
