//! L-FCPA's query: the pointers that are live before an instruction, in some calling contexts.

use super::queries::{is_call, is_instruction, lend_set};
use super::shared::Shared;
use super::types::{DEGRADED, Lent, List, Live, MUST, Status, Target, UNDEFINED, address, flag};
use pta_analyses::ir::{FuncId, Offsets, Op, Point, Var};
use pta_analyses::lfcpa::{Lfcpa, Pointer, Scope};
use pta_analyses::query::PointsTo;
use pta_bridge::llvm::{RawValue, Value};
use pta_bridge::lower::Lowered;
use rustc_hash::FxHashMap;

/// Where LLVM's values are in the program.
#[derive(Default)]
struct Places {
    /// The point just before each instruction that can be reached.
    before: FxHashMap<Value<'static>, Point>,
    calls: FxHashMap<Value<'static>, Point>,
    /// The arguments and instructions of a function that have a variable's value.
    registers: FxHashMap<(FuncId, Var), Vec<Value<'static>>>,
}

impl Places {
    fn new(lowered: &Lowered<'static>) -> Self {
        let (program, mut places) = (&lowered.program, Places::default());
        for (at, statement) in program.statements().filter(|it| !matches!(it.1.op, Op::Phi { .. })) {
            let instruction = lowered.value(statement.site);
            places.before.entry(instruction).or_insert(at);
            if matches!(statement.op, Op::Call(_)) {
                places.calls.entry(instruction).or_insert(at);
            }
        }
        // An instruction without statements shares the point of the next.
        for &(terminator, function, block) in &lowered.index.ends {
            let index = program.functions[function].blocks[block].statements.len() as u32;
            let instructions: Vec<_> =
                lowered.value(terminator).block().iter().flat_map(|it| it.instructions()).collect();
            let mut next = Point { function, block, index };
            for &instruction in instructions.iter().rev() {
                next = *places.before.entry(instruction).or_insert(next);
            }
        }
        for (id, function) in program.functions.iter().map(|(id, it)| (id, lowered.value(it.site))) {
            for value in function.params().chain(function.instructions()) {
                if let Some(var) = lowered.var_of(value) {
                    places.registers.entry((id, var)).or_default().push(value);
                }
            }
        }
        places
    }
}

impl Shared {
    pub fn live_pointers(
        &self,
        lent: &mut Lent,
        before: *const RawValue,
        calls: &[*const RawValue],
    ) -> Result<List<Live>, Status> {
        let (mut lfcpa, lowered) = (self.result_of::<Lfcpa>()?, &self.points_to()?.lowered);
        let places = self.table(|| Places::new(lowered));
        let at = *places.before.get(&self.value_that(before, is_instruction)?).ok_or(Status::NoAnswer)?;
        let point_of = |&call| places.calls.get(&self.value_that(call, is_call)?).copied().ok_or(Status::NoAnswer);
        let calls = calls.iter().map(point_of).collect::<Result<Vec<_>, _>>()?;
        let scope = Scope::Calls(&calls);
        if lfcpa.contexts_in(at.function, scope).is_empty() {
            return Err(Status::NoAnswer);
        }

        let (mut all, degraded) = (Vec::new(), flag(DEGRADED, lfcpa.degraded().is_some()));
        for (pointer, held) in lfcpa.live_at(at, scope) {
            let flags = degraded | flag(UNDEFINED, held.is_undefined) | flag(MUST, held.must.is_some());
            let targets = lend_set(lent, lfcpa.sets(), held.may, flags);
            match pointer {
                Pointer::Variable(var) => {
                    let values = places.registers.get(&(at.function, var)).into_iter().flatten();
                    let nowhere = Target::new(usize::MAX, Offsets::ZERO);
                    all.extend(values.map(|&it| Live { value: address(it), place: nowhere, size: 0, targets }));
                }
                Pointer::Memory(object, bytes) => {
                    let place = Target::new(object.as_u32() as usize, bytes.starts);
                    all.push(Live { value: std::ptr::null(), place, size: bytes.size, targets });
                }
            }
        }
        Ok(List::new(lent, all, degraded))
    }
}
