//! Writes the objects, answers and checked sites in the layouts of `runtime/c/tables.h`.

use super::answers::{Answers, Clones, Expectation, Targets, class};
use super::pools::{self, PoolBlock};
use pta_analyses::ir::{ObjectId, ObjectKind, Offsets};
use pta_analyses::models::Models;
use pta_analyses::sets::SetId;
use pta_bridge::llvm::edit::{Edits, Table};
use pta_bridge::llvm::{Value, ValueKind};
use pta_bridge::lower::Lowered;
use pta_bridge::names::Names;
use pta_driver::alias_share::indirect_accesses;
use pta_driver::request::Request;
use rustc_hash::FxHashMap;

/// A message names this many members of a set.
const MAX_SHOWN: usize = 4;
/// The size of `struct SiteState`.
const STATE_SIZE: u64 = 16;

/// An analysis whose answers go into the tables.
pub struct Source<'a, 'm> {
    pub answers: &'a mut dyn Answers<'m>,
    /// Empty for the one that is checked. For one that assumes less, what it is that a miss has broken.
    pub blame: &'a str,
}

/// What a site checks.
#[derive(Clone, Copy)]
pub enum Subject<'m> {
    Pointer(Value<'m>),
    /// The callee of the site's own instruction.
    Callee,
}

struct Member {
    object: ObjectId,
    /// An index into [`Tables::offsets`].
    offsets: u32,
    clones: Clones,
}

pub struct Tables<'a, 'm> {
    lowered: &'a Lowered<'m>,
    pub pool_blocks: FxHashMap<ObjectId, PoolBlock>,
    /// The first is the one that is checked.
    sources: Vec<Source<'a, 'm>>,
    names: Names<'a, 'm>,
    sites: Vec<[u32; 7]>,
    relaxed_answers: Vec<u32>,
    answers: Vec<[u32; 5]>,
    members: Vec<Member>,
    offsets: Vec<Offsets>,
    text: Vec<u8>,
    answer_numbers: FxHashMap<(usize, Expectation), u32>,
    offset_numbers: FxHashMap<Offsets, u32>,
    text_starts: FxHashMap<String, u32>,
    /// The number of each indirect access, from 1.
    access_numbers: FxHashMap<Value<'m>, u32>,
}

impl<'a, 'm> Tables<'a, 'm> {
    pub fn new(lowered: &'a Lowered<'m>, models: &Models, sources: Vec<Source<'a, 'm>>) -> Self {
        Tables {
            lowered,
            pool_blocks: pools::blocks(lowered, models),
            sources,
            names: Names::new(lowered),
            sites: Vec::new(),
            relaxed_answers: Vec::new(),
            answers: Vec::new(),
            members: Vec::new(),
            offsets: Vec::new(),
            text: Vec::new(),
            answer_numbers: FxHashMap::default(),
            offset_numbers: FxHashMap::default(),
            text_starts: FxHashMap::default(),
            access_numbers: indirect_accesses(lowered).iter().map(|access| access.instruction).zip(1..).collect(),
        }
    }

    pub fn has_relaxations(&self) -> bool {
        self.sources.len() > 1
    }

    /// Where the answer for `pointer` says that it lies in `object`, if it names the object.
    pub fn offsets_into(&mut self, pointer: Value<'m>, object: ObjectId) -> Option<Offsets> {
        let expectation = self.sources[0].answers.of_pointer(pointer)?;
        let answer = self.answer(0, expectation);
        let [_, first, count, ..] = self.answers[answer as usize];
        let members = &self.members[first as usize..][..count as usize];
        let found = members.binary_search_by_key(&object, |member| member.object).ok()?;
        Some(self.offsets[members[found].offsets as usize])
    }

    /// Numbers a check at `instruction`, if anything is claimed of its subject. `action` is what a message calls it.
    pub fn site(&mut self, instruction: Value<'m>, function: &str, action: &str, subject: Subject<'m>) -> Option<u64> {
        let ask = |source: &mut Source<'a, 'm>| match subject {
            Subject::Pointer(pointer) => source.answers.of_pointer(pointer),
            Subject::Callee => source.answers.of_call(instruction),
        };
        let expectation = ask(&mut self.sources[0])?;
        for source in 1..self.sources.len() {
            let relaxed = ask(&mut self.sources[source]).unwrap_or(SetId::EMPTY.into());
            let answer = self.answer(source, relaxed);
            self.relaxed_answers.push(answer);
        }
        let mut at = instruction.location().unwrap_or_default();
        if at.line == 0 {
            at.file = self.lowered.module.source_file();
        }
        let access = self.access_numbers.get(&instruction).copied().unwrap_or(0);
        let (file, function, action) = (self.text(&at.file), self.text(function), self.text(action));
        let site = [self.answer(0, expectation), file, function, action, at.line, at.column, access];
        self.sites.push(site);
        Some(self.sites.len() as u64 - 1)
    }

    fn answer(&mut self, source: usize, expectation: Expectation) -> u32 {
        if let Some(&number) = self.answer_numbers.get(&(source, expectation)) {
            return number;
        }
        let is_unknown = expectation.set.is_unknown();
        let targets = self.sources[source].answers.targets(expectation.set);
        let mut classes = targets.classes;
        if is_unknown {
            classes |= class::OUTSIDE | class::ESCAPED;
        }
        if expectation.or_outside {
            classes |= class::OUTSIDE;
        }
        let first = self.members.len() as u32;
        for (&object, &(offsets, clones)) in &targets.members {
            classes |= self.stands_for(object);
            let offsets = *self.offset_numbers.entry(offsets).or_insert_with(|| {
                self.offsets.push(offsets);
                self.offsets.len() as u32 - 1
            });
            self.members.push(Member { object, offsets, clones });
        }
        let description = if source == 0 { self.describe(&targets, expectation) } else { String::new() };
        let (classes, count) = (class::for_source(classes, source), targets.members.len() as u32);
        let answer = [classes, first, count, is_unknown.into(), self.text(&description)];
        self.answers.push(answer);
        *self.answer_numbers.entry((source, expectation)).or_insert(self.answers.len() as u32 - 1)
    }

    /// The memory that an object without bytes of its own may be.
    fn stands_for(&self, id: ObjectId) -> u32 {
        let object = &self.lowered.program.objects[id];
        let value = self.lowered.value(object.site);
        match object.kind {
            ObjectKind::Library if !self.pool_blocks.contains_key(&id) => class::OUTSIDE,
            // A library may call an allocator that it is given, and no probe then names the block.
            ObjectKind::Heap if value.kind() == ValueKind::Function => class::OUTSIDE,
            // Variadic arguments lie wherever the calling convention puts them.
            ObjectKind::Stack { .. } if value.kind() == ValueKind::Function => class::OUTSIDE,
            ObjectKind::Stack { .. } if value.function().is_some_and(is_coroutine) => class::OUTSIDE | class::ESCAPED,
            _ => 0,
        }
    }

    fn describe(&mut self, targets: &Targets, expectation: Expectation) -> String {
        let shown = targets.members.iter().take(MAX_SHOWN);
        let mut parts: Vec<_> = shown.map(|(&object, (at, _))| format!("{}{at}", self.names.object(object))).collect();
        if targets.members.len() > MAX_SHOWN {
            parts.push(format!("{} more", targets.members.len() - MAX_SHOWN));
        }
        if expectation.set.is_unknown() {
            parts.push("<unknown>".into());
        } else if expectation.or_outside {
            parts.push("<outside>".into());
        }
        format!("{{{}}}", parts.join(", "))
    }

    fn text(&mut self, text: &str) -> u32 {
        if let Some(&start) = self.text_starts.get(text) {
            return start;
        }
        let start = self.text.len() as u32;
        self.text.extend(text.bytes().chain([0]));
        self.text_starts.insert(text.to_owned(), start);
        start
    }

    pub fn finish(mut self, request: &Request, edits: &mut Edits) {
        let (mut objects, mut addresses) = (Vec::new(), Vec::new());
        for (id, object) in &self.lowered.program.objects {
            let value = self.lowered.value(object.site);
            let (mut classes, mut size, mut address) = (0, 0, None);
            for (number, source) in self.sources.iter_mut().enumerate() {
                classes |= class::for_source(source.answers.class(id), number);
            }
            match object.kind {
                ObjectKind::Heap => classes |= class::HEAP,
                ObjectKind::Stack { .. } | ObjectKind::Library => {}
                ObjectKind::Function(_) => (size, address) = (1, Some(value)),
                ObjectKind::Global | ObjectKind::ThreadLocal | ObjectKind::Constant { .. } => {
                    classes |= if object.is_read_only() { class::CONSTANT } else { 0 };
                    size = self.lowered.module.allocation_size(value.content_type()).unwrap_or(0);
                    address = Some(value);
                }
            }
            if let Some(block) = self.pool_blocks.get(&id) {
                classes |= class::POOLED | if block.size.is_some() { class::SIZED } else { 0 };
            }
            address = address.filter(|&it| has_plain_address(it));
            match address {
                Some(symbol) if can_separate(symbol) => edits.separated.push(symbol.id()),
                _ => classes |= class::UNSHADOWED,
            }
            let name = self.names.object(id);
            objects.extend([self.text(&name), classes].into_iter().flat_map(u32::to_ne_bytes));
            objects.extend(size.to_ne_bytes());
            objects.extend(self.sources[0].answers.escaped_clones(id).to_ne_bytes());
            addresses.push(address.filter(|it| !it.is_thread_local()).map(Value::id));
        }
        let module = [
            addresses.len() as u32,
            request.has("keep-going").into(),
            self.text(request.analysis().name()),
            self.access_numbers.len() as u32,
            request.has("alias-share").into(),
            self.sources.len() as u32 - 1,
        ];
        let blames: Vec<_> = self.sources[1..].iter().map(|source| source.blame).collect();
        let blames: Vec<_> = blames.into_iter().map(|blame| self.text(blame)).collect();
        let mut members = Vec::new();
        for member in &self.members {
            members.extend([member.object.as_u32(), member.offsets].into_iter().flat_map(u32::to_ne_bytes));
            members.extend(member.clones.to_ne_bytes());
        }
        let words = |words: &[u32]| Table::Constant(words.iter().flat_map(|word| word.to_ne_bytes()).collect());
        let fields =
            |it: &Offsets| [it.first().unwrap_or(i64::MIN), it.last().unwrap_or(i64::MAX), it.stride(), it.phase()];
        edits.tables = vec![
            (c"__pta_module", words(&module)),
            (c"__pta_objects", Table::Constant(objects)),
            (c"__pta_addresses", Table::Addresses(addresses)),
            (
                c"__pta_offsets",
                Table::Constant(self.offsets.iter().flat_map(fields).flat_map(i64::to_ne_bytes).collect()),
            ),
            (c"__pta_members", Table::Constant(members)),
            (c"__pta_answers", words(self.answers.as_flattened())),
            (c"__pta_sites", words(self.sites.as_flattened())),
            (c"__pta_relaxed_answers", words(&self.relaxed_answers)),
            (c"__pta_blames", words(&blames)),
            (c"__pta_states", Table::Zeros(STATE_SIZE * self.sites.len() as u64)),
            (c"__pta_text", Table::Constant(self.text)),
        ];
    }
}

/// Its locals will move into a frame on the heap.
pub fn is_coroutine(function: Value) -> bool {
    function.has_attribute("presplitcoroutine")
}

/// Whether a table may hold the symbol's address.
fn has_plain_address(symbol: Value) -> bool {
    let is_llvms = symbol.name().starts_with("llvm.") || symbol.section() == b"llvm.metadata";
    !is_llvms
        && symbol.ty().address_space() == Some(0)
        && !symbol.is_available_externally()
        && !symbol.is_private_to_comdat()
}

/// Whether this very definition gets bytes of its own, and may be aligned further. A section may be walked as an array.
fn can_separate(symbol: Value) -> bool {
    !symbol.is_declaration() && !symbol.is_interposable() && symbol.section().is_empty()
}
