//! The operations of the pointer IR, and how a call hands values to its callee.

use super::{BlockId, FuncId, Function, ObjectId, Offsets, Var};
use smallvec::SmallVec;

/// What a statement does to pointers and memory.
#[derive(Clone, Debug)]
pub enum Op {
    /// `dst = &object`. For a stack or heap object, this is also where a new instance comes to life.
    Address { dst: Var, object: ObjectId },
    /// `dst` is made of any of `sources`.
    Copy { dst: Var, sources: SmallVec<[Var; 2]> },
    /// `dst` is the value that goes with the block that control came from.
    Phi { dst: Var, incoming: Vec<(BlockId, Var)> },
    /// `dst = src + by`, in bytes.
    Shift { dst: Var, src: Var, by: Offsets },
    /// Reads `size` bytes. Without `dst`, no address is kept from them.
    Load { dst: Option<Var>, address: Var, size: u64 },
    /// Writes `size` bytes. A store that is not `certain` may leave any of them as they were.
    Store { address: Var, value: Var, size: u64, certain: bool },
    /// Runs a function.
    Call(Box<Call>),
    /// Ends the life of a heap block.
    Free { address: Var },
    /// Outside code gets `value`. From then on it may read and write the whole of each target, and call it.
    Escape { value: Var },
    /// The targets of `value` join those of [`Var::EXPOSED`].
    Expose { value: Var },
    /// Outside code runs, or its work becomes visible: it may use escaped memory and call escaped functions, on this
    /// thread, on another, or in a signal handler.
    Sync,
    /// Control may arrive here from the middle of anything that this function ran, by `longjmp` or unwinding.
    Reenter,
}

/// The parts of an [`Op::Call`].
#[derive(Clone, Debug)]
pub struct Call {
    /// What is called.
    pub callee: Callee,
    /// The arguments, in order.
    pub args: SmallVec<[Arg; 4]>,
    /// One for each member of the returned value.
    pub results: SmallVec<[Var; 2]>,
}

/// What a call names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callee {
    /// A function that has a body.
    Direct(FuncId),
    /// If the pointer is unknown, outside code may be called: the arguments escape, the call acts as [`Op::Sync`], and
    /// the results are unknown.
    Indirect(Var),
}

/// An argument or a parameter.
#[derive(Clone, Copy, Debug)]
pub struct Arg {
    /// Its value.
    pub var: Var,
    /// How it travels.
    pub class: ArgClass,
}

/// How an argument travels. Where caller and callee disagree on this, positions no longer match up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArgClass {
    /// A pointer, or an integer that fits one register.
    Word,
    /// A floating-point number.
    Float,
    /// Anything else, by its size in bytes.
    Other(u32),
}

impl Op {
    /// Calls `visit` on each variable that the operation reads.
    pub fn for_each_use(&self, mut visit: impl FnMut(Var)) {
        match self {
            Op::Address { .. } | Op::Sync | Op::Reenter => {}
            Op::Copy { sources, .. } => sources.iter().copied().for_each(visit),
            Op::Phi { incoming, .. } => incoming.iter().for_each(|&(_, var)| visit(var)),
            Op::Shift { src: var, .. }
            | Op::Load { address: var, .. }
            | Op::Free { address: var }
            | Op::Escape { value: var }
            | Op::Expose { value: var } => visit(*var),
            Op::Store { address, value, .. } => [*address, *value].into_iter().for_each(visit),
            Op::Call(call) => {
                if let Callee::Indirect(pointer) = call.callee {
                    visit(pointer);
                }
                call.args.iter().for_each(|arg| visit(arg.var));
            }
        }
    }

    /// Replaces each variable that the operation reads or defines.
    pub(crate) fn rename(&mut self, new_name: impl Fn(Var) -> Var) {
        let rename = |var: &mut Var| *var = new_name(*var);
        match self {
            Op::Sync | Op::Reenter => {}
            Op::Copy { dst, sources } => sources.iter_mut().chain([dst]).for_each(rename),
            Op::Phi { dst, incoming } => incoming.iter_mut().map(|(_, var)| var).chain([dst]).for_each(rename),
            Op::Shift { dst, src, .. } => [dst, src].into_iter().for_each(rename),
            Op::Load { dst, address, .. } => dst.iter_mut().chain([address]).for_each(rename),
            Op::Store { address, value, .. } => [address, value].into_iter().for_each(rename),
            Op::Address { dst: var, .. }
            | Op::Free { address: var }
            | Op::Escape { value: var }
            | Op::Expose { value: var } => rename(var),
            Op::Call(call) => {
                if let Callee::Indirect(pointer) = &mut call.callee {
                    rename(pointer);
                }
                call.args.iter_mut().map(|arg| &mut arg.var).chain(&mut call.results).for_each(rename);
            }
        }
    }

    /// The variables that the operation defines.
    pub fn defs(&self) -> &[Var] {
        match self {
            Op::Address { dst, .. } | Op::Copy { dst, .. } | Op::Phi { dst, .. } | Op::Shift { dst, .. } => {
                std::slice::from_ref(dst)
            }
            Op::Load { dst, .. } => dst.as_slice(),
            Op::Call(call) => &call.results,
            _ => &[],
        }
    }
}

impl Call {
    /// Calls `bind(argument, parameter)` for each way in which an argument may reach `callee`.
    ///
    /// A call through the wrong type works on real machines, so it is not dismissed. From the first argument of another
    /// class than its parameter, any argument may arrive as any parameter:
    /// ```c
    /// void f(int *p);  ((void (*)(double, int *))f)(1.0, &x);  /* p == &x on x86-64 */
    /// ```
    pub fn bind_args(&self, callee: &Function, mut bind: impl FnMut(Var, Var)) {
        let agreed = self.args.iter().zip(&callee.params).take_while(|(arg, param)| arg.class == param.class).count();
        for (arg, param) in self.args.iter().zip(&callee.params).take(agreed) {
            bind(arg.var, param.var);
        }
        for arg in &self.args[agreed..] {
            callee.inputs().skip(agreed).for_each(|param| bind(arg.var, param));
        }
    }

    /// Calls `bind(returned, result)` for each way in which a value may come back from `callee`.
    pub fn bind_results(&self, callee: &Function, mut bind: impl FnMut(Var, Var)) {
        if self.results.len() == callee.results.len() {
            callee.results.iter().zip(&self.results).for_each(|(&returned, &result)| bind(returned, result));
        } else {
            for &returned in &callee.results {
                self.results.iter().for_each(|&result| bind(returned, result));
            }
        }
    }

    /// [`Call::bind_args`] and [`Call::bind_results`] together.
    pub fn bind(&self, callee: &Function, mut bind: impl FnMut(Var, Var)) {
        self.bind_args(callee, &mut bind);
        self.bind_results(callee, bind);
    }
}
