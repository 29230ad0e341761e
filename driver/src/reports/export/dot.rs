//! Writes a picture for Graphviz.
//!
//! Invariant: all text from the module goes through [`quoted`], into a plain label. No label is a record or HTML.

use super::catalogue::{Catalogue, Set, some_of};
use super::picture::{EdgeKind, NodeKind, Picture, PictureNode};
use crate::output::Output;
use rustc_hash::FxHashMap;

/// A longer line of a label loses its middle.
const MAX_CHARACTERS: usize = 72;

const STYLES: &str = r##"  graph [fontname=Helvetica, fontsize=11, labelloc=t, labeljust=l, nodesep=0.2, ranksep=0.3];
  node [fontname=Helvetica, fontsize=10, shape=box, style=filled, fillcolor=white, height=0.25, width=0.3];
  edge [fontname=Helvetica, fontsize=9, arrowsize=0.7];"##;

pub fn write<'m>(
    picture: &Picture<'m>,
    catalogue: &mut Catalogue<'_, 'm>,
    analysis: &str,
    is_degraded: bool,
    output: &mut Output,
) {
    let title = format!("{analysis}{}: {}", if is_degraded { " (degraded)" } else { "" }, picture.title);
    writeln!(output, "digraph pta {{\n{STYLES}");
    writeln!(output, "  label={};\n  rankdir={};", quoted([title]), if picture.is_wide { "LR" } else { "TB" });
    let mut labels = Labels { catalogue, sets: FxHashMap::default() };
    let mut nodes: Vec<_> = picture.nodes.iter().enumerate().collect();
    // From left to right, Graphviz stacks groups from the bottom up.
    nodes.sort_by_key(|(_, node)| node.group.map(|it| if picture.is_wide { picture.groups.len() - it } else { it }));
    for members in nodes.chunk_by(|a, b| a.1.group == b.1.group) {
        let group = members[0].1.group;
        if let Some(group) = group {
            let label = quoted([picture.groups[group].label.clone()]);
            writeln!(output, "  subgraph cluster{group} {{\n  label={label}; style=rounded; color=gray60;");
        }
        for (number, node) in members {
            writeln!(output, "  n{number} [label={}{}];", labels.of(node), node_style(node.kind));
        }
        if group.is_some() {
            writeln!(output, "  }}");
        }
    }
    for edge in &picture.edges {
        let is_named = matches!(edge.kind, EdgeKind::Load | EdgeKind::Store | EdgeKind::Escape | EdgeKind::Killed);
        let name = if is_named { edge.kind.name().to_owned() } else { String::new() };
        let places = edge.set.map(|set| labels.set(set)).unwrap_or_default();
        let lines = [name, edge.label.clone(), places].into_iter().filter(|line| !line.is_empty());
        let label = quoted(lines.map(|line| format!(" {line} ")));
        writeln!(output, "  n{} -> n{} [label={label}{}];", edge.from, edge.to, edge_style(edge.kind));
    }
    writeln!(output, "}}");
}

struct Labels<'c, 'l, 'm> {
    catalogue: &'c mut Catalogue<'l, 'm>,
    sets: FxHashMap<usize, String>,
}

impl<'m> Labels<'_, '_, 'm> {
    fn of(&mut self, node: &PictureNode<'m>) -> String {
        let (set, label) = (node.set.map(|set| self.set(set)), Some(node.label.clone()));
        let at = node.origin.and_then(|it| self.catalogue.names.location(it));
        let at = at.map(|at| format!("{}:{}", at.file.rsplit('/').next().unwrap_or_default(), at.line));
        let lines = match node.kind {
            NodeKind::Memory if set.is_some() => [set, label, None],
            NodeKind::Address | NodeKind::Unknown => [label, None, None],
            _ => [label, set.map(|set| format!("{{{set}}}")), at],
        };
        quoted(lines.into_iter().flatten().filter(|line| !line.is_empty()))
    }

    fn set(&mut self, number: usize) -> String {
        let Catalogue { names, sets, .. } = &mut *self.catalogue;
        let Set { targets, is_unknown } = &sets[number];
        let describe = || {
            let places = targets.iter().map(|&(object, offsets)| names.target(object, offsets));
            let unknown = is_unknown.then(|| "<unknown>".to_owned());
            some_of(unknown.into_iter().chain(places), targets.len() + usize::from(*is_unknown))
        };
        self.sets.entry(number).or_insert_with(describe).clone()
    }
}

/// A DOT string that shows these lines as they are. What cannot be shown is spelt as an escape, such as `\n`.
pub fn quoted(lines: impl IntoIterator<Item = String>) -> String {
    let mut text = String::from('"');
    for (i, line) in lines.into_iter().enumerate() {
        text += if i == 0 { "" } else { "\\n" };
        for character in shortened(line).chars() {
            match character {
                '"' | '\\' => text.extend(['\\', character]),
                // Graphviz reads `&lt;` as `<` in any label.
                '&' => text += "&amp;",
                _ if character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}') => {
                    text += &format!("\\{}", character.escape_default());
                }
                _ => text.push(character),
            }
        }
    }
    text + "\""
}

fn shortened(line: String) -> String {
    let (count, half) = (line.chars().count(), MAX_CHARACTERS / 2);
    if count <= MAX_CHARACTERS {
        return line;
    }
    line.chars().take(half).chain(['…']).chain(line.chars().skip(count - half)).collect()
}

fn node_style(kind: NodeKind) -> &'static str {
    match kind {
        NodeKind::Variable | NodeKind::Statement | NodeKind::Function => ", style=\"filled,rounded\"",
        NodeKind::Entry => ", style=\"filled,rounded,bold\"",
        NodeKind::Declaration => ", style=\"rounded,dashed\", fontcolor=gray30",
        NodeKind::Address | NodeKind::Memory => ", fillcolor=lightgoldenrodyellow",
        NodeKind::Load => ", style=\"filled,rounded\", fillcolor=aliceblue",
        NodeKind::Store => ", fillcolor=bisque",
        NodeKind::Join | NodeKind::Input => ", style=\"filled,rounded\", fillcolor=gray92, color=gray60",
        NodeKind::Unknown => ", shape=octagon, fillcolor=mistyrose",
        NodeKind::Junction => ", shape=point, width=0.08, height=0.08, fillcolor=black",
    }
}

fn edge_style(kind: EdgeKind) -> &'static str {
    match kind {
        EdgeKind::Copy | EdgeKind::PointsTo | EdgeKind::Dependence | EdgeKind::Call => "",
        EdgeKind::MustPointTo => ", penwidth=2",
        EdgeKind::Argument | EdgeKind::Return | EdgeKind::IndirectCall => ", style=dashed",
        EdgeKind::Pointer => ", style=dotted, arrowhead=empty",
        EdgeKind::Load | EdgeKind::Memory => ", color=royalblue3, fontcolor=royalblue3",
        EdgeKind::Store => ", color=darkorange3, fontcolor=darkorange3",
        EdgeKind::Escape => ", color=firebrick, fontcolor=firebrick",
        EdgeKind::Killed => ", color=firebrick, fontcolor=firebrick, style=dashed, arrowhead=tee",
    }
}
