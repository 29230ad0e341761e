//! The order in which functions are analysed: callees first, with recursion unrolled twice (sections 3 and 4.2.1).
//!
//! The call graph is Andersen's. Each function of a cycle gets a first graph, in which the calls that close the cycle
//! are opaque, and a second that calls the first. Invariant: a job comes after all that it calls.

use super::statics::{Field, Mods, Statics};
use crate::andersen::Andersen;
use crate::budget::{Budget, Exhausted};
use crate::falcon::graph::GraphId;
use crate::ir::{
    Call, Callee, FuncId, Function, FunctionGraph, ObjectKind, Op, Program, Site, Var, specialise_returns,
};
use crate::query::{Callees, Solution};
use cranelift_entity::{EntityRef, PrimaryMap};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// A call that may run more functions than this is opaque.
pub(crate) const MAX_CALLEES: usize = 8;

/// One graph to build. Its number is that graph's.
pub(crate) struct Job {
    pub function: FuncId,
    pub callees: FxHashMap<FuncId, GraphId>,
    /// More than that of any callee.
    pub level: usize,
}

#[derive(Default)]
pub(crate) struct Schedule {
    pub statics: Arc<Statics>,
    pub jobs: PrimaryMap<GraphId, Job>,
    /// By the pointer that is called.
    indirect: FxHashMap<Var, Callees>,
    /// All that each function may write, directly or not.
    pub mods: Vec<Arc<Mods>>,
    /// Whether a function has callers that no graph shows.
    pub is_open: Vec<bool>,
    /// Whether outside code has its address.
    pub is_escaped: Vec<bool>,
    pub degraded: Option<Exhausted>,
}

impl Schedule {
    pub fn new(program: &Program, statics: &Arc<Statics>, budget: Budget) -> Self {
        // Falcon clones the heap by itself, but without these rewritten calls Andersen would see one heap object.
        let mut specialised = program.clone();
        specialise_returns(&mut specialised);
        let solution = Andersen::solve(&specialised, budget).solution;
        let count = program.functions.len();
        let mut schedule = Schedule {
            statics: statics.clone(),
            is_open: vec![false; count],
            degraded: solution.degraded,
            ..Schedule::default()
        };
        for (&function, &object) in &statics.functions {
            schedule.is_open[function.index()] = solution.sets.is_escaped(object);
        }
        schedule.is_escaped = schedule.is_open.clone();
        let (mut all, mut followed) = (Vec::new(), Vec::new());
        for (at, statement) in program.statements() {
            let Op::Call(call) = &statement.op else { continue };
            if let Callee::Indirect(pointer) = call.callee {
                let callees = || likely_callees(&specialised, &solution, pointer, statement.site);
                schedule.indirect.entry(pointer).or_insert_with(callees);
            }
            let callees = schedule.callees(program, call).functions;
            let edges = callees.iter().map(|callee| (at.function, *callee));
            all.extend(edges.clone());
            if callees.len() <= MAX_CALLEES {
                followed.extend(edges);
            } else {
                callees.iter().for_each(|callee| schedule.is_open[callee.index()] = true);
            }
        }
        schedule.find_mods(program, statics, &FunctionGraph::new(program, all));
        schedule.find_jobs(&FunctionGraph::new(program, followed));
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
            has_arity && results.len() >= call.results.len() && program.may_call(pointer, *callee)
        };
        let Callees { functions, outside } = &self.indirect[&pointer];
        let functions: Vec<_> = functions.iter().copied().filter(fits).collect();
        Callees { outside: *outside || functions.is_empty(), functions }
    }

    fn find_mods(&mut self, program: &Program, statics: &Statics, calls: &FunctionGraph) {
        self.mods = vec![Arc::default(); calls.function_count()];
        for members in calls.components() {
            let mut mods = Mods::default();
            for &member in &members {
                add_stores(&mut mods, program, statics, &program.functions[member]);
                calls.callees(member).for_each(|callee| mods.add(&self.mods[callee.index()]));
            }
            let mods = Arc::new(mods);
            members.iter().for_each(|member| self.mods[member.index()] = mods.clone());
        }
    }

    fn find_jobs(&mut self, calls: &FunctionGraph) {
        let mut rank = vec![0; calls.function_count()];
        for (place, function) in calls.postorder().into_iter().enumerate() {
            rank[function.index()] = place;
        }
        let mut latest = vec![None; calls.function_count()];
        for mut members in calls.components() {
            members.sort_unstable_by_key(|member| rank[member.index()]);
            let rounds = if calls.is_cycle(&members) { 2 } else { 1 };
            for _ in 0..rounds {
                for &function in &members {
                    let job_of = |callee: FuncId| Some((callee, latest[callee.index()]?));
                    let callees: FxHashMap<_, GraphId> = calls.callees(function).filter_map(job_of).collect();
                    let level = callees.values().map(|&job| self.jobs[job].level + 1).max().unwrap_or(0);
                    latest[function.index()] = Some(self.jobs.push(Job { function, callees, level }));
                }
            }
        }
    }
}

/// Andersen's callees. Where those of a call through a structure's member are unknown or too many to follow, they are the
/// functions that the module puts in that member, or else the only one whose type fits.
fn likely_callees(program: &Program, solution: &Solution, pointer: Var, site: Site) -> Callees {
    let named = Callees::named(program, &solution.sets, pointer, solution.of(pointer));
    let is_vague = named.functions.len() > MAX_CALLEES || (named.outside && named.functions.is_empty());
    match program.tables().details.hooks.get(&site).filter(|_| is_vague) {
        None => named,
        Some(held) if !held.is_empty() => Callees { functions: held.clone(), outside: held.len() > 1 },
        Some(_) => match Callees::of_pointer(program, &solution.sets, pointer, solution.of(pointer)).functions {
            functions if functions.len() == 1 => Callees { functions, outside: false },
            _ => named,
        },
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
