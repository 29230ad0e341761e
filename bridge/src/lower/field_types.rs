//! Which fields of struct types count as one, for the assumption `fields`.
//!
//! ```c
//! struct base { int kind; void *data; };
//! struct more { int kind; void *data; void *extra; };    /* its data is base's: they have a common prefix */
//! ```

use super::members::steps;
use crate::llvm::Opcode::*;
use crate::llvm::{Module, Type, TypeKind, Value, ValueKind};
use pta_analyses::ir::{Extent, FieldId, Fields, Offsets, Var};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::collections::BTreeMap;

/// Types are looked into this deep.
const MAX_DEPTH: usize = 32;

/// Whether the function shows the work of an optimiser, which turns fields into plain offsets.
pub(super) fn is_optimised(function: Value) -> bool {
    function.shows_optimisation() || function.instructions().any(Value::shows_optimisation)
}

/// The struct type and the index of the member that a GEP picks last.
pub(super) fn field_picked_by(gep: Value<'_>) -> Option<(Type<'_>, u32)> {
    let step = *steps(gep).last().filter(|step| step.whole.struct_name().is_some())?;
    Some((step.whole, step.index.as_integer()? as u32))
}

/// The declared type of the variable or member that `pointer` is the address of.
pub(super) fn place_of(pointer: Value<'_>) -> Option<Type<'_>> {
    match pointer.opcode() {
        Some(LLVMAlloca) => Some(pointer.content_type()),
        Some(LLVMGetElementPtr) => match steps(pointer).last() {
            Some(step) => Some(step.member),
            None => pointer.indexed_type().filter(|ty| ty.kind() == TypeKind::Struct),
        },
        _ => (pointer.kind() == ValueKind::Variable).then(|| pointer.content_type()),
    }
}

/// A run of scalars from the start of a struct, by its number.
type Prefix = u32;

pub(super) struct FieldTypes<'m> {
    module: Module<'m>,
    fields: Fields,
    /// Each prefix but the empty one, by the shorter one and the type that follows it.
    prefixes: FxHashMap<(Prefix, Type<'m>), Prefix>,
    by_prefix: FxHashMap<Prefix, FieldId>,
    members: FxHashMap<Type<'m>, Vec<Option<FieldId>>>,
    /// Each struct type's pointers, by their offset. clang gives many initialisers a type without a name.
    pointers: BTreeMap<u64, Vec<(Type<'m>, FieldId)>>,
    overlaid: FxHashSet<(Type<'m>, Type<'m>)>,
    left_alone: FxHashSet<Type<'m>>,
}

impl<'m> FieldTypes<'m> {
    pub fn new(module: Module<'m>) -> Self {
        FieldTypes {
            module,
            fields: Fields::default(),
            prefixes: FxHashMap::default(),
            by_prefix: FxHashMap::default(),
            members: FxHashMap::default(),
            pointers: BTreeMap::new(),
            overlaid: FxHashSet::default(),
            left_alone: FxHashSet::default(),
        }
    }

    /// The field that a member is, if it is a pointer in a struct.
    pub fn field(&mut self, ty: Type<'m>, index: u32) -> Option<FieldId> {
        if ty.kind() != TypeKind::Struct {
            return None;
        }
        if !self.members.contains_key(&ty) {
            let members = self.number_members(ty);
            self.members.insert(ty, members);
        }
        self.members[&ty].get(index as usize).copied().flatten()
    }

    fn number_members(&mut self, ty: Type<'m>) -> Vec<Option<FieldId>> {
        let (mut prefix, mut fields) = (0, Vec::new());
        for (index, member) in members_of(ty) {
            prefix = self.extend(prefix, member, 0);
            let offset = self.module.member_offset(ty, index).filter(|_| member.kind() == TypeKind::Pointer);
            fields.push(offset.map(|offset| {
                let field = match ty.struct_name() {
                    Some(_) => *self.by_prefix.entry(prefix).or_insert_with(|| self.fields.add()),
                    None => self.fields.add(),
                };
                self.pointers.entry(offset).or_default().push((ty, field));
                field
            }));
        }
        fields
    }

    fn extend(&mut self, prefix: Prefix, ty: Type<'m>, depth: usize) -> Prefix {
        if ty.kind() == TypeKind::Struct && depth < MAX_DEPTH {
            return members_of(ty).fold(prefix, |prefix, (_, member)| self.extend(prefix, member, depth + 1));
        }
        let next = self.prefixes.len() as Prefix + 1;
        *self.prefixes.entry((prefix, ty)).or_insert(next)
    }

    /// Adds the fields that may start at `offsets` in an object of this type.
    pub fn fields_within(&mut self, ty: Type<'m>, offsets: Offsets, found: &mut SmallVec<[FieldId; 2]>) {
        let mut pending = vec![(ty, offsets)];
        while let Some((ty, offsets)) = pending.pop() {
            if let Some(element) = ty.element().filter(|_| ty.kind() == TypeKind::Array) {
                let size = self.module.allocation_size(element).unwrap_or(0) as i64;
                let is_same_in_each = size > 0 && offsets.stride() % size == 0;
                let within =
                    if is_same_in_each { Offsets::exact(offsets.phase().rem_euclid(size)) } else { Offsets::ANY };
                pending.push((element, within));
            }
            for (index, member) in members_of(ty) {
                let start = self.module.member_offset(ty, index).unwrap_or(0) as i64;
                let size = self.module.allocation_size(member).filter(|&size| size > 0).unwrap_or(Extent::UNBOUNDED);
                if Extent::new(offsets, 1).overlaps(Extent::new(Offsets::exact(start), size)) {
                    found.extend(self.field(ty, index));
                    pending.push((member, offsets.plus(Offsets::exact(-start))));
                }
            }
        }
    }

    /// The same bytes are seen through both types, so the fields at equal offsets are one.
    pub fn overlay(&mut self, a: Type<'m>, b: Type<'m>) {
        if a == b || !self.overlaid.insert((a, b)) {
            return;
        }
        for (ty, other) in [(a, b), (b, a)] {
            for (offset, field) in self.pointers_in(ty) {
                let mut others = SmallVec::new();
                self.fields_within(other, Offsets::exact(offset as i64), &mut others);
                self.fields.flows.extend(others.into_iter().filter(|&it| it != field).map(|other| (other, field)));
            }
            // What is stored in a union, or in an array of pointers, is stored as no field.
            if has_untyped_start(other) && !starts_with(other, ty) && !starts_with(ty, other) {
                self.leave_alone(ty);
            }
        }
    }

    /// The pointer fields of a struct and of the structs in it, with their offsets.
    fn pointers_in(&mut self, ty: Type<'m>) -> Vec<(u64, FieldId)> {
        let (mut found, mut pending) = (Vec::new(), vec![(ty, 0)]);
        while let Some((ty, start)) = pending.pop() {
            pending.extend(ty.element().map(|element| (element, start)));
            for (index, member) in members_of(ty) {
                let offset = start + self.module.member_offset(ty, index).unwrap_or(0);
                found.extend(self.field(ty, index).map(|field| (offset, field)));
                pending.push((member, offset));
            }
        }
        found
    }

    /// The fields of this type, and of those in it, may be written in ways that the module does not show.
    pub fn leave_alone(&mut self, ty: Type<'m>) {
        let mut pending = vec![ty];
        while let Some(ty) = pending.pop() {
            if self.left_alone.insert(ty) {
                pending.extend(ty.element().into_iter().chain(members_of(ty).map(|(_, member)| member)));
            }
        }
    }

    /// A struct without a tag is most often a member of a union, and the C++ library writes its own types.
    pub fn is_left_alone(&self, ty: Type<'m>) -> bool {
        let Some(name) = ty.struct_name().and_then(|it| it.strip_prefix("struct.").or(it.strip_prefix("class.")))
        else {
            return true;
        };
        let is_anonymous = name == "anon" || name.starts_with("anon.");
        is_anonymous || name.starts_with("std::") || name.starts_with("__gnu_") || self.left_alone.contains(&ty)
    }

    pub fn note_store(&mut self, field: FieldId, value: Var) {
        self.fields.stores.push((field, value));
    }

    pub fn note_address(&mut self, address: Var, field: FieldId) {
        if address > Var::EXPOSED {
            self.fields.addresses.entry(address).or_default().push(field);
        }
    }

    /// A pointer in a type without a name may be any field at its offset that the members before it do not rule out.
    pub fn finish(mut self) -> Fields {
        let module = self.module;
        for (&offset, pointers) in &self.pointers {
            let (named, nameless): (Vec<_>, Vec<_>) = pointers.iter().partition(|(ty, _)| ty.struct_name().is_some());
            let named: Vec<_> = named.iter().map(|&&(ty, field)| (scalars_before(module, ty, offset), field)).collect();
            for &(ty, from) in nameless {
                let own = scalars_before(module, ty, offset);
                let agrees = |(at, ty): (&u64, &Type)| own.get(at).is_none_or(|own| own == ty);
                let fitting = named.iter().filter(|(scalars, _)| scalars.iter().all(agrees));
                self.fields.flows.extend(fitting.map(|&(_, to)| (from, to)));
            }
        }
        self.fields
    }
}

/// The members that lie before `end`, by their offset, but for aggregates and for bytes, which may be padding or bit-fields.
fn scalars_before<'m>(module: Module, ty: Type<'m>, end: u64) -> BTreeMap<u64, Type<'m>> {
    let is_scalar = |ty: Type| matches!(ty.kind(), TypeKind::Pointer | TypeKind::Integer | TypeKind::Float);
    let scalars = members_of(ty).filter(|&(_, member)| is_scalar(member) && !member.is_byte());
    let placed = scalars.filter_map(|(index, member)| Some((module.member_offset(ty, index)?, member)));
    placed.take_while(|&(offset, _)| offset < end).collect()
}

fn members_of(ty: Type<'_>) -> impl Iterator<Item = (u32, Type<'_>)> {
    let count = if ty.kind() == TypeKind::Struct { ty.member_count() as u32 } else { 0 };
    (0..count).filter_map(move |index| Some((index, ty.member(index)?)))
}

/// The type, its first member or element, the first of that, and so on.
fn starts(ty: Type<'_>) -> impl Iterator<Item = Type<'_>> {
    std::iter::successors(Some(ty), |ty| ty.element().or_else(|| members_of(*ty).next().map(|(_, member)| member)))
}

fn is_union(ty: Type) -> bool {
    ty.struct_name().is_some_and(|name| name.starts_with("union."))
}

fn starts_with(outer: Type, inner: Type) -> bool {
    starts(outer).take_while(|&ty| !is_union(ty)).any(|ty| ty == inner)
}

fn has_untyped_start(ty: Type) -> bool {
    let holds_pointers = |ty: Type| ty.element().is_some_and(|element| element.kind() == TypeKind::Pointer);
    ty.kind() == TypeKind::Pointer || starts(ty).any(|ty| is_union(ty) || holds_pointers(ty))
}
