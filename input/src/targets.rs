//! Works out which units form which program or library. A compilation database says nothing of links.
//!
//! A program starts from a `main` and the other files of its group. It then takes what defines its undefined symbols, as
//! a linker takes members from an archive. The files that no program takes form libraries.
//!
//! Invariants: no two units of a target define one symbol, and every unit is some target's own.

use crate::unit::{Group, Unit};
use pta_driver::paths::shown_from;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// An index into the units.
pub type UnitId = usize;

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Target {
    /// The build's own name for it, if that is known.
    pub name: Option<String>,
    /// A library has none.
    pub main: Option<UnitId>,
    pub own: Vec<UnitId>,
    /// Units that are another target's own. Only the code that this one reaches is needed of them.
    pub borrowed: Vec<UnitId>,
}

/// What becomes of a library that the build names, if programs use it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Libraries {
    /// It is a target too, whose functions may be called in any way.
    AlsoAlone,
    OnlyInPrograms,
}

impl Target {
    /// The build's name for it, or else the file with `main`, or else its first file. Paths start from `base`.
    pub fn shown(&self, units: &[Unit], base: &Path) -> String {
        let first = &units[self.main.unwrap_or_else(|| self.own[0])];
        self.name.clone().unwrap_or_else(|| shown_from(base, &first.path).display().to_string())
    }

    /// A program also goes by the end of the path of its file with `main`.
    pub fn is_named(&self, wanted: &str, units: &[Unit], base: &Path) -> bool {
        self.shown(units, base) == wanted || self.main.is_some_and(|id| units[id].path.ends_with(wanted))
    }

    pub fn units(&self) -> impl Iterator<Item = UnitId> {
        self.own.iter().chain(&self.borrowed).copied()
    }
}

/// The one that is meant where the user names none: the only program, or else the only library.
pub fn only(targets: &[Target]) -> Option<&Target> {
    let programs: Vec<_> = targets.iter().filter(|target| target.main.is_some()).collect();
    match (&*programs, targets) {
        (&[only], _) | (_, [only]) => Some(only),
        _ => None,
    }
}

/// Programs come first.
pub fn find(units: &[Unit], libraries: Libraries) -> Vec<Target> {
    let index = Index::new(units);
    let programs: Vec<_> = index.mains.iter().map(|&main| index.program(main)).collect();
    let in_programs: FxHashSet<_> = programs.iter().flat_map(|program| &program.members).copied().collect();

    let mut alone = Vec::new();
    for (group, members) in &index.groups {
        let is_library = group.is_some_and(|group| group.name.is_some() && !index.main_counts.contains_key(group));
        let is_whole = is_library && libraries == Libraries::AlsoAlone;
        let mut left: Vec<_> = members.iter().copied().filter(|id| is_whole || !in_programs.contains(id)).collect();
        // Files that clash, such as one source with two sets of flags, go into further libraries.
        while !left.is_empty() {
            let mut library = Link::new(&index);
            left.retain(|&id| !library.add(id));
            let own = library.members.clone();
            library.resolve();
            let borrowed = library.members[own.len()..].to_vec();
            let name = group.and_then(|group| group.name.clone()).filter(|_| is_library);
            alone.push(Target { name, main: None, own, borrowed });
        }
    }

    let mut owned: FxHashSet<_> = alone.iter().flat_map(|library| &library.own).copied().collect();
    let mut targets = Vec::new();
    for (program, &main) in programs.into_iter().zip(&index.mains) {
        let (own, borrowed) = program.members.iter().partition(|&&id| owned.insert(id));
        let group = units[main].group.as_ref().filter(|group| index.main_counts[group] == 1);
        targets.push(Target { name: group.and_then(|group| group.name.clone()), main: Some(main), own, borrowed });
    }
    targets.extend(alone);

    // A build may make a static and a shared library of the same code.
    let mut seen = FxHashSet::default();
    let digests = |ids: &[UnitId]| ids.iter().map(|&id| units[id].module.digest).collect::<Vec<_>>();
    targets.retain(|target| seen.insert((digests(&target.own), digests(&target.borrowed))));
    targets
}

struct Index<'u> {
    units: &'u [Unit],
    mains: Vec<UnitId>,
    /// Of the groups that have any.
    main_counts: FxHashMap<&'u Group, usize>,
    /// In the order of their first units.
    groups: Vec<(Option<&'u Group>, Vec<UnitId>)>,
    /// The units that define each symbol, and whether they do so strongly.
    definers: FxHashMap<&'u str, Vec<(UnitId, bool)>>,
}

impl<'u> Index<'u> {
    fn new(units: &'u [Unit]) -> Self {
        let mut index = Index {
            units,
            mains: Vec::new(),
            main_counts: FxHashMap::default(),
            groups: Vec::new(),
            definers: FxHashMap::default(),
        };
        let mut positions = FxHashMap::default();
        for (id, unit) in units.iter().enumerate() {
            let group = unit.group.as_ref();
            let position = *positions.entry(group).or_insert(index.groups.len());
            if position == index.groups.len() {
                index.groups.push((group, Vec::new()));
            }
            index.groups[position].1.push(id);
            if unit.has_main() {
                index.mains.push(id);
                group.into_iter().for_each(|group| *index.main_counts.entry(group).or_default() += 1);
                continue;
            }
            for (names, is_strong) in [(&unit.symbols().strong, true), (&unit.symbols().weak, false)] {
                names.iter().for_each(|name| index.definers.entry(name).or_default().push((id, is_strong)));
            }
        }
        index
    }

    fn program(&self, main: UnitId) -> Link<'_, 'u> {
        let mut program = Link::new(self);
        program.add(main);
        let group = self.units[main].group.as_ref();
        let (_, siblings) = self.groups.iter().find(|(known, _)| *known == group).expect("each unit has its group");
        if group.is_some_and(|group| self.main_counts[group] == 1) {
            siblings.iter().for_each(|&id| _ = program.add(id));
        }
        program.resolve();
        // A file that registers itself from a constructor is linked, though nothing names it.
        if self.mains.len() == 1 {
            let registering = siblings.iter().filter(|&&id| self.units[id].symbols().has_constructors);
            registering.for_each(|&id| _ = program.add(id));
            program.resolve();
        }
        program
    }
}

/// A target that is being put together.
struct Link<'i, 'u> {
    index: &'i Index<'u>,
    members: Vec<UnitId>,
    /// How many of the members have had their undefined symbols looked up.
    resolved: usize,
    paths: FxHashSet<&'u Path>,
    strong: FxHashSet<&'u str>,
    weak: FxHashSet<&'u str>,
}

impl<'i, 'u> Link<'i, 'u> {
    fn new(index: &'i Index<'u>) -> Self {
        Link {
            index,
            members: Vec::new(),
            resolved: 0,
            paths: FxHashSet::default(),
            strong: FxHashSet::default(),
            weak: FxHashSet::default(),
        }
    }

    /// Returns false, and changes nothing, if the unit clashes with a member.
    fn add(&mut self, id: UnitId) -> bool {
        let unit = &self.index.units[id];
        let symbols = unit.symbols();
        // One source may be compiled twice to define different symbols.
        let is_repeated = symbols.strong.is_empty() && self.paths.contains(&*unit.path);
        if is_repeated || symbols.strong.iter().any(|name| self.strong.contains(name.as_str())) {
            return false;
        }
        self.paths.insert(&unit.path);
        self.strong.extend(symbols.strong.iter().map(String::as_str));
        self.weak.extend(symbols.weak.iter().map(String::as_str));
        self.members.push(id);
        true
    }

    fn resolve(&mut self) {
        let Index { units, definers, main_counts, .. } = self.index;
        while let Some(user) = self.members.get(self.resolved).map(|&id| &units[id]) {
            self.resolved += 1;
            for name in user.symbols().undefined.iter().map(String::as_str) {
                if self.strong.contains(name) || self.weak.contains(name) {
                    continue;
                }
                let is_in_other_program = |unit: &Unit| {
                    let is_program = |group: &Group| group.name.is_some() && main_counts.contains_key(group);
                    unit.group != user.group && unit.group.as_ref().is_some_and(is_program)
                };
                let mut candidates = definers.get(name).cloned().unwrap_or_default();
                candidates.retain(|&(id, _)| !is_in_other_program(&units[id]));
                candidates.sort_by_cached_key(|&(id, is_strong)| {
                    let unit = &units[id];
                    Reverse((is_strong, likeness(&unit.object, &user.object), likeness(&unit.path, &user.path)))
                });
                candidates.into_iter().any(|(id, _)| self.add(id));
            }
        }
    }
}

/// The bytes that two paths start with alike. Automake names objects `PROGRAM-FILE.o`, so a part of a name counts.
fn likeness(a: &Path, b: &Path) -> usize {
    a.as_os_str().as_bytes().iter().zip(b.as_os_str().as_bytes()).take_while(|(a, b)| a == b).count()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::unit::Module;

    /// Each unit is `OBJECT: DEFINED... > USED...`. A target is shown as `OWN... (BORROWED...)`.
    fn targets(units: &[&str], libraries: Libraries) -> Vec<String> {
        let unit = |text: &&str| {
            let (object, symbols) = text.split_once(':').unwrap();
            let (defined, used) = symbols.split_once('>').unwrap_or((symbols, ""));
            let mut ir = format!("; {object}\n");
            ir.extend(defined.split_whitespace().map(|name| format!("define void @{name}() {{ ret void }}\n")));
            ir.extend(used.split_whitespace().map(|name| format!("declare void @{name}()\n")));
            let group = Group::of_object(object.as_ref());
            Unit { path: object.into(), object: object.into(), group, module: Module::new(ir.into()).unwrap() }
        };
        let units: Vec<_> = units.iter().map(unit).collect();
        let names =
            |ids: &[UnitId]| ids.iter().map(|&id| units[id].path.to_str().unwrap()).collect::<Vec<_>>().join(" ");
        find(&units, libraries).iter().map(|it| format!("{} ({})", names(&it.own), names(&it.borrowed))).collect()
    }

    #[test]
    fn programs_take_what_they_use_and_the_rest_is_a_library() {
        let units = ["a: main > f", "b: main > f", "f: f > g", "g: g", "spare: h > g"];
        assert_eq!(targets(&units, Libraries::AlsoAlone), ["a f g ()", "b (f g)", "spare (g)"]);
    }

    #[test]
    fn of_two_definitions_the_nearer_is_taken() {
        let units = ["x/util: usage", "y/util: usage", "y/main: main > usage", "x/main: main > usage"];
        assert_eq!(targets(&units, Libraries::AlsoAlone), ["y/main y/util ()", "x/main x/util ()"]);
    }

    #[test]
    fn files_that_clash_form_two_libraries() {
        assert_eq!(targets(&["a: f", "b: g", "c: f"], Libraries::AlsoAlone), ["a b ()", "c ()"]);
    }

    #[test]
    fn the_builds_own_targets_are_followed() {
        let units = ["t.p/main: main", "t.p/mock: malloc", "app.p/main: main > f", "lib.p/f: f > malloc", "lib.p/g: g"];
        let alone = ["t.p/main t.p/mock ()", "app.p/main (lib.p/f)", "lib.p/f lib.p/g ()"];
        assert_eq!(targets(&units, Libraries::AlsoAlone), alone);
        let within = ["t.p/main t.p/mock ()", "app.p/main lib.p/f ()", "lib.p/g ()"];
        assert_eq!(targets(&units, Libraries::OnlyInPrograms), within);
    }
}
