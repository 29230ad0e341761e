//! The type through which each access reads or writes, and which types may meet in memory (TeaDSA, sections 5.2 and 6.4).
//!
//! Invariant: in a defined execution, a load sees no store of a type that is incompatible with its own.

use super::Site;
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};

/// The default is the type of an access with no tag, or through `char`.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AccessType(u32);
entity_impl!(AccessType, "t");

impl AccessType {
    /// The type that may alias every other.
    pub const ANY: AccessType = AccessType(0);
}

/// A type, by its ancestors from the root down to itself.
type Lineage = Vec<AccessType>;

/// A forest of types, one tree for each language, and the type of each site's accesses.
#[derive(Clone, Debug)]
pub struct AccessTypes {
    lineages: PrimaryMap<AccessType, Lineage>,
    sites: SecondaryMap<Site, AccessType>,
}

/// A type that is nested deeper than this is taken for its parent.
const MOST_ANCESTORS: usize = 32;

impl Default for AccessTypes {
    fn default() -> Self {
        AccessTypes { lineages: [Lineage::new()].into_iter().collect(), sites: SecondaryMap::new() }
    }
}

impl AccessTypes {
    /// Adds a type below `parent`. Below [`AccessType::ANY`], that is the root of a new tree.
    pub fn add(&mut self, parent: AccessType) -> AccessType {
        if self.lineages[parent].len() >= MOST_ANCESTORS {
            return parent;
        }
        let lineage = self.lineages[parent].iter().copied().chain([self.lineages.next_key()]).collect();
        self.lineages.push(lineage)
    }

    /// Gives a type to every load and store of the site.
    pub fn tag(&mut self, site: Site, ty: AccessType) {
        self.sites[site] = ty;
    }

    pub(crate) fn of(&self, site: Site) -> AccessType {
        self.sites[site]
    }

    /// Two types are compatible if one is above the other. Nothing is known of types from two trees.
    pub(crate) fn are_compatible(&self, a: AccessType, b: AccessType) -> bool {
        let (a, b) = (&self.lineages[a], &self.lineages[b]);
        let depth = a.len().min(b.len());
        depth == 0 || a[0] != b[0] || a[depth - 1] == b[depth - 1]
    }
}
