//! The routines behind libstdc++'s lists, trees and hash tables.
//!
//! A tree is never rebalanced here. Its order and its iterators are the same without that, and no header looks at its shape.

use super::state::{Datum, Provenance};
use super::walker::{Continues, Ended, Walker};
use crate::conditions::terms::Term;
use crate::ir::details::ContainerRoutine;
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

/// The links of a node, by their place in words.
const NEXT: u64 = 0;
const PREVIOUS: u64 = 1;
const PARENT: u64 = 1;
const LEFT: u64 = 2;
const RIGHT: u64 = 3;
/// The colour of every node here. Only a tree's header is red, which is zero.
const BLACK: Term = Term::ONE;
/// A routine follows at most this many links.
const MAX_LINKS: usize = 1024;
const FIRST_BUCKET_COUNT: u64 = 13;

/// Why a routine stops early.
enum Stop {
    Ended,
    /// It would have to decide something about a node that the path has not seen being made.
    UnknownNode,
}

impl From<Ended> for Stop {
    fn from(_: Ended) -> Self {
        Stop::Ended
    }
}

type Linking<T = ()> = Result<T, Stop>;

impl<'a> Walker<'a> {
    pub fn container_routine(&mut self, routine: ContainerRoutine, args: &[Datum<'a>]) -> Continues<[Term; 2]> {
        let terms: Vec<_> = args.iter().map(|arg| arg.term).collect();
        let done = |()| Term::ZERO;
        let result = match (routine, &*terms) {
            (ContainerRoutine::ListHook, &[node, next]) => self.hook(node, next).map(done),
            (ContainerRoutine::ListUnhook, &[node]) => self.unhook(node).map(done),
            (ContainerRoutine::ListTransfer, &[next, first, end]) => self.transfer(next, first, end).map(done),
            (ContainerRoutine::ListSwap, &[a, b]) => self.swap_lists(a, b).map(done),
            (ContainerRoutine::ListReverse, &[header]) => self.reverse_list(header).map(done),
            (ContainerRoutine::TreeNext, &[node]) => self.neighbour(node, RIGHT),
            (ContainerRoutine::TreePrevious, &[node]) => self.neighbour(node, LEFT),
            (ContainerRoutine::TreeInsert, &[is_left, node, parent, header]) => {
                let is_left = self.formulas.truth(is_left);
                let side = if self.decide(is_left, 0) { LEFT } else { RIGHT };
                self.insert_node(node, side, parent, header).map(done)
            }
            (ContainerRoutine::TreeErase, &[node, header]) => self.erase_node(node, header).map(|()| node),
            (ContainerRoutine::HashBytes, &[text, size, _]) => self.hash(text, size),
            (ContainerRoutine::BucketCount, &[_, wanted]) => {
                let count = self.as_constant(wanted).unwrap_or(0).max(FIRST_BUCKET_COUNT);
                Ok(self.formulas.number(count))
            }
            // Any number of buckets works, so a table grows only from its single first one.
            (ContainerRoutine::NeedsRehash, &[_, buckets, _, _]) => {
                let grows = if buckets == Term::ONE { Term::ONE } else { Term::ZERO };
                return Ok([grows, self.formulas.number(FIRST_BUCKET_COUNT)]);
            }
            _ => Err(Stop::UnknownNode),
        };
        match result {
            Ok(result) => Ok([result; 2]),
            Err(Stop::Ended) => Err(Ended),
            Err(Stop::UnknownNode) => {
                if !matches!(routine, ContainerRoutine::TreeNext | ContainerRoutine::TreePrevious) {
                    terms.iter().for_each(|&term| self.escape(term));
                }
                let is_erased = routine == ContainerRoutine::TreeErase;
                Ok([if is_erased { terms[0] } else { self.unknown(Provenance::Lost) }; 2])
            }
        }
    }

    fn link(&mut self, node: Term, place: u64) -> Linking<Term> {
        let address = self.plus(node, place * self.word());
        Ok(self.load(address.into(), self.word())?.term)
    }

    /// A link that can be compared with others.
    fn known_link(&mut self, node: Term, place: u64) -> Linking<Term> {
        let link = self.link(node, place)?;
        if link == Term::ZERO || self.is_object(self.origin(link)) { Ok(link) } else { Err(Stop::UnknownNode) }
    }

    fn set_link(&mut self, node: Term, place: u64, link: Term) -> Linking {
        let address = self.plus(node, place * self.word());
        Ok(self.store(address.into(), self.word(), link.into())?)
    }

    fn chain(&mut self, first: Term, second: Term) -> Linking {
        self.set_link(first, NEXT, second)?;
        self.set_link(second, PREVIOUS, first)
    }

    fn hook(&mut self, node: Term, next: Term) -> Linking {
        let previous = self.link(next, PREVIOUS)?;
        self.chain(previous, node)?;
        self.chain(node, next)
    }

    fn unhook(&mut self, node: Term) -> Linking {
        let (previous, next) = (self.link(node, PREVIOUS)?, self.link(node, NEXT)?);
        self.chain(previous, next)
    }

    /// Moves the nodes from `first` up to `end` in front of `next`.
    fn transfer(&mut self, next: Term, first: Term, end: Term) -> Linking {
        if next == end {
            return Ok(());
        }
        let (before, last) = (self.known_link(first, PREVIOUS)?, self.known_link(end, PREVIOUS)?);
        let previous = self.known_link(next, PREVIOUS)?;
        self.chain(before, end)?;
        self.chain(previous, first)?;
        self.chain(last, next)
    }

    fn swap_lists(&mut self, a: Term, b: Term) -> Linking {
        let of_a = (self.known_link(a, NEXT)?, self.known_link(a, PREVIOUS)?);
        let of_b = (self.known_link(b, NEXT)?, self.known_link(b, PREVIOUS)?);
        for (header, old, (first, last)) in [(a, b, of_b), (b, a, of_a)] {
            if first == old {
                self.chain(header, header)?;
            } else {
                self.chain(header, first)?;
                self.chain(last, header)?;
            }
        }
        Ok(())
    }

    fn reverse_list(&mut self, header: Term) -> Linking {
        let mut node = header;
        for _ in 0..MAX_LINKS {
            let (next, previous) = (self.known_link(node, NEXT)?, self.known_link(node, PREVIOUS)?);
            self.set_link(node, NEXT, previous)?;
            self.set_link(node, PREVIOUS, next)?;
            node = next;
            if node == header {
                return Ok(());
            }
        }
        Err(Stop::UnknownNode)
    }

    fn is_header(&mut self, node: Term) -> Linking<bool> {
        match self.load(node.into(), 4)?.term {
            Term::ZERO => Ok(true),
            BLACK => Ok(false),
            _ => Err(Stop::UnknownNode),
        }
    }

    fn outermost(&mut self, mut node: Term, side: u64) -> Linking<Term> {
        for _ in 0..MAX_LINKS {
            match self.known_link(node, side)? {
                Term::ZERO => return Ok(node),
                child => node = child,
            }
        }
        Err(Stop::UnknownNode)
    }

    /// The next node towards `side` in the tree's order. The header comes after the last, and holds both ends.
    fn neighbour(&mut self, mut node: Term, side: u64) -> Linking<Term> {
        if self.is_header(node)? {
            return self.known_link(node, RIGHT);
        }
        let child = self.known_link(node, side)?;
        if child != Term::ZERO {
            return self.outermost(child, LEFT + RIGHT - side);
        }
        for _ in 0..MAX_LINKS {
            let parent = self.known_link(node, PARENT)?;
            if self.is_header(parent)? || self.known_link(parent, side)? != node {
                return Ok(parent);
            }
            node = parent;
        }
        Err(Stop::UnknownNode)
    }

    fn insert_node(&mut self, node: Term, side: u64, parent: Term, header: Term) -> Linking {
        self.store(node.into(), 4, BLACK.into())?;
        for (place, link) in [(PARENT, parent), (LEFT, Term::ZERO), (RIGHT, Term::ZERO)] {
            self.set_link(node, place, link)?;
        }
        self.known_link(header, PARENT)?;
        self.set_link(parent, if parent == header { PARENT } else { side }, node)?;
        self.update_ends(header)
    }

    /// The right subtree takes the node's place, with the left one hung below its first node.
    fn erase_node(&mut self, node: Term, header: Term) -> Linking {
        let parent = self.known_link(node, PARENT)?;
        let (left, right) = (self.known_link(node, LEFT)?, self.known_link(node, RIGHT)?);
        if left != Term::ZERO && right != Term::ZERO {
            let first = self.outermost(right, LEFT)?;
            self.set_link(first, LEFT, left)?;
            self.set_link(left, PARENT, first)?;
        }
        let heir = if right == Term::ZERO { left } else { right };
        if heir != Term::ZERO {
            self.set_link(heir, PARENT, parent)?;
        }
        let place = if parent == header {
            PARENT
        } else if self.known_link(parent, LEFT)? == node {
            LEFT
        } else {
            RIGHT
        };
        self.set_link(parent, place, heir)?;
        self.update_ends(header)
    }

    fn update_ends(&mut self, header: Term) -> Linking {
        let root = self.known_link(header, PARENT)?;
        for side in [LEFT, RIGHT] {
            let end = if root == Term::ZERO { header } else { self.outermost(root, side)? };
            self.set_link(header, side, end)?;
        }
        Ok(())
    }

    /// Any function of the bytes will do.
    fn hash(&mut self, text: Term, size: Term) -> Linking<Term> {
        let size = self.as_constant(size);
        Ok(match self.known_text(text.into(), size, false)?.filter(|_| size.is_some()) {
            Some(bytes) => self.formulas.number(FxBuildHasher.hash_one(bytes) >> 32),
            None => self.text_result(2, &[text], Provenance::Lost),
        })
    }
}
