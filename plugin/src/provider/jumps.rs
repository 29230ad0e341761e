//! Keeps answers true where a pointer is in another object than the one that LLVM takes it to be based on.
//!
//! BasicAA looks through a GEP, and asks every provider about all that its base may lead to. So that answer must cover
//! what the GEP really reaches:
//! ```c
//! int *p = (int *)((uintptr_t)link + *link);    /* a GEP on `link`, into another object */
//! ```

use super::answers::{Bases, Provider};
use pta_analyses::ir::{Extent, Offsets, Var};
use pta_analyses::sets::{OffsetsId, SetId};
use pta_bridge::llvm::ValueId;
use pta_bridge::lower::{Jump, Lowered};
use rustc_hash::FxHashMap;

/// In a function with more jumps than this, there is no answer about all that a pointer may lead to.
const MAX_JUMPS: usize = 64;

/// For each function, the jumps that do reach other objects.
#[derive(Default)]
pub(super) struct Jumps(FxHashMap<ValueId, Vec<Jump>>);

impl Jumps {
    pub fn new(lowered: &Lowered, provider: Option<&mut Provider>) -> Self {
        let mut kept = Jumps::default();
        let Some(provider) = provider else { return kept };
        for (&function, jumps) in lowered.jumps() {
            for &jump in jumps {
                let (from, to) = (objects(provider, jump.from), objects(provider, jump.to));
                if !provider.points_to.sets().includes(from, to) {
                    kept.0.entry(function).or_default().push(jump);
                }
            }
        }
        kept
    }

    /// Adds all that a jump of `function` may lead to from `bases`. `None` if it has too many.
    pub fn extend(&self, function: ValueId, provider: &mut Provider, bases: &mut Bases) -> Option<()> {
        let Some(jumps) = self.0.get(&function) else { return Some(()) };
        let mut untaken = Some(jumps).filter(|jumps| jumps.len() <= MAX_JUMPS)?.clone();
        let mut next = 0;
        while let Some(&(base, _)) = bases.get(next) {
            let base = (objects(provider, base), Extent::UNBOUNDED);
            untaken.retain(|jump| {
                let from = (objects(provider, jump.from), Extent::UNBOUNDED);
                let is_taken = provider.points_to.sets().overlap(base, from);
                if is_taken {
                    bases.push((jump.to, Offsets::ANY));
                }
                !is_taken
            });
            next += 1;
        }
        Some(())
    }
}

/// Anywhere in the objects that `var` may point into.
fn objects(provider: &mut Provider, var: Var) -> SetId {
    let set = provider.points_to.points_to(var);
    provider.points_to.sets().shift(set, OffsetsId::ANY)
}
