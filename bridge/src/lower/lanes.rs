//! Splits aggregates and vectors into lanes, each with a variable of its own, so that their members stay apart.

use crate::llvm::{Module, Type, TypeKind};
use pta_analyses::ir::Var;
use smallvec::{SmallVec, smallvec};
use std::ops::Range;

/// A value with more members than this, or nested deeper, is one lane.
const MOST_LANES: usize = 16;
const MOST_DEPTH: usize = 4;

pub(super) type Lanes = SmallVec<[Var; 2]>;

#[derive(Clone, Copy)]
pub(super) struct Lane {
    pub offset: u64,
    /// `None` if it is not a constant.
    pub size: Option<u64>,
}

pub(super) type Layout = SmallVec<[Lane; 2]>;

/// The lanes of a type. `void` has none.
pub(super) fn layout(module: Module, ty: Type) -> Layout {
    let mut lanes = Layout::new();
    if ty.kind() != TypeKind::Void && (split(module, ty, 0, 0, &mut lanes).is_none() || lanes.is_empty()) {
        lanes = smallvec![Lane { offset: 0, size: module.store_size(ty) }];
    }
    lanes
}

fn split(module: Module, ty: Type, offset: u64, depth: usize, lanes: &mut Layout) -> Option<()> {
    let is_split = match ty.kind() {
        TypeKind::Struct | TypeKind::Array => true,
        TypeKind::Vector => module.store_size(ty.member(0)?) == Some(module.pointer_size()),
        _ => false,
    };
    if !is_split {
        lanes.push(Lane { offset, size: module.store_size(ty) });
        return (lanes.len() <= MOST_LANES).then_some(());
    }
    if depth == MOST_DEPTH || ty.member_count() > MOST_LANES as u64 {
        return None;
    }
    (0..ty.member_count() as u32)
        .try_for_each(|i| split(module, ty.member(i)?, offset + module.member_offset(ty, i)?, depth + 1, lanes))
}

/// The lanes of `ty` that lie in the member at `path`, if it has lanes of its own.
pub(super) fn member(module: Module, ty: Type, path: &[u32]) -> Option<Range<usize>> {
    let (mut inner, mut start) = (ty, 0);
    for &index in path {
        (inner, start) = (inner.member(index)?, start + module.member_offset(inner, index)?);
    }
    let (lanes, count) = (layout(module, ty), layout(module, inner).len());
    let first = lanes.iter().position(|lane| lane.offset == start)?;
    let is_whole = module.store_size(inner)? > 0 && lanes.len() > 1 && first + count <= lanes.len();
    is_whole.then_some(first..first + count)
}
