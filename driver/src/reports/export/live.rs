//! L-FCPA's points-to graphs: the live pointers before each line, with all contexts united.
//!
//! A graph is left out if no pointer is live, or if it equals the one before it in the same block.

use super::catalogue::Catalogue;
use super::picture::{EdgeKind, NodeKind, Picture, PictureNode};
use super::pointers::Targets;
use super::variables::Variables;
use pta_analyses::budget::Budget;
use pta_analyses::ir::{FuncId, Offsets, Op, Point, Site};
use pta_analyses::lfcpa::{Lfcpa, Pointer, Scope};
use pta_analyses::query::PointsTo;
use pta_analyses::sets::SetId;
use pta_bridge::llvm::Location;
use pta_bridge::lower::Lowered;

pub fn draw<'m>(catalogue: &mut Catalogue<'_, 'm>, result: &mut Lfcpa, budget: Budget) -> Result<Picture<'m>, String> {
    let (lowered, mut picture) = (catalogue.lowered, Picture::wide("points-to graph of each line"));
    let mut variables = Variables::new(lowered);
    for id in catalogue.chosen() {
        let (function, mut last) = (catalogue.names.function(id), None);
        for (at, site, location) in points(lowered, id) {
            let mut live = result.live_at(at, Scope::All);
            live.retain(|(pointer, targets)| match *pointer {
                Pointer::Variable(var) => targets.may != SetId::EMPTY && variables.origin(var).address.is_none(),
                Pointer::Memory(..) => true,
            });
            if last.replace((at.block, live.clone())) == last || live.is_empty() {
                continue;
            }
            let place = location.map(|it| format!("{}:{}", it.file, it.line));
            let place = place.unwrap_or_else(|| format!("statement {} of block {}", at.index, at.block.as_u32()));
            let group = picture.add_group(format!("{function}, before {place}"), Some(lowered.value(site)));
            let (mut objects, group, mut undefined) = (Targets::within(group), Some(group), None);
            for (pointer, targets) in live {
                let (from, field) = match pointer {
                    Pointer::Variable(var) => {
                        let node = PictureNode::new(NodeKind::Variable, variables.name(catalogue, var));
                        (picture.add(PictureNode { group, ..node }), String::new())
                    }
                    Pointer::Memory(object, bytes) => {
                        let field =
                            if bytes.starts == Offsets::ZERO { String::new() } else { bytes.starts.to_string() };
                        (objects.node(&mut picture, &mut catalogue.names, Some(object)), field)
                    }
                };
                let kind = if targets.must.is_some() { EdgeKind::MustPointTo } else { EdgeKind::PointsTo };
                let set = catalogue.number(result.sets(), targets.may);
                objects.link(&mut picture, catalogue, (from, &field), set, kind);
                if targets.is_undefined && !targets.may.is_unknown() {
                    let node = || picture.add(PictureNode { group, ..PictureNode::new(NodeKind::Input, "?") });
                    let to = *undefined.get_or_insert_with(node);
                    picture.link(from, to, EdgeKind::PointsTo, field);
                }
            }
            picture.check(budget, 0)?;
        }
    }
    Ok(picture)
}

/// The first point of each line in each block, in the order of the source. Without lines, that of each instruction.
fn points(lowered: &Lowered, function: FuncId) -> Vec<(Point, Site, Option<Location>)> {
    let mut points = Vec::new();
    for (block, contents) in &lowered.program.functions[function].blocks {
        for (index, statement) in (0..).zip(&contents.statements).filter(|it| !matches!(it.1.op, Op::Phi { .. })) {
            let location = lowered.value(statement.site).location().map(|at| Location { column: 0, ..at });
            points.push((Point { function, block, index }, statement.site, location));
        }
    }
    if points.iter().any(|point| point.2.is_some()) {
        points.retain(|point| point.2.is_some());
    }
    points.dedup_by(|a, b| a.0.block == b.0.block && (a.1 == b.1 || (a.2.is_some() && a.2 == b.2)));
    points.sort_by_key(|point| (point.2.as_ref().map(|at| at.line), point.1));
    points
}
