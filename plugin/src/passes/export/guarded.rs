//! Falcon's guarded value-flow graphs: the edges of `print<falcon>`, with one node for all rounds of a statement.

use super::catalogue::Catalogue;
use super::picture::{EdgeKind, Node, NodeKind, Picture};
use crate::passes::falcon::Printer;
use pta_analyses::budget::Budget;
use pta_analyses::falcon::{Condition, Dependence, Falcon, Producer};
use pta_bridge::llvm::Opcode;
use rustc_hash::FxHashMap;

pub fn draw<'m>(catalogue: &Catalogue<'_, 'm>, falcon: &mut Falcon, budget: Budget) -> Result<Picture<'m>, String> {
    let (lowered, mut picture) = (catalogue.lowered, Picture::tall("guarded value-flow graph"));
    let mut printer = Printer::new(lowered);
    for id in catalogue.chosen() {
        let (function, mut nodes) = (catalogue.function(id), FxHashMap::default());
        let mut dependences = if function.is_declaration() { Vec::new() } else { falcon.dependences(id) };
        dependences.sort_by_key(|dependence| dependence.to);
        for Dependence { from, to, guard } in dependences {
            let [from, to] = [from, Producer::Statement(to)].map(|end| {
                let (origin, label) = match end {
                    Producer::Statement(site) | Producer::Call(site) => {
                        (Some(lowered.value(site)), printer.statement(site))
                    }
                    _ => (None, printer.producer(function, &end)),
                };
                let kind = match origin.map(|it| it.opcode()) {
                    None => NodeKind::Input,
                    Some(Some(Opcode::LLVMLoad)) => NodeKind::Load,
                    Some(Some(Opcode::LLVMStore)) => NodeKind::Store,
                    Some(_) => NodeKind::Statement,
                };
                *nodes.entry((origin, label.clone())).or_insert_with(|| {
                    let group = Some(picture.group_of(function));
                    picture.add(Node { kind, label, group, origin, set: None })
                })
            });
            let is_unguarded = matches!(&guard, Condition::All(parts) if parts.is_empty());
            let label = if is_unguarded { String::new() } else { printer.condition(&guard) };
            picture.link(from, to, EdgeKind::Dependence, label);
        }
        picture.check(budget, 0)?;
    }
    Ok(picture)
}
