//! Gives each tagged load and store its access type.
//!
//! Invariant: two accesses get incompatible types only where LLVM's own type-based alias analysis tells them apart.

use super::Lowered;
use crate::llvm::{Metadata, Value};
use pta_analyses::ir::{AccessType, AccessTypes, Site};
use rustc_hash::FxHashMap;

/// An access of this type may see any other, also the vtable pointer that clang puts beside it and not below it.
const CHARACTER: &[u8] = b"omnipotent char";

#[derive(Default)]
struct Reader<'m> {
    types: AccessTypes,
    /// `None` for a node that is not understood, or lies below one.
    known: FxHashMap<Metadata<'m>, Option<AccessType>>,
}

impl<'m> Reader<'m> {
    fn type_of_tag(&mut self, tag: Metadata<'m>) -> Option<AccessType> {
        self.type_of(tag.referent().filter(|ty| ty.type_name() != Some(CHARACTER))?)
    }

    fn type_of(&mut self, ty: Metadata<'m>) -> Option<AccessType> {
        let (mut unread, mut next) = (Vec::new(), Some(ty));
        let mut parent = Some(AccessType::ANY);
        while let Some(ty) = next {
            if let Some(&known) = self.known.get(&ty) {
                parent = known;
                break;
            }
            // This also ends a cycle.
            self.known.insert(ty, None);
            unread.push(ty);
            next = ty.referent();
        }
        for ty in unread.into_iter().rev() {
            parent = parent.filter(|_| ty.type_name().is_some()).map(|parent| self.types.add(parent));
            self.known.insert(ty, parent);
        }
        parent
    }
}

/// The types of the accesses among `sites`.
pub(super) fn read(sites: &[Value]) -> AccessTypes {
    let (mut reader, mut tags) = (Reader::default(), FxHashMap::default());
    for (site, tag) in (0..).zip(sites).filter_map(|(site, value)| Some((site, value.access_tag()?))) {
        if let Some(ty) = *tags.entry(tag).or_insert_with(|| reader.type_of_tag(tag)) {
            reader.types.tag(Site::from_u32(site), ty);
        }
    }
    reader.types
}

impl Lowered<'_> {
    /// A copy of the program's side table.
    pub fn access_types(&self) -> AccessTypes {
        self.program.tables().access_types.clone()
    }
}
