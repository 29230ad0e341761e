//! Builds the graph of one function in a single pass over its unrolled blocks: the rules of Figure 4, with gated phis.
//!
//! Invariant: a term is the value of its variable on every path that runs the statement; elsewhere it means nothing.

use super::counters::Counters;
use super::memory::OPEN_ENDED;
use super::schedule::{Job, Schedule};
use super::statics::Constant;
use super::unroll::{CopyId, Dag};
use crate::budget::{Budget, Exhausted};
use crate::conditions::guards::Guard;
use crate::conditions::terms::{Term, Time, Value};
use crate::falcon::graph::{Access, Action, Arm, Edges, Flow, Graph, Graphs, Moment, NodeKind};
use crate::ir::scalars::{Meaning, Operator, Relation, Scalars, Test};
use crate::ir::{BlockId, Function, ObjectKind, Offsets, Op, Program, Site, Statement, Var};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

/// All that the building of a graph reads.
#[derive(Clone, Copy)]
pub(crate) struct World<'w> {
    pub program: &'w Program,
    pub scalars: &'w Scalars,
    pub schedule: &'w Schedule,
    /// Those of earlier levels are complete.
    pub graphs: &'w Graphs,
    /// For one function.
    pub budget: Budget,
}

pub(crate) struct GraphBuilder<'w> {
    pub world: World<'w>,
    pub job: &'w Job,
    pub function: &'w Function,
    pub graph: &'w mut Graph,
    /// A variable has a definition in each copy of its block.
    definitions: FxHashMap<Var, SmallVec<[(CopyId, Flow); 1]>>,
    /// The addresses that stand for all the rest of an object, each with where that starts.
    ranges: FxHashMap<Var, Term>,
    pub counters: Counters<'w>,
    /// For each block yet to come, the blocks that can lead to it, each with the path condition of that edge.
    arrivals: Vec<SmallVec<[(CopyId, Guard); 2]>>,
    pub block: CopyId,
    pub time: Time,
    pub site: Site,
    /// The path condition of the statement.
    pub when: Guard,
    /// That the call which ends the block does not throw.
    pub returns: Guard,
    /// The last block whose path condition was narrowed by a call that need not return.
    narrowed: Option<CopyId>,
}

pub(crate) fn build(world: World, job: &Job, graph: &mut Graph) -> Result<(), Exhausted> {
    let function = &world.program.functions[job.function];
    graph.dag = Dag::new(function, world.budget.steps)?;
    let count = graph.dag.blocks.len();
    let mut pass = GraphBuilder {
        world,
        job,
        function,
        definitions: FxHashMap::default(),
        ranges: FxHashMap::default(),
        counters: Counters::new(function, graph.dag.has_loops),
        graph,
        arrivals: vec![SmallVec::new(); count],
        block: 0,
        time: 0,
        site: function.site,
        when: Guard::TRUE,
        returns: Guard::TRUE,
        narrowed: None,
    };
    for (i, param) in (0..).zip(&function.params) {
        let term = pass.graph.formulas.intern(Value::Param(i));
        let node = Some(pass.graph.input_node(term));
        pass.define(param.var, Flow { term, node });
    }
    let (mut exit, mut has_exit) = (None, false);
    for block in 0..count as CopyId {
        pass.run_block(block)?;
        if pass.graph.dag.blocks[block as usize].original() == BlockId::EXIT {
            has_exit = true;
            if pass.when != Guard::FALSE {
                let results: Vec<_> = function.results.iter().map(|&result| pass.flow(result)).collect();
                exit = Some((pass.tick(), pass.when, results));
            }
        }
    }
    graph.summary = Some(match exit {
        Some((exit, returns, results)) => graph.summarise(exit, returns, &results),
        None => graph.summarise_without_exit(&world.schedule.mods[job.function.as_u32() as usize], has_exit),
    });
    graph.trim();
    Ok(())
}

impl GraphBuilder<'_> {
    pub fn tick(&mut self) -> Moment {
        self.time += 1;
        Moment { block: self.block, time: self.time }
    }

    pub fn unknown(&mut self) -> Term {
        self.graph.formulas.unknown(self.time)
    }

    pub fn define(&mut self, var: Var, flow: Flow) {
        self.definitions.entry(var).or_default().push((self.block, flow));
    }

    /// A value that the current statement makes from `inputs`.
    pub fn produce(&mut self, term: Term, inputs: &[Flow]) -> Flow {
        let edges = inputs.iter().filter_map(|input| Some((input.node?, Guard::TRUE)));
        Flow { term, node: Some(self.graph.add_node(NodeKind::Statement(self.site), self.block, edges)) }
    }

    pub fn flow(&mut self, var: Var) -> Flow {
        self.flow_at(var, self.block)
    }

    /// After a loop, a variable has the value of the last round that ran.
    fn flow_at(&mut self, var: Var, block: CopyId) -> Flow {
        let mut cases: SmallVec<[(Guard, Flow); 2]> = SmallVec::new();
        for &(home, flow) in self.definitions.get(&var).into_iter().flatten().rev() {
            self.graph.formulas.steps += 1;
            if self.graph.dag.reaches(home, block) {
                match self.graph.has_run(home, block) {
                    Guard::FALSE => {}
                    guard => cases.push((guard, flow)),
                }
                if cases.last().is_some_and(|case| case.0 == Guard::TRUE) {
                    break;
                }
            }
        }
        if !cases.is_empty() {
            return self.gate(&cases);
        }
        let term = match self.graph.memory.statics.addresses.get(&var) {
            Some(&(object, at)) => Constant::Address(object, at).term(&mut self.graph.formulas),
            None => self.unknown(),
        };
        Flow { term, node: None }
    }

    /// The value of the first case whose guard holds, or else of the last.
    pub fn gate(&mut self, cases: &[(Guard, Flow)]) -> Flow {
        let [others @ .., (_, last)] = cases else { return Flow { term: self.unknown(), node: None } };
        if others.iter().all(|(_, flow)| flow.term == last.term && flow.node == last.node) {
            return *last;
        }
        let term =
            others.iter().rfold(last.term, |rest, &(guard, flow)| self.graph.formulas.choice(guard, flow.term, rest));
        let edges = cases.iter().filter_map(|&(guard, flow)| Some((flow.node?, guard)));
        Flow { term, node: Some(self.graph.add_node(NodeKind::Merge, self.block, edges)) }
    }

    fn run_block(&mut self, block: CopyId) -> Result<(), Exhausted> {
        let (arrivals, copy) =
            (std::mem::take(&mut self.arrivals[block as usize]), &self.graph.dag.blocks[block as usize]);
        let (original, formulas) = (copy.original(), &mut self.graph.formulas);
        let condition = match &*arrivals {
            [] => Guard::from(block == 0),
            _ if copy.rejoins && self.narrowed < Some(copy.idom) => self.graph.conditions[copy.idom as usize],
            // The latest arrivals have most in common.
            _ => arrivals.iter().rfold(Guard::FALSE, |any, arrival| formulas.or(any, arrival.1)),
        };
        self.graph.conditions.push(condition);
        (self.block, self.when, self.returns) = (block, condition, Guard::TRUE);
        let branch = self.world.scalars.branches.get(&(self.job.function, original));
        let invoke = branch.filter(|branch| matches!(branch.test, Test::Invoke)).map(|branch| branch.site);
        let mut phis = Vec::new();
        for Statement { op, site } in &self.function.blocks[original].statements {
            if self.when == Guard::FALSE {
                break;
            }
            if invoke == Some(*site) && self.returns == Guard::TRUE {
                self.returns = self.fresh_bool();
            }
            self.site = *site;
            match op {
                Op::Phi { dst, incoming } => phis.push((*dst, incoming)),
                _ => {
                    self.run_phis(&mut phis, &arrivals);
                    self.run(op);
                }
            }
            self.world.budget.check(self.graph.steps(), self.graph.formulas.bytes())?;
        }
        self.run_phis(&mut phis, &arrivals);
        if self.when != condition {
            self.narrowed = Some(block);
        }
        self.leave(branch.map(|branch| &branch.test), condition);
        Ok(())
    }

    /// A condition of which nothing is known.
    pub fn fresh_bool(&mut self) -> Guard {
        let coin = self.unknown();
        self.graph.formulas.truth(coin)
    }

    fn run_phis(&mut self, phis: &mut Vec<(Var, &Vec<(BlockId, Var)>)>, arrivals: &[(CopyId, Guard)]) {
        if phis.is_empty() {
            return;
        }
        let condition = self.graph.conditions[self.block as usize];
        let gates: Vec<_> =
            arrivals.iter().map(|&(from, guard)| (from, self.graph.formulas.given(guard, condition))).collect();
        for (dst, incoming) in phis.drain(..) {
            if self.is_library_walk() {
                let term = self.unknown();
                let flow = self.produce(term, &[]);
                self.define(dst, flow);
                continue;
            }
            let by_block: FxHashMap<_, _> =
                if incoming.len() > 8 { incoming.iter().copied().collect() } else { FxHashMap::default() };
            let mut cases: SmallVec<[(Guard, Flow); 4]> = SmallVec::new();
            let mut arms: SmallVec<[(CopyId, Term); 4]> = SmallVec::new();
            for &(from, gate) in &gates {
                let original = self.graph.dag.blocks[from as usize].original();
                let listed = || incoming.iter().find(|it| it.0 == original).map(|it| it.1);
                // What is uninitialised may as well be any of the other values.
                if let Some(var) = by_block.get(&original).copied().or_else(listed).filter(|&var| var != Var::UNINIT) {
                    let flow = self.flow_at(var, from);
                    cases.push((gate, flow));
                    arms.push((from, flow.term));
                }
            }
            // The value that most edges bring needs no gate.
            let commonest = majority(cases.iter().map(|(_, flow)| flow.term));
            cases.sort_by_key(|(_, flow)| Some(flow.term) == commonest);
            let mut flow = self.gate(&cases);
            if arms.iter().all(|arm| arm.1 < flow.term) {
                let (block, phi) = (self.block, flow.term);
                self.graph.arms.extend(arms.into_iter().map(|(from, value)| Arm { block, from, phi, value }));
            }
            flow.term = self.skip_rounds(dst, flow.term);
            self.define(dst, flow);
        }
    }

    /// Whether the block is a model's loop along links. No condition says where that ends, so a path on which the
    /// successor of a tree's node is that very node would look feasible.
    fn is_library_walk(&self) -> bool {
        let block = self.graph.dag.blocks[self.block as usize].original();
        self.function.blocks[block].successors.contains(&block)
            && !self.world.scalars.branches.contains_key(&(self.job.function, block))
    }

    /// Sends control on to the successors. `entered` is the path condition at the start of the block.
    fn leave(&mut self, test: Option<&Test>, entered: Guard) {
        let successors = self.graph.dag.blocks[self.block as usize].successors.clone();
        let mut exits: SmallVec<[Guard; 2]> = match test {
            _ if entered == Guard::FALSE => SmallVec::new(),
            Some(Test::Invoke) => smallvec![self.returns, self.graph.formulas.not(self.returns)],
            Some(&Test::If(condition)) => {
                let condition = self.flow(condition).term;
                let holds = self.graph.formulas.truth(condition);
                smallvec![holds, self.graph.formulas.not(holds)]
            }
            Some(Test::Switch { value, bits, cases }) => {
                let value = self.flow(*value).term;
                self.cases(value, *bits, cases)
            }
            None if successors.len() < 2 => smallvec![Guard::TRUE; successors.len()],
            None => {
                let (value, cases) = (self.unknown(), Vec::from_iter(1..successors.len() as u64));
                self.cases(value, 32, &cases)
            }
        };
        // A loop that plainly needs more rounds than it got must still be left.
        let is_stuck = successors.iter().zip(&exits).any(|(to, &guard)| to.is_none() && guard == Guard::TRUE);
        if is_stuck && successors.len() == 2 {
            exits.reverse();
        }
        for (i, (to, &guard)) in successors.into_iter().zip(&exits).enumerate() {
            let is_thrown = i == 1 && matches!(test, Some(Test::Invoke));
            let guard = self.graph.formulas.and(if is_thrown { entered } else { self.when }, guard);
            let Some(to) = to.filter(|_| guard != Guard::FALSE) else { continue };
            match self.arrivals[to as usize].last_mut() {
                Some((from, earlier)) if *from == self.block => *earlier = self.graph.formulas.or(*earlier, guard),
                _ => self.arrivals[to as usize].push((self.block, guard)),
            }
        }
        self.graph.exits.push(exits);
    }

    /// The guard of the default, then of each case.
    fn cases(&mut self, value: Term, bits: u8, cases: &[u64]) -> SmallVec<[Guard; 2]> {
        let (formulas, mut exits) = (&mut self.graph.formulas, smallvec![Guard::TRUE]);
        for &case in cases {
            let case = formulas.number(case);
            let guard = formulas.compare(Relation::Equal, bits, value, case);
            SmallVec::<[Guard; 2]>::push(&mut exits, guard);
            exits[0] = formulas.and_not(exits[0], guard);
        }
        exits
    }

    fn run(&mut self, op: &Op) {
        self.graph.formulas.steps += 1;
        if let Op::Copy { dst, .. } | Op::Shift { dst, .. } = *op
            && let Some(meaning) = self.world.scalars.meanings.get(&dst)
        {
            let flow = self.evaluate(meaning);
            return self.define(dst, flow);
        }
        let details = &self.world.program.tables().details;
        match *op {
            Op::Address { dst, object } => {
                let (is_heap, time) = (self.world.program.objects[object].kind == ObjectKind::Heap, self.tick().time);
                let term = self.graph.formulas.intern(Value::Fresh { object, is_heap, time });
                let flow = self.produce(term, &[]);
                self.define(dst, flow);
            }
            // These copies are only there for walks.
            Op::Copy { dst, .. } if details.outside_calls.contains_key(&dst) => {}
            Op::Copy { dst, ref sources } if details.pointer_reads.contains(&dst) => {
                let flow = self.flow(sources[0]);
                self.define(dst, flow);
            }
            Op::Copy { dst, ref sources } => {
                let sources: SmallVec<[_; 2]> = sources.iter().map(|&source| self.flow(source)).collect();
                let mut term = sources.first().map(|first| first.term).unwrap_or_else(|| self.unknown());
                for source in sources.iter().skip(1) {
                    let coin = self.fresh_bool();
                    term = self.graph.formulas.choice(coin, source.term, term);
                }
                let flow = self.produce(term, &sources);
                self.define(dst, flow);
            }
            Op::Shift { dst, src, by } => self.shift(dst, src, by),
            // The library's own memory is nothing that the program could have freed.
            Op::Load { dst: None, address: Var::UNKNOWN, .. } | Op::Store { address: Var::UNKNOWN, .. } => {}
            Op::Load { dst, address, size } => self.load(dst, address, size),
            Op::Store { address, value, size, .. } => self.store(address, value, size),
            Op::Call(ref call) => self.call(call),
            Op::Free { address } => self.free(address),
            Op::Escape { value } => {
                let pointer = self.flow(value).term;
                self.overwrite(pointer, Guard::TRUE);
            }
            Op::Phi { .. } | Op::Expose { .. } | Op::Sync | Op::Reenter => {}
        }
    }

    fn evaluate(&mut self, meaning: &Meaning) -> Flow {
        let mut inputs: SmallVec<[Flow; 3]> = SmallVec::new();
        let mut term_of = |pass: &mut Self, var: Var| {
            inputs.push(pass.flow(var));
            inputs[inputs.len() - 1].term
        };
        let term = match *meaning {
            Meaning::Number(number) => return Flow { term: self.graph.formulas.number(number), node: None },
            Meaning::Binary { op, bits, left, right } => {
                let (left, right) = (term_of(self, left), term_of(self, right));
                self.graph.formulas.binary(op, bits, left, right)
            }
            Meaning::Compare { relation, negated, bits, left, right } => {
                let (left, right) = (term_of(self, left), term_of(self, right));
                let guard = self.graph.formulas.compare(relation, bits, left, right);
                let guard = if negated { self.graph.formulas.not(guard) } else { guard };
                self.graph.formulas.holds(guard)
            }
            Meaning::Extend { signed, bits, value } => {
                let value = term_of(self, value);
                self.graph.formulas.extend(signed, bits, value)
            }
            Meaning::Select { condition, then, otherwise } => {
                let [condition, then, otherwise] = [condition, then, otherwise].map(|var| self.flow(var));
                let guard = self.graph.formulas.truth(condition.term);
                let mut cases = vec![(guard, then), (self.graph.formulas.not(guard), otherwise)];
                cases.retain(|case| case.0 != Guard::FALSE);
                inputs.push(self.gate(&cases));
                inputs[0].term
            }
            Meaning::Element { base, at, ref indices } => {
                let base = term_of(self, base);
                let mut address = self.graph.formulas.offset(base, Term::ZERO, at);
                for index in indices {
                    let (value, formulas) = (term_of(self, index.value), &mut self.graph.formulas);
                    let (value, scale) = (formulas.extend(true, index.bits, value), formulas.number(index.scale));
                    let bytes = formulas.binary(Operator::Mul, 64, value, scale);
                    address = formulas.offset(address, bytes, 0);
                }
                address
            }
            Meaning::Derived { value, inputs: ref from } => {
                from.iter().for_each(|&var| _ = term_of(self, var));
                term_of(self, value)
            }
        };
        self.produce(term, &inputs)
    }

    fn shift(&mut self, dst: Var, src: Var, by: Offsets) {
        let source = self.flow(src);
        let term = match by.as_exact() {
            Some(at) => self.graph.formulas.offset(source.term, Term::ZERO, at),
            // The bytes that `memset` makes of a zero.
            None if source.term == Term::ZERO => Term::ZERO,
            None => {
                self.ranges.insert(dst, self.ranges.get(&src).copied().unwrap_or(source.term));
                let index = self.unknown();
                self.graph.formulas.offset(source.term, index, 0)
            }
        };
        let flow = self.produce(term, &[source]);
        self.define(dst, flow);
    }

    fn access(&mut self, action: Action, address: Term, when: Guard) -> Moment {
        let at = self.tick();
        self.graph.accesses.push(Access { action, address, at, when, site: self.site });
        at
    }

    /// The start and size of an access. A library's access of unknown length is one byte at an unknown offset.
    fn extent(&mut self, address: Var, size: u64) -> (Term, u32) {
        match self.ranges.get(&address) {
            Some(&start) if size == 1 && self.is_library_range(address) => (start, OPEN_ENDED),
            _ => (self.flow(address).term, size.min(OPEN_ENDED.into()) as u32),
        }
    }

    /// Whether the address was made for the current statement alone, unlike the result of `strchr`.
    fn is_library_range(&self, address: Var) -> bool {
        let node = self.definitions.get(&address).and_then(|all| all.last()?.1.node);
        node.is_some_and(|node| matches!(self.graph.node(node).kind, NodeKind::Statement(site) if site == self.site))
    }

    fn load(&mut self, dst: Option<Var>, address: Var, size: u64) {
        let (address, size) = self.extent(address, size);
        let (at, mut edges) = (self.access(Action::Read, address, self.when), Edges::new());
        if let Some(dst) = dst {
            let term = self.graph.read(address, size, at, Some(&mut edges));
            let node = Some(self.graph.add_node(NodeKind::Statement(self.site), self.block, edges));
            self.define(dst, Flow { term, node });
        }
    }

    /// A library that may write is taken to do so.
    fn store(&mut self, address: Var, value: Var, size: u64) {
        let ((address, size), value) = (self.extent(address, size), self.flow(value));
        let (at, value) = (self.access(Action::Write, address, self.when), self.produce(value.term, &[value]));
        if size == self.graph.pointer_size() {
            self.graph.lend(value.term, at.time);
        }
        self.graph.write(address, size, value, Guard::TRUE, at);
    }

    /// Outside code gets `pointer`, and leaves anything in what it points to.
    pub fn overwrite(&mut self, pointer: Term, guard: Guard) {
        for (chosen, cell) in self.graph.formulas.targets(pointer) {
            let is_constant = match self.graph.formulas.value(cell.origin) {
                Value::Static(object) => self.graph.memory.statics.variable(object).is_none(),
                Value::Binary { .. } | Value::Extend { .. } | Value::Holds(_) | Value::Number(_) => true,
                Value::Content { size, .. } => size != self.graph.pointer_size(),
                _ => false,
            };
            if !is_constant {
                let (at, term) = (self.tick(), self.unknown());
                let (address, guard) = (self.graph.formulas.address(cell), self.graph.formulas.and(guard, chosen));
                let value = self.produce(term, &[]);
                self.graph.write(address, OPEN_ENDED, value, guard, at);
            }
        }
    }

    fn free(&mut self, address: Var) {
        let Some(&unless_null) = self.world.scalars.deallocations.get(&self.site) else { return };
        let (address, mut when) = (self.flow(address).term, self.when);
        if let Some(block) = unless_null {
            let block = self.flow(block).term;
            let has_failed = self.graph.formulas.equal(block, Term::ZERO);
            when = self.graph.formulas.and_not(when, has_failed);
        }
        self.access(Action::Free, address, when);
    }
}

/// The term that more than half of `terms` are, if there is one, and otherwise any or none (Boyer and Moore's vote).
fn majority(terms: impl Iterator<Item = Term>) -> Option<Term> {
    let mut leader = None;
    let mut lead = 0;
    for term in terms {
        if lead == 0 {
            leader = Some(term);
        }
        lead += if leader == Some(term) { 1 } else { -1 };
    }
    leader.filter(|_| lead > 0)
}
