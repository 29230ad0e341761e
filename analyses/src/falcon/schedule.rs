//! The order in which functions are analysed: callees first, with recursion unrolled twice (sections 3 and 4.2.1).
//!
//! The call graph is Andersen's. Each function of a cycle gets a first graph, in which the calls that close the cycle
//! are opaque, and a second that calls the first. Invariant: a job comes after all that it calls.

use super::statics::{Field, Mods, Statics};
use crate::andersen::Andersen;
use crate::budget::{Budget, Exhausted};
use crate::graph::{Adjacency, postorder};
use crate::ir::{Call, Callee, FuncId, Function, ObjectKind, Op, Program, Var, specialise_returns};
use crate::query::Callees;
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// A call that may run more functions than this is opaque.
pub(super) const MOST_CALLEES: usize = 8;

/// One graph to build. Its number is that graph's.
pub(super) struct Job {
    pub function: FuncId,
    pub callees: FxHashMap<FuncId, usize>,
    /// More than that of any callee.
    pub level: usize,
}

pub(super) struct Schedule {
    pub jobs: Vec<Job>,
    /// By the pointer that is called.
    indirect: FxHashMap<Var, Callees>,
    /// All that each function may write, directly or not.
    pub mods: Vec<Arc<Mods>>,
    /// Whether a function has callers that no graph shows.
    pub is_open: Vec<bool>,
    pub degraded: Option<Exhausted>,
}

impl Schedule {
    pub fn new(program: &Program, statics: &Statics, budget: Budget) -> Self {
        // Falcon clones the heap by itself, but without these rewritten calls Andersen would see one heap object.
        let mut specialised = program.clone();
        specialise_returns(&mut specialised);
        let solution = Andersen::solve(&specialised, budget).solution;
        let count = program.functions.len();
        let (jobs, indirect, mods) = Default::default();
        let mut schedule = Schedule { jobs, indirect, mods, is_open: vec![false; count], degraded: solution.degraded };
        for (&function, &object) in &statics.functions {
            schedule.is_open[function.index()] = solution.sets.is_escaped(object);
        }
        let (mut all, mut followed) = (Vec::new(), Vec::new());
        for (at, statement) in program.statements() {
            let Op::Call(call) = &statement.op else { continue };
            if let Callee::Indirect(pointer) = call.callee {
                let callees = || Callees::through(&specialised, &solution.sets, solution.of(pointer));
                schedule.indirect.entry(pointer).or_insert_with(callees);
            }
            let callees = schedule.callees(program, call).functions;
            let edges = callees.iter().map(|callee| (at.function.as_u32(), callee.as_u32()));
            all.extend(edges.clone());
            if callees.len() <= MOST_CALLEES {
                followed.extend(edges);
            } else {
                callees.iter().for_each(|callee| schedule.is_open[callee.index()] = true);
            }
        }
        schedule.find_mods(program, statics, &Adjacency::from_edges(count, &all));
        schedule.find_jobs(&Adjacency::from_edges(count, &followed));
        schedule
    }

    /// Of the functions that a pointer may hold, only those that take the call's arguments.
    pub fn callees(&self, program: &Program, call: &Call) -> Callees {
        let pointer = match call.callee {
            Callee::Direct(function) => return Callees { functions: vec![function], outside: false },
            Callee::Indirect(pointer) => pointer,
        };
        let fits = |callee: &FuncId| {
            let Function { params, varargs, results, .. } = &program.functions[*callee];
            let has_arity = params.len() == call.args.len() || (varargs.is_some() && params.len() < call.args.len());
            has_arity && results.len() >= call.results.len()
        };
        let Callees { functions, outside } = &self.indirect[&pointer];
        let functions: Vec<_> = functions.iter().copied().filter(fits).collect();
        Callees { outside: *outside || functions.is_empty(), functions }
    }

    fn find_mods(&mut self, program: &Program, statics: &Statics, calls: &Adjacency) {
        self.mods = vec![Arc::default(); calls.node_count()];
        calls.components(|members| {
            let mut mods = Mods::default();
            for &member in members {
                add_stores(&mut mods, program, statics, &program.functions[FuncId::from_u32(member)]);
                calls.of(member).iter().for_each(|&callee| mods.add(&self.mods[callee as usize]));
            }
            let mods = Arc::new(mods);
            members.iter().for_each(|&member| self.mods[member as usize] = mods.clone());
        });
    }

    fn find_jobs(&mut self, calls: &Adjacency) {
        let (mut rank, mut next) = (vec![0; calls.node_count()], 0..);
        postorder(calls, |function| rank[function as usize] = next.next().unwrap_or(0));
        let mut latest = vec![None; calls.node_count()];
        calls.components(|members| {
            let mut members = members.to_vec();
            members.sort_unstable_by_key(|&member| rank[member as usize]);
            for _ in 0..if calls.is_cycle(&members) { 2 } else { 1 } {
                for &member in &members {
                    let job_of = |&callee: &u32| Some((FuncId::from_u32(callee), latest[callee as usize]?));
                    let callees: FxHashMap<_, usize> = calls.of(member).iter().filter_map(job_of).collect();
                    let level = callees.values().map(|&job| self.jobs[job].level + 1).max().unwrap_or(0);
                    latest[member as usize] = Some(self.jobs.len());
                    self.jobs.push(Job { function: FuncId::from_u32(member), callees, level });
                }
            }
        });
    }
}

/// Adds the function's own stores, except those to its locals.
fn add_stores(mods: &mut Mods, program: &Program, statics: &Statics, function: &Function) {
    // What each address is an offset from. Definitions come before their uses, except around loops.
    let mut shifted: FxHashMap<Var, (Var, Option<i64>)> = FxHashMap::default();
    for op in function.ops() {
        let split = |address: Var| shifted.get(&address).copied().unwrap_or((address, Some(0)));
        match *op {
            Op::Address { dst, object } if program.objects[object].kind != ObjectKind::Heap => {
                shifted.insert(dst, (Var::NULL, None));
            }
            Op::Shift { dst, src, by } => {
                let (base, at) = split(src);
                shifted.insert(dst, (base, at.zip(by.as_exact()).map(|(at, by)| at + by)));
            }
            Op::Store { address, size, .. } => {
                let (base, at) = split(address);
                match statics.addresses.get(&base) {
                    Some(&(object, _)) => statics.variable(object).into_iter().for_each(|it| mods.add_global(it)),
                    None if base.is_plain() || base == Var::UNKNOWN => {}
                    None => mods.add_field(Field::new(at, size as u32)),
                }
            }
            _ => {}
        }
    }
}
