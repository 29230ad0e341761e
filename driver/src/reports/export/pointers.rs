//! `what=points-to`: the set of each parameter and instruction of pointer type.

use super::catalogue::{Catalogue, Numbered, some_of};
use super::picture::{EdgeKind, NodeKind, Picture, PictureNode};
use indexmap::IndexMap;
use pta_analyses::ir::{FuncId, ObjectId, Offsets, Op, Var};
use pta_analyses::query::PointsTo;
use pta_bridge::llvm::{Opcode, TypeKind, Value, ValueId};
use pta_bridge::lower::Lowered;
use pta_bridge::names::Names;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

pub struct Pointer<'m> {
    pub value: Value<'m>,
    /// What the source calls it: `p` or `&x`.
    pub name: Option<String>,
    pub function: usize,
    pub set: usize,
    /// Whether an instruction or a library call reads, and writes, through this very value.
    pub is_loaded: bool,
    pub is_stored: bool,
}

pub fn find<'m>(catalogue: &mut Catalogue<'_, 'm>, result: &mut dyn PointsTo) -> Vec<Pointer<'m>> {
    let mut pointers = Vec::new();
    for id in catalogue.chosen() {
        let owner = catalogue.function(id);
        if owner.is_declaration() {
            continue;
        }
        let function = catalogue.functions.insert_full(owner).0;
        let accesses = Accesses::of(catalogue.lowered, id);
        for value in owner.params().chain(owner.instructions()).filter(|it| it.ty().kind() == TypeKind::Pointer) {
            let Some(var) = catalogue.lowered.var_of(value) else { continue };
            let set = result.points_to(var);
            let (name, set) = (source_name(&mut catalogue.names, value), catalogue.number(result.sets(), set));
            let is_among = |uses: &Uses| value.users().any(|user| uses.contains(&(user.id(), var)));
            let (is_loaded, is_stored) = (is_among(&accesses.loads), is_among(&accesses.stores));
            pointers.push(Pointer { value, name, function, set, is_loaded, is_stored });
        }
    }
    pointers
}

/// Instructions, each with a variable that it uses as an address.
type Uses = FxHashSet<(ValueId, Var)>;

#[derive(Default)]
struct Accesses {
    loads: Uses,
    stores: Uses,
}

impl Accesses {
    fn of(lowered: &Lowered, function: FuncId) -> Self {
        let mut accesses = Accesses::default();
        // One instruction may become many accesses, at offsets from its operand.
        let mut operands = FxHashMap::default();
        for statement in lowered.program.functions[function].blocks.values().flat_map(|block| &block.statements) {
            let operand = |var| operands.get(&(statement.site, var)).copied().unwrap_or(var);
            let user = lowered.value(statement.site).id();
            match statement.op {
                Op::Shift { dst, src, .. } => _ = operands.insert((statement.site, dst), operand(src)),
                Op::Load { address, .. } => _ = accesses.loads.insert((user, operand(address))),
                Op::Store { address, .. } => _ = accesses.stores.insert((user, operand(address))),
                _ => {}
            }
        }
        accesses
    }
}

fn source_name<'m>(names: &mut Names<'_, 'm>, value: Value<'m>) -> Option<String> {
    match value.opcode() {
        Some(Opcode::LLVMAlloca) => names.variable(value).map(|name| format!("&{name}")),
        _ => names.holder(value).or_else(|| assigned_local(names, value)),
    }
}

/// The local that a value is stored in. At `-O0`, nothing else names a parameter.
pub fn assigned_local<'m>(names: &mut Names<'_, 'm>, value: Value<'m>) -> Option<String> {
    let stores = value.users().filter(|it| it.opcode() == Some(Opcode::LLVMStore) && it.operand(0) == value);
    let locals =
        stores.map(|store| store.operand(1)).filter(|it| it.is_static_alloca() && it.allocated_size() <= Some(8));
    // Uses come in no fixed order.
    locals.filter_map(|local| names.variable(local)).min().filter(|_| value.opcode() != Some(Opcode::LLVMAlloca))
}

/// The pointers of one function that share a set are one node. Where the source names any pointers, only those are shown.
pub fn draw<'m>(catalogue: &mut Catalogue<'_, 'm>, pointers: &[Pointer<'m>]) -> Picture<'m> {
    let mut picture = Picture::wide("points-to sets");
    let (mut targets, mut junctions) = (Targets::default(), FxHashMap::default());
    for pointers in pointers.chunk_by(|a, b| a.function == b.function) {
        let has_names = pointers.iter().any(|pointer| pointer.name.is_some());
        let mut by_set = IndexMap::<usize, Numbered<String>, FxBuildHasher>::default();
        for pointer in pointers.iter().filter(|it| it.value.opcode() != Some(Opcode::LLVMAlloca)) {
            let name = if has_names { pointer.name.clone() } else { catalogue.names.ir_name(pointer.value) };
            name.into_iter().for_each(|name| _ = by_set.entry(pointer.set).or_default().insert(name));
        }
        for (set, names) in by_set {
            let group = Some(picture.group_of(catalogue.functions[pointers[0].function]));
            let label = some_of(names.iter().cloned(), names.len());
            let node = picture.add(PictureNode { group, ..PictureNode::new(NodeKind::Variable, label) });
            let count = catalogue.sets[set].targets.len() + usize::from(catalogue.sets[set].is_unknown);
            if count <= 1 {
                targets.link(&mut picture, catalogue, (node, ""), set, EdgeKind::PointsTo);
                continue;
            }
            let junction = *junctions.entry(set).or_insert_with(|| {
                let junction = picture.add(PictureNode::new(NodeKind::Junction, ""));
                targets.link(&mut picture, catalogue, (junction, ""), set, EdgeKind::PointsTo);
                junction
            });
            picture.link(node, junction, EdgeKind::PointsTo, "");
        }
    }
    picture
}

/// The nodes of objects in one points-to graph. `None` is unknown memory.
#[derive(Default)]
pub struct Targets {
    group: Option<usize>,
    nodes: FxHashMap<Option<ObjectId>, usize>,
}

impl Targets {
    pub fn within(group: usize) -> Self {
        Targets { group: Some(group), nodes: FxHashMap::default() }
    }

    pub fn node(&mut self, picture: &mut Picture, names: &mut Names, object: Option<ObjectId>) -> usize {
        *self.nodes.entry(object).or_insert_with(|| {
            let node = match object {
                Some(object) => PictureNode::new(NodeKind::Memory, &*names.object(object)),
                None => PictureNode::new(NodeKind::Unknown, "unknown"),
            };
            picture.add(PictureNode { group: self.group, ..node })
        })
    }

    /// Draws an edge from a node, or from the field of it that has this name, to each member of a set.
    pub fn link(
        &mut self,
        picture: &mut Picture,
        catalogue: &mut Catalogue,
        (from, field): (usize, &str),
        set: usize,
        kind: EdgeKind,
    ) {
        let set = &catalogue.sets[set];
        let known = set.targets.iter().map(|&(object, offsets)| (Some(object), offsets));
        for (object, offsets) in known.chain(set.is_unknown.then_some((None, Offsets::ZERO))) {
            let to = self.node(picture, &mut catalogue.names, object);
            picture.link(from, to, kind, link_label(field, offsets));
        }
    }
}

/// `+8 to +16`: the field that holds a pointer, and where in its target that points.
pub fn link_label(field: &str, offsets: Offsets) -> String {
    if offsets == Offsets::ZERO { field.to_owned() } else { format!("{field} to {offsets}").trim_start().to_owned() }
}
