//! Gives each direct call of an allocation wrapper or an accessor a result of its own.
//!
//! A function qualifies if all that it returns is a parameter, perhaps shifted, or a heap block that it allocated and
//! let nothing else keep. The call stays, for its effects, and its result is rebuilt at the call site:
//! ```c
//! void *xrealloc(void *old, size_t n) { void *p = realloc(old, n); if (!p) die(); return p; }
//! q = xrealloc(a, 16);    /* q is a, or a block of this call site */
//! ```
//! Invariant: a block has the wrapper's object as its name until the wrapper returns, and the call site's from then on.
//! Nothing that outlives the wrapper holds the first name, and what was stored under it is copied to the second.

use super::{
    Builder, Call, Callee, Extent, FuncId, Function, FunctionGraph, ObjectId, ObjectKind, Offsets, Op, Program,
    Statement, Var,
};
use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

/// A function that fills its block with more distinct stores is a constructor, and keeps its one object.
const MOST_FILLS: usize = 8;
/// Larger functions are not examined.
const MOST_STATEMENTS: usize = 2_000;
/// Within a cycle of calls, wrappers may be nested this deep.
const MOST_ROUNDS: usize = 6;

/// Where a value of one invocation started.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Origin {
    Param(usize),
    Fresh(ObjectId),
    Elsewhere,
}

/// The origins of a value, sorted, each with the distance from it.
type Origins = SmallVec<[(Origin, Offsets); 2]>;

/// Bytes of a returned block that may hold an address, and the parameter that was stored there, if it was one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Fill {
    at: Extent,
    param: Option<usize>,
}

#[derive(Clone, Default)]
struct Summary {
    /// `None` if the function does not qualify.
    returned: Option<Origins>,
    fills: Vec<Fill>,
    /// The parameters that the function neither keeps nor stores an address through.
    harmless: Vec<bool>,
}

/// Rewrites the direct calls of every function that qualifies.
///
/// Callees come first, so that a wrapper of a wrapper qualifies. A wrapper that reports its failure is often in a cycle
/// with most of its callers, so those that came too early get another round.
pub fn specialise_returns(program: &mut Program) {
    let calls = FunctionGraph::of_direct_calls(program);
    let order = calls.postorder();
    let mut is_due = vec![true; order.len()];
    let (mut summaries, mut first_names) = (SecondaryMap::<_, Summary>::new(), FxHashSet::default());
    for round in 0..MOST_ROUNDS {
        for &function in &order {
            if !std::mem::take(&mut is_due[function.index()]) {
                continue;
            }
            rewrite_calls(program, function, &summaries, &mut first_names);
            let may_qualify = program.functions[function].results.len() == 1 && summaries[function].returned.is_none();
            if round == 0 || may_qualify {
                summaries[function] = summarise(program, &program.functions[function], &summaries);
                if summaries[function].returned.is_some() {
                    calls.callers(function).for_each(|caller| is_due[caller.index()] = true);
                }
            }
        }
    }
}

/// The summary of the function that `call` runs, if it is direct and of the right shape.
fn summary_of<'s>(program: &Program, call: &Call, all: &'s SecondaryMap<FuncId, Summary>) -> Option<&'s Summary> {
    let Callee::Direct(callee) = call.callee else { return None };
    let params = &program.functions[callee].params;
    let fits = params.len() <= call.args.len() && params.iter().zip(&call.args).all(|(p, a)| p.class == a.class);
    fits.then(|| &all[callee])
}

/// A call that is already rewritten has no result, or one of `first_names`.
fn rewrite_calls(
    program: &mut Program,
    function: FuncId,
    summaries: &SecondaryMap<FuncId, Summary>,
    first_names: &mut FxHashSet<Var>,
) {
    let mut builder = Builder::new(program, function);
    for block in builder.program.functions[function].blocks.keys() {
        builder.block = block;
        let statements = std::mem::take(&mut builder.program.functions[function].blocks[block].statements);
        builder.program.functions[function].blocks[block].statements.reserve_exact(statements.len());
        for Statement { op, site } in statements {
            builder.site = site;
            let Op::Call(mut call) = op else {
                builder.push(op);
                continue;
            };
            match (summary_of(builder.program, &call, summaries), &*call.results) {
                (Some(Summary { returned: Some(returned), fills, .. }), &[dst]) if !first_names.contains(&dst) => {
                    call.results = fills.first().map(|_| builder.program.new_var()).into_iter().collect();
                    first_names.extend(call.results.first());
                    builder.push(Op::Call(call.clone()));
                    rebuild_result(&mut builder, &call, dst, returned, fills);
                }
                _ => builder.push(Op::Call(call)),
            }
        }
    }
}

/// Defines `dst`. If there are `fills`, the result of `call` is the block under its first name.
fn rebuild_result(builder: &mut Builder, call: &Call, dst: Var, returned: &Origins, fills: &[Fill]) {
    let mut sizes = returned.iter().filter_map(|&(origin, _)| match origin {
        Origin::Fresh(object) => Some(builder.program.objects[object].size),
        _ => None,
    });
    let size = sizes.next().map(|first| sizes.fold(first, |a, b| Some(a?.max(b?))));
    let block = size.map_or(Var::NULL, |size| builder.allocate(ObjectKind::Heap, size));
    let is_at_start = returned.iter().all(|&(origin, by)| !matches!(origin, Origin::Fresh(_)) || by == Offsets::ZERO);
    for &Fill { at, param } in fills {
        let value = param.map(|i| call.args[i].var).unwrap_or_else(|| {
            let address = builder.shift(call.results[0], if is_at_start { at.starts } else { Offsets::ANY });
            builder.load(address, at.size)
        });
        let address = builder.shift(block, at.starts);
        builder.may_store(address, value, Some(at.size));
    }
    let sources = returned.iter().map(|&(origin, by)| match origin {
        Origin::Param(i) => builder.shift(call.args[i].var, by),
        _ => builder.shift(block, by),
    });
    let sources = sources.collect();
    builder.push(Op::Copy { dst, sources });
}

fn summarise(program: &Program, function: &Function, summaries: &SecondaryMap<FuncId, Summary>) -> Summary {
    if function.blocks.values().map(|block| block.statements.len()).sum::<usize>() > MOST_STATEMENTS {
        return Summary::default();
    }
    let origins = trace_origins(program, function);
    let origins_of = |var: Var| match origins.get(&var) {
        Some(origins) => origins.as_slice(),
        None if var.is_plain() => &[],
        None => &[(Origin::Elsewhere, Offsets::ZERO)],
    };

    let mut kept = FxHashSet::default();
    let mut keep = |var: Var| kept.extend(origins_of(var).iter().map(|&(origin, _)| origin));
    let mut fills = Vec::new();
    for op in function.ops() {
        match *op {
            Op::Store { address, value, size, .. } if !origins_of(value).is_empty() => {
                keep(value);
                let param = function.params.iter().position(|param| param.var == value);
                let fill = |at| Fill { at: Extent::new(at, size), param };
                fills.extend(origins_of(address).iter().map(|&(origin, at)| (origin, fill(at))));
            }
            Op::Call(ref call) => {
                // An argument that the callee returns is still followed, if the result was rebuilt here.
                let harmless = summary_of(program, call, summaries)
                    .filter(|summary| call.results.len() <= usize::from(summary.returned.is_some()));
                for (i, arg) in call.args.iter().enumerate() {
                    if harmless.is_none_or(|summary| summary.harmless.get(i) != Some(&true)) {
                        keep(arg.var);
                    }
                }
                if let Callee::Indirect(pointer) = call.callee {
                    keep(pointer);
                }
            }
            Op::Escape { value } | Op::Expose { value } => keep(value),
            _ => {}
        }
    }

    let is_harmless = |origin| !kept.contains(&origin) && fills.iter().all(|fill| fill.0 != origin);
    let harmless = (0..function.params.len()).map(|i| is_harmless(Origin::Param(i))).collect();
    let returned: &[_] = if let [result] = *function.results { origins_of(result) } else { &[] };
    let is_returned = |origin| matches!(origin, Origin::Fresh(_)) && returned.iter().any(|it| it.0 == origin);
    let mut fills: Vec<_> = fills.iter().filter(|fill| is_returned(fill.0)).map(|fill| fill.1).collect();
    fills.sort_unstable();
    fills.dedup();
    let qualifies = function.results.len() == 1
        && fills.len() <= MOST_FILLS
        && returned.iter().all(|(origin, _)| match origin {
            Origin::Param(_) => true,
            Origin::Fresh(_) => !kept.contains(origin),
            Origin::Elsewhere => false,
        });
    Summary { returned: qualifies.then(|| returned.into()), fills, harmless }
}

/// The origins of each variable that `function` defines.
fn trace_origins(program: &Program, function: &Function) -> FxHashMap<Var, Origins> {
    let only = |origin| Origins::from_slice(&[(origin, Offsets::ZERO)]);
    let mut origins: FxHashMap<Var, Origins> = FxHashMap::default();
    origins.extend(function.params.iter().enumerate().map(|(i, param)| (param.var, only(Origin::Param(i)))));
    let mut derived = Vec::new();
    for op in function.ops() {
        match *op {
            Op::Address { dst, object } if program.objects[object].kind == ObjectKind::Heap => {
                origins.insert(dst, only(Origin::Fresh(object)));
            }
            Op::Copy { dst, .. } | Op::Phi { dst, .. } | Op::Shift { dst, .. } => {
                let by = if let Op::Shift { by, .. } = *op { by } else { Offsets::ZERO };
                // The address of a field is more than an offset from its struct, so it is not rebuilt from one.
                let is_field = program.tables().fields.addresses.contains_key(&dst);
                origins.insert(dst, if is_field { only(Origin::Elsewhere) } else { Origins::new() });
                op.for_each_use(|src| derived.extend((!src.is_plain()).then_some((dst, src, by))));
            }
            _ => {}
        }
    }
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &(dst, src, by) in &derived {
            let from = origins.get(&src).cloned().unwrap_or_else(|| only(Origin::Elsewhere));
            let to = origins.entry(dst).or_default();
            for (origin, at) in from {
                let at = if origin == Origin::Elsewhere { at } else { at.plus(by) };
                match to.binary_search_by_key(&origin, |it| it.0) {
                    Ok(i) if to[i].1 == at || to[i].1.includes(at) => continue,
                    Ok(i) => to[i].1 = to[i].1.join(at),
                    Err(i) => to.insert(i, (origin, at)),
                }
                changed = true;
            }
        }
    }
    origins
}
