//! Finds the program's own `printf`s: functions that hand their format and their arguments on, and do no more with them.
//!
//! ```c
//! void note(const char *format, ...) { va_list list; va_start(list, format); vfprintf(stderr, format, list); }
//! note("%s", job->name);    /* prints no address */
//! ```
//! What such a function prints is decided at each call of it, where the format is known.
//! Invariant: every use of a logger is a direct call of the right type, so no call is missed.

use super::promotion::{loads_of, parameter_in};
use crate::llvm::Opcode::*;
use crate::llvm::{Module, Value};
use pta_analyses::models::{Action, Models};
use rustc_hash::{FxHashMap, FxHashSet};

/// How many loggers may lie between a call and the library.
const MAX_DEPTH: usize = 6;

/// The positions of a function's format, and of its `va_list` if it is not variadic.
#[derive(Clone, Copy)]
pub(super) struct Logger {
    pub format: usize,
    pub list: Option<usize>,
}

#[derive(Default)]
pub(super) struct Loggers<'m> {
    pub functions: FxHashMap<Value<'m>, Logger>,
    /// The calls by which loggers hand their own format and arguments on.
    pub forwarding_calls: FxHashSet<Value<'m>>,
}

impl<'m> Loggers<'m> {
    /// `is_private` says whether only the module's own calls can run a definition, and run that very one.
    pub fn find(module: Module<'m>, models: &Models, is_private: impl Fn(Value<'m>) -> bool) -> Self {
        let mut loggers = Loggers::default();
        let mut takers: FxHashMap<_, _> =
            module.functions().filter_map(|it| Some((it, in_library(models, it)?))).collect();
        let mut newest: Vec<_> = takers.keys().copied().collect();
        for _ in 0..MAX_DEPTH {
            let callers: FxHashSet<_> = newest.drain(..).flat_map(Value::users).filter_map(Value::function).collect();
            for function in callers {
                let is_call = |it: Value| is_call_of(it, function) && it.args().all(|arg| arg != function);
                if takers.contains_key(&function) || !is_private(function) || !function.users().all(is_call) {
                    continue;
                }
                if let Some((logger, calls)) = examine(function, &takers) {
                    loggers.functions.insert(function, logger);
                    loggers.forwarding_calls.extend(calls);
                    newest.extend(logger.list.map(|_| function));
                }
            }
            takers.extend(newest.iter().map(|function| (*function, loggers.functions[function])));
        }
        loggers
    }
}

fn is_call_of(it: Value, function: Value) -> bool {
    it.is_call() && it.called() == function && it.content_type() == function.content_type() && !it.is_must_tail()
}

fn in_library(models: &Models, function: Value) -> Option<Logger> {
    let rule = models.rule(function.name()).filter(|_| function.is_declaration())?;
    rule.actions.iter().find_map(|action| match *action {
        Action::Vprintf(format) => Some(Logger { format, list: Some(format + 1) }),
        _ => None,
    })
}

/// What the function is as a logger, with the calls in which it forwards. `takers` take a format and a `va_list`.
fn examine<'m>(function: Value<'m>, takers: &FxHashMap<Value<'m>, Logger>) -> Option<(Logger, Vec<Value<'m>>)> {
    let taker_of = |it: Value<'m>| takers.get(&it.called()).filter(|_| is_call_of(it, it.called()));
    let first = function.instructions().find(|&it| it.is_call() && taker_of(it).is_some())?;
    let taker = taker_of(first)?;
    let format = parameter_in(first.operand(taker.format as u32))?;
    let position = |param| function.params().position(|it| it == param);

    // Every value that may be the list must go only to takers, along with the format.
    let is_start = |it: &Value| it.is_call() && it.called().intrinsic_family() == Some("va_start");
    let (list, mut pending) = if function.content_type().is_variadic() {
        position(format).filter(|&index| index + 1 == function.params().count())?;
        (
            None,
            function
                .instructions()
                .filter(is_start)
                .map(|start| local_of(start.operand(0)))
                .collect::<Option<Vec<_>>>()?,
        )
    } else {
        let list = parameter_in(first.operand(taker.list? as u32))?;
        (position(list), vec![list])
    };
    let (mut calls, mut lists, mut copies) = (Vec::new(), FxHashSet::default(), Vec::new());
    while let Some(list) = pending.pop() {
        if !lists.insert(list) {
            continue;
        }
        for user in list.users() {
            match (user.opcode()?, user.is_call().then(|| user.called().intrinsic_family()).flatten()) {
                (_, Some("va_start" | "va_end" | "lifetime")) => {}
                (_, Some("va_copy")) => {
                    pending.push(local_of(user.operand(0))?);
                    copies.push(user.operand(1));
                }
                (LLVMGetElementPtr, _) if local_of(user).is_some() => pending.push(user),
                (LLVMStore, _) if user.operand(0) == list => pending.extend(loads_of(user.operand(1))?),
                (LLVMCall | LLVMInvoke, None) => {
                    let taker = taker_of(user)?;
                    let is_only_list = user.args().enumerate().all(|(i, arg)| (arg == list) == (Some(i) == taker.list));
                    if !is_only_list || parameter_in(user.operand(taker.format as u32)) != Some(format) {
                        return None;
                    }
                    calls.push(user);
                }
                _ => return None,
            }
        }
    }
    let is_own = copies.iter().all(|source| lists.contains(source));
    is_own.then_some((Logger { format: position(format)?, list }, calls))
}

/// The local that `address` is the start of.
fn local_of(address: Value<'_>) -> Option<Value<'_>> {
    let is_start = address.opcode() == Some(LLVMGetElementPtr) && address.operands().skip(1).all(Value::is_zero);
    Some(if is_start { address.operand(0) } else { address }).filter(|it| it.opcode() == Some(LLVMAlloca))
}
