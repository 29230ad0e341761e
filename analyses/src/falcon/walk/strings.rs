//! The members of libstdc++'s `std::string`, which before C++20 are compiled into the library.
//!
//! A string is a pointer to its characters, their count, and then either room for 15 of them or the capacity of its heap
//! block. Invariant: the block is freed only where the path knows that it is, so an unknown length never makes a finding.

use super::library::MAX_TEXT;
use super::state::{Datum, Provenance};
use super::walker::{Continues, Walker};
use crate::conditions::terms::Term;
use crate::falcon::graph::Action;
use crate::ir::details::{Family, StringRoutine, Text};
use crate::ir::scalars::Operator;

const LOCAL_CAPACITY: u64 = 15;
/// The fields, by their place in words.
const DATA: u64 = 0;
const LENGTH: u64 = 1;
const CAPACITY: u64 = 2;

/// Some characters, as far as the path knows them.
struct Characters {
    bytes: Option<Vec<u8>>,
    length: Term,
    provenance: Provenance,
}

impl<'a> Walker<'a> {
    /// A member that returns nothing else returns the string.
    pub fn string_routine(&mut self, routine: StringRoutine, args: &[Datum<'a>]) -> Continues<Term> {
        let arg = |i: usize| args.get(i).map_or(Term::ZERO, |arg| arg.term);
        let (string, rest) = (arg(0), args.get(1..).unwrap_or_default());
        match routine {
            StringRoutine::Construct(text) => {
                let text = self.characters(text, rest)?;
                self.make_empty(string)?;
                self.set_characters(string, text)?;
            }
            StringRoutine::Assign(text) => {
                let text = self.characters(text, rest)?;
                self.set_characters(string, text)?;
            }
            StringRoutine::Append(text) => self.insert_characters(string, None, text, rest)?,
            StringRoutine::Insert(text) => self.insert_characters(string, Some(arg(1)), text, &rest[1..])?,
            StringRoutine::Modify => {
                self.contents(string)?;
                let text = self.characters(Text::Unknown, &[])?;
                self.set_characters(string, text)?;
            }
            StringRoutine::Substring => self.substring(string, arg(1), arg(2), arg(3))?,
            StringRoutine::Compare(text) => return self.compare_string(string, text, rest),
            StringRoutine::MoveConstruct => self.move_string(string, arg(1))?,
            StringRoutine::MoveAssign if string == arg(1) => {}
            StringRoutine::MoveAssign => {
                self.destroy_string(string)?;
                self.move_string(string, arg(1))?;
            }
            StringRoutine::Swap => {
                let spare = self.allocate_here(Family::Other, None);
                for (to, from) in [(spare, string), (string, arg(1)), (arg(1), spare)] {
                    self.move_string(to, from)?;
                }
            }
            StringRoutine::Reserve => {
                let text = self.contents(string)?;
                self.reserve(string, arg(1))?;
                self.set_characters(string, text)?;
            }
            StringRoutine::Destroy => self.destroy_string(string)?,
            StringRoutine::SetData => self.set_field(string, DATA, arg(1))?,
            StringRoutine::SetLength => self.set_length(string, arg(1))?,
            StringRoutine::SetCapacity => self.set_field(string, CAPACITY, arg(1))?,
            StringRoutine::CopyRange => {
                let size = self.binary(Operator::Sub, self.formulas.pointer_bits, arg(2), arg(1));
                self.move_bytes(string.into(), arg(1).into(), size)?;
            }
            StringRoutine::Allocate => return Ok(self.allocate_here(Family::New, None)),
            _ => return self.inspect_string(routine, string, arg(1)),
        }
        Ok(string)
    }

    fn inspect_string(&mut self, routine: StringRoutine, string: Term, index: Term) -> Continues<Term> {
        if routine == StringRoutine::LocalData {
            return Ok(self.local_data(string));
        }
        let (data, length) = (self.field(string, DATA)?, self.field(string, LENGTH)?);
        // A bare unknown as an index would be taken for a library's "not found".
        let mut at = |index: Term, more: i64| {
            let index = self.formulas.extend(false, self.formulas.pointer_bits - 1, index);
            self.formulas.offset(data, index, more)
        };
        Ok(match routine {
            StringRoutine::End => at(length, 0),
            StringRoutine::Back => at(length, -1),
            StringRoutine::Element => at(index, 0),
            StringRoutine::Size => length,
            StringRoutine::IsEmpty => {
                let is_empty = self.formulas.equal(length, Term::ZERO);
                self.formulas.holds(is_empty)
            }
            StringRoutine::Capacity => self.capacity(string)?,
            StringRoutine::IsLocal if data == self.local_data(string) => Term::ONE,
            StringRoutine::IsLocal => Term::ZERO,
            _ => data,
        })
    }

    /// The members of a `string_view`.
    pub fn view(&mut self, string: Term) -> Continues<[Term; 2]> {
        Ok([self.field(string, LENGTH)?, self.field(string, DATA)?])
    }

    fn field(&mut self, string: Term, place: u64) -> Continues<Term> {
        let address = self.plus(string, place * self.word());
        Ok(self.load(address.into(), self.word())?.term)
    }

    fn set_field(&mut self, string: Term, place: u64, value: Term) -> Continues {
        let address = self.plus(string, place * self.word());
        self.store(address.into(), self.word(), value.into())
    }

    fn local_data(&mut self, string: Term) -> Term {
        self.plus(string, CAPACITY * self.word())
    }

    fn capacity(&mut self, string: Term) -> Continues<Term> {
        let is_local = self.field(string, DATA)? == self.local_data(string);
        if is_local { Ok(self.formulas.number(LOCAL_CAPACITY)) } else { self.field(string, CAPACITY) }
    }

    fn make_empty(&mut self, string: Term) -> Continues {
        let local = self.local_data(string);
        self.set_field(string, DATA, local)?;
        self.set_length(string, Term::ZERO)
    }

    fn set_length(&mut self, string: Term, length: Term) -> Continues {
        self.set_field(string, LENGTH, length)?;
        let Some(length) = self.as_constant(length) else { return Ok(()) };
        let data = self.field(string, DATA)?;
        let end = self.plus(data, length);
        self.store(end.into(), 1, Term::ZERO.into())
    }

    fn known_characters(&mut self, bytes: Vec<u8>) -> Characters {
        Characters {
            length: self.formulas.number(bytes.len() as u64),
            bytes: Some(bytes),
            provenance: Provenance::Free,
        }
    }

    fn counted(&mut self, data: Datum<'a>, length: Term) -> Continues<Characters> {
        let count = self.as_constant(length);
        let bytes = self.known_text(data, count, false)?.filter(|_| count.is_some());
        let provenance = if bytes.is_some() { Provenance::Free } else { self.provenance_of_result(&[data.term]) };
        Ok(Characters { bytes, length, provenance })
    }

    fn contents(&mut self, string: Term) -> Continues<Characters> {
        let (data, length) = (self.field(string, DATA)?, self.field(string, LENGTH)?);
        self.counted(data.into(), length)
    }

    fn characters(&mut self, text: Text, args: &[Datum<'a>]) -> Continues<Characters> {
        let (count, character) = match (text, args) {
            (Text::Empty, _) => return Ok(self.known_characters(Vec::new())),
            (Text::String, [other, ..]) => return self.contents(other.term),
            (Text::Counted, &[data, length, ..]) => return self.counted(data, length.term),
            (Text::Terminated, &[data, ..]) => {
                let length = self.length(data)?;
                return self.counted(data, length);
            }
            (Text::Character, [character, ..]) => (Term::ONE, character.term),
            (Text::Repeated, [count, character, ..]) => (count.term, character.term),
            _ => (self.unknown(Provenance::Lost), self.unknown(Provenance::Lost)),
        };
        let known = self.as_constant(count).filter(|&count| count <= MAX_TEXT).zip(self.formulas.as_number(character));
        let bytes = known.map(|(count, character)| vec![character as u8; count as usize]);
        Ok(Characters { bytes, length: count, provenance: self.provenance(character) })
    }

    /// `position` is `None` for the end.
    fn insert_characters(&mut self, string: Term, position: Option<Term>, text: Text, args: &[Datum<'a>]) -> Continues {
        let (own, added) = (self.contents(string)?, self.characters(text, args)?);
        let position = self.as_constant(position.unwrap_or(own.length));
        let bytes = own.bytes.zip(added.bytes).zip(position).and_then(|((own, added), position)| {
            let (before, after) = own.split_at_checked(position as usize)?;
            Some([before, &added, after].concat())
        });
        let length = self.formulas.binary(Operator::Add, self.formulas.pointer_bits, own.length, added.length);
        self.set_characters(string, Characters { bytes, length, provenance: own.provenance.max(added.provenance) })
    }

    fn substring(&mut self, result: Term, string: Term, start: Term, count: Term) -> Continues {
        let whole = self.contents(string)?;
        let part = match (whole.bytes, self.as_constant(start), self.as_constant(count)) {
            (Some(bytes), Some(start), Some(count)) => {
                self.known_characters(bytes.into_iter().skip(start as usize).take(count as usize).collect())
            }
            _ => self.characters(Text::Unknown, &[])?,
        };
        self.make_empty(result)?;
        self.set_characters(result, part)
    }

    fn compare_string(&mut self, string: Term, text: Text, args: &[Datum<'a>]) -> Continues<Term> {
        let (own, other) = (self.contents(string)?, self.characters(text, args)?);
        let provenance = match (own.bytes, other.bytes) {
            (Some(own), Some(other)) => return Ok(self.formulas.number(own.cmp(&other) as i64 as u64)),
            (None, None) => Provenance::Lost,
            _ => own.provenance.max(other.provenance),
        };
        let inputs = [self.field(string, DATA)?, args.first().map_or(Term::ZERO, |arg| arg.term)];
        Ok(self.text_result(3, &inputs, provenance))
    }

    /// Moves the string to a larger block if it is known to need one. A short one also moves if it may.
    fn reserve(&mut self, string: Term, length: Term) -> Continues {
        let capacity = self.capacity(string)?;
        let is_local = self.field(string, DATA)? == self.local_data(string);
        let capacity = match (self.as_constant(length), self.as_constant(capacity)) {
            (Some(length), Some(capacity)) if length > capacity => {
                self.formulas.number(length.max(capacity.saturating_mul(2)))
            }
            (None, _) if is_local => self.unknown(Provenance::Lost),
            (None, Some(_)) => {
                let unknown = self.unknown(Provenance::Lost);
                return self.set_field(string, CAPACITY, unknown);
            }
            _ => return Ok(()),
        };
        self.destroy_string(string)?;
        let block = self.allocate_here(Family::New, None);
        self.set_field(string, DATA, block)?;
        self.set_field(string, CAPACITY, capacity)
    }

    fn set_characters(&mut self, string: Term, text: Characters) -> Continues {
        self.reserve(string, text.length)?;
        let data = self.field(string, DATA)?;
        let is_local = data == self.local_data(string);
        if let Some(target) = self.touch(data.into(), Action::Write)? {
            match text.bytes {
                Some(bytes) if target.index == Term::ZERO => self.write_text(target, &bytes),
                _ => self.overwrite(target, Some(LOCAL_CAPACITY + 1).filter(|_| is_local), true, text.provenance),
            }
        }
        self.set_length(string, text.length)
    }

    /// A string that the path has not seen being made may be a short one, so nothing is freed for it.
    fn destroy_string(&mut self, string: Term) -> Continues {
        let data = self.field(string, DATA)?;
        if self.state.blocks.get(&data).is_some_and(|block| block.allocation.is_some()) {
            self.free(data, Family::New);
        }
        Ok(())
    }

    /// `to` holds no string yet.
    fn move_string(&mut self, to: Term, from: Term) -> Continues {
        let is_local = self.field(from, DATA)? == self.local_data(from);
        let size = self.formulas.number(CAPACITY * self.word() + LOCAL_CAPACITY + 1);
        self.move_bytes(to.into(), from.into(), size)?;
        if is_local {
            let local = self.local_data(to);
            self.set_field(to, DATA, local)?;
        }
        self.make_empty(from)
    }
}
