//! The paper's figures, and other small programs, with their exact sets. Nodes have the paper's numbers.

use super::solve;
use crate::examples::call;
use pta_analyses::ir::{BlockId, Builder, Callee, FuncId, Function, Object, ObjectKind, Op, Point, Program, Site, Var};
use pta_analyses::lfcpa::{Lfcpa, Pointer, Scope, Settings};
use pta_analyses::query::PointsTo;
use std::collections::BTreeMap;

/// A node's number, its statement, and its successors. Each function starts at its first node, and returns from those
/// without successors.
type Node = (u32, &'static str, &'static [u32]);

struct Figure {
    program: Program,
    /// Each letter is a global.
    globals: &'static str,
    addresses: Vec<Var>,
    nodes: BTreeMap<u32, (FuncId, BlockId)>,
}

impl Figure {
    /// The first function is `main`. `call N` calls the function with that index.
    fn new(globals: &'static str, functions: &[&[Node]]) -> Self {
        let mut program = Program::default();
        let global = Object { kind: ObjectKind::Global, size: Some(8), site: Site::default() };
        let addresses = globals.chars().map(|_| program.add_static(global.clone()).1).collect();
        program.main = Some(program.functions.next_key());
        let mut figure = Figure { program, globals, addresses, nodes: BTreeMap::new() };
        for &nodes in functions {
            let function = figure.program.functions.push(Function::new(Site::default()));
            let mut builder = Builder::new(&mut figure.program, function);
            figure.nodes.extend(nodes.iter().map(|node| (node.0, (function, builder.new_block()))));
            builder.branch(figure.nodes[&nodes[0].0].1);
            for &(number, statement, successors) in nodes {
                builder.block = figure.nodes[&number].1;
                let address = |name: &str| figure.addresses[globals.find(name).expect("a global")];
                Self::lower(&mut builder, statement, address);
                successors.iter().for_each(|next| builder.branch(figure.nodes[next].1));
                if successors.is_empty() {
                    builder.branch(BlockId::EXIT);
                }
            }
        }
        figure
    }

    fn lower(builder: &mut Builder, statement: &str, address: impl Fn(&str) -> Var) {
        let value = |builder: &mut Builder, text: &str| match text.strip_prefix('&') {
            Some(name) => address(name),
            None => {
                let name = text.trim_start_matches('*');
                (name.len()..=text.len()).fold(address(name), |pointer, _| builder.load(pointer, 8))
            }
        };
        match statement.split(' ').collect::<Vec<_>>()[..] {
            ["call", index] => _ = call(builder, Callee::Direct(FuncId::from_u32(index.parse().unwrap())), &[]),
            ["print", used] => {
                let address = value(builder, used);
                builder.push(Op::Load { dst: None, address, size: 1 });
            }
            [left, "=", right] => {
                let stored = value(builder, right);
                let place = left.strip_prefix('*').map_or_else(|| address(left), |pointer| value(builder, pointer));
                builder.store(place, stored, 8);
            }
            _ => assert_eq!(statement, ""),
        }
    }

    fn before(&self, node: u32) -> Point {
        let (function, block) = self.nodes[&node];
        Point { function, block, index: 0 }
    }

    fn after(&self, node: u32) -> Point {
        let at = self.before(node);
        Point { index: self.program.functions[at.function].blocks[at.block].statements.len() as u32, ..at }
    }

    /// Each live global and its targets, as in `p:rs q:r!`, where `!` marks a must target.
    fn live(&self, result: &mut Lfcpa, at: Point, calls: &[u32]) -> String {
        let calls: Vec<_> = calls.iter().map(|&node| self.before(node)).collect();
        let letter = |object: pta_analyses::ir::ObjectId| char::from(self.globals.as_bytes()[object.as_u32() as usize]);
        let mut words = Vec::new();
        for (pointer, targets) in result.live_at(at, Scope::Calls(&calls)) {
            let Pointer::Memory(object, _) = pointer else { continue };
            let may: String = result.sets().targets(targets.may).map(|it| letter(it.0)).collect();
            let marks = [(targets.is_undefined, '?'), (targets.must.is_some(), '!')];
            let marks: String = marks.iter().filter(|it| it.0).map(|it| it.1).collect();
            words.push(format!("{}:{may}{marks}", letter(object)));
        }
        words.join(" ")
    }

    /// Each row is a node, and what holds on entry to it and on exit from it.
    #[track_caller]
    fn check(&self, liveness: bool, calls: &[u32], rows: &[(u32, &str, &str)]) {
        let mut result = solve(&self.program, Settings { liveness, ..Settings::default() });
        let mut live = |at| self.live(&mut result, at, calls);
        let found: Vec<_> = rows.iter().map(|it| (it.0, live(self.before(it.0)), live(self.after(it.0)))).collect();
        assert_eq!(found.iter().map(|it| (it.0, &*it.1, &*it.2)).collect::<Vec<_>>(), rows);
    }
}

/// With `dereferences` off, node 12 makes nothing live, as in the first round of Figure 6.
fn figure_1(dereferences: bool) -> Figure {
    let main: &[Node] = &[(2, "x = &y", &[3]), (3, "w = &x", &[4]), (4, "call 1", &[6]), (6, "print z", &[])];
    let unwind = if dereferences { "z = *z" } else { "z = z" };
    let p: &[Node] =
        &[(8, "", &[9, 13]), (9, "z = w", &[10]), (10, "call 1", &[12]), (12, unwind, &[13]), (13, "", &[])];
    Figure::new("wxyz", &[main, p])
}

fn figure_3() -> Figure {
    Figure::new(
        "pqrs",
        &[&[
            (1, "q = &r", &[2]),
            (2, "p = q", &[3, 5]),
            (3, "p = *p", &[4]),
            (4, "print p", &[6]),
            (5, "s = q", &[6]),
            (6, "r = &s", &[2, 7]),
            (7, "p = *p", &[]),
        ]],
    )
}

#[test]
fn figure_1_brings_z_y_to_the_print_and_not_z_x() {
    let figure = figure_1(true);
    figure.check(true, &[], &[(6, "z:y?", "")]);
    let andersen = pta_analyses::andersen::Andersen::solve(&figure.program, Default::default()).solution;
    let Op::Load { address, .. } = figure.program.statement(Point { index: 1, ..figure.before(6) }).op else {
        panic!()
    };
    assert_eq!(andersen.sets.members(andersen.of(address)).len(), 2);
}

/// The paper leaves `?` out of this figure, and so has `(p, s)` as a must pair after node 3.
#[test]
fn figure_3_without_liveness() {
    let rows = [
        (1, "p:? q:? r:? s:?", "p:? q:r! r:? s:?"),
        (2, "p:rs? q:r! r:s? s:r?", "p:r! q:r! r:s? s:r?"),
        (3, "p:r! q:r! r:s? s:r?", "p:s? q:r! r:s? s:r?"),
        (4, "p:s? q:r! r:s? s:r?", "p:s? q:r! r:s? s:r?"),
        (5, "p:r! q:r! r:s? s:r?", "p:r! q:r! r:s? s:r!"),
        (6, "p:rs? q:r! r:s? s:r?", "p:rs? q:r! r:s! s:r?"),
        (7, "p:rs? q:r! r:s! s:r?", "p:rs? q:r! r:s! s:r?"),
    ];
    figure_3().check(false, &[], &rows);
}

/// The second round. Equation 4 adds `(r, ?)`, which the figure does not show.
#[test]
fn figure_5() {
    let rows = [
        (1, "r:?", "q:r! r:?"),
        (2, "q:r! r:s?", "p:r! q:r! r:s?"),
        (3, "p:r! q:r! r:s?", "p:s? q:r!"),
        (4, "p:s? q:r!", "q:r!"),
        (5, "q:r!", "q:r!"),
        (6, "q:r!", "q:r! r:s!"),
        (7, "", ""),
    ];
    figure_3().check(true, &[], &rows);
}

/// A fixed point has no rounds to look at, so this is the program for which the first round is the last.
#[test]
fn figure_6() {
    let figure = figure_1(false);
    figure.check(true, &[], &[(2, "z:?", "z:?"), (3, "z:?", "w:x! z:?"), (4, "w:x! z:?", "z:x?")]);
    let rest = [(9, "w:x!", "w:x! z:x!"), (10, "w:x! z:x!", "z:x!"), (12, "z:x!", "z:x!")];
    figure.check(true, &[4], &[&rest[..], &[(8, "w:x! z:?", "w:x! z:?"), (13, "z:x?", "z:x?")]].concat());
    for calls in [&[4, 10][..], &[4, 10, 10]] {
        figure.check(true, calls, &[&rest[..], &[(8, "w:x! z:x!", "w:x! z:x!"), (13, "z:x!", "z:x!")]].concat());
    }
}

/// Figure 6 and what Figure 7 adds to it.
#[test]
fn figure_7() {
    let figure = figure_1(true);
    let main = [(2, "z:?", "x:y! z:?"), (3, "x:y! z:?", "w:x! x:y! z:?"), (4, "w:x! x:y! z:?", "z:y?")];
    figure.check(true, &[], &main);
    let common = [(9, "w:x! x:y!", "w:x! x:y! z:x!"), (10, "w:x! x:y! z:x!", "x:y! z:xy?")];
    let outer = [(8, "w:x! x:y! z:?", "w:x! x:y! z:?"), (12, "x:y! z:xy?", "z:y?"), (13, "z:y?", "z:y?")];
    figure.check(true, &[4], &[&common[..], &outer].concat());
    let inner = [(8, "w:x! x:y! z:x!", "w:x! x:y! z:x!"), (12, "x:y! z:xy?", "x:y! z:y?")];
    for calls in [&[4, 10][..], &[4, 10, 10], &[10]] {
        figure.check(true, calls, &[&common[..], &inner, &[(13, "x:y! z:xy?", "x:y! z:xy?")]].concat());
    }
}

/// Five pointers rotate on the way down, and back on the way up, so each call leaves them as they were.
#[test]
fn unwinding_undoes_what_a_recursion_assigns() {
    let main: &[Node] = &[
        (1, "v = &a", &[2]),
        (2, "w = &b", &[3]),
        (3, "x = &c", &[4]),
        (4, "y = &d", &[5]),
        (5, "z = &e", &[6]),
        (6, "call 1", &[7]),
        (7, "print v", &[]),
    ];
    let rotate: &[Node] = &[
        (10, "", &[11, 24]),
        (11, "t = v", &[12]),
        (12, "v = w", &[13]),
        (13, "w = x", &[14]),
        (14, "x = y", &[15]),
        (15, "y = z", &[16]),
        (16, "z = t", &[17]),
        (17, "call 1", &[18]),
        (18, "t = z", &[19]),
        (19, "z = y", &[20]),
        (20, "y = x", &[21]),
        (21, "x = w", &[22]),
        (22, "w = v", &[23]),
        (23, "v = t", &[24]),
        (24, "", &[]),
    ];
    let figure = Figure::new("abcdetvwxyz", &[main, rotate]);
    figure.check(true, &[], &[(7, "v:a!", "")]);
    for (depth, expected) in [(0, "v:a!"), (1, "z:a!"), (2, "y:a!"), (5, "v:a!"), (43, "x:a!")] {
        figure.check(true, &[vec![6], vec![17; depth]].concat(), &[(24, expected, expected)]);
    }
}

#[test]
fn a_pointer_that_goes_around_a_callee_is_live_in_it_but_makes_no_context() {
    let main: &[Node] = &[
        (1, "p = &a", &[2]),
        (2, "call 1", &[3]),
        (3, "print p", &[4]),
        (4, "p = &b", &[5]),
        (5, "call 1", &[6]),
        (6, "print p", &[]),
    ];
    let figure = Figure::new("abcp", &[main, &[(7, "", &[8, 9]), (8, "p = &c", &[9]), (9, "", &[])]]);
    figure.check(true, &[], &[(3, "p:ac", ""), (6, "p:bc", ""), (7, "p:ab", "p:ab"), (8, "", "p:c!")]);
    figure.check(true, &[5], &[(7, "p:b!", "p:b!"), (9, "p:bc", "p:bc")]);
    assert_eq!(solve(&figure.program, Settings::default()).contexts(FuncId::from_u32(1)).len(), 1);
}

#[test]
fn a_dead_pointer_is_not_live_and_has_a_sound_set() {
    let figure = Figure::new("apq", &[&[(1, "p = &a", &[2]), (2, "q = p", &[])]]);
    let (at, mut result) = (figure.before(2), solve(&figure.program, Settings::default()));
    let loaded = figure.program.statement(at).op.defs()[0];
    assert_eq!(result.variable(at.function, loaded, Scope::All), None);
    assert_eq!(result.live_at(at, Scope::All), []);
    let set = result.points_to(loaded);
    assert_eq!(result.sets().members(set).len(), 1);
}
