//! Loads, stores, allocations and frees, each with the checks that a sanitiser would make.

use super::faults::Cause;
use super::memory::{Background, Block, MAX_RANGE, Nullness, Piece};
use super::state::{Datum, Event, Provenance};
use super::walker::{Continues, Ended, Walker};
use crate::conditions::guards::Guard;
use crate::conditions::terms::{Cell, Term, Value};
use crate::falcon::finding::Bug;
use crate::falcon::graph::Action;
use crate::ir::details::{Family, Routine};
use crate::ir::scalars::Operator;
use crate::ir::{ObjectId, ObjectKind, Offsets, Op, Var};
use std::rc::Rc;

/// An address below this is a field of a null pointer.
const NULL_PAGE: u64 = 4096;
/// A path forks for each pointer that an unknown index may select, in an array of up to this many.
const MAX_ENUMERATED: u64 = 16;

impl<'a> Walker<'a> {
    pub fn run_statement(&mut self, op: &Op) -> Continues {
        match *op {
            Op::Address { dst, object } => {
                let address = self.allocate_object(object);
                self.set(dst, address.into());
            }
            Op::Copy { dst, ref sources } => {
                let value = match **sources {
                    [only] => self.handed_on(only),
                    _ => self.any_of(sources).into(),
                };
                self.define_read(dst, value);
            }
            Op::Shift { dst, src, by } => {
                let base = self.get(src);
                let term = self.shifted(base.term, by);
                self.set(dst, Datum { term, ..base });
            }
            Op::Load { dst: None, address: Var::UNKNOWN, .. } | Op::Store { address: Var::UNKNOWN, .. } => {}
            // A model lists what a function may access, also through arguments that may be null.
            Op::Load { address, .. } | Op::Store { address, .. }
                if self.routine().is_some() && self.holds_null(address) =>
            {
                for &dst in op.defs() {
                    let value = self.unknown(Provenance::Lost);
                    self.set(dst, value.into());
                }
            }
            Op::Load { dst: None, address, .. } => {
                let address = self.get(address);
                self.touch(address, Action::Read)?;
            }
            Op::Load { dst: Some(dst), address, size } => {
                let address = self.get(address);
                let value = self.load(address, size)?;
                self.define_read(dst, value);
            }
            Op::Store { address, value, size, certain: true } => {
                let (address, value) = (self.get(address), self.handed_on(value));
                self.store(address, size, value)?;
            }
            Op::Store { address, value, size, certain: false } => self.library_store(address, value, size)?,
            Op::Free { address } => self.free_statement(address)?,
            Op::Escape { value } if self.routine() != Some(Routine::Output) => {
                let value = self.term(value);
                self.escape(value);
            }
            Op::Sync => self.synchronise(),
            _ => {}
        }
        Ok(())
    }

    fn holds_null(&mut self, address: Var) -> bool {
        let address = self.term(address);
        let origin = self.origin(address);
        let has_failed = self.state.blocks.get(&origin).is_some_and(|block| block.nullness == Nullness::Failed);
        has_failed || self.as_constant(origin).is_some()
    }

    /// A model's value that is one of several.
    fn any_of(&mut self, sources: &[Var]) -> Term {
        for &source in sources {
            let term = self.term(source);
            self.lose_track_of(term);
        }
        self.unknown(Provenance::Lost)
    }

    fn shifted(&mut self, base: Term, by: Offsets) -> Term {
        if let Some(at) = by.as_exact() {
            return self.formulas.offset(base, Term::ZERO, at);
        }
        let provenance = self.provenance_of_result(&[base]);
        let index = self.unknown(provenance);
        self.formulas.offset(base, index, 0)
    }

    /// Defines `dst`, and notes a fault if that is the source's read of a pointer which was never set.
    fn define_read(&mut self, dst: Var, mut value: Datum<'a>) {
        if let Some(&place) = self.unset_places.get(&value.term)
            && self.code.details.pointer_reads.contains(&dst)
            && !self.code.is_library(self.state.frame.invocation.function)
        {
            // Later reads of a local only follow from the first.
            if place.is_some() || !std::mem::replace(&mut self.state.frame.has_read_unset, true) {
                let cause = self.cause_of_object(place.map(|(origin, _)| origin));
                self.fault(Bug::Unset { offset: place.map_or(0, |(_, at)| at) }, cause);
            }
            value = self.unknown(Provenance::Lost).into();
            if let Some((origin, at)) = place.filter(|(origin, _)| self.state.blocks.contains_key(origin)) {
                self.write_bytes(origin, at, self.word(), value);
            }
        }
        self.set(dst, value);
    }

    fn allocate_object(&mut self, object: ObjectId) -> Term {
        let described = &self.code.program.objects[object];
        if let ObjectKind::Stack { .. } = described.kind {
            let time = self.tick();
            let origin = self.formulas.intern(Value::Fresh { object, is_heap: false, time });
            self.state.blocks.insert(origin, Block::new(Background::Unset, described.size).into());
            self.state.frame.locals.push(origin);
            return origin;
        }
        let Some(call) = self.code.details.heap_calls.get(&self.state.frame.site) else {
            return self.allocate(object, Family::Other, described.size);
        };
        let mut size = Some(1_u64).filter(|_| !call.size.is_empty());
        for &factor in &call.size {
            let factor = self.term(factor);
            size = size.zip(self.as_constant(factor)).and_then(|(size, factor)| size.checked_mul(factor));
        }
        let origin = self.allocate(object, call.family, size);
        if call.may_return_null {
            self.block_mut(origin).nullness = Nullness::Untested;
        }
        origin
    }

    pub fn allocate(&mut self, object: ObjectId, family: Family, size: Option<u64>) -> Term {
        let time = self.tick();
        let origin = self.formulas.intern(Value::Fresh { object, is_heap: true, time });
        let background =
            if family == Family::Other { Background::Unknown(Provenance::Lost) } else { Background::Unset };
        let allocation = Some((self.record(Event::Allocation), family));
        self.state.blocks.insert(origin, Block { allocation, ..Block::new(background, size) }.into());
        self.state.allocated = time;
        origin
    }

    /// Checks that an address can be accessed. `None` if what lies there means nothing. A null pointer ends the path.
    pub fn touch(&mut self, address: Datum<'a>, action: Action) -> Continues<Option<Cell>> {
        let cell = self.formulas.split(address.term);
        let origin = cell.origin;
        match self.formulas.value(origin) {
            Value::Number(number) if number < NULL_PAGE => return self.null_access(address, action),
            Value::Number(_) => return Ok(None),
            Value::Static(_) => return Ok(Some(cell)),
            Value::Fresh { is_heap: false, .. } if !self.state.blocks.contains_key(&origin) => {
                if !self.state.misused_locals.contains(&origin) {
                    self.state.misused_locals.push(origin);
                    self.fault(Bug::UseAfterReturn(action), self.cause_of_object(Some(origin)));
                }
                return Ok(None);
            }
            Value::Fresh { .. } => {}
            _ => {
                let is_null = self.formulas.equal(origin, Term::ZERO);
                match self.known(is_null) {
                    Some(true) => return self.null_access(address, action),
                    Some(false) => {}
                    None => {
                        let is_valid = self.formulas.not(is_null);
                        Rc::make_mut(&mut self.state.facts).assume(&self.formulas, is_valid);
                    }
                }
            }
        }
        let (site, is_in_routine) = (self.state.frame.site, self.routine().is_some());
        let block = self.block(origin);
        match (block.nullness, block.freed) {
            // `calloc` itself.
            (Nullness::Untested, None) if block.allocation.is_some_and(|(step, _)| step.place.site == site) => {}
            (Nullness::Failed, _) => return self.null_access(address, action),
            // The effects of one library call come in no order.
            (_, Some(free)) if is_in_routine && free.place.site == site => return Ok(None),
            (_, Some(free)) => {
                if block.misused.is_none() {
                    self.fault(Bug::UseAfterFree(action), Cause { source: Some(free), origin: Some(origin) });
                    self.block_mut(origin).misused = Some(self.state.place());
                }
                return Ok(None);
            }
            (Nullness::Untested, _) => {
                self.fault(Bug::UncheckedAllocation(action), self.cause_of_object(Some(origin)));
                self.block_mut(origin).nullness = Nullness::Trusted(site);
            }
            (Nullness::Trusted(first), None) => {
                if let Some((_, test)) = self.state.late_test.take_if(|(tested, _)| *tested == origin) {
                    self.tested_too_late(first, test);
                    self.block_mut(origin).nullness = Nullness::NotNull;
                }
            }
            (Nullness::NotNull, None) => {}
        }
        Ok(Some(cell))
    }

    /// A pointer that a callee has only tested, in order to be safe, says nothing about its callers.
    fn null_access<T>(&mut self, address: Datum<'a>, action: Action) -> Continues<T> {
        let origin = self.origin(address.term);
        let is_constant = self.formulas.as_number(origin).is_some();
        let test = match self.state.blocks.get(&origin) {
            Some(block) if block.nullness == Nullness::Failed => block.freed,
            _ if is_constant => None,
            _ => {
                let is_null = Event::Assumption(self.formulas.equal(origin, Term::ZERO));
                self.state.steps().find(|step| step.event == is_null)
            }
        };
        let here = self.state.place();
        let own_test = test.filter(|test| here.is_within(test.place.invocation));
        let failure = self.state.steps().find(|step| step.event == Event::AllocationFails);
        if own_test.is_some() || (is_constant && failure.is_none()) {
            self.fault(Bug::NullDereference(action), Cause { source: own_test.or(address.null), origin: None });
        } else if is_constant || self.is_object(origin) {
            self.fault(Bug::UncheckedAllocation(action), Cause { source: failure, origin: None });
        }
        self.outcome.is_bounded = true;
        Err(Ended)
    }

    /// As [`Self::touch`], for an access of exactly `size` bytes.
    pub fn locate(&mut self, address: Datum<'a>, size: u64, action: Action) -> Continues<Option<Cell>> {
        let Some(mut cell) = self.touch(address, action)? else { return Ok(None) };
        let Some(extent) = self.block(cell.origin).size else { return Ok(Some(cell)) };
        if cell.index != Term::ZERO
            && size == self.word()
            && extent / size <= MAX_ENUMERATED
            && self.routine().is_none()
        {
            cell = self.enumerate(cell, extent)?;
        }
        let needed = cell.at.saturating_add_unsigned(size);
        if cell.index == Term::ZERO && size <= MAX_RANGE && (cell.at < 0 || needed as u64 > extent) {
            if cell.at >= 0 && extent > 0 {
                let bug = Bug::Overflow { action, size: extent, needed: needed as u64 };
                self.fault(bug, self.cause_of_object(Some(cell.origin)));
            }
            return Ok(None);
        }
        Ok(Some(cell))
    }

    /// Gives each word that the index may select a path of its own.
    fn enumerate(&mut self, cell: Cell, extent: u64) -> Continues<Cell> {
        for (case, at) in (0..).zip((0..extent as i64).step_by(self.word() as usize)) {
            let index = self.formulas.number(at.wrapping_sub(cell.at) as u64);
            let is_selected = self.selects(cell.index, index);
            if self.decide(is_selected, case) {
                return Ok(Cell { index: Term::ZERO, at, ..cell });
            }
        }
        Err(Ended)
    }

    /// That `index` is `bytes`, said of the element's number where the index is a multiple of one.
    fn selects(&mut self, index: Term, bytes: Term) -> Guard {
        if let Value::Binary { op: Operator::Mul, left, right, .. } = self.formulas.value(index)
            && let (Some(scale), Some(bytes)) = (self.formulas.as_number(right), self.formulas.as_number(bytes))
            && let Some(element) = (bytes as i64).checked_div(scale as i64)
        {
            if element * scale as i64 != bytes as i64 {
                return false.into();
            }
            let element = self.formulas.number(element as u64);
            return self.formulas.equal(left, element);
        }
        self.formulas.equal(index, bytes)
    }

    pub fn load(&mut self, address: Datum<'a>, size: u64) -> Continues<Datum<'a>> {
        let Some(cell) = self.locate(address, size, Action::Read)? else {
            return Ok(self.unknown(Provenance::Lost).into());
        };
        if cell.index == Term::ZERO {
            return Ok(self.read_bytes(cell.origin, cell.at, size));
        }
        let block = self.block(cell.origin);
        if let Some((index, piece)) = block.element
            && (index, piece.at, piece.size) == (cell.index, cell.at, size)
        {
            return Ok(piece.value);
        }
        let provenance = match block.background {
            Background::Unknown(provenance) if block.written == 0 => provenance,
            Background::Unknown(provenance) | Background::Text(provenance) if size == 1 => provenance,
            _ => Provenance::Lost,
        };
        if size >= self.word() {
            self.escape_contents(cell.origin);
        }
        self.drop_element(cell.origin);
        let value = self.unknown(provenance).into();
        self.block_mut(cell.origin).element = Some((cell.index, Piece { at: cell.at, size, value }));
        Ok(value)
    }

    pub fn store(&mut self, address: Datum<'a>, size: u64, value: Datum<'a>) -> Continues {
        let Some(cell) = self.locate(address, size, Action::Write)? else {
            self.lose_track_of(value.term);
            return Ok(());
        };
        if cell.index != Term::ZERO {
            self.forget_from(cell, size < self.word(), Provenance::Lost);
            self.block_mut(cell.origin).element = Some((cell.index, Piece { at: cell.at, size, value }));
        } else if size > MAX_RANGE && value.term == Term::ZERO && cell.at == 0 {
            self.clear(cell.origin);
        } else if size > MAX_RANGE {
            self.forget_from(cell, false, Provenance::Lost);
        } else {
            self.notice_idioms(cell, value.term);
            self.write_bytes(cell.origin, cell.at, size, value);
        }
        Ok(())
    }

    pub fn clear(&mut self, origin: Term) {
        let block = self.written_block(origin);
        block.cells.clear();
        block.element = None;
        block.background = Background::Zero;
    }

    /// Two kinds of store say something about memory that the path has not seen being built.
    /// ```c
    /// node->references--;                                  /* others may hold it too */
    /// node = list->first;  node->prev->next = node->next;  /* `list->first` may be that very cell */
    /// ```
    fn notice_idioms(&mut self, cell: Cell, value: Term) {
        let stored = self.formulas.split(value);
        let Some(&home) = self.homes.get(&stored.origin) else { return };
        if home == cell && stored.at == -1 {
            self.provenances.entry(stored.origin).and_modify(|it| *it = Provenance::Count.max(*it));
        }
        let node = home.origin;
        if self.homes.get(&cell.origin).is_some_and(|neighbour| neighbour.origin == node)
            && let Some(&found) = self.homes.get(&node)
            && self.state.blocks.contains_key(&found.origin)
        {
            let unknown = self.unknown(Provenance::Memory);
            self.homes.insert(unknown, found);
            self.write_bytes(found.origin, found.at, self.word(), unknown.into());
        }
    }

    fn free_statement(&mut self, address: Var) -> Continues {
        let site = self.state.frame.site;
        let address = self.term(address);
        let family = self.code.details.heap_calls.get(&site).map_or(Family::Other, |call| call.family);
        match self.code.scalars.deallocations.get(&site) {
            None => self.lose_track_of(address),
            Some(None) => self.free(address, family),
            Some(&Some(replacement)) => {
                let replacement = self.term(replacement);
                self.reallocate(address, replacement, family);
            }
        }
        Ok(())
    }

    fn reallocate(&mut self, old: Term, new: Term, family: Family) {
        if old == Term::ZERO {
            return;
        }
        if !self.choose() {
            self.record(Event::AllocationFails);
            self.block_mut(new).nullness = Nullness::Failed;
            return;
        }
        let cell = self.formulas.split(old);
        let mut background = Background::Unknown(Provenance::Lost);
        let mut cells = Vec::new();
        if cell.origin == old && self.formulas.as_number(old).is_none() {
            self.drop_element(old);
            background = self.block(old).background;
            cells = self.block(old).cells.clone();
        }
        self.free(old, family);
        let block = self.written_block(new);
        block.nullness = Nullness::NotNull;
        block.background = background;
        block.cells = cells;
    }

    pub fn free(&mut self, address: Term, family: Family) {
        let Cell { origin, index, at } = self.formulas.split(address);
        let cause = self.cause_of_object(Some(origin));
        match self.formulas.value(origin) {
            Value::Number(_) => return,
            // A pool may well hand out parts of a global.
            Value::Static(_) | Value::Fresh { is_heap: false, .. } if family == Family::Other => return,
            Value::Static(object) if self.code.program.objects[object].kind == ObjectKind::Library => return,
            Value::Static(_) | Value::Fresh { is_heap: false, .. } => return self.fault(Bug::FreeOfNonHeap, cause),
            Value::Fresh { .. } => {}
            // An unknown pointer may have a header before it, but is no member of a block that starts later.
            _ if at > 0 || index != Term::ZERO || self.as_constant(origin) == Some(0) => return,
            _ => {}
        }
        let block = self.block(origin);
        match (block.freed, block.allocation) {
            _ if block.nullness == Nullness::Failed => return,
            (Some(first), _) => return self.double_free(origin, first),
            (None, Some((_, own))) if own != family && own != Family::Other && family != Family::Other => {
                self.fault(Bug::MismatchedFree { allocated: own, freed: family }, cause);
            }
            (None, Some(_)) if at != 0 || index != Term::ZERO => {
                if family != Family::Other {
                    self.free_inside(origin, index, at, cause);
                }
                return self.escape(origin);
            }
            _ => {}
        }
        // An unknown pointer in it may be the only way to what the path has stored elsewhere.
        self.drop_element(origin);
        let step = self.record(Event::Free);
        self.state.frees += u32::from(self.is_at_start_of_route());
        let block = self.written_block(origin);
        block.freed = Some(step);
        block.cells.clear();
    }

    fn free_inside(&mut self, origin: Term, index: Term, at: i64, cause: Cause<'a>) {
        if index == Term::ZERO {
            return self.fault(Bug::FreeInside { offset: Some(at) }, cause);
        }
        let distance = self.plus(index, at as u64);
        let is_start = self.formulas.equal(distance, Term::ZERO);
        if self.known(is_start) == Some(false) && self.is_object(origin) {
            self.fault(Bug::FreeInside { offset: None }, cause);
        }
    }
}
