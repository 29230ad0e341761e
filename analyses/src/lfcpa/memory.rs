//! What a load or a store touches through a given set, and the summary nodes of Section 5.
//!
//! Accesses of one shape through one set share a *port*, in whichever context they run. Values flow from a store's port
//! to the bytes of summary nodes that it writes, on to the overlapping bytes that are read within its horizon, and to
//! the ports that read those. Invariant: a port that may have changed since it was last used is marked as news.

use super::cells::{Cells, Home};
use super::horizons::{HorizonId, Vantage};
use super::maps::{CellSet, Map, Maps, Value};
use crate::andersen::Andersen;
use crate::extent_map::ExtentMap;
use crate::ir::{Extent, ObjectId, Offsets, Program};
use crate::sets::SetId;
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap, entity_impl};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct ShapeId(u32);
entity_impl!(ShapeId);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct PortId(u32);
entity_impl!(PortId);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct VantageId(u32);
entity_impl!(VantageId);

/// All that matters about an access, apart from its address in one context.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Shape {
    /// Andersen's set for the address.
    pub coarse: SetId,
    pub size: u64,
    pub kind: Access,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Access {
    Load(VantageId),
    /// It has a horizon if it may put an address in a summary node.
    Store {
        certain: bool,
        carries: bool,
        horizon: Option<HorizonId>,
    },
}

#[derive(Default)]
pub(super) struct Port {
    /// The cells that are read or written: the paper's Ref or Def.
    pub cells: CellSet,
    /// The paper's Kill.
    pub killed: CellSet,
    /// What a store through an unknown pointer adds to the escaped cells.
    pub smeared: Map,
    /// What a load reads outside cells, or what a store has written so far.
    pub value: Value,
    /// Outside code, or a live load of a summary node, may read what the store writes.
    pub is_read: bool,
    written: Vec<usize>,
}

/// Bytes of a summary node, as the stores of one horizon write them or the loads of one vantage read them.
#[derive(Default)]
struct Part {
    value: Value,
    ports: Vec<PortId>,
    /// Of a written part, the parts that read it.
    readers: Vec<usize>,
}

/// The parts of one extent.
struct Parts<Side> {
    by_extent: SecondaryMap<ObjectId, ExtentMap<usize>>,
    groups: Vec<Vec<(Side, usize)>>,
    group_at: FxHashMap<(ObjectId, Extent), usize>,
}

impl<Side> Default for Parts<Side> {
    fn default() -> Self {
        Parts { by_extent: SecondaryMap::new(), groups: Vec::new(), group_at: FxHashMap::default() }
    }
}

impl<Side: PartialEq> Parts<Side> {
    /// The number of the part, which is `next` if it is new.
    fn find_or_add(&mut self, object: ObjectId, bytes: Extent, side: Side, next: usize) -> usize {
        let group = *self.group_at.entry((object, bytes)).or_insert_with(|| {
            self.by_extent[object].insert(bytes, self.groups.len());
            self.groups.push(Vec::new());
            self.groups.len() - 1
        });
        let group = &mut self.groups[group];
        group.iter().find(|part| part.0 == side).map(|part| part.1).unwrap_or_else(|| {
            group.push((side, next));
            next
        })
    }

    fn overlapping(&self, object: ObjectId, bytes: Extent) -> impl Iterator<Item = &(Side, usize)> {
        self.by_extent[object].overlapping(bytes).flat_map(|group| &self.groups[group])
    }
}

pub(super) struct Memory {
    program: Rc<Program>,
    andersen: Rc<Andersen>,
    cells: Rc<Cells>,
    pub shapes: PrimaryMap<ShapeId, Shape>,
    shape_ids: FxHashMap<Shape, ShapeId>,
    pub ports: PrimaryMap<PortId, Port>,
    port_at: FxHashMap<(ShapeId, SetId), PortId>,
    parts: Vec<Part>,
    /// Initialisers have no horizon, and are seen everywhere.
    written: Parts<Option<HorizonId>>,
    read: Parts<VantageId>,
    vantages: PrimaryMap<VantageId, Rc<Vantage>>,
    vantage_ids: FxHashMap<Rc<Vantage>, VantageId>,
    /// The ports whose value or `is_read` has changed.
    pub news: FixedBitSet,
    pub steps: u64,
    edges: usize,
}

fn sees(vantage: &Vantage, horizon: Option<HorizonId>) -> bool {
    horizon.is_none_or(|horizon| vantage.contains(horizon.index()))
}

impl Memory {
    pub fn new(program: &Rc<Program>, andersen: &Rc<Andersen>, cells: &Rc<Cells>, maps: &mut Maps) -> Self {
        let mut memory = Memory {
            program: program.clone(),
            andersen: andersen.clone(),
            cells: cells.clone(),
            shapes: PrimaryMap::new(),
            shape_ids: FxHashMap::default(),
            ports: PrimaryMap::new(),
            port_at: FxHashMap::default(),
            parts: Vec::new(),
            written: Parts::default(),
            read: Parts::default(),
            news: FixedBitSet::new(),
            vantages: PrimaryMap::new(),
            vantage_ids: FxHashMap::default(),
            steps: 0,
            edges: 0,
        };
        for initialiser in program.initialisers.iter().filter(|it| cells.homes[it.object] == Home::Summary) {
            let part = memory.written_part(initialiser.object, initialiser.at, None);
            let value = Value::new(andersen.solution.of(initialiser.value), false);
            memory.parts[part].value = maps.union(memory.parts[part].value, value);
        }
        memory
    }

    pub fn shape(&mut self, shape: Shape) -> ShapeId {
        *self.shape_ids.entry(shape).or_insert_with(|| self.shapes.push(shape))
    }

    pub fn vantage(&mut self, vantage: Vantage) -> VantageId {
        *self.vantage_ids.entry(vantage.into()).or_insert_with_key(|vantage| self.vantages.push(vantage.clone()))
    }

    pub fn known_port(&self, shape: ShapeId, address: SetId) -> Option<PortId> {
        self.port_at.get(&(shape, address)).copied()
    }

    /// Asking for the port of a load makes the summary nodes that it reads live.
    pub fn port(&mut self, maps: &mut Maps, shape: ShapeId, address: SetId) -> PortId {
        self.steps += 1;
        if let Some(known) = self.known_port(shape, address) {
            return known;
        }
        let id = self.ports.push(Port::default());
        self.port_at.insert((shape, address), id);
        let Shape { coarse, size, kind } = self.shapes[shape];
        let targets = maps.sets.targets(address).map(|(object, starts)| (object, Extent::new(starts, size)));
        let targets: Vec<_> = targets.filter(|&(object, bytes)| self.program.objects[object].admits(bytes)).collect();
        self.steps += 2 * targets.len() as u64;
        match kind {
            Access::Load(vantage) => {
                self.ports[id].value = if address.is_unknown() { Value::unknown() } else { Value::NOTHING };
                self.open_load(maps, id, coarse, &targets, vantage);
            }
            Access::Store { certain, carries, horizon } => {
                let cells = self.cells.named(&self.program, maps, address, size);
                let killed = if certain { self.killed(maps, coarse, address, size) } else { Map::EMPTY };
                let anything = if carries { Value::unknown() } else { Value::UNDEFINED };
                let smeared = if address.is_unknown() { maps.fill(self.cells.open, anything) } else { Map::EMPTY };
                let is_read = address.is_unknown() || targets.iter().any(|it| maps.sets.is_escaped(it.0));
                self.ports[id] = Port { cells, killed, smeared, is_read, ..Port::default() };
                for (object, bytes) in targets {
                    if horizon.is_some() && self.cells.homes[object] == Home::Summary {
                        let part = self.written_part(object, bytes, horizon);
                        self.parts[part].ports.push(id);
                        self.ports[id].is_read |= !self.parts[part].readers.is_empty();
                        self.ports[id].written.push(part);
                        self.edges += 2;
                    }
                }
            }
        }
        id
    }

    /// The cells that an access through `coarse` may touch in any context.
    pub fn reach(&self, maps: &mut Maps, coarse: SetId, size: u64) -> CellSet {
        let named = self.cells.named(&self.program, maps, coarse, size);
        if coarse.is_unknown() { maps.join(named, self.cells.open) } else { named }
    }

    /// Equation 1. A pointer with no target kills all that it could, which keeps the rule monotone. `?` beside one
    /// target does not weaken the update, since a store through it is undefined.
    fn killed(&self, maps: &mut Maps, coarse: SetId, address: SetId, size: u64) -> CellSet {
        let covered = match maps.sets.sole_target(address) {
            _ if address == SetId::EMPTY => self.reach(maps, coarse, size),
            Some((object, starts)) => {
                let bytes = Extent::new(starts, size);
                let cells = self.cells.overlapping(object, bytes);
                maps.cell_set(cells.filter(|&cell| bytes.covers(self.cells.places[cell].1)))
            }
            _ => Map::EMPTY,
        };
        maps.keep(covered, self.cells.replaceable)
    }

    fn open_load(
        &mut self,
        maps: &mut Maps,
        id: PortId,
        coarse: SetId,
        targets: &[(ObjectId, Extent)],
        vantage: VantageId,
    ) {
        let (mut cells, mut value) = (Vec::new(), self.ports[id].value);
        for &(object, bytes) in targets {
            let exact = bytes.starts.as_exact().and_then(|_| self.cells.at.get(&(object, bytes)).copied());
            let more = match self.cells.homes[object] {
                Home::Fixed => self.fixed(maps, object, bytes),
                Home::Summary => {
                    let part = self.read_part(maps, object, bytes, vantage);
                    self.parts[part].ports.push(id);
                    self.edges += 1;
                    self.parts[part].value
                }
                Home::Cells if exact.is_some() => {
                    cells.extend(exact);
                    continue;
                }
                Home::Cells if coarse.is_unknown() && maps.sets.is_escaped(object) => Value::unknown(),
                Home::Cells => {
                    let parts = maps.sets.offsets_into(coarse, object).into_iter().flat_map(Offsets::parts);
                    let parts = parts.filter(|part| part.meets(bytes.starts)).map(|it| Extent::new(it, bytes.size));
                    let found: Vec<_> = parts.map(|part| self.cells.at.get(&(object, part))).collect();
                    cells.extend(found.iter().flatten().copied());
                    Value::new(SetId::EMPTY, found.contains(&None))
                }
            };
            value = maps.union(value, more);
        }
        self.ports[id] = Port { cells: maps.cell_set(cells), value, ..Port::default() };
    }

    fn fixed(&self, maps: &mut Maps, object: ObjectId, bytes: Extent) -> Value {
        let contents = self.andersen.contents(&self.program, &mut maps.sets, object, bytes);
        let is_one_constant = self.program.objects[object].is_read_only() && bytes.starts.as_exact().is_some();
        Value::new(contents, contents == SetId::EMPTY || !is_one_constant)
    }

    /// What the bytes of an object without cells hold at a point. Some instance of a summary may always be fresh.
    pub fn held(&self, maps: &mut Maps, object: ObjectId, bytes: Extent, vantage: &Vantage) -> Value {
        if self.cells.homes[object] == Home::Fixed {
            return self.fixed(maps, object, bytes);
        }
        let seen = self.written.overlapping(object, bytes).filter(|part| sees(vantage, part.0));
        seen.fold(Value::UNDEFINED, |all, part| maps.union(all, self.parts[part.1].value))
    }

    fn written_part(&mut self, object: ObjectId, bytes: Extent, horizon: Option<HorizonId>) -> usize {
        let part = self.written.find_or_add(object, bytes, horizon, self.parts.len());
        if part == self.parts.len() {
            let readers = self.read.overlapping(object, bytes).filter(|reader| sees(&self.vantages[reader.0], horizon));
            let readers: Vec<_> = readers.map(|reader| reader.1).collect();
            self.steps += readers.len() as u64;
            self.edges += readers.len();
            self.parts.push(Part { readers, ..Part::default() });
        }
        part
    }

    fn read_part(&mut self, maps: &mut Maps, object: ObjectId, bytes: Extent, vantage: VantageId) -> usize {
        let part = self.read.find_or_add(object, bytes, vantage, self.parts.len());
        if part == self.parts.len() {
            let vantage = &self.vantages[vantage];
            self.parts.push(Part { value: self.held(maps, object, bytes, vantage), ..Part::default() });
            for &(_, written) in self.written.overlapping(object, bytes).filter(|it| sees(vantage, it.0)) {
                let Part { ports, readers, .. } = &mut self.parts[written];
                for &port in ports.iter().take_while(|_| readers.is_empty()) {
                    if !std::mem::replace(&mut self.ports[port].is_read, true) {
                        self.news.grow_and_insert(port.index());
                    }
                }
                readers.push(part);
                self.steps += 1;
                self.edges += 1;
            }
        }
        part
    }

    /// Adds `value` to the summary nodes that a store's port writes.
    pub fn write(&mut self, maps: &mut Maps, port: PortId, value: Value) {
        let value = Value::new(value.set(), true);
        let mut grows = |held: &mut Value| {
            self.steps += 1;
            let union = maps.union(*held, value);
            std::mem::replace(held, union) != union
        };
        if self.ports[port].written.is_empty() || !grows(&mut self.ports[port].value) {
            return;
        }
        for i in 0..self.ports[port].written.len() {
            let written = self.ports[port].written[i];
            if !grows(&mut self.parts[written].value) {
                continue;
            }
            for j in 0..self.parts[written].readers.len() {
                let reader = self.parts[written].readers[j];
                if grows(&mut self.parts[reader].value) {
                    let loads = self.parts[reader].ports.iter().filter(|&&it| grows(&mut self.ports[it].value));
                    self.news.extend(loads.map(|load| load.index()));
                }
            }
        }
    }

    /// The bytes of summary nodes that are live somewhere, each with all that it is read to hold.
    pub fn live_summaries(&self) -> impl Iterator<Item = ((ObjectId, Extent), impl Iterator<Item = Value>)> {
        let values = |group: usize| self.read.groups[group].iter().map(|part| self.parts[part.1].value);
        self.read.group_at.iter().map(move |(&place, &group)| (place, values(group)))
    }

    pub fn bytes(&self) -> usize {
        self.ports.len() * (size_of::<Port>() + 24) + self.parts.len() * (size_of::<Part>() + 24) + 12 * self.edges
    }
}
