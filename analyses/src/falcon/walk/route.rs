//! Steers a walk to given places, one after the other. A branch from which the next cannot be reached is not taken.

use super::walker::{Continues, Ended, Walker};
use crate::conditions::guards::Guard;
use crate::conditions::terms::Term;
use crate::ir::{BlockId, FuncId, Site};
use cranelift_entity::EntityRef;
use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHasher};
use std::hash::{Hash, Hasher};

/// This many paths go through one branch with their freed pointers in the same places, and this many of those with the
/// same flags as well.
const MAX_SIMILAR_PATHS: u8 = 4;
const MAX_PATHS_WITH_SAME_FLAGS: u8 = 2;

/// Each place is a chain of statements, from one in the walk's root down through the calls, each with its function.
/// After an empty one, the walk goes on freely.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Route(pub Vec<Vec<(FuncId, Site)>>);

impl Route {
    pub fn root(&self) -> FuncId {
        self.0[0][0].0
    }

    /// The same places, from one call further up.
    pub fn called_from(&self, call: (FuncId, Site)) -> Route {
        let extend = |chain: &Vec<_>| if chain.is_empty() { Vec::new() } else { [&[call], &chain[..]].concat() };
        Route(self.0.iter().map(extend).collect())
    }
}

/// The blocks from which each site can be reached, in its own function.
#[derive(Default)]
pub(super) struct Reachability(FxHashMap<Site, FixedBitSet>);

impl<'a> Walker<'a> {
    /// The rest of the chain to the next place, if the current invocation is on it.
    fn way_ahead(&self) -> Option<&'a [(FuncId, Site)]> {
        let chain = self.plan.route.as_ref()?.0.get(self.state.stage)?;
        let invocation = self.state.frame.invocation;
        let (above, ahead) = chain.split_at_checked(invocation.depth as usize)?;
        let calls = self.state.place().outwards().skip(1).map(|place| place.site);
        let is_on_chain = ahead.first()?.0 == invocation.function && calls.eq(above.iter().rev().map(|link| link.1));
        Some(ahead).filter(|_| is_on_chain)
    }

    /// Whether the plan enters this function at the current statement.
    pub fn is_callee_on_route(&self, function: FuncId) -> bool {
        let call = self.state.frame.site;
        matches!(self.way_ahead(), Some(&[(_, site), (callee, _), ..]) if (site, callee) == (call, function))
            || (self.state.frees > 0 && self.plan.calls_after.contains(&(call, function)))
    }

    /// To be called when a statement of the source is done. The path ends after the route's last place.
    pub fn pass_site(&mut self) -> Continues {
        let Some(route) = &self.plan.route else { return Ok(()) };
        if !matches!(self.way_ahead(), Some(&[(_, site)]) if site == self.state.frame.site) {
            return Ok(());
        }
        // A free of a null pointer, or a `realloc` that fails, may do better in a later round.
        if self.state.frees == 0 && self.plan.is_about_free {
            return Ok(());
        }
        self.state.stage += 1;
        self.state.stage_began = self.tick();
        if self.state.stage < route.0.len() {
            return Ok(());
        }
        // The fault may need another round of a loop, so the last place stays the goal.
        self.state.stage -= 1;
        if self.outcome.faults.iter().any(|fault| fault.doubt.is_none() && fault.route == *route) {
            Err(Ended)
        } else {
            Ok(())
        }
    }

    /// Whether the current statement is the route's first place.
    pub fn is_at_start_of_route(&self) -> bool {
        let first = self.plan.route.as_ref().and_then(|route| route.0.first()?.last());
        first.is_some_and(|&(_, site)| site == self.state.frame.site)
    }

    /// Ends a path at an open branch if enough like it have been there. Each branch on a route is then still taken both
    /// ways, but the work grows with the size of the code and not with the number of its paths.
    pub fn thin_out(&mut self, guard: Guard, case: u32) -> Continues {
        if self.plan.route.is_none() || self.known(guard).is_some() {
            return Ok(());
        }
        let (state, frame) = (&self.state, &self.state.frame);
        let turns = frame.turns.iter().find(|it| (it.site, it.case) == (frame.site, case));
        let round = turns.map_or(0, |it| it.taken[0].saturating_add(it.taken[1]).min(2));
        let (mut similar, mut flags) = (FxHasher::default(), FxHasher::default());
        state.place().outwards().for_each(|place| place.site.hash(&mut similar));
        (case, round, state.stage, state.frees.min(2), state.dangling_overwritten.min(2)).hash(&mut similar);
        let merged = &self.code.bodies[frame.invocation.function].merged;
        for &register in merged {
            let value = frame.get(register).term;
            (state.frees > 0 && self.is_dangling(value)).hash(&mut similar);
            [value == Term::ZERO, value == Term::ONE].hash(&mut flags);
        }
        self.steps += merged.len() as u64 / 8;
        similar.finish().hash(&mut flags);
        // The limit is halved for each eighth of the budget that is spent, so that a long route is still seen to its end.
        let eighths = (8 * self.steps / self.plan.max_steps).min(7);
        let max_similar = (MAX_SIMILAR_PATHS >> eighths).max(1);
        for (key, limit) in [(flags.finish(), MAX_PATHS_WITH_SAME_FLAGS), (similar.finish(), max_similar)] {
            let visits = self.visits.entry(key).or_default();
            if *visits >= limit {
                self.outcome.is_thinned = true;
                return Err(Ended);
            }
            *visits += 1;
        }
        Ok(())
    }

    /// Whether one of these blocks of the current function still leads to the next place.
    pub fn is_on_route(&mut self, blocks: &[BlockId]) -> bool {
        if self.state.stage > 0 && self.state.frame.invocation.depth == 0 && !self.plan.uses.is_empty() {
            let plan = self.plan;
            self.steps += plan.uses.len() as u64 / 8;
            return plan.uses.iter().any(|&goal| self.leads_to(plan.root, goal, blocks));
        }
        let Some(&[(function, goal), ..]) = self.way_ahead() else { return true };
        // A callee that was running at the last place may have to return, and be called again, to get to the next.
        if self.state.frame.invocation.depth > 0 && self.state.frame.started < self.state.stage_began {
            return true;
        }
        self.leads_to(function, goal, blocks)
    }

    fn leads_to(&mut self, function: FuncId, goal: Site, blocks: &[BlockId]) -> bool {
        let definition = &self.code.program.functions[function];
        let leads = self.reachability.0.entry(goal).or_insert_with(|| {
            let holders = definition.blocks.iter().filter(|(_, it)| it.statements.iter().any(|it| it.site == goal));
            // A number is defined in the entry block, with the site that first needs it. That is harmless here.
            let mut pending: Vec<_> = holders.map(|(block, _)| block).collect();
            let predecessors = definition.predecessors();
            let mut leads = FixedBitSet::with_capacity(definition.blocks.len());
            while let Some(block) = pending.pop() {
                if !leads.put(block.index()) {
                    pending.extend(&predecessors[block]);
                }
            }
            leads
        });
        blocks.iter().any(|block| leads.contains(block.index()))
    }
}
