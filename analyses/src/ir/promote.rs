//! Turns locals whose address is never taken into SSA variables, while a function is being built.
//!
//! Phis are made on demand, from the loads backwards (Braun et al., CC 2013). Redundant ones are left for the solvers'
//! offline substitution. A path with no store gives [`Var::UNINIT`].

use super::{BlockId, Builder, Op, Site, Statement, Var};
use rustc_hash::FxHashMap;

/// One promoted local, numbered by the front end.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Slot(pub u32);

/// The promoted locals of one function. Each block must be written from its start to its end, the entry block first.
#[derive(Default)]
pub struct Slots {
    /// The latest value of a slot in a block.
    latest: FxHashMap<(Slot, BlockId), Var>,
    /// Variables that stand for a slot's value at the start of a block, and are not defined yet.
    wanted: Vec<(Slot, BlockId, Var, Site)>,
}

impl Slots {
    pub fn store(&mut self, builder: &Builder, slot: Slot, value: Var) {
        self.latest.insert((slot, builder.block), value);
    }

    pub fn load(&mut self, builder: &mut Builder, slot: Slot) -> Var {
        self.value_in(builder, slot, builder.block, builder.site)
    }

    /// The value of a slot that only the entry block stores to.
    pub fn load_from_entry(&mut self, builder: &mut Builder, slot: Slot) -> Var {
        self.value_in(builder, slot, BlockId::ENTRY, builder.site)
    }

    fn value_in(&mut self, builder: &mut Builder, slot: Slot, block: BlockId, site: Site) -> Var {
        *self.latest.entry((slot, block)).or_insert_with(|| {
            if block == BlockId::ENTRY {
                return Var::UNINIT;
            }
            let var = builder.program.new_var();
            self.wanted.push((slot, block, var, site));
            var
        })
    }

    /// Defines what the loads asked for. The function's control flow must be complete.
    pub fn finish(mut self, builder: &mut Builder) {
        let predecessors = builder.program.functions[builder.function].predecessors();
        let mut phis = vec![Vec::new(); predecessors.len()];
        while let Some((slot, block, dst, site)) = self.wanted.pop() {
            let mut incoming = Vec::with_capacity(predecessors[block].len());
            for &from in &predecessors[block] {
                // A block with one predecessor and no store needs no variable of its own. The walk is bounded, for an
                // unreachable cycle has no end.
                let mut source = from;
                for _ in 0..predecessors.len() {
                    match *predecessors[source] {
                        [only] if !self.latest.contains_key(&(slot, source)) => source = only,
                        _ => break,
                    }
                }
                let value = self.value_in(builder, slot, source, site);
                self.latest.insert((slot, from), value);
                incoming.push((from, value));
            }
            phis[block.as_u32() as usize].push(Statement { op: Op::Phi { dst, incoming }, site });
        }
        for (block, phis) in builder.program.functions[builder.function].blocks.values_mut().zip(phis) {
            block.statements.splice(0..0, phis);
        }
    }
}
