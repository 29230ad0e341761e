//! Turns a library model into statements at one call.

use super::function::Lowering;
use super::{Settings, members};
use crate::llvm::{Opcode, Type, TypeKind, Value};
use pta_analyses::ir::{Arg, ArgClass, BlockId, Call, Callee, Function, Object, ObjectKind, Offsets, Op, Var};
use pta_analyses::models::{Action, Effect, Invoke, Kind, Later, Rule, Signature, Size, Term, Touches};

/// A call of a declared function. An argument comes with its LLVM value, if it is a single one.
pub(super) struct Invocation<'m, 'c> {
    pub function: Value<'m>,
    pub ty: Type<'m>,
    pub args: &'c [(Var, Option<Value<'m>>)],
}

impl<'m> Invocation<'m, '_> {
    pub fn arg(&self, index: usize) -> Var {
        self.args.get(index).map_or(Var::NULL, |arg| arg.0)
    }

    pub fn value(&self, arg: usize) -> Option<Value<'m>> {
        self.args.get(arg)?.1
    }

    fn number(&self, arg: usize) -> Option<u64> {
        u64::try_from(self.value(arg)?.as_integer()?).ok()
    }

    fn signature(&self) -> Signature {
        let kind = |ty: Type| match ty.kind() {
            TypeKind::Void => Kind::Void,
            TypeKind::Pointer => Kind::Ptr,
            TypeKind::Integer => Kind::Int,
            TypeKind::Float => Kind::Float,
            _ => Kind::Any,
        };
        let params = self.args.iter().take(self.ty.member_count() as usize).filter_map(|arg| Some(kind(arg.1?.ty())));
        Signature { result: kind(self.ty.result()), params: params.collect(), variadic: self.ty.is_variadic() }
    }

    /// A constant that divides the size, as in `n * sizeof(struct entry)`.
    fn element_size(&self, size: Size) -> Option<u64> {
        match size {
            Size::Product(a, b) => self.number(b).or(self.number(a)),
            Size::Arg(arg) => {
                let product = self.value(arg)?;
                let mut constants = product.operands().map(|it| u64::try_from(it.as_integer()?).ok());
                match product.opcode()? {
                    Opcode::LLVMMul => constants.flatten().next(),
                    Opcode::LLVMShl => 1_u64.checked_shl(constants.nth(1)??.try_into().ok()?),
                    _ => None,
                }
            }
            _ => None,
        }
    }
}

/// One model at one call.
struct Application<'l, 'm, 'a, 's, 'c> {
    lowering: &'l mut Lowering<'m, 'a, 's>,
    call: &'l Invocation<'m, 'c>,
    /// The value of `new`.
    block: Var,
    writes_all: bool,
    returned: Vec<Var>,
    /// In what happens later, the values of `now`.
    kept: Vec<Var>,
    may_do_io: bool,
}

impl<'m> Lowering<'m, '_, '_> {
    /// The result of the call, if a model fits it. `writes_all` says that the model's stores are certain.
    pub fn call_modelled(&mut self, call: &Invocation<'m, '_>, writes_all: bool) -> Option<Var> {
        let rule = self.symbols.settings.models.rule(call.function.name())?;
        self.call_by_rule(call, rule, writes_all)
    }

    pub fn call_by_rule(&mut self, call: &Invocation<'m, '_>, rule: &Rule, writes_all: bool) -> Option<Var> {
        let (name, model) = (call.function.name(), &rule.model);
        let fits = model.signature.as_ref().is_none_or(|signature| signature.fits(&call.signature()));
        let has_own_streams =
            self.symbols.has_own_streams || (name.starts_with("_Z") && self.symbols.outside.has_own_stream_buffers);
        let runs_own_code = self.symbols.wrapped.contains(name) || (has_own_streams && model.touches == Touches::World);
        // Falcon is unsound anyway, and would find no bug without the models.
        if !fits || (self.symbols.is_sound() && (runs_own_code || self.is_namesake(call.function))) {
            return None;
        }
        if let Some(result) = self.scalar_model(call, model) {
            return Some(result);
        }
        let may_do_io = model.touches == Touches::World;
        Some(Application { writes_all, may_do_io, ..Application::new(self, call) }.apply(rule))
    }

    /// Whether the declaration shows that the program has its own function with a name that ISO C leaves to it, such as
    /// `index`. glibc's header would have said that the function does not throw. Any other library's name may be the
    /// program's own, until all of the program is there.
    fn is_namesake(&self, function: Value<'m>) -> bool {
        let Settings { models, whole_program, .. } = self.symbols.settings;
        let should_not_throw = self.symbols.has_glibc && models.is_nothrow_in_glibc(function.name());
        (should_not_throw && !function.has_attribute("nounwind"))
            || (!whole_program && models.is_third_party(function.name()))
    }

    /// Plain data that the library can reach, such as `errno`, may be read and written.
    pub fn touch_library(&mut self) {
        self.b.read(Var::UNKNOWN, Some(1));
        self.b.may_store(Var::UNKNOWN, Var::NULL, Some(1));
    }
}

impl<'l, 'm, 'a, 's, 'c> Application<'l, 'm, 'a, 's, 'c> {
    fn new(lowering: &'l mut Lowering<'m, 'a, 's>, call: &'l Invocation<'m, 'c>) -> Self {
        let (returned, kept) = (Vec::new(), Vec::new());
        Application { lowering, call, block: Var::NULL, writes_all: false, returned, kept, may_do_io: true }
    }

    fn apply(mut self, rule: &Rule) -> Var {
        let model = &rule.model;
        let has = |test: fn(&Effect) -> bool| model.effects.iter().any(test);
        let allocates = has(Effect::mentions_new);
        let runs_own_allocator =
            self.lowering.symbols.has_own_allocator && (allocates || has(|it| matches!(it, Effect::Free(_))));
        if runs_own_allocator {
            self.block = Var::UNKNOWN;
        } else if allocates {
            let size =
                model.effects.iter().find_map(|it| if let Effect::Size(size) = *it { self.bytes(size) } else { None });
            let size = size.filter(|_| !self.lowering.symbols.may_use_slack);
            self.block = self.lowering.b.allocate(ObjectKind::Heap, size);
            if model.signature.is_none() {
                self.lowering.share_with_outside_pool();
            }
        }
        // Effects come in any order. Where one can feed another, a loop stands for that.
        let stores = has(|it| matches!(it, Effect::Store { .. } | Effect::Copy { .. }));
        let is_loop = stores && model.effects.len() > 1 && self.lowering.symbols.is_sound();
        let head = is_loop.then(|| self.lowering.b.fall_through());
        let runs_hook = self.lowering.symbols.has_hooks && model.touches == Touches::Library;
        if model.touches == Touches::World || runs_own_allocator || runs_hook {
            self.lowering.b.push(Op::Sync);
        }
        rule.actions.iter().for_each(|action| self.act(action));
        if let Some(head) = head {
            self.lowering.b.branch(head);
            self.lowering.b.fall_through();
        }
        // What happens later may happen before the call returns.
        if rule.actions.iter().any(|action| matches!(action, Action::Later(_))) {
            self.lowering.b.push(Op::Sync);
        }
        if model.touches == Touches::Library {
            self.lowering.touch_library();
        }
        if model.touches != Touches::Arguments {
            self.lowering.read_own_environment();
        }
        self.lowering.b.merge(self.returned)
    }

    fn act(&mut self, action: &Action) {
        match action {
            Action::Return(term) => {
                let value = self.value(term);
                let is_number = matches!(term, Term::Within(_)) && self.call.ty.result().address_space().is_none();
                if !(is_number && self.lowering.symbols.assumptions.numbers) {
                    self.returned.push(value);
                }
            }
            Action::Read(address, size) => {
                let (address, size) = self.range(address, *size);
                self.lowering.b.read(address, size);
            }
            Action::Write(address, size) => self.store(address, Var::NULL, *size),
            Action::Store { to, value, size } => {
                let value = self.value(value);
                self.store(to, value, *size);
            }
            Action::Copy { to, from, size } => self.copy(to, from, *size),
            Action::Escape(term) => {
                let value = self.value(term);
                self.lowering.hand_to_library(value, self.may_do_io);
            }
            Action::Output(term) => {
                let value = self.value(term);
                self.lowering.output(value);
            }
            Action::Free(address) => {
                let address = self.value(address);
                self.lowering.b.push(Op::Free { address });
                if self.lowering.symbols.has_own_allocator {
                    self.lowering.b.escape(address);
                }
            }
            Action::Size(_) => {}
            Action::Call(invoke) => self.invoke(invoke, None),
            Action::Unless { arg, range, action } => {
                if !self.call.number(*arg).is_some_and(|number| range.contains(&number)) {
                    self.act(action);
                }
            }
            Action::Foreign => self.lowering.symbols.outside.is_open = true,
            Action::Later(later) if self.lowering.symbols.is_sound() => self.later(later),
            Action::Later(_) => self.call.args.iter().for_each(|arg| self.lowering.b.escape(arg.0)),
            Action::Printf(format) => self.lowering.print(self.call, *format),
            Action::Scanf(format) => self.lowering.scan(self.call, *format),
            Action::Vprintf(format) => self.lowering.print_list(self.call, *format),
        }
    }

    /// Calls the function any number of times.
    fn invoke(&mut self, Invoke { callee, args }: &Invoke, result: Option<Var>) {
        let callee = self.value(callee);
        let (callee, results) = (Callee::Indirect(callee), result.into_iter().collect());
        let mut call = Call { callee, args: Default::default(), results };
        for term in args {
            let Term::Spread(first) = *term else {
                call.args.push(Arg { var: self.value(term), class: ArgClass::Word });
                continue;
            };
            for &(var, value) in self.call.args.iter().skip(first) {
                // A variable without a value stands for any number of arguments.
                let class = value.map_or(ArgClass::Other(0), |value| self.lowering.class_of(value.ty(), None));
                call.args.push(Arg { var, class });
            }
        }
        self.lowering.b.repeat(|b| b.push(Op::Call(Box::new(call))));
    }

    /// The library keeps the arguments in a cell of this call's own. The action goes in a function without parameters,
    /// which escapes: outside code may run it at any time, and yet learns nothing from it.
    fn later(&mut self, Later { action, kept }: &Later) {
        let mut values: Vec<_> = self.call.args.iter().map(|arg| arg.0).collect();
        values.extend(kept.iter().map(|term| self.value(term)));
        let Lowering { b, symbols, module, .. } = &mut *self.lowering;
        let word = module.pointer_size();
        let name = format!("kept by {}", self.call.function.source_name());
        let cell = symbols.add_library_object(b.program, &name, None).1;
        let slot = |index: usize| Offsets::exact(index as i64 * word as i64);
        for (index, &value) in values.iter().enumerate().filter(|(_, value)| !value.is_plain()) {
            let address = b.shift(cell, slot(index));
            b.may_store(address, value, Some(word));
        }

        let site = symbols.site(self.call.function);
        let thunk = b.program.functions.push(Function::new(site));
        let value = b.program.add_static(Object { kind: ObjectKind::Function(thunk), size: None, site }).1;
        b.program.constants.push(Op::Escape { value });
        b.program.tables_mut().thunks.insert(thunk);
        let resume = (b.function, b.block);
        (b.function, b.block) = (thunk, BlockId::ENTRY);
        for (index, value) in values.iter_mut().enumerate().filter(|(_, value)| !value.is_plain()) {
            let address = b.shift(cell, slot(index));
            *value = b.load(address, word);
        }
        let kept = values.split_off(self.call.args.len());
        let args: Vec<_> = values.into_iter().zip(self.call.args).map(|(var, arg)| (var, arg.1)).collect();
        let call = &Invocation { args: &args, ..*self.call };
        Application { kept, ..Application::new(self.lowering, call) }.act(action);
        self.lowering.b.branch(BlockId::EXIT);
        (self.lowering.b.function, self.lowering.b.block) = resume;
    }

    fn value(&mut self, term: &Term) -> Var {
        let (inner, by) = match term {
            Term::Arg(index) => return self.call.arg(*index),
            Term::ArgsFrom(first) | Term::Spread(first) => {
                return self.lowering.b.merge(self.call.args.iter().skip(*first).map(|arg| arg.0));
            }
            Term::Kept(index) => return self.kept[*index],
            Term::New => return self.block,
            Term::Plain => return Var::NULL,
            Term::Input => return self.lowering.input(),
            Term::Unknown => {
                self.lowering.symbols.outside.has_unknown_pointers = true;
                return Var::UNKNOWN;
            }
            Term::Library => return self.lowering.symbols.library(self.lowering.b.program),
            Term::Place(place) => return self.lowering.symbols.place(self.lowering.b.program, place),
            Term::Result(invoke) => {
                let result = self.lowering.b.program.new_var();
                self.invoke(invoke, Some(result));
                return result;
            }
            Term::Bytes(address, size) if self.lowering.symbols.assumptions.numbers => {
                let (address, size) = self.range(address, *size);
                self.lowering.b.read(address, size);
                return Var::NULL;
            }
            Term::Load(address, size) | Term::Bytes(address, size) => {
                let (address, size) = self.range(address, *size);
                return self.lowering.b.load_range(address, size);
            }
            Term::Links(start, size) => {
                let (start, size) = (self.value(start), self.bytes(*size));
                return self.lowering.b.follow_links(start, size);
            }
            Term::At(inner, offset) => (inner, Offsets::exact((*offset).into())),
            Term::Word(inner, count) => {
                (inner, Offsets::exact(i64::from(*count) * self.lowering.module.pointer_size() as i64))
            }
            Term::After(inner) => (inner, Offsets::scaled(1, Some(0), self.room(inner).map(|it| it as i64), false)),
            Term::Within(inner) => (inner, Offsets::ANY),
        };
        let inner = self.value(inner);
        self.lowering.b.shift(inner, by)
    }

    /// Under the assumption `arrays`, how many bytes there are in the member that an argument is.
    fn room(&self, term: &Term) -> Option<u64> {
        let Term::Arg(index) = term else { return None };
        let argument = self.call.value(*index).filter(|_| self.lowering.symbols.assumptions.arrays)?;
        members::room(self.lowering.module, argument)
    }

    /// Where some bytes start, and how many they are at most.
    fn range(&mut self, start: &Term, size: Size) -> (Var, Option<u64>) {
        (self.value(start), self.bytes(size).or_else(|| self.room(start)))
    }

    /// The size, if it is a constant.
    fn bytes(&self, size: Size) -> Option<u64> {
        match size {
            Size::Bytes(count) => Some(count.into()),
            Size::Pointer => Some(self.lowering.module.pointer_size()),
            Size::Arg(arg) => self.call.number(arg),
            Size::Product(a, b) => self.call.number(a)?.checked_mul(self.call.number(b)?),
            Size::Rest => None,
        }
    }

    fn store(&mut self, to: &Term, value: Var, size: Size) {
        match self.range(to, size) {
            (address, Some(bytes)) if self.writes_all && self.bytes(size).is_some() => {
                self.lowering.b.store(address, value, bytes);
            }
            (address, bytes) => self.lowering.b.may_store(address, value, bytes),
        }
    }

    fn copy(&mut self, to: &Term, from: &Term, size: Size) {
        let ((to, to_size), (from, from_size)) = (self.range(to, size), self.range(from, size));
        let word = self.lowering.module.pointer_size();
        let most = [to_size, from_size].into_iter().flatten().min();
        match (most, self.call.element_size(size).filter(|&element| element > word)) {
            (Some(most), _) => {
                let is_certain = self.writes_all && self.bytes(size).is_some();
                self.lowering.b.copy_bytes(to, from, most, word, is_certain);
            }
            (None, Some(element)) => self.lowering.b.copy_elements(to, from, element, word),
            (None, None) => {
                let contents = self.lowering.b.load_range(from, None);
                self.lowering.b.may_store(to, contents, None);
            }
        }
    }
}
