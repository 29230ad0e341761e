//! Falcon's query: what an instruction depends on within its function, and on which branches.

use super::queries::is_instruction;
use super::shared::Shared;
use super::types::{self, DEGRADED, Lent, List, Status, address, flag};
use pta_analyses::falcon::{Condition, Dependence, Producer};
use pta_bridge::llvm::{RawValue, Value};
use pta_bridge::lower::Lowered;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::RefCell;

/// The edges into each instruction of the functions that have been asked about.
#[derive(Default)]
struct Edges {
    functions: FxHashSet<Value<'static>>,
    into: FxHashMap<Value<'static>, Vec<Edge>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Edge {
    from: Value<'static>,
    loads: usize,
    branches: Vec<types::Branch>,
}

impl Edge {
    fn new(lowered: &Lowered<'static>, function: Value<'static>, dependence: &Dependence) -> Option<Self> {
        let (from, loads) = match dependence.from {
            Producer::Statement(site) | Producer::Call(site) => (lowered.value(site), 0),
            Producer::Parameter(i, ref path) => (function.params().nth(i as usize)?, path.len()),
            Producer::Global(object, ref path) => (lowered.value(lowered.program.objects[object].site), path.len()),
        };
        // Only what the whole guard implies is kept: its conjuncts that are branches.
        let (mut branches, mut pending) = (Vec::new(), vec![(&dependence.guard, true)]);
        while let Some((condition, is_taken)) = pending.pop() {
            match *condition {
                Condition::Branch(site, successor) => {
                    branches.push(types::Branch { branch: address(lowered.value(site)), successor, is_taken });
                }
                Condition::Not(ref inner) => pending.push((inner, !is_taken)),
                Condition::All(ref parts) if is_taken || parts.len() == 1 => {
                    pending.extend(parts.iter().rev().map(|part| (part, is_taken)));
                }
                Condition::All(_) | Condition::Other => {}
            }
        }
        Some(Edge { from, loads, branches })
    }
}

impl Shared {
    pub fn dependences(&self, lent: &mut Lent, to: *const RawValue) -> Result<List<types::Dependence>, Status> {
        let solved = self.falcon.as_deref().ok_or(Status::WrongAnalysis)?;
        let (lowered, mut falcon) = (&solved.lowered, solved.result());
        let to = self.value_that(to, is_instruction)?;
        let function = to.function().ok_or(Status::NoAnswer)?;
        let edges = self.table(RefCell::<Edges>::default);
        let mut edges = edges.borrow_mut();
        if edges.functions.insert(function) {
            let mut seen = FxHashSet::default();
            for dependence in lowered.function_of(function).map(|id| falcon.dependences(id)).unwrap_or_default() {
                let edge = Edge::new(lowered, function, &dependence);
                let edge = edge.filter(|edge| seen.insert((dependence.to, edge.clone())));
                edges.into.entry(lowered.value(dependence.to)).or_default().extend(edge);
            }
        }
        let mut all = Vec::new();
        for Edge { from, loads, branches } in edges.into.get(&to).into_iter().flatten() {
            let (branches, branch_count) = lent.lend(branches.iter().copied());
            all.push(types::Dependence { from: address(*from), loads: *loads, branches, branch_count });
        }
        Ok(List::new(lent, all, flag(DEGRADED, falcon.degraded().is_some())))
    }
}
