//! Flow-sensitive analysis at its plainest: carry each cell through every statement until nothing changes.
//!
//! It takes from the library Andersen's result, the call graph that follows from it, the list of cells, and which
//! objects are shared, framed or singletons. It uses no regions, definitions or versions.

use crate::naive::{Set, Values};
use pta_analyses::andersen::Andersen;
use pta_analyses::ir::{BlockId, Extent, FuncId, Function, ObjectId, Op, Point, Program, Var};
use pta_analyses::memory_ssa::MemorySsa;
use pta_analyses::query::Callees;
use pta_analyses::sets::{SetId, Sets};
use std::collections::{BTreeMap, BTreeSet};

/// What is settled about a cell before solving.
struct Cell {
    object: ObjectId,
    bytes: Extent,
    initial: Set,
    contents: Set,
    is_shared: bool,
    is_open: bool,
    frame: Option<FuncId>,
    /// The functions that may store to it, themselves or through calls.
    modifiers: BTreeSet<FuncId>,
    /// The functions that may reset it and then return.
    resetters: BTreeSet<FuncId>,
}

impl Cell {
    fn is_passed_through(&self, callee: FuncId) -> bool {
        self.modifiers.contains(&callee) && self.frame != Some(callee)
    }
}

struct Dense<'a> {
    program: &'a Program,
    andersen: &'a Andersen,
    memory: &'a MemorySsa<'a>,
    sets: Sets,
    values: Values<'a>,
    /// What each cell, by its number, holds at the start of a block, before a load, and at the end of a function.
    states: BTreeMap<Point, Vec<Set>>,
    returning: BTreeMap<FuncId, BTreeSet<BlockId>>,
}

pub fn solve(program: &Program, andersen: &Andersen) -> Vec<Set> {
    let (memory, sets) = MemorySsa::new(program, andersen);
    let returning = program.functions.iter().map(|(id, function)| (id, returning_blocks(function))).collect();
    let (values, states) = (Values::new(program), BTreeMap::new());
    let mut dense = Dense { program, andersen, memory: &memory, sets, values, states, returning };
    let cells: Vec<_> = memory.cells.values().map(|cell| dense.describe(cell)).collect();
    let is_escaped = |object| andersen.solution.sets.is_escaped(object);
    let entries = dense.values.call_from_outside(is_escaped);
    while std::mem::take(&mut dense.values.changed) {
        program.ops().for_each(|op| dense.values.apply(op, is_escaped));
        for function in program.functions.keys() {
            dense.visit(&cells, function, entries.contains(&function));
        }
    }
    program.vars().map(|var| dense.values.of(var)).collect()
}

fn reachable_blocks(function: &Function) -> BTreeSet<BlockId> {
    closure([BlockId::ENTRY].into(), |reached| {
        reached.iter().flat_map(|&it| &function.blocks[it].successors).copied().collect()
    })
}

fn closure<T: Ord>(mut set: BTreeSet<T>, more: impl Fn(&BTreeSet<T>) -> Vec<T>) -> BTreeSet<T> {
    loop {
        let count = set.len();
        set.extend(more(&set));
        if set.len() == count {
            return set;
        }
    }
}

fn returning_blocks(function: &Function) -> BTreeSet<BlockId> {
    let reachable = reachable_blocks(function);
    closure([BlockId::EXIT].into(), |returning| {
        let leads_there = |&block: &BlockId| function.blocks[block].successors.iter().any(|it| returning.contains(it));
        reachable.iter().copied().filter(leads_there).collect()
    })
}

impl<'a> Dense<'a> {
    fn describe(&self, cell: &pta_analyses::memory_ssa::Cell) -> Cell {
        let (program, sharing) = (self.program, &self.memory.sharing);
        let mut cell = Cell {
            object: cell.object,
            bytes: cell.bytes,
            initial: Set::default(),
            contents: Set::of(&self.sets, cell.contents),
            is_shared: sharing.is_shared(cell.object),
            is_open: self.sets.is_escaped(cell.object),
            frame: sharing.frame(program, cell.object),
            modifiers: BTreeSet::new(),
            resetters: BTreeSet::new(),
        };
        for it in program.initialisers.iter().filter(|it| it.object == cell.object && it.at.overlaps(cell.bytes)) {
            cell.initial.absorb(&Set::of(&self.sets, self.andersen.solution.of(it.value)));
        }
        let calls = || self.memory.calls.calls.values();
        let storers = program.statements().filter(|(_, it)| match it.op {
            Op::Store { address, value, size, certain } => {
                self.may_write(&cell, address, size) && (self.carries(value) || self.may_kill(&cell, size, certain))
            }
            _ => false,
        });
        cell.modifiers = closure(storers.map(|(at, _)| at.function).collect(), |known| {
            let modifies = |callee: &FuncId| known.contains(callee) && cell.frame != Some(*callee);
            calls().filter(|call| call.callees.functions.iter().any(modifies)).map(|call| call.at.function).collect()
        });
        if cell.is_shared {
            let returns = |at: Point| self.returning[&at.function].contains(&at.block);
            let direct =
                program.statements().filter(|&(at, it)| returns(at) && self.lets_outside_in(&cell, at, &it.op));
            cell.resetters = closure(direct.map(|(at, _)| at.function).collect(), |known| {
                let resetting = calls().filter(|call| call.callees.functions.iter().any(|it| known.contains(it)));
                resetting.filter(|call| returns(call.at)).map(|call| call.at.function).collect()
            });
        }
        cell
    }

    fn carries(&self, var: Var) -> bool {
        self.andersen.solution.of(var) != SetId::EMPTY
    }

    /// Whether Andersen names the cell among the targets of a store.
    fn may_write(&self, cell: &Cell, address: Var, size: u64) -> bool {
        let offsets = self.sets.targets(self.andersen.solution.of(address)).find(|it| it.0 == cell.object);
        offsets.is_some_and(|(object, starts)| {
            let bytes = Extent::new(starts, size);
            bytes.overlaps(cell.bytes) && self.program.objects[object].admits(bytes)
        })
    }

    fn may_kill(&self, cell: &Cell, size: u64, certain: bool) -> bool {
        let is_one_place = self.memory.sharing.is_singleton(cell.object) && cell.bytes.starts.as_exact().is_some();
        certain && is_one_place && cell.bytes.size <= size
    }

    fn callees(&self, at: Point) -> &'a Callees {
        let calls = &self.memory.calls;
        &calls.calls[calls.call_at(at).expect("the statement is a call")].callees
    }

    fn lets_outside_in(&self, cell: &Cell, at: Point, op: &Op) -> bool {
        match *op {
            Op::Sync | Op::Reenter => cell.is_shared,
            Op::Call(_) => cell.is_shared && self.callees(at).outside,
            Op::Store { address, value, .. } => {
                cell.is_open && self.andersen.solution.of(address).is_unknown() && self.carries(value)
            }
            _ => false,
        }
    }

    fn before(&self, at: Point, cell: usize) -> Set {
        self.states.get(&at).map(|state| state[cell].clone()).unwrap_or_default()
    }

    fn flow(&mut self, to: Point, cell: usize, set: &Set) {
        let state = self.states.entry(to).or_insert_with(|| vec![Set::default(); self.memory.cells.len()]);
        self.values.changed |= state[cell].absorb(set);
    }

    fn visit(&mut self, cells: &[Cell], function: FuncId, is_called_from_outside: bool) {
        let body = &self.program.functions[function];
        let start = |block| Point { function, block, index: 0 };
        let reachable = reachable_blocks(body);
        for (number, cell) in cells.iter().enumerate() {
            if cell.frame != Some(function) && cell.is_shared && is_called_from_outside {
                self.flow(start(BlockId::ENTRY), number, &cell.contents);
            }
            if cell.frame != Some(function) && self.program.main == Some(function) {
                self.flow(start(BlockId::ENTRY), number, &cell.initial);
            }
            // A cell that the function cannot change has one value in all of it, even where control never arrives.
            let is_constant = !cell.is_shared && !cell.modifiers.contains(&function);
            for (block, contents) in &body.blocks {
                let mut held = self.before(start(if is_constant { BlockId::ENTRY } else { block }), number);
                for (index, statement) in (0..).zip(&contents.statements) {
                    let at = Point { function, block, index };
                    if matches!(statement.op, Op::Load { .. }) {
                        self.flow(at, number, &held);
                    }
                    held = self.transfer(number, cell, at, &statement.op, held);
                }
                if block == BlockId::EXIT {
                    self.flow(Point { function, block, index: contents.statements.len() as u32 }, number, &held);
                }
                if reachable.contains(&block) {
                    contents.successors.iter().for_each(|&next| self.flow(start(next), number, &held));
                }
            }
        }
        for (block, contents) in &body.blocks {
            for (index, statement) in (0..).zip(&contents.statements) {
                if let Op::Load { dst: Some(dst), address, size } = statement.op {
                    let loaded = self.load(cells, Point { function, block, index }, address, size);
                    self.values.add(dst, &loaded);
                }
            }
        }
    }

    fn transfer(&mut self, number: usize, cell: &Cell, at: Point, op: &Op, mut held: Set) -> Set {
        let mut is_reset = self.lets_outside_in(cell, at, op);
        match *op {
            Op::Reenter => is_reset |= cell.modifiers.contains(&at.function),
            Op::Store { address, value, size, certain } if self.may_write(cell, address, size) => {
                let address = self.values.of(address);
                let written = address.accesses(self.program, size).find(|it| it.0 == cell.object).map(|it| it.1);
                let is_sole = !address.unknown && address.targets.len() == 1;
                let is_covered = is_sole && written.is_some_and(|bytes| bytes.covers(cell.bytes));
                if self.may_kill(cell, size, certain) && (address.is_empty() || is_covered) {
                    held = Set::default();
                }
                if written.is_some_and(|bytes| bytes.overlaps(cell.bytes)) {
                    held.absorb(&self.values.of(value));
                }
            }
            Op::Call(ref call) => {
                let (possible, found) = (self.callees(at), self.values.callees(call));
                let (through, past): (Vec<FuncId>, Vec<FuncId>) =
                    possible.functions.iter().partition(|&&callee| cell.is_passed_through(callee));
                for &callee in possible.functions.iter().filter(|&it| found.contains(it) && cell.frame != Some(*it)) {
                    self.flow(Point { function: callee, block: BlockId::ENTRY, index: 0 }, number, &held);
                }
                is_reset |= past.iter().any(|callee| cell.resetters.contains(callee));
                if !through.is_empty() && past.is_empty() && !possible.outside {
                    held = Set::default();
                }
                for function in through.into_iter().filter(|callee| found.contains(callee)) {
                    let index = self.program.functions[function].blocks[BlockId::EXIT].statements.len() as u32;
                    held.absorb(&self.before(Point { function, block: BlockId::EXIT, index }, number));
                }
            }
            _ => {}
        }
        if is_reset { cell.contents.clone() } else { held }
    }

    /// Bytes that are no cell hold what Andersen says they ever hold.
    fn load(&mut self, cells: &[Cell], at: Point, address: Var, size: u64) -> Set {
        let (program, coarse, address) = (self.program, self.andersen.solution.of(address), self.values.of(address));
        let mut loaded = Set { unknown: address.unknown, ..Set::default() };
        for (&object, &offsets) in &address.targets {
            let named = self.sets.targets(coarse).find(|it| it.0 == object && !program.objects[object].is_read_only());
            let parts = named.map_or(vec![offsets], |it| it.1.parts().filter(|part| part.meets(offsets)).collect());
            let extents = parts.into_iter().map(|starts| Extent::new(starts, size));
            for bytes in extents.filter(|&bytes| program.objects[object].admits(bytes)) {
                match cells.iter().position(|cell| named.is_some() && cell.object == object && cell.bytes == bytes) {
                    Some(cell) => loaded.absorb(&self.before(at, cell)),
                    None => {
                        let contents = self.andersen.contents(program, &mut self.sets, object, bytes);
                        loaded.absorb(&Set::of(&self.sets, contents))
                    }
                };
            }
        }
        loaded
    }
}
