//! Lowers calls: of definitions, through pointers, and of outside code that has no model.

use super::function::Lowering;
use super::lanes::Lanes;
use super::library::Invocation;
use super::loggers::Logger;
use crate::llvm::{Opcode, TypeKind, Value, ValueKind};
use pta_analyses::ir::{Arg, ArgClass, Call, Callee, Offsets, Op, Var};

/// What a test program says about two pointers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Marker {
    May,
    Must,
    Partial,
    No,
}

impl Marker {
    pub fn name(self) -> &'static str {
        match self {
            Marker::May => "MAYALIAS",
            Marker::Must => "MUSTALIAS",
            Marker::Partial => "PARTIALALIAS",
            Marker::No => "NOALIAS",
        }
    }

    fn of(function: Value) -> Option<Marker> {
        if !function.name().contains("ALIAS") {
            return None;
        }
        let name = function.source_name();
        let name = name
            .split(['(', '<', '.'])
            .find_map(|part| part.rsplit([' ', ':']).next().filter(|it| it.ends_with("ALIAS")))?;
        [Marker::May, Marker::Must, Marker::Partial, Marker::No].into_iter().find(|marker| marker.name() == name)
    }
}

pub struct Claim<'m> {
    pub marker: Marker,
    pub pointers: [Var; 2],
    pub call: Value<'m>,
}

/// `-fno-builtin` leaves the attribute off, so the usual names count too. `swapcontext` returns once, but in between any
/// code may have run from a `getcontext` on.
pub fn returns_twice(instruction: Value) -> bool {
    const NAMES: [&str; 8] =
        ["setjmp", "_setjmp", "sigsetjmp", "__sigsetjmp", "getcontext", "swapcontext", "vfork", "llvm.eh.sjlj.setjmp"];
    instruction.is_call()
        && (instruction.has_attribute("returns_twice") || NAMES.contains(&instruction.called().name()))
}

/// Whether `function` was compiled with `-fno-builtin`, `-ffreestanding` or the like, for the name of `callee`.
fn disowns(function: Value, callee: Value) -> bool {
    function.has_text_attribute("no-builtins") || function.has_text_attribute(&format!("no-builtin-{}", callee.name()))
}

impl<'m> Lowering<'m, '_, '_> {
    pub fn call(&mut self, it: Value<'m>) -> Lanes {
        let mut called = it.called();
        while called.kind() == ValueKind::Alias && !self.symbols.is_replaceable(called) {
            called = called.operand(0);
        }
        let is_function = called.kind() == ValueKind::Function;
        if is_function
            && self.symbols.settings.markers
            && it.arg_count() >= 2
            && let Some(marker) = Marker::of(called)
        {
            let pointers = [self.var(it.operand(0)), self.var(it.operand(1))];
            self.symbols.claims.push(Claim { marker, pointers, call: it });
            return self.spread(it.ty(), Var::NULL);
        }
        let is_intrinsic = is_function && called.name().starts_with("llvm.");
        if !is_intrinsic {
            self.symbols.index.calls.insert(it.id(), (self.b.function, self.b.site));
        }
        // A bundle hands values to the run time. Those of `llvm.assume` only state facts.
        if it.has_bundles() && called.name() != "llvm.assume" {
            for operand in it.operands().take(it.operand_count() as usize - 1).skip(it.arg_count() as usize) {
                let value = self.var(operand);
                self.b.escape(value);
            }
            self.b.push(Op::Sync);
        }

        self.is_forwarding_format = self.symbols.loggers.forwarding_calls.contains(&it);
        // To a checker, a declared allocator is like `malloc`: what its body does with freed blocks is no bug.
        let is_opaque = !self.symbols.is_sound() && self.symbols.allocators.contains_key(&called);
        let results = match self.symbols.index.functions.get(&called.id()).filter(|_| !is_opaque) {
            Some(&callee) => {
                self.output_logged(it, called);
                let results = self.call_inside(it, Callee::Direct(callee));
                self.after_call_of_constructor(it, called);
                self.after_call_of_pool(it, called, results)
            }
            None if is_function || called.kind() == ValueKind::InlineAsm => {
                let args: Vec<_> = it.args().map(|arg| (self.argument(arg), Some(arg))).collect();
                let result = self.call_outside(it, called, is_intrinsic, &args);
                self.spread(it.ty(), result)
            }
            None => {
                let pointer = self.address(called);
                let pointer = self.typed_callee(it, pointer);
                self.call_inside(it, Callee::Indirect(pointer))
            }
        };
        if returns_twice(it) {
            self.b.program.has_setjmp = true;
            self.b.push(Op::Reenter);
        }
        results
    }

    /// What leaves the program as digits, if `called` is one of its loggers.
    fn output_logged(&mut self, it: Value<'m>, called: Value<'m>) {
        let Some(&Logger { format, list }) = self.symbols.loggers.functions.get(&called) else { return };
        let args: Vec<_> = it.args().map(|arg| (self.var(arg), Some(arg))).collect();
        match list {
            None => self.output_printed(&Invocation { function: called, ty: it.content_type(), args: &args }, format),
            Some(_) if self.is_forwarding_format => {}
            Some(list) => {
                let arguments = self.listed_arguments(args[list].0);
                self.output(arguments);
            }
        }
    }

    /// An argument of outside code, which may access it.
    fn argument(&mut self, arg: Value<'m>) -> Var {
        if arg.ty().address_space().is_some() { self.address(arg) } else { self.var(arg) }
    }

    fn call_inside(&mut self, it: Value<'m>, callee: Callee) -> Lanes {
        let mut call = Call { callee, args: Default::default(), results: self.spread(it.ty(), Var::NULL) };
        for (i, arg) in (0..).zip(it.args()) {
            let copied = if arg.ty().kind() == TypeKind::Pointer { it.by_value_size(i) } else { None };
            let (mut var, class) = (self.var(arg), self.class_of(arg.ty(), copied));
            // `va_arg` finds the bytes of such an argument, where a parameter would have their address.
            if let Some(size) = copied.filter(|_| u64::from(i) >= it.content_type().member_count()) {
                let bytes = self.b.load(var, size);
                var = self.b.merge([var, bytes]);
            }
            call.args.push(Arg { var, class });
        }
        // A `musttail` thunk hands on its own variadic arguments.
        if let Some(var) = self.b.program.functions[self.b.function].varargs.filter(|_| it.is_must_tail()) {
            call.args.push(Arg { var, class: ArgClass::Other(0) });
        }
        call.results.iter_mut().for_each(|result| *result = self.b.program.new_var());
        let results = call.results.clone();
        self.b.push(Op::Call(Box::new(call)));
        results
    }

    fn call_outside(
        &mut self,
        it: Value<'m>,
        called: Value<'m>,
        is_intrinsic: bool,
        args: &[(Var, Option<Value<'m>>)],
    ) -> Var {
        let invocation = Invocation { function: called, ty: it.content_type(), args };
        if called.kind() == ValueKind::InlineAsm {
            self.symbols.assembly.push_str(&called.assembly());
            self.symbols.assembly.push('\n');
            return self.call_unknown(args);
        }
        if let Some(varargs) = self.b.program.functions[self.b.function].varargs.filter(|_| it.is_must_tail()) {
            self.b.escape(varargs);
            return self.call_unknown(args);
        }
        if is_intrinsic {
            return self.intrinsic(it, &invocation);
        }
        if let Some(rule) = self.symbols.declared_rule(called)
            && (called.is_declaration() || !self.symbols.is_sound())
            && let Some(result) = self.call_by_rule(&invocation, &rule, false)
        {
            return result;
        }
        // A copy that is there only to be inlined stands for the library's function.
        if !called.is_declaration() && !called.is_available_externally() {
            return self.call_unknown(args);
        }
        let is_disowned = it.is_no_builtin() || it.function().is_some_and(|caller| disowns(caller, called));
        let modelled = if is_disowned { None } else { self.call_modelled(&invocation, false) };
        modelled.unwrap_or_else(|| {
            self.symbols.meet_unmodelled(self.b.program, called);
            if !called.is_declaration() {
                return self.call_opaque(args);
            }
            self.symbols.unmodelled.push((called, self.b.site));
            self.call_by_attributes(it, args)
        })
    }

    /// The body of a declaration whose address is taken.
    pub fn call_declared_function(&mut self, function: Value<'m>) -> Lanes {
        let varargs = self.b.program.functions[self.b.function].varargs;
        let params = function.params().map(|param| (self.var(param), Some(param)));
        let args: Vec<_> = params.chain(varargs.map(|var| (var, None))).collect();
        let invocation = Invocation { function, ty: function.content_type(), args: &args };
        let is_disowned = function.has_attribute("nobuiltin") || disowns(function, function);
        let modelled = if is_disowned { None } else { self.call_modelled(&invocation, false) };
        let result = modelled.unwrap_or_else(|| {
            self.symbols.unmodelled.push((function, self.b.site));
            self.symbols.meet_unmodelled(self.b.program, function);
            self.call_opaque(&args)
        });
        // The arguments of a declaration are no values that anyone asks about.
        function.params().for_each(|param| _ = self.symbols.index.pointers.remove(&param.id()));
        self.spread(function.content_type().result(), result)
    }

    pub fn call_unknown(&mut self, args: &[(Var, Option<Value>)]) -> Var {
        self.symbols.outside.is_open = true;
        self.call_opaque(args)
    }

    /// Outside code gets the arguments, and may do anything that it can with them.
    fn call_opaque(&mut self, args: &[(Var, Option<Value>)]) -> Var {
        args.iter().for_each(|arg| self.b.escape(arg.0));
        self.b.push(Op::Sync);
        Var::UNKNOWN
    }

    /// An argument stays private only if the callee keeps to its arguments' memory. `nocapture` alone is not enough: the
    /// callee could lend the pointer to a callback, in which it would then alias a global.
    fn call_by_attributes(&mut self, it: Value<'m>, args: &[(Var, Option<Value<'m>>)]) -> Var {
        let memory = it.call_memory();
        if memory.touches_nothing && it.has_attribute("nounwind") {
            // It may still read a constant table or run a callback that it is given, and return what those lead to.
            args.iter().for_each(|arg| self.b.escape(arg.0));
            return Var::UNKNOWN;
        }
        if !memory.only_arguments {
            return self.call_opaque(args);
        }
        for (i, &(var, _)) in (0..).zip(args) {
            if it.may_capture(i) || it.operand(i).ty().kind() != TypeKind::Pointer {
                self.b.escape(var);
            }
            let address = self.b.shift(var, Offsets::ANY);
            let contents = self.b.load(address, 1);
            self.b.escape(contents);
            if it.may_write_through(i) {
                self.b.may_store(address, Var::UNKNOWN, Some(1));
                self.b.push(Op::Free { address });
            }
        }
        if !it.has_attribute("nocallback") && self.symbols.is_sound() {
            self.call_back(it, args);
        }
        if memory.touches_inaccessible || !(memory.only_reads || it.has_attribute("nosync")) {
            self.b.push(Op::Sync);
        }
        Var::UNKNOWN
    }

    /// Each argument of the call that may be a function is called with all of them.
    fn call_back(&mut self, it: Value<'m>, args: &[(Var, Option<Value<'m>>)]) {
        let is_data = |arg: Value| {
            matches!(arg.kind(), ValueKind::Variable | ValueKind::Null)
                || matches!(arg.opcode(), Some(Opcode::LLVMAlloca | Opcode::LLVMGetElementPtr))
        };
        for (arg, &(pointer, _)) in it.args().zip(args) {
            if arg.ty().kind() == TypeKind::Pointer && !is_data(arg) {
                let passed = self.b.merge(args.iter().map(|arg| arg.0).chain([Var::UNKNOWN]));
                let passed = Arg { var: self.b.shift(passed, Offsets::ANY), class: ArgClass::Other(0) };
                let (callee, result) = (Callee::Indirect(pointer), self.b.program.new_var());
                let call =
                    Call { callee, args: [passed].into_iter().collect(), results: [result].into_iter().collect() };
                self.b.repeat(|b| {
                    b.push(Op::Call(Box::new(call)));
                    b.escape(result);
                });
            }
        }
    }
}
