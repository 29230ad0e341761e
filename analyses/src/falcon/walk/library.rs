//! Carries out the routines of libc and of the C++ run time exactly, where the path knows enough of their arguments.

use super::memory::{Background, MAX_RANGE, Nullness, Piece};
use super::state::{Datum, Event, Provenance};
use super::walker::{Continues, Ended, Walker};
use crate::conditions::terms::{Cell, Term, Value};
use crate::falcon::graph::Action;
use crate::ir::ObjectId;
use crate::ir::details::{Family, OutsideCall, Routine, StringRoutine};
use crate::ir::scalars::Relation;
use cranelift_entity::packed_option::ReservedValue;
use smallvec::SmallVec;

/// Longer text is taken to be unknown.
pub(super) const MAX_TEXT: u64 = 512;
/// No text is longer than two to this power.
const LENGTH_BITS: u8 = 30;
const MAX_BASE_CLASSES: usize = 32;

impl<'a> Walker<'a> {
    pub fn call_outside(&mut self, call: &'a OutsideCall) -> Continues {
        let args: SmallVec<[Datum; 4]> = call.args.iter().map(|&arg| self.get(arg)).collect();
        let site = self.state.frame.site;
        self.state.frame.outside = Some((site, call.routine, false));
        for &pointer in &call.required {
            let pointer = self.get(pointer);
            self.touch(pointer, Action::Read)?;
        }
        for &arg in args.iter().take(call.parameters).filter(|_| call.routine == Routine::Foreign) {
            if self.is_dangling(arg.term) && self.block(self.origin(arg.term)).nullness != Nullness::Failed {
                self.touch(arg, Action::Read)?;
            }
        }
        if self.throws(call.routine) {
            args.iter().for_each(|arg| self.escape(arg.term));
            self.record(Event::MayThrow);
            let exception = self.unknown(Provenance::Free);
            return self.unwind(exception);
        }
        let results = match call.routine {
            Routine::Exception(routine) => match self.exception_routine(routine, &args)? {
                None => return Ok(()),
                results => results,
            },
            Routine::Container(routine) => Some(self.container_routine(routine, &args)?),
            Routine::String(StringRoutine::View) if !args.is_empty() => Some(self.view(args[0].term)?),
            Routine::String(routine) => Some([self.string_routine(routine, &args)?; 2]),
            routine => self.c_routine(routine, &args)?.map(|result| [result; 2]),
        };
        if let Some(results) = results {
            self.state.frame.outside = Some((site, call.routine, true));
            call.results.iter().zip(results).for_each(|(&var, result)| self.set(var, result.into()));
        }
        self.state.frame.next += 1;
        Ok(())
    }

    /// The result, or `None` if the call is left to its statements.
    fn c_routine(&mut self, routine: Routine, args: &[Datum<'a>]) -> Continues<Option<Term>> {
        Ok(Some(match (routine, args) {
            (Routine::Constant(number), _) => self.formulas.number(number),
            (Routine::ExitUnlessZero, [status, ..]) => {
                let returns = self.formulas.compare(Relation::Equal, 32, status.term, Term::ZERO);
                return if self.decide(returns, 0) { Ok(None) } else { Err(Ended) };
            }
            (Routine::StartLifetime, [local]) if self.state.blocks.contains_key(&local.term) => {
                self.clear(local.term);
                self.block_mut(local.term).background = Background::Unset;
                Term::ZERO
            }
            (Routine::Move, &[to, from, size, ..]) => {
                self.move_bytes(to, from, size.term)?;
                to.term
            }
            (Routine::Fill, &[to, byte, size, ..]) => {
                self.fill(to, byte.term, size.term)?;
                to.term
            }
            (Routine::Length, &[text]) => self.length(text)?,
            (Routine::CompareText, &[left, right]) => self.compare_text(left, right, None, true)?,
            (Routine::CompareText, &[left, right, size]) => self.compare_text(left, right, Some(size.term), true)?,
            (Routine::CompareBytes, &[left, right, size]) => self.compare_text(left, right, Some(size.term), false)?,
            (Routine::CopyText, &[to, from, ..]) => {
                self.copy_text(to, from)?;
                to.term
            }
            (Routine::DuplicateText, &[from]) => {
                let length = self.length(from)?;
                let copy = self.allocate_here(Family::Malloc, self.as_constant(length).map(|length| length + 1));
                self.copy_text(copy.into(), from)?;
                self.block_mut(copy).nullness = Nullness::Untested;
                copy
            }
            (Routine::FindByte, &[text, byte, ref size @ ..]) => return self.find_byte(text, byte.term, size.first()),
            (Routine::AcquireGuard, &[guard]) => {
                let is_done = self.load(guard, 1)?.term;
                let is_first = self.formulas.compare(Relation::Equal, 8, is_done, Term::ZERO);
                self.formulas.holds(is_first)
            }
            (Routine::ReleaseGuard, &[guard]) => {
                self.store(guard, 1, Term::ONE.into())?;
                Term::ZERO
            }
            (Routine::DynamicCast, &[object, _, wanted, hint]) if hint.term == Term::ZERO => {
                return self.dynamic_cast(object, wanted.term);
            }
            _ => return Ok(None),
        }))
    }

    /// A block that a routine allocates, and that has no object in the program.
    pub fn allocate_here(&mut self, family: Family, size: Option<u64>) -> Term {
        self.allocate(ObjectId::reserved_value(), family, size)
    }

    /// Where a routine accesses `size` bytes, if that may be more than none.
    fn range(&mut self, address: Datum<'a>, size: Term, action: Action) -> Continues<Option<Cell>> {
        let (least, most) = self.state.facts.bounds(&self.formulas, size, self.formulas.pointer_bits);
        match (least, most) {
            (_, 0) => Ok(None),
            (0, _) if self.as_constant(address.term) == Some(0) => Ok(None),
            _ if least == most => self.locate(address, most, action),
            _ => self.touch(address, action),
        }
    }

    /// The greatest value of a size, if the path bounds it.
    fn upper_bound(&self, size: Term) -> Option<u64> {
        Some(self.state.facts.bounds(&self.formulas, size, self.formulas.pointer_bits).1).filter(|&it| it <= MAX_RANGE)
    }

    pub fn move_bytes(&mut self, to: Datum<'a>, from: Datum<'a>, size: Term) -> Continues {
        let source = self.range(from, size, Action::Read)?;
        let Some(target) = self.range(to, size, Action::Write)? else { return Ok(()) };
        let exact = self.as_constant(size).filter(|&size| size <= MAX_RANGE && target.index == Term::ZERO);
        if let (Some(size), Some(source @ Cell { index: Term::ZERO, .. })) = (exact, source) {
            let pieces = self.read_pieces(source.origin, source.at, size);
            self.write_pieces(target.origin, target.at, &pieces);
            return Ok(());
        }
        let mut is_plain = true;
        if let Some(source) = source {
            let values: Vec<_> = self.block(source.origin).values().collect();
            is_plain = !values.iter().any(|&value| self.is_object(self.origin(value)));
            self.escape_contents(source.origin);
        }
        let provenance = self.provenance_of_result(&[from.term]);
        self.overwrite(target, self.upper_bound(size), is_plain, provenance);
        Ok(())
    }

    pub fn fill(&mut self, to: Datum<'a>, byte: Term, size: Term) -> Continues {
        let Some(target) = self.range(to, size, Action::Write)? else { return Ok(()) };
        let (byte, count) = (self.formulas.as_number(byte).map(|byte| byte & 0xff), self.as_constant(size));
        let block = self.block(target.origin);
        // A block of unknown size that has just been allocated is most likely cleared as a whole.
        let is_whole = count == block.size && (count.is_some() || block.background == Background::Unset);
        match (byte, count, target.index) {
            (Some(0), _, Term::ZERO) if target.at == 0 && is_whole => self.clear(target.origin),
            (Some(byte), Some(count @ ..=MAX_RANGE), Term::ZERO) => {
                self.write_text(target, &vec![byte as u8; count as usize]);
            }
            _ => self.overwrite(target, self.upper_bound(size), false, Provenance::Lost),
        }
        Ok(())
    }

    pub fn write_text(&mut self, target: Cell, bytes: &[u8]) {
        let step = if self.code.details.is_big_endian { 1 } else { self.word() as usize };
        let mut pieces = Vec::new();
        for (at, chunk) in (0..).step_by(step).zip(bytes.chunks(step)) {
            let number = self.formulas.number(chunk.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte)));
            pieces.push(Piece { at, size: chunk.len() as u64, value: number.into() });
        }
        self.steps += pieces.len() as u64;
        self.write_pieces(target.origin, target.at, &pieces);
    }

    /// The bytes at an address, if all are known: `size` of them, or fewer if a zero ends them and `is_terminated`.
    pub fn known_text(
        &mut self,
        text: Datum<'a>,
        size: Option<u64>,
        is_terminated: bool,
    ) -> Continues<Option<Vec<u8>>> {
        let mut bytes = Vec::new();
        if size == Some(0) {
            return Ok(Some(bytes));
        }
        let Some(cell @ Cell { index: Term::ZERO, .. }) = self.touch(text, Action::Read)? else { return Ok(None) };
        let block = self.block(cell.origin);
        if block.cells.is_empty() && !matches!(block.background, Background::Zero | Background::Initial(_)) {
            return Ok(None);
        }
        for at in (cell.at..).take(MAX_TEXT as usize) {
            let byte = self.read_bytes(cell.origin, at, 1).term;
            match self.formulas.as_number(byte) {
                None => break,
                Some(0) if is_terminated => return Ok(Some(bytes)),
                Some(byte) => bytes.push(byte as u8),
            }
            if size == Some(bytes.len() as u64) {
                return Ok(Some(bytes));
            }
        }
        Ok(None)
    }

    /// An unknown that is the same whenever the same question is asked of the same text.
    pub fn text_result(&mut self, question: u64, inputs: &[Term], provenance: Provenance) -> Term {
        let mut key = vec![(self.formulas.number(question), 0)];
        for &input in inputs {
            key.push((input, self.state.blocks.get(&self.origin(input)).map_or(0, |block| block.written)));
        }
        if let Some(&known) = self.text_results.get(&key) {
            return known;
        }
        let result = self.unknown(provenance);
        self.text_results.insert(key, result);
        result
    }

    pub fn length(&mut self, text: Datum<'a>) -> Continues<Term> {
        if let Some(bytes) = self.known_text(text, None, true)? {
            return Ok(self.formulas.number(bytes.len() as u64));
        }
        let length = self.text_result(0, &[text.term], self.provenance_of_result(&[text.term]));
        Ok(self.formulas.extend(false, LENGTH_BITS, length))
    }

    pub fn compare_text(
        &mut self,
        a: Datum<'a>,
        b: Datum<'a>,
        size: Option<Term>,
        is_terminated: bool,
    ) -> Continues<Term> {
        let limit = size.and_then(|size| self.as_constant(size));
        if size.is_some() && limit.is_none() && [a, b].iter().any(|it| it.term == Term::ZERO) {
            return Ok(Term::ZERO);
        }
        let texts = [self.known_text(a, limit, is_terminated)?, self.known_text(b, limit, is_terminated)?];
        let provenance = match &texts {
            _ if a.term == b.term => return Ok(Term::ZERO),
            [Some(a), Some(b)] if size.is_none() || limit.is_some() => {
                return Ok(self.formulas.number(a.cmp(b) as i64 as u64));
            }
            // Two unknown texts may well be copies of each other.
            [None, None] => self.provenance_of_result(&[a.term, b.term]).max(Provenance::Skipped),
            _ => self.provenance_of_result(&[a.term, b.term]),
        };
        Ok(self.text_result(1, &[a.term, b.term, size.unwrap_or(Term::ZERO)], provenance))
    }

    fn copy_text(&mut self, to: Datum<'a>, from: Datum<'a>) -> Continues {
        let text = self.known_text(from, None, true)?;
        let Some(target) = self.touch(to, Action::Write)? else { return Ok(()) };
        match text {
            Some(text) if target.index == Term::ZERO => self.write_text(target, &[&text[..], &[0]].concat()),
            _ => self.forget_from(target, true, self.provenance_of_result(&[from.term])),
        }
        Ok(())
    }

    fn find_byte(&mut self, text: Datum<'a>, byte: Term, size: Option<&Datum>) -> Continues<Option<Term>> {
        let limit = size.and_then(|size| self.as_constant(size.term));
        let Some(byte) = self.formulas.as_number(byte).filter(|_| size.is_none() || limit.is_some()) else {
            return Ok(None);
        };
        let Some(mut bytes) = self.known_text(text, limit, size.is_none())? else { return Ok(None) };
        if size.is_none() {
            bytes.push(0);
        }
        let found = bytes.iter().position(|&it| it == byte as u8);
        Ok(Some(found.map_or(Term::ZERO, |at| self.plus(text.term, at as u64))))
    }

    /// Follows a chain of single inheritance. The description of a class with one base is three words, the last for that.
    fn dynamic_cast(&mut self, object: Datum<'a>, wanted: Term) -> Continues<Option<Term>> {
        let word = self.word();
        let table = self.load(object, word)?.term;
        if !self.is_object(self.origin(table)) {
            return Ok(None);
        }
        let slot = self.plus(table, word.wrapping_neg());
        let mut class = self.load(slot.into(), word)?.term;
        for _ in 0..MAX_BASE_CLASSES {
            let Value::Static(description) = self.formulas.value(class) else { break };
            match self.code.program.objects[description].size.map(|size| size / word) {
                _ if class == wanted => return Ok(Some(object.term)),
                Some(2) => return Ok(Some(Term::ZERO)),
                Some(3) => class = self.read_bytes(class, 2 * word as i64, word).term,
                _ => break,
            }
        }
        Ok(None)
    }
}
