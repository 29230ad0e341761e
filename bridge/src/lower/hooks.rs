//! Guesses the callees of a call through a structure's member, for where the points-to analysis has lost track of it.
//!
//! ```c
//! static const struct methods standard = {allocate, release};
//! config.methods.release(block);   /* most likely `release`, however `config` was filled in */
//! ```

use super::Lowered;
use crate::llvm::{Opcode, Type, TypeKind, Value, ValueKind};
use pta_analyses::ir::{FuncId, Op, Site};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Member<'m> {
    structure: Type<'m>,
    place: i64,
}

fn member_at(address: Value) -> Option<Member> {
    let structure =
        address.indexed_type().filter(|ty| ty.kind() == TypeKind::Struct && address.operand_count() == 3)?;
    Some(Member { structure, place: address.operand(2).as_integer()? })
}

/// The members that an initialiser or an assignment puts the function in.
fn members_holding(function: Value) -> Vec<Member> {
    let mut members = Vec::new();
    for user in function.users() {
        if user.opcode() == Some(Opcode::LLVMStore) {
            members.extend(member_at(user.operand(1)));
        } else if user.kind() == ValueKind::Aggregate && user.ty().kind() == TypeKind::Struct {
            let places = (0..).zip(user.operands()).filter(|(_, it)| *it == function);
            members.extend(places.map(|(place, _)| Member { structure: user.ty(), place }));
        }
    }
    members
}

impl Lowered<'_> {
    /// For each call through a member, the functions that the module is seen to put there.
    pub(super) fn hooks(&self) -> FxHashMap<Site, Vec<FuncId>> {
        let mut held = FxHashMap::<_, Vec<_>>::default();
        for function in self.program.objects.values().filter_map(|object| object.function()) {
            for member in members_holding(self.value(self.program.functions[function].site)) {
                let functions = held.entry(member).or_default();
                if functions.last() != Some(&function) {
                    functions.push(function);
                }
            }
        }
        let mut hooks = FxHashMap::default();
        for (_, statement) in self.program.statements().filter(|(_, it)| matches!(it.op, Op::Call(_))) {
            let call = self.value(statement.site);
            if call.is_call()
                && call.called().opcode() == Some(Opcode::LLVMLoad)
                && let Some(member) = member_at(call.called().operand(0))
            {
                hooks.insert(statement.site, held.get(&member).cloned().unwrap_or_default());
            }
        }
        hooks
    }
}
