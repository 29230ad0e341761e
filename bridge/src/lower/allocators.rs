//! Lowers calls of the allocators and deallocators that the user or an attribute declares.

use super::constants::Symbols;
use super::function::Lowering;
use super::lanes::Lanes;
use crate::llvm::{Opcode, Type, TypeKind, Value};
use pta_analyses::contexts::Allocators;
use pta_analyses::ir::{Callee, FuncId, Object, ObjectKind, Op, Program, Site, Statement, Var};
use pta_analyses::models::{Action, Rule, Term, Touches};
use pta_analyses::pools::PoolCall;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

impl<'m> Symbols<'m, '_> {
    /// Finds the functions that the user's declarations name, and warns of those that name none.
    pub(super) fn find_declared_allocators(&mut self, warns: bool) {
        let models = self.settings.models;
        let declarations = models.declarations();
        if declarations.is_empty() {
            return;
        }
        let mut matched = FxHashSet::default();
        for function in self.module.functions() {
            // `Pool::take(unsigned long)` is declared as `Pool::take`, and the linker may rename `take` to `take.12`.
            let source_name = function.source_name();
            let plain_name = source_name.split(['(', '.']).next().unwrap_or_default().trim();
            for (index, declaration) in declarations.iter().enumerate() {
                if declaration.names.iter().any(|name| [function.name(), plain_name].contains(&&**name)) {
                    matched.insert(index);
                    let earlier = self.allocators.remove(&function);
                    let rule = match &declaration.rule {
                        Some(rule) => rule.clone(),
                        None => assumed_rule(function, declaration.allocates, earlier.as_deref()),
                    };
                    self.allocators.insert(function, rule.into());
                }
            }
        }
        let unmatched = declarations.iter().enumerate().filter(|(index, _)| warns && !matched.contains(index));
        for (_, declaration) in unmatched {
            let role = if declaration.allocates { "an allocator" } else { "a deallocator" };
            let name = &declaration.names[0];
            self.warnings.push(format!("'{name}' is declared as {role}, but the program has no such function"));
        }
    }

    pub(super) fn describe_allocators(&self, program: &Program) -> Allocators {
        let is_generic = |object: &Object| {
            let call = self.sites[object.site.as_u32() as usize];
            !call.is_call()
                || call.args().filter(|arg| arg.ty().kind() == TypeKind::Integer).last().is_some_and(is_any_size)
        };
        let generic =
            program.objects.iter().filter(|(_, object)| object.kind == ObjectKind::Heap && is_generic(object));
        Allocators { hooks: self.allocation_hooks(program), generic: generic.map(|(id, _)| id).collect() }
    }

    /// The functions that each indirect call may run, by its result, if its type is an allocator's: it takes a number
    /// and returns a pointer.
    fn allocation_hooks(&self, program: &Program) -> FxHashMap<Var, Vec<FuncId>> {
        let value = |site: Site| self.sites[site.as_u32() as usize];
        let mut by_type: FxHashMap<Type, Vec<FuncId>> = FxHashMap::default();
        for function in program.objects.values().filter_map(|object| object.function()) {
            let ty = value(program.functions[function].site).content_type();
            let takes_number = ty.parameter_types().iter().any(|it| it.kind() == TypeKind::Integer);
            if takes_number && ty.result().kind() == TypeKind::Pointer {
                by_type.entry(ty).or_default().push(function);
            }
        }
        let mut hooks = FxHashMap::default();
        for (_, Statement { op, site }) in program.statements() {
            if let Op::Call(call) = op
                && let (Callee::Indirect(_), &[result]) = (call.callee, &*call.results)
                && value(*site).is_indirect_call()
                && let Some(functions) = by_type.get(&value(*site).content_type())
            {
                hooks.insert(result, functions.clone());
            }
        }
        hooks
    }

    pub(super) fn declared_rule(&self, function: Value<'m>) -> Option<Rc<Rule>> {
        self.allocators.get(&function).cloned()
    }
}

fn is_any_size(size: Value) -> bool {
    let is_multiple = size.opcode() == Some(Opcode::LLVMMul) && size.operands().any(|it| it.as_integer().is_some());
    size.as_integer().is_none() && !is_multiple
}

/// What a function that an option names is taken to do. A deallocator frees its last pointer argument.
fn assumed_rule(function: Value, allocates: bool, earlier: Option<&Rule>) -> Rule {
    let is_pointer = |(_, param): &(usize, Value)| param.ty().kind() == TypeKind::Pointer;
    let mut pointers: Vec<_> = function.params().enumerate().filter(is_pointer).map(|(index, _)| index).collect();
    let mut actions = Vec::new();
    if allocates || earlier.is_some_and(Rule::returns_new) {
        actions.push(Action::Return(Term::New));
    }
    if let Some(freed) = pointers.pop_if(|_| !allocates || earlier.is_some_and(|it| it.freed_argument().is_some())) {
        // One that does both is a `realloc`.
        if !actions.is_empty() {
            actions.push(Action::Return(Term::Arg(freed)));
        }
        actions.push(Action::Free(Term::Arg(freed)));
    }
    if function.is_declaration() {
        actions.extend(pointers.into_iter().map(|index| Action::Escape(Term::Arg(index))));
    }
    Rule::new(None, Touches::World, actions)
}

impl<'m> Lowering<'m, '_, '_> {
    /// The results of a call of `callee`, whose body gave `results`. If it is a pool, the call gets a block of its own.
    pub(super) fn after_call_of_pool(&mut self, call: Value<'m>, callee: Value<'m>, mut results: Lanes) -> Lanes {
        let rule = self.symbols.declared_rule(callee);
        if let Some(freed) = rule.as_ref().and_then(|rule| call.args().nth(rule.freed_argument()?)) {
            let address = self.var(freed);
            self.b.push(Op::Free { address });
        }
        let allocates = rule.map_or_else(|| callee.returns_unaliased(), |rule| rule.returns_new());
        if allocates && self.symbols.is_sound() && call.ty().kind() == TypeKind::Pointer {
            let (raw, pool) = (results[0], self.symbols.index.functions[&callee.id()]);
            results[0] = self.b.copy(raw);
            let (caller, site) = (self.b.function, self.b.site);
            self.symbols.pool_calls.push(PoolCall { pool, caller, site, raw, result: results[0] });
        }
        results
    }

    /// The pool's own code is outside the module, and may touch the newest object, its block, at any call.
    pub(super) fn share_with_outside_pool(&mut self) {
        let block = self.b.program.objects.keys().next_back();
        self.b.program.tables_mut().shared.extend(block);
    }
}
