//! The contents of one object on one path, as cells of bytes that do not overlap.
//!
//! A cell is made when its bytes are first written or read. A read that is not of exactly one cell cuts cells up or puts
//! them together, so unions and copies of structures need no special case.

use super::state::{Datum, Place, Provenance, Step};
use super::walker::Walker;
use crate::conditions::terms::{Cell, Term, Value};
use crate::ir::details::Family;
use crate::ir::scalars::{Operator, low_bits};
use crate::ir::{Extent, ObjectId, Offsets, Site};
use cranelift_entity::EntityRef;
use std::ops::Range;
use std::rc::Rc;

/// A longer range is not kept cell by cell.
pub(super) const MAX_RANGE: u64 = 4096;

#[derive(Clone, Copy)]
pub(super) struct Piece<'a> {
    pub at: i64,
    pub size: u64,
    pub value: Datum<'a>,
}

impl Piece<'_> {
    pub fn end(&self) -> i64 {
        self.at.saturating_add_unsigned(self.size)
    }
}

/// What the bytes hold that are in no cell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Background {
    Unset,
    Zero,
    /// What the global was initialised with.
    Initial(ObjectId),
    Unknown(Provenance),
    /// A library has written text of unknown length. Single bytes are taken to be of that, and the rest is lost.
    Text(Provenance),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Nullness {
    NotNull,
    /// The allocation may have failed, and nothing has tested or used its result.
    Untested,
    /// As `Untested`, but the statement at this site has used it.
    Trusted(Site),
    Failed,
}

#[derive(Clone)]
pub(super) struct Block<'a> {
    /// Sorted.
    pub cells: Vec<Piece<'a>>,
    /// The latest access at an offset that is not a constant, with that part of the offset.
    pub element: Option<(Term, Piece<'a>)>,
    pub background: Background,
    pub size: Option<u64>,
    /// For a heap block that the path has allocated.
    pub allocation: Option<(&'a Step<'a>, Family)>,
    pub nullness: Nullness,
    pub freed: Option<&'a Step<'a>>,
    /// Where it was first used after that.
    pub misused: Option<Place<'a>>,
    /// Something that the walk does not see may hold its address.
    pub is_escaped: bool,
    /// The time of the latest write.
    pub written: u32,
}

impl<'a> Block<'a> {
    pub fn new(background: Background, size: Option<u64>) -> Self {
        Block {
            cells: Vec::new(),
            element: None,
            background,
            size,
            allocation: None,
            nullness: Nullness::NotNull,
            freed: None,
            misused: None,
            is_escaped: false,
            written: 0,
        }
    }

    fn overlapping(&self, at: i64, size: u64) -> Range<usize> {
        let first = self.cells.partition_point(|cell| cell.end() <= at);
        first..self.cells.partition_point(|cell| cell.at < at.saturating_add_unsigned(size)).max(first)
    }

    pub fn values(&self) -> impl Iterator<Item = Term> {
        self.cells.iter().chain(self.element.iter().map(|(_, piece)| piece)).map(|cell| cell.value.term)
    }
}

impl<'a> Walker<'a> {
    /// The object at `origin`. One that the path has not met is a global, or something that an unknown pointer leads to.
    pub fn block(&mut self, origin: Term) -> &Block<'a> {
        if !self.state.blocks.contains_key(&origin) {
            let block = match self.formulas.value(origin) {
                Value::Static(object) => {
                    Block::new(self.first_contents(object), self.code.program.objects[object].size)
                }
                _ => match self.provenance(origin) {
                    Provenance::Argument => Block::new(Background::Unknown(Provenance::Memory), None),
                    provenance => Block::new(Background::Unknown(provenance), None),
                },
            };
            self.state.blocks.insert(origin, block.into());
        }
        &self.state.blocks[&origin]
    }

    pub fn block_mut(&mut self, origin: Term) -> &mut Block<'a> {
        self.block(origin);
        Rc::make_mut(self.state.blocks.get_mut(&origin).expect("the block was just made"))
    }

    /// As [`Self::block_mut`], for a change to its contents.
    pub fn written_block(&mut self, origin: Term) -> &mut Block<'a> {
        let time = self.tick();
        let block = self.block_mut(origin);
        block.written = time;
        block
    }

    fn first_contents(&self, object: ObjectId) -> Background {
        let is_defined = self.code.program.objects[object].size.is_some();
        let Some(variable) = self.code.statics.variable(object) else {
            let is_known = is_defined || self.code.details.initial_bytes.contains_key(&object);
            return if is_known { Background::Initial(object) } else { Background::Unknown(Provenance::Free) };
        };
        let is_written = self.state.skipped.iter().any(|it| self.code.schedule.mods[it.index()].has_global(variable));
        let is_shared = self.state.has_run_foreign && self.code.details.shared_globals.contains(&object);
        match self.is_from_main() {
            false => Background::Unknown(Provenance::Memory),
            true if is_written || is_shared || !is_defined => Background::Unknown(Provenance::Memory),
            true => Background::Initial(object),
        }
    }

    pub fn read_bytes(&mut self, origin: Term, at: i64, size: u64) -> Datum<'a> {
        let block = self.block(origin);
        if let [cell] = block.cells[block.overlapping(at, size)]
            && (cell.at, cell.size) == (at, size)
        {
            return cell.value;
        }
        if size > MAX_RANGE {
            self.escape_contents(origin);
            return self.unknown(Provenance::Lost).into();
        }
        let pieces = self.read_pieces(origin, at, size);
        self.join(pieces, size)
    }

    /// The cells of a range, cut to fit it and with offsets from its start. Gaps are filled from the background.
    pub fn read_pieces(&mut self, origin: Term, at: i64, size: u64) -> Vec<Piece<'a>> {
        let (end, word) = (at.saturating_add_unsigned(size), self.word());
        let mut pieces = Vec::new();
        let mut next = at;
        while next < end {
            let block = self.block(origin);
            let place = block.cells.partition_point(|cell| cell.end() <= next);
            let piece = match block.cells.get(place).copied() {
                Some(cell) if cell.at <= next => self.cut(cell, next, cell.end().min(end)),
                following => {
                    let gap = following.map_or(end, |cell| cell.at.min(end)).abs_diff(next);
                    let size = if size <= word { gap } else { gap.min(word - next.rem_euclid(word as i64) as u64) };
                    self.fill_gap(origin, place, next, size)
                }
            };
            next = piece.end();
            pieces.push(Piece { at: piece.at - at, ..piece });
        }
        self.steps += pieces.len() as u64;
        pieces
    }

    fn fill_gap(&mut self, origin: Term, place: usize, at: i64, size: u64) -> Piece<'a> {
        let term = match self.block(origin).background {
            Background::Zero => return Piece { at, size, value: Term::ZERO.into() },
            Background::Initial(object) => match self.initial(object, at, size) {
                Some(term) => return Piece { at, size, value: term.into() },
                None => self.unknown(Provenance::Lost),
            },
            Background::Unset => self.unset(Some((origin, at))),
            Background::Text(_) if size > 1 => self.unknown(Provenance::Lost),
            Background::Unknown(provenance) | Background::Text(provenance) => {
                let term = self.unknown(provenance);
                self.homes.insert(term, Cell { origin, index: Term::ZERO, at });
                term
            }
        };
        let piece = Piece { at, size, value: term.into() };
        self.block_mut(origin).cells.insert(place, piece);
        piece
    }

    fn initial(&mut self, object: ObjectId, at: i64, size: u64) -> Option<Term> {
        let code = self.code;
        if let Some(constant) = code.statics.initial(object, Some(at), size as u32) {
            return Some(self.constant(constant));
        }
        let wanted = Extent::new(Offsets::exact(at), size);
        let addresses = code.initialisers.get(&object).map_or(&[][..], Vec::as_slice);
        self.steps += addresses.len() as u64 / 8;
        if addresses.iter().any(|it| it.at.overlaps(wanted)) || (code.details.is_big_endian && size > 1) {
            return None;
        }
        let bytes = code.details.initial_bytes.get(&object)?.get(usize::try_from(at).ok()?..)?.get(..size as usize)?;
        Some(self.formulas.number(bytes.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte))))
    }

    /// The part of a cell from `start` to `end`.
    fn cut(&mut self, cell: Piece<'a>, start: i64, end: i64) -> Piece<'a> {
        let (skipped, size) = (start.abs_diff(cell.at), end.abs_diff(start));
        let term = cell.value.term;
        let term = match self.formulas.as_number(term) {
            _ if size == cell.size => return cell,
            _ if term == Term::ZERO || self.unset_places.contains_key(&term) => term,
            _ if self.code.details.is_big_endian || cell.size > 8 => self.unknown(Provenance::Lost),
            Some(number) => self.formulas.number(low_bits(number >> (8 * skipped), 8 * size as u8)),
            None if skipped == 0 => term,
            None => {
                let distance = self.formulas.number(8 * skipped);
                self.formulas.binary(Operator::LShr, 64, term, distance)
            }
        };
        Piece { at: start, size, value: term.into() }
    }

    /// One value for several pieces. Unless they are all numbers, it only serves to be stored, which takes it apart again.
    fn join(&mut self, pieces: Vec<Piece<'a>>, size: u64) -> Datum<'a> {
        if let [only] = *pieces {
            return only.value;
        }
        if size <= 8 && !self.code.details.is_big_endian {
            let shifted = |piece: &Piece| Some(self.formulas.as_number(piece.value.term)? << (8 * piece.at));
            if let Some(number) = pieces.iter().map(shifted).sum::<Option<u64>>() {
                return self.formulas.number(number).into();
            }
        }
        let term = self.unknown(Provenance::Lost);
        self.joined.insert(term, self.arena.alloc_slice_copy(&pieces));
        term.into()
    }

    pub fn write_bytes(&mut self, origin: Term, at: i64, size: u64, mut value: Datum<'a>) {
        if let Some(&pieces) = self.joined.get(&value.term)
            && pieces.last().is_some_and(|last| last.end() == size as i64)
        {
            return self.write_pieces(origin, at, pieces);
        }
        if let (Some(number), 1..8) = (self.formulas.as_number(value.term), size) {
            value.term = self.formulas.number(low_bits(number, 8 * size as u8));
        }
        self.write_pieces(origin, at, &[Piece { at: 0, size, value }]);
    }

    /// The pieces follow each other from offset 0 on.
    pub fn write_pieces(&mut self, origin: Term, at: i64, pieces: &[Piece<'a>]) {
        let Some(size) = pieces.last().map(|last| last.end() as u64).filter(|&size| size > 0) else { return };
        let end = at.saturating_add_unsigned(size);
        self.drop_element(origin);
        let block = self.block(origin);
        let range = block.overlapping(at, size);
        let covered = &block.cells[range.clone()];
        let (first, last) = (covered.first().copied(), covered.last().copied());
        if self.state.frees > 0 && first.is_some_and(|cell| self.is_dangling(cell.value.term)) {
            self.state.dangling_overwritten += 1;
        }
        let before = first.filter(|cell| cell.at < at).map(|cell| self.cut(cell, cell.at, at));
        let after = last.filter(|cell| cell.end() > end).map(|cell| self.cut(cell, end, cell.end()));
        let moved = pieces.iter().map(|piece| Piece { at: at.saturating_add(piece.at), ..*piece });
        self.written_block(origin).cells.splice(range, before.into_iter().chain(moved).chain(after));
    }

    pub fn is_dangling(&self, pointer: Term) -> bool {
        self.state.blocks.get(&self.origin(pointer)).is_some_and(|block| block.freed.is_some())
    }

    /// Forgets the access at an unknown offset. What it stored may still be there.
    pub fn drop_element(&mut self, origin: Term) {
        if let Some((_, piece)) = self.block(origin).element {
            self.block_mut(origin).element = None;
            self.lose_track_of(piece.value.term);
        }
    }
}
