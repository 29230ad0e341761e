//! Applies the summaries of a call's callees (Figure 9).
//!
//! Invariant: all that a callee reads is read at the call's own moment, before anything that any callee writes.

use super::local::GraphBuilder;
use super::schedule::MAX_CALLEES;
use super::statics::Mods;
use crate::conditions::guards::Guard;
use crate::conditions::terms::{Term, Value};
use crate::falcon::graph::{CallSite, Flow, Moment};
use crate::ir::{Call, Callee, FuncId};
use cranelift_entity::EntityRef;
use smallvec::SmallVec;

/// One call, and what its callees have returned so far.
struct Application {
    args: Box<[Flow]>,
    at: Moment,
    results: SmallVec<[Vec<(Guard, Flow)>; 1]>,
    clobbers: Moment,
    writes: Vec<CalleeWrite>,
}

/// An auxiliary result, in the caller's terms.
struct CalleeWrite {
    address: Term,
    size: u32,
    value: Flow,
    guard: Guard,
}

impl GraphBuilder<'_> {
    pub fn call(&mut self, call: &Call) {
        let mut args = Vec::with_capacity(call.args.len());
        for arg in &call.args {
            let flow = self.flow(arg.var);
            self.graph.lend(flow.term, self.time);
            args.push(self.produce(flow.term, &[flow]));
        }
        let (at, clobbers) = (self.tick(), self.tick());
        let results = call.results.iter().map(|_| Vec::new()).collect();
        let mut application = Application { args: args.into(), at, results, clobbers, writes: Vec::new() };
        let callees = self.world.schedule.callees(self.world.program, call);
        // That none of the callees so far is the one.
        let mut other = Guard::TRUE;
        if callees.functions.len() > MAX_CALLEES {
            let mut mods = Mods::default();
            callees.functions.iter().for_each(|callee| mods.add(&self.world.schedule.mods[callee.index()]));
            self.graph.memory.clobber(&mods.into(), Guard::TRUE, clobbers, None);
        } else {
            for (i, &callee) in callees.functions.iter().enumerate() {
                let is_last = i + 1 == callees.functions.len() && !callees.outside;
                let is_called = if is_last { Guard::TRUE } else { self.is_called(call, callee) };
                let chosen = self.graph.formulas.and(other, is_called);
                other = self.graph.formulas.and_not(other, is_called);
                if chosen != Guard::FALSE {
                    self.apply(&mut application, callee, chosen);
                }
            }
        }
        for CalleeWrite { address, size, value, guard } in std::mem::take(&mut application.writes) {
            let at = self.tick();
            self.graph.write(address, size, value, guard, at);
        }
        if other != Guard::FALSE {
            if callees.outside {
                application.args.iter().for_each(|arg| self.overwrite(arg.term, other));
            }
            self.return_unknown(&mut application, other, 0);
        }
        for (&result, cases) in call.results.iter().zip(&application.results) {
            let flow = self.gate(cases);
            self.define(result, flow);
        }
    }

    fn is_called(&mut self, call: &Call, callee: FuncId) -> Guard {
        let object = self.graph.memory.statics.functions.get(&callee).copied();
        let (Callee::Indirect(pointer), Some(object)) = (call.callee, object) else { return Guard::TRUE };
        let (pointer, address) = (self.flow(pointer).term, self.graph.formulas.intern(Value::Static(object)));
        self.graph.formulas.equal(pointer, address)
    }

    /// Of the results from `first` on, nothing is known but that the arguments went into them.
    fn return_unknown(&mut self, application: &mut Application, chosen: Guard, first: usize) {
        for cases in application.results.iter_mut().skip(first) {
            let term = self.unknown();
            cases.push((chosen, self.produce(term, &application.args)));
        }
    }

    fn apply(&mut self, application: &mut Application, function: FuncId, chosen: Guard) {
        let graphs = self.world.graphs;
        let known = self.job.callees.get(&function).and_then(|&id| Some((id, graphs[id].summary.as_ref()?)));
        let Some((id, summary)) = known else {
            self.graph.memory.clobber(&self.world.schedule.mods[function.index()], chosen, application.clobbers, None);
            return self.return_unknown(application, chosen, 0);
        };
        let callee = &graphs[id];
        let when = self.graph.formulas.and(self.when, chosen);
        let (args, at) = (application.args.clone(), application.at);
        let call = self.graph.calls.push(CallSite {
            callee: id,
            args,
            outputs: Vec::new(),
            at,
            when,
            returns: self.returns,
            site: self.site,
        });
        let outputs: Vec<_> =
            summary.outputs().map(|output| self.graph.instantiate_output(call, callee, output)).collect();
        self.graph.calls[call].outputs = outputs.iter().map(|output| output.term).collect();
        let (results, contents) = outputs.split_at(summary.results.len());
        application.results.iter_mut().zip(results).for_each(|(cases, &result)| cases.push((chosen, result)));
        self.return_unknown(application, chosen, results.len());
        for (write, &value) in summary.writes.iter().zip(contents) {
            let address = self.graph.instantiate(call, callee, write.address);
            application.writes.push(CalleeWrite { address, size: write.size, value, guard: chosen });
        }
        let promise = self.graph.instantiate_guard(call, callee, summary.promise);
        let is_broken = self.graph.formulas.and_not(chosen, promise);
        self.when = self.graph.formulas.and_not(self.when, is_broken);
        if promise != Guard::FALSE {
            self.graph.memory.clobber(&summary.unlisted, chosen, application.clobbers, Some(call));
        }
    }
}
