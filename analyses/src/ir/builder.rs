//! Appends statements to one function, folding away those that cannot carry an address.

use super::{Block, BlockId, FuncId, Object, ObjectKind, Offsets, Op, Program, Site, Statement, Var};
use smallvec::SmallVec;

/// A copy is followed word by word for this many words. In a longer one, any word may land anywhere.
const MOST_COPIED_WORDS: u64 = 64;

/// Appends statements to one function of a program.
pub struct Builder<'p> {
    /// The program that is being built.
    pub program: &'p mut Program,
    /// The function that gets the statements.
    pub function: FuncId,
    /// Where statements go.
    pub block: BlockId,
    /// Where statements are said to come from.
    pub site: Site,
}

impl<'p> Builder<'p> {
    /// Starts in the function's entry block.
    pub fn new(program: &'p mut Program, function: FuncId) -> Self {
        let site = program.functions[function].site;
        Builder { program, function, block: BlockId::ENTRY, site }
    }

    /// Appends a statement to the current block.
    pub fn push(&mut self, op: Op) {
        self.program.functions[self.function].blocks[self.block].statements.push(Statement { op, site: self.site });
    }

    fn define(&mut self, op: impl FnOnce(Var) -> Op) -> Var {
        let dst = self.program.new_var();
        self.push(op(dst));
        dst
    }

    /// Adds an empty block, which nothing leads to yet.
    pub fn new_block(&mut self) -> BlockId {
        self.program.functions[self.function].blocks.push(Block::default())
    }

    /// Lets control go from the current block to `to`.
    pub fn branch(&mut self, to: BlockId) {
        self.program.functions[self.function].blocks[self.block].successors.push(to);
    }

    /// Goes on in a new block, which it returns.
    pub fn fall_through(&mut self) -> BlockId {
        let next = self.new_block();
        self.branch(next);
        self.block = next;
        next
    }

    /// Lets what `body` appends run any number of times.
    pub fn repeat(&mut self, body: impl FnOnce(&mut Self)) {
        let head = self.fall_through();
        self.fall_through();
        body(self);
        self.branch(head);
        self.block = head;
        self.fall_through();
    }

    /// Makes a new instance of a new object, and returns its address.
    pub fn allocate(&mut self, kind: ObjectKind, size: Option<u64>) -> Var {
        let object = self.program.objects.push(Object { kind, size, site: self.site });
        self.define(|dst| Op::Address { dst, object })
    }

    /// A value made of any of `values`.
    pub fn merge(&mut self, values: impl IntoIterator<Item = Var>) -> Var {
        let mut sources: SmallVec<[Var; 2]> = values.into_iter().filter(|value| !value.is_plain()).collect();
        sources.sort_unstable();
        sources.dedup();
        match *sources {
            [] => Var::NULL,
            [only] => only,
            _ => self.define(|dst| Op::Copy { dst, sources }),
        }
    }

    /// A new variable with the same value.
    pub fn copy(&mut self, source: Var) -> Var {
        self.define(|dst| Op::Copy { dst, sources: [source].into_iter().collect() })
    }

    /// `src + by`, in bytes.
    pub fn shift(&mut self, src: Var, by: Offsets) -> Var {
        if by == Offsets::ZERO || src.is_plain() || src == Var::UNKNOWN {
            return src;
        }
        self.define(|dst| Op::Shift { dst, src, by })
    }

    /// What lies in the `size` bytes at `address`.
    pub fn load(&mut self, address: Var, size: u64) -> Var {
        self.define(|dst| Op::Load { dst: Some(dst), address, size })
    }

    /// Whatever lies in the `size` bytes at `address`, or in all that follow it.
    pub fn load_range(&mut self, address: Var, size: Option<u64>) -> Var {
        let (address, size) = self.range(address, size);
        self.load(address, size)
    }

    /// `start`, or any node that a chain of pointers leads to, each in the first `size` bytes of the node before.
    pub fn follow_links(&mut self, start: Var, size: Option<u64>) -> Var {
        let (before, head) = (self.block, self.fall_through());
        let node = self.define(|dst| Op::Phi { dst, incoming: vec![(before, start)] });
        let next = self.load_range(node, size);
        if let Op::Phi { incoming, .. } = &mut self.program.functions[self.function].blocks[head].statements[0].op {
            incoming.push((head, next));
        }
        self.branch(head);
        self.fall_through();
        node
    }

    /// Reads bytes and keeps no address from them.
    pub fn read(&mut self, address: Var, size: Option<u64>) {
        let (address, size) = self.range(address, size);
        self.push(Op::Load { dst: None, address, size });
    }

    /// Overwrites the `size` bytes at `address`.
    pub fn store(&mut self, address: Var, value: Var, size: u64) {
        self.push(Op::Store { address, value, size, certain: true });
    }

    /// May write `value` to any of the `size` bytes at `address`, or of all that follow it.
    pub fn may_store(&mut self, address: Var, value: Var, size: Option<u64>) {
        let (address, size) = self.range(address, size);
        self.push(Op::Store { address, value, size, certain: false });
    }

    fn range(&mut self, address: Var, size: Option<u64>) -> (Var, u64) {
        size.map_or_else(|| (self.shift(address, Offsets::FORWARD), 1), |size| (address, size))
    }

    /// Copies exactly `size` bytes, `word` bytes at a time.
    pub fn copy_bytes(&mut self, to: Var, from: Var, size: u64, word: u64, certain: bool) {
        let step = if size <= word * MOST_COPIED_WORDS { word } else { size };
        // All loads come first, because the two ranges may overlap.
        let mut pieces = Vec::new();
        for start in (0..size).step_by(step.max(1) as usize) {
            let (by, size) = (Offsets::exact(start as i64), step.min(size - start));
            let address = self.shift(from, by);
            pieces.push((by, size, self.load(address, size)));
        }
        for (by, size, value) in pieces {
            let address = self.shift(to, by);
            self.push(Op::Store { address, value, size, certain });
        }
    }

    /// Copies some number of elements of `element` bytes each, keeping their fields apart.
    pub fn copy_elements(&mut self, to: Var, from: Var, element: u64, word: u64) {
        let by = Offsets::scaled(element, Some(0), None, false);
        let (to, from) = (self.shift(to, by), self.shift(from, by));
        self.copy_bytes(to, from, element, word, false);
    }

    /// Hands the value to outside code, as [`Op::Escape`].
    pub fn escape(&mut self, value: Var) {
        if !value.is_plain() && value != Var::UNKNOWN {
            self.push(Op::Escape { value });
        }
    }

    /// Lets a number stand for the value, as [`Op::Expose`].
    pub fn expose(&mut self, value: Var) {
        if !value.is_plain() && value != Var::UNKNOWN {
            self.push(Op::Expose { value });
        }
    }
}
