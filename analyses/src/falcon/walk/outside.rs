//! What a path must forget when code runs that the walk does not follow.

use super::memory::{Background, Piece};
use super::state::{Datum, Provenance};
use super::walker::{Continues, Walker};
use crate::conditions::terms::{Cell, Term, Value};
use crate::falcon::build::statics::{Field, Mods};
use crate::falcon::graph::Action;
use crate::ir::details::Routine;
use crate::ir::{FuncId, Var};
use cranelift_entity::EntityRef;

/// A library's write of up to this many bytes leaves the rest of the object as it was.
const MAX_BOUNDED_WRITE: u64 = 256;

impl<'a> Walker<'a> {
    /// The objects that a value points into, as far as the path has met them.
    pub fn pointees(&self, value: Term, pointees: &mut Vec<Term>) {
        match self.joined.get(&value) {
            Some(pieces) => pointees.extend(pieces.iter().map(|piece| self.origin(piece.value.term))),
            None => pointees.push(self.origin(value)),
        }
    }

    /// The value goes where the walk does not see it. Its objects stay as they are, but are never taken to leak.
    pub fn lose_track_of(&mut self, value: Term) {
        let mut origins = Vec::new();
        self.pointees(value, &mut origins);
        for origin in origins {
            let is_own = matches!(self.formulas.value(origin), Value::Fresh { .. });
            if is_own && self.state.blocks.get(&origin).is_some_and(|block| !block.is_escaped) {
                self.block_mut(origin).is_escaped = true;
            }
        }
    }

    /// Some of the object's pointers have been read, and the walk does not know which. They may be written through.
    pub fn escape_contents(&mut self, origin: Term) {
        for value in self.block(origin).values().collect::<Vec<_>>() {
            if matches!(self.formulas.value(self.origin(value)), Value::Fresh { .. }) && self.origin(value) != origin {
                self.escape(value);
            }
        }
    }

    /// Unseen code gets the value, and may keep or change all that it leads to.
    pub fn escape(&mut self, value: Term) {
        let mut pending = Vec::new();
        self.pointees(value, &mut pending);
        let (first, is_outside) = (self.origin(value), self.routine().is_some());
        while let Some(origin) = pending.pop() {
            self.steps += 1;
            if let Value::Static(object) = self.formulas.value(origin) {
                if let Some(function) = self.code.program.objects[object].function() {
                    self.add_callback(function);
                }
                if self.code.statics.variable(object).is_none() {
                    continue;
                }
            } else if !self.state.blocks.contains_key(&origin) {
                continue;
            }
            let is_own = self.is_object(origin);
            let is_scalar = self.block(origin).size.is_some_and(|size| size <= 4);
            let block = self.written_block(origin);
            let values: Vec<_> = block.values().collect();
            block.background = match block.background {
                // An out-parameter gets whatever the callee likes.
                Background::Unset if values.is_empty() => Background::Unknown(Provenance::Free),
                _ if is_scalar && is_outside && origin == first => Background::Unknown(Provenance::Free),
                Background::Unknown(provenance) if values.is_empty() => Background::Unknown(provenance),
                _ => Background::Unknown(Provenance::Lost),
            };
            block.is_escaped |= is_own;
            block.cells.clear();
            block.element = None;
            values.into_iter().for_each(|value| self.pointees(value, &mut pending));
        }
    }

    fn add_callback(&mut self, function: FuncId) {
        if !self.state.callbacks.contains(&function) {
            self.state.callbacks.push(function);
            self.outcome.skipped.insert(function);
        }
    }

    /// Forgets what may lie at `cell` or after it. A write of `plain` data is taken to end before the next pointer.
    pub fn forget_from(&mut self, cell: Cell, is_plain: bool, provenance: Provenance) {
        self.drop_element(cell.origin);
        let start = if cell.index == Term::ZERO || is_plain { cell.at } else { i64::MIN };
        let cells = std::mem::take(&mut self.written_block(cell.origin).cells);
        self.steps += cells.len() as u64 / 4;
        let is_pointer = |piece: &&Piece| {
            let origin = self.origin(piece.value.term);
            piece.value.null.is_some() || self.state.blocks.contains_key(&origin) || self.is_object(origin)
        };
        let next_pointer = cells.iter().filter(|piece| is_plain && piece.at > start).find(is_pointer).map(|it| it.at);
        let is_kept = |piece: &Piece| piece.end() <= start || next_pointer.is_some_and(|end| piece.at >= end);
        let (kept, dropped): (Vec<_>, Vec<_>) = cells.into_iter().partition(is_kept);
        let block = self.block_mut(cell.origin);
        let was_blank = block.background == Background::Unset && dropped.iter().all(|piece| piece.at == start);
        block.background = if was_blank { Background::Unknown(provenance) } else { Background::Text(provenance) };
        block.cells = kept;
        dropped.iter().for_each(|piece| self.lose_track_of(piece.value.term));
    }

    /// A library writes unknown data to at most `size` bytes.
    pub fn overwrite(&mut self, cell: Cell, size: Option<u64>, is_plain: bool, provenance: Provenance) {
        let Some(size) = size.filter(|&size| size <= MAX_BOUNDED_WRITE && cell.index == Term::ZERO) else {
            return self.forget_from(cell, is_plain, provenance);
        };
        let block = self.block(cell.origin);
        if cell.at == 0 && block.size == Some(size) && block.cells.is_empty() {
            self.written_block(cell.origin).background = Background::Unknown(provenance);
            return;
        }
        let mut pieces = self.read_pieces(cell.origin, cell.at, size);
        for piece in &mut pieces {
            self.lose_track_of(piece.value.term);
            piece.value = self.unknown(provenance).into();
        }
        self.write_pieces(cell.origin, cell.at, &pieces);
    }

    /// A model's store, which says only what may be written where.
    pub fn library_store(&mut self, address: Var, value: Var, size: u64) -> Continues {
        let (address, stored) = (self.get(address), self.term(value));
        if self.routine() == Some(Routine::Output) && !self.is_object(self.origin(address.term)) {
            return Ok(());
        }
        let Some(mut cell) = self.touch(address, Action::Write)? else { return Ok(()) };
        self.lose_track_of(stored);
        // A write of unknown length is one byte at an offset that the model has just made up.
        let is_open_ended = size == 1 && matches!(self.formulas.value(cell.index), Value::Unknown { .. });
        if is_open_ended {
            cell.index = Term::ZERO;
        }
        let is_input = matches!(self.routine(), Some(Routine::Input | Routine::Foreign));
        let provenance = if is_input { Provenance::Free } else { Provenance::Lost };
        self.overwrite(cell, Some(size).filter(|_| !is_open_ended), value == Var::NULL, provenance);
        Ok(())
    }

    /// Other threads, signal handlers and foreign code may have run.
    pub fn synchronise(&mut self) {
        let is_foreign = self.routine() == Some(Routine::Foreign);
        if self.routine() == Some(Routine::Output) || (!is_foreign && self.state.callbacks.is_empty()) {
            return;
        }
        self.state.has_run_foreign |= is_foreign;
        for function in self.state.callbacks.clone() {
            self.forget_writes_of(function, &[]);
        }
        for origin in self.origins() {
            let is_shared = match self.formulas.value(origin) {
                Value::Static(object) => is_foreign && self.code.details.shared_globals.contains(&object),
                _ => false,
            };
            if is_shared {
                self.forget_shared_global(origin);
            } else if self.state.blocks[&origin].is_escaped && !self.state.blocks[&origin].cells.is_empty() {
                self.escape(origin);
            }
        }
    }

    /// Foreign code may set a global that it can name. A flag that it is only asked about is taken to stay as it is.
    fn forget_shared_global(&mut self, origin: Term) {
        let word = self.word();
        let block = self.block(origin);
        if block.written != 0 || block.cells.iter().any(|cell| cell.size >= word) || block.cells.is_empty() {
            self.escape(origin);
        }
    }

    /// In a fixed order.
    pub fn origins(&mut self) -> Vec<Term> {
        let mut origins: Vec<_> = self.state.blocks.keys().copied().collect();
        origins.sort_unstable();
        self.steps += origins.len() as u64 / 2;
        origins
    }

    /// Steps over a call of one of the program's functions.
    pub fn skip(&mut self, function: FuncId, args: &[Datum<'a>]) {
        self.outcome.skipped.insert(function);
        let dangling = self.count_dangling();
        let mut unknown_args = Vec::new();
        for arg in args {
            let cell = self.formulas.split(arg.term);
            if self.is_object(cell.origin) || self.joined.contains_key(&arg.term) {
                self.escape_to_callee(arg.term);
            } else {
                unknown_args.push(cell);
            }
        }
        self.forget_writes_of(function, &unknown_args);
        self.outcome.is_thinned |= self.count_dangling() < dangling;
    }

    /// How many cells point to freed blocks, once the route's free has run.
    fn count_dangling(&self) -> usize {
        if self.state.frees == 0 {
            return 0;
        }
        self.state.blocks.values().flat_map(|block| block.values()).filter(|&value| self.is_dangling(value)).count()
    }

    /// What the program's own code writes to an out-parameter is no free choice.
    fn escape_to_callee(&mut self, value: Term) {
        self.escape(value);
        let origin = self.origin(value);
        if self.state.blocks.get(&origin).is_some_and(|it| it.background == Background::Unknown(Provenance::Free)) {
            self.block_mut(origin).background = Background::Unknown(Provenance::Skipped);
        }
    }

    /// Forgets the cells that the function may write, in all objects that it can reach without being handed them.
    fn forget_writes_of(&mut self, function: FuncId, args: &[Cell]) {
        if self.is_from_main() && !self.state.skipped.contains(&function) {
            self.state.skipped.push(function);
        }
        let mods: &Mods = &self.code.schedule.mods[function.index()];
        for origin in self.origins() {
            let block = self.state.blocks[&origin].clone();
            let variable = match self.formulas.value(origin) {
                Value::Static(object) => match self.code.statics.variable(object) {
                    None => continue,
                    variable => variable,
                },
                Value::Fresh { .. } if !block.is_escaped => continue,
                _ => None,
            };
            // The callee may take over any block that it can see.
            for value in block.values() {
                if matches!(self.formulas.value(self.origin(value)), Value::Fresh { .. }) {
                    self.escape(value);
                }
            }
            if variable.is_some_and(|variable| mods.has_global(variable)) {
                self.escape(origin);
            } else if variable.is_none() || block.is_escaped {
                self.forget_fields(origin, mods, args);
            }
        }
    }

    fn forget_fields(&mut self, origin: Term, mods: &Mods, args: &[Cell]) {
        let starts: Vec<_> = args.iter().filter(|arg| arg.origin == origin).map(|arg| arg.at).collect();
        let is_written = |piece: &Piece| {
            let mut offsets = [0].iter().chain(&starts).map(|start| Some(piece.at.wrapping_sub(*start)));
            let has_field = |at| mods.has_field(Field::new(at, piece.size as u32));
            offsets.any(has_field) || (!starts.is_empty() && has_field(None))
        };
        let written: Vec<_> =
            self.block(origin).cells.iter().enumerate().filter(|(_, it)| is_written(it)).map(|it| it.0).collect();
        self.drop_element(origin);
        for place in written {
            let value = self.unknown(Provenance::Lost).into();
            let cells: &mut [Piece] = &mut self.written_block(origin).cells;
            cells[place].value = value;
        }
    }
}
