//! Describes one function to [`Paths`]: what its stores assign and what its branches test.
//!
//! Expressions that are written alike are one term, so `s->mode` is the same in two tests unless a store to `s` or to
//! `s->mode` comes between. A store through another name goes unseen, which can hide a finding and never makes one.

use crate::findings::way_out;
use pta_analyses::clients::uninit::paths::{self, Event, Exit, Paths, Read, Term, Test, Values};
use pta_analyses::falcon::scalars::Relation;
use pta_bridge::llvm::Opcode::*;
use pta_bridge::llvm::{Block, Comparison, Module, Predicate, TypeKind, Value, ValueKind};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

/// A larger expression is a term of its own.
const MAX_PARTS: usize = 24;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Form<'m> {
    Opaque(Value<'m>),
    Load,
    Field(i64),
    /// By its opcode.
    Computed(u32),
    Equal,
    Less {
        signed: bool,
    },
}

pub(super) struct Branches<'m> {
    pub paths: Paths,
    pub reads: FxHashMap<Value<'m>, Read>,
    terminators: Vec<Value<'m>>,
}

/// A pointer that is known only by the instructions that matter to it.
pub(super) struct Course<'m> {
    /// Where it comes to be unset.
    pub from: Value<'m>,
    /// What counts as its one read.
    pub to: Value<'m>,
    pub setters: FxHashSet<Value<'m>>,
}

struct Reader<'m> {
    module: Module<'m>,
    function: paths::Function,
    terms: FxHashMap<(Form<'m>, SmallVec<[Term; 2]>), Term>,
    /// The term that each value of the current block had, and when.
    values: FxHashMap<Value<'m>, (Term, usize)>,
    assigned_at: FxHashMap<Term, usize>,
    now: usize,
}

impl<'m> Branches<'m> {
    pub fn new(
        module: Module<'m>,
        function: Value<'m>,
        returns: impl Fn(Value<'m>) -> bool,
        course: Option<&Course<'m>>,
    ) -> Self {
        let numbers: FxHashMap<Block, usize> = function.blocks().zip(0..).collect();
        let mut reader = Reader {
            module,
            function: paths::Function::default(),
            terms: FxHashMap::default(),
            values: FxHashMap::default(),
            assigned_at: FxHashMap::default(),
            now: 0,
        };
        let (mut reads, mut terminators) = (FxHashMap::default(), Vec::new());
        let followed = reader.function.parts.push(smallvec![]);
        for (number, block) in function.blocks().enumerate() {
            reader.values.clear();
            let (mut events, mut stops) = (Vec::new(), None);
            let starts_later = course.is_some_and(|course| number == 0 && course.from.block().is_some());
            if starts_later {
                events.push(Event::Assign(followed, None));
            }
            for it in block.instructions() {
                if let Some(course) = course {
                    if it == course.to {
                        reads.insert(it, Read { term: followed, block: number, after: events.len() });
                    }
                    if course.setters.contains(&it) {
                        events.push(Event::Assign(followed, None));
                    }
                    if it == course.from {
                        events.push(Event::Declare(followed));
                    }
                }
                if let Some(term) = reader.instruction(it, &mut events).filter(|_| course.is_none()) {
                    reads.insert(it, Read { term, block: number, after: events.len() });
                    if reads_pointer(it) {
                        events.push(Event::Read(term));
                    }
                }
                if stops.is_none() && it.is_call() && !returns(it) {
                    stops = Some(it);
                }
            }
            let terminator = block.instructions().last().expect("a block ends with a terminator");
            let mut exits: Vec<_> = block.successors().map(|to| (numbers[&to], None)).collect();
            reader.label(terminator, &mut exits);
            match stops {
                Some(call) if call.opcode() == Some(LLVMInvoke) => {
                    exits[0].1 = Some((reader.term(call), Values::between(1, 0)))
                }
                Some(_) => exits.clear(),
                None => {}
            }
            reader.function.blocks.push(paths::Block { events, exits });
            terminators.push(terminator);
        }
        let added = reader.define_registers(function, &numbers);
        reads.values_mut().for_each(|read| read.after += added[read.block]);
        Branches { paths: Paths::new(reader.function), reads, terminators }
    }

    /// The branch, and which way it goes.
    pub fn describe(&self, (block, exit): Exit) -> (Value<'m>, String) {
        let branch = self.terminators[block];
        let way = match branch.opcode() {
            Some(LLVMSwitch) if exit == 0 => "taking none of the cases".to_owned(),
            Some(LLVMInvoke) if exit == 1 => "if this call throws".to_owned(),
            _ => way_out(branch, exit),
        };
        (branch, way)
    }
}

impl<'m> Reader<'m> {
    fn intern(&mut self, form: Form<'m>, operands: SmallVec<[Term; 2]>) -> Term {
        let all = &mut self.function.parts;
        *self.terms.entry((form, operands)).or_insert_with_key(|(_, operands)| {
            let mut parts: SmallVec<_> = operands.iter().flat_map(|&it| all[it].iter().copied().chain([it])).collect();
            parts.sort_unstable();
            parts.dedup();
            all.push(parts)
        })
    }

    fn term(&mut self, value: Value<'m>) -> Term {
        let is_current = |&&(term, when): &&(Term, usize)| {
            let parts = &self.function.parts[term];
            let is_kept = |part| self.assigned_at.get(part).is_none_or(|&assigned| assigned <= when);
            parts.len() <= MAX_PARTS && parts.iter().chain([&term]).all(is_kept)
        };
        let known = self.values.get(&value).filter(is_current).map(|known| known.0);
        known.unwrap_or_else(|| self.intern(Form::Opaque(value), smallvec![]))
    }

    /// Returns the term that a load reads.
    fn instruction(&mut self, it: Value<'m>, events: &mut Vec<Event>) -> Option<Term> {
        self.now += 1;
        let term = match it.opcode()? {
            LLVMLoad => self.contents(it.operand(0)),
            LLVMStore => {
                let (value, term) = (it.operand(0), self.contents(it.operand(1)));
                // Any call might change other memory than a local.
                events.push(Event::Assign(term, known(value).filter(|_| it.operand(1).is_static_alloca())));
                self.assigned_at.insert(term, self.now);
                if value.opcode() == Some(LLVMLoad) && it.operand(1).is_static_alloca() {
                    events.push(Event::Equal(term, self.term(value)));
                }
                // `if ((status = run()) != 0)` tests the variable.
                if value.kind() == ValueKind::Instruction && !value.is_static_alloca() {
                    self.values.insert(value, (term, self.now));
                }
                return None;
            }
            _ if is_transparent(it) => self.term(it.operand(0)),
            _ if it.is_call() => {
                let starts_life = it.called().name().starts_with("llvm.lifetime.start");
                for local in it.args().filter(|arg| arg.is_static_alloca()) {
                    events.push(if starts_life { Event::Declare } else { Event::Forget }(self.term(local)));
                }
                return None;
            }
            opcode if opcode == LLVMGetElementPtr || it.is_arithmetic() => {
                let offset = (opcode == LLVMGetElementPtr).then(|| self.module.gep_offsets(it).as_exact()).flatten();
                let operands = it.operands().take(if offset.is_some() { 1 } else { usize::MAX });
                let operands: SmallVec<[Term; 2]> = operands.map(|operand| self.term(operand)).collect();
                match offset {
                    Some(0) => operands[0],
                    _ => self.intern(offset.map_or(Form::Computed(opcode as u32), Form::Field), operands),
                }
            }
            _ => return None,
        };
        self.values.insert(it, (term, self.now));
        (it.opcode() == Some(LLVMLoad)).then_some(term)
    }

    fn contents(&mut self, address: Value<'m>) -> Term {
        let address = self.term(address);
        self.intern(Form::Load, smallvec![address])
    }

    fn label(&mut self, terminator: Value<'m>, exits: &mut [(usize, Test)]) {
        match (terminator.opcode(), &mut *exits) {
            (Some(LLVMBr), [then, otherwise]) => {
                let (term, values) = self.test(terminator.operand(0));
                (otherwise.1, then.1) = (Some((term, values.others())), Some((term, values)));
            }
            (Some(LLVMSwitch), [default, cases @ ..]) => {
                let (term, mut named) = (self.term(terminator.operand(0)), Values::between(1, 0));
                for (i, case) in (1..).zip(cases) {
                    case.1 = terminator.case_value(i).and_then(known).map(|values| (term, values));
                    case.1.iter().for_each(|(_, values)| named = named.or(values));
                }
                default.1 = Some((term, named.others()));
            }
            _ => {}
        }
    }

    /// What is so when `condition` is true.
    fn test(&mut self, mut condition: Value<'m>) -> (Term, Values) {
        // Invariant: the first condition is true when the present one has one of these values.
        let mut values = Values::only(0).others();
        for _ in 0..MAX_PARTS {
            let uncast = std::iter::successors(Some(condition), |&it| is_transparent(it).then(|| it.operand(0)));
            let inner = uncast.take(MAX_PARTS).last().unwrap_or(condition);
            let is_wanted = !values.contains(0);
            let is_boolean = values.contains(1) == is_wanted;
            let negated = |values: Values, keeps: bool| if keeps { values } else { values.others() };
            match inner.predicate().filter(|_| is_boolean) {
                Some(predicate) => match compared(predicate, inner) {
                    Some((operand, held)) => (condition, values) = (operand, negated(held, is_wanted)),
                    None => {
                        let (term, holds) = self.relation(inner);
                        return (term, negated(Values::only(0), holds != is_wanted));
                    }
                },
                None if is_boolean && is_negation(inner) => {
                    (condition, values) = (inner.operand(0), negated(Values::only(0), is_wanted))
                }
                None => break,
            }
        }
        (self.term(condition), values)
    }

    /// A term for the comparison of two unknowns, and whether the comparison is that term or its negation.
    fn relation(&mut self, comparison: Value<'m>) -> (Term, bool) {
        let Comparison { relation, swapped, negated } = comparison.comparison().expect("it has a predicate");
        let [a, b] = [0, 1].map(|i| self.term(comparison.operand(i)));
        let (form, operands) = match relation {
            Relation::Equal => (Form::Equal, [a.min(b), a.max(b)]),
            _ => (Form::Less { signed: relation == Relation::Less }, if swapped { [b, a] } else { [a, b] }),
        };
        (self.intern(form, operands.into()), !negated)
    }

    /// A register that is a term gets a new value each time that its block runs. Returns how many events this puts at
    /// the start of each block.
    fn define_registers(&mut self, function: Value<'m>, numbers: &FxHashMap<Block<'m>, usize>) -> Vec<usize> {
        let mut added = Vec::new();
        for (number, block) in function.blocks().enumerate() {
            let mut events = Vec::new();
            for it in block.instructions() {
                let Some(&term) = self.terms.get(&(Form::Opaque(it), smallvec![])) else { continue };
                if it.opcode() != Some(LLVMPHI) {
                    events.push(Event::Declare(term));
                }
                for (from, value) in it.incoming() {
                    self.function.blocks[numbers[&from]].events.push(Event::Assign(term, known(value)));
                }
            }
            added.push(events.len());
            self.function.blocks[number].events.splice(0..0, events);
        }
        added
    }
}

/// `(void)p;` loads a pointer too, and does nothing with it.
pub(super) fn reads_pointer(it: Value) -> bool {
    it.opcode() == Some(LLVMLoad) && it.ty().kind() == TypeKind::Pointer && it.users().next().is_some()
}

fn is_transparent(it: Value) -> bool {
    it.is_cast() || (it.is_call() && it.called().name().starts_with("llvm.expect."))
}

fn is_negation(it: Value) -> bool {
    let is_boolean = |it: Value| it.predicate().is_some() || it.opcode() == Some(LLVMTrunc);
    it.opcode() == Some(LLVMXor) && is_boolean(it.operand(0)) && it.operand(1).as_integer() == Some(-1)
}

fn constant(value: Value) -> Option<i64> {
    value.as_integer().or((value.kind() == ValueKind::Null).then_some(0))
}

fn known(value: Value) -> Option<Values> {
    let is_address = value.is_static_alloca() || matches!(value.kind(), ValueKind::Variable | ValueKind::Function);
    constant(value).map(Values::only).or_else(|| is_address.then(|| Values::only(0).others()))
}

/// Of a comparison with a constant: the other operand, and the values for which it is true.
fn compared(predicate: Predicate, comparison: Value) -> Option<(Value, Values)> {
    use Predicate::*;
    let [left, right] = [0, 1].map(|i| comparison.operand(i));
    let (operand, with, is_mirrored) = match constant(right) {
        Some(with) => (left, with, false),
        None => (right, constant(left)?, true),
    };
    let least = match predicate {
        LLVMIntULT | LLVMIntULE | LLVMIntUGT | LLVMIntUGE => (with >= 0).then_some(0)?,
        _ => i64::MIN,
    };
    let (below, up_to) = (Values::between(least, with.checked_sub(1)?), Values::between(least, with));
    let (less, at_most) = if is_mirrored { (up_to.others(), below.others()) } else { (below, up_to) };
    let values = match predicate {
        LLVMIntEQ => Values::only(with),
        LLVMIntNE => Values::only(with).others(),
        LLVMIntSLT | LLVMIntULT => less,
        LLVMIntSGE | LLVMIntUGE => less.others(),
        LLVMIntSLE | LLVMIntULE => at_most,
        LLVMIntSGT | LLVMIntUGT => at_most.others(),
    };
    Some((operand, values))
}
