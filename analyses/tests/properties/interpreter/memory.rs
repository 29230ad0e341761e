//! Instances of objects, and the bytes in them.

use super::{Access, Machine, Target};
use pta_analyses::ir::{Extent, FuncId, Object, ObjectId, ObjectKind, Offsets};

/// The size of an instance whose object does not give one.
const MOST_BYTES: usize = 48;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Pointer {
    pub instance: usize,
    pub offset: i64,
}

/// `None` holds no address.
pub type Value = Option<Pointer>;

pub struct Instance {
    object: Option<ObjectId>,
    /// The thread that made it, unless it belongs to the whole program.
    maker: Option<usize>,
    pub is_live: bool,
    bytes: [Value; MOST_BYTES],
}

impl Instance {
    pub fn new(object: Option<ObjectId>, maker: Option<usize>) -> Self {
        Instance { object, maker, is_live: true, bytes: [None; MOST_BYTES] }
    }
}

impl Machine<'_> {
    fn object(&self, instance: usize) -> Option<&Object> {
        self.instances[instance].object.map(|object| &self.program.objects[object])
    }

    pub fn is_heap(&self, instance: usize) -> bool {
        self.object(instance).is_some_and(|object| object.kind == ObjectKind::Heap)
    }

    /// Under the assumption `calls`, no variable is called.
    pub fn may_be_code(&self, instance: usize) -> bool {
        let is_allocated = |object: &Object| matches!(object.kind, ObjectKind::Heap | ObjectKind::Library);
        !self.program.assumptions().calls || self.object(instance).is_none_or(is_allocated)
    }

    pub fn function_at(&self, instance: usize) -> Option<FuncId> {
        self.object(instance)?.function()
    }

    pub fn size(&self, instance: usize) -> i64 {
        self.object(instance).and_then(|object| object.size).unwrap_or(u64::MAX).min(MOST_BYTES as u64) as i64
    }

    pub fn target(&self, pointer: Pointer) -> Target {
        self.instances[pointer.instance].object.map(|object| (object, pointer.offset))
    }

    /// Whether it leads into a frame that has ended.
    pub fn dangles(&self, pointer: Pointer) -> bool {
        !self.instances[pointer.instance].is_live && !self.is_heap(pointer.instance)
    }

    pub fn allocate(&mut self, object: ObjectId) -> usize {
        let instance = self.instances.len();
        self.instances.push(Instance::new(Some(object), Some(self.running)));
        if !self.is_heap(instance) {
            self.frame().locals.push(instance);
        }
        instance
    }

    pub fn free(&mut self, Pointer { instance, .. }: Pointer) {
        if self.is_heap(instance) && self.instances[instance].is_live {
            self.touch(instance, Access::Write, &[0, self.size(instance) - 1]);
            self.instances[instance].is_live = false;
        }
    }

    /// Mostly stays inside the instance, where `by` allows that.
    pub fn shift(&mut self, pointer: Pointer, by: Offsets) -> Pointer {
        let distance = by.as_exact().unwrap_or_else(|| {
            let near: Vec<_> = (-48..=48).filter(|&distance| by.contains(distance)).collect();
            let bounds = 0..self.size(pointer.instance);
            let inside: Vec<_> = near.iter().copied().filter(|it| bounds.contains(&(pointer.offset + it))).collect();
            let stays = !inside.is_empty() && self.random.percent(90);
            self.random.try_pick(if stays { &inside } else { &near }).or(by.first()).unwrap_or(by.phase())
        });
        Pointer { offset: pointer.offset + distance, ..pointer }
    }

    pub fn anywhere_in(&mut self, instance: usize) -> Pointer {
        Pointer { instance, offset: self.random.pick(&[0, 0, 0, 0, 0, 8, 8, 16, 4, 24]) }
    }

    /// The bytes of an access that exist.
    fn span(&self, Pointer { instance, offset }: Pointer, size: u64) -> Vec<i64> {
        let end = if self.instances[instance].is_live { self.size(instance) } else { 0 };
        (offset.max(0)..end.min(offset.saturating_add_unsigned(size))).collect()
    }

    pub fn initialise(&mut self, instance: usize, at: Extent, value: Value) {
        for offset in (0..self.size(instance)).filter(|&offset| at.starts.contains(offset)) {
            for byte in self.span(Pointer { instance, offset }, at.size) {
                self.instances[instance].bytes[byte as usize] = value;
            }
        }
    }

    pub fn read(&mut self, pointer: Pointer, size: u64) -> Vec<Pointer> {
        let span = self.span(pointer, size);
        self.touch(pointer.instance, Access::Read, &span);
        let bytes = &self.instances[pointer.instance].bytes;
        let mut pointers: Vec<_> = span.into_iter().filter_map(|byte| bytes[byte as usize]).collect();
        pointers.dedup();
        pointers
    }

    pub fn write(&mut self, pointer: Pointer, size: u64, value: Value, certain: bool) {
        let mut span = self.span(pointer, size);
        if !certain {
            let share = self.random.pick(&[0, 50, 100]);
            span.retain(|_| self.random.percent(share));
        }
        if !self.object(pointer.instance).is_some_and(Object::is_read_only) {
            self.touch(pointer.instance, Access::Write, &span);
            span.into_iter().for_each(|byte| self.instances[pointer.instance].bytes[byte as usize] = value);
        }
    }

    /// Charges the first and last byte of an access to each running call and `Sync` whose function may see them.
    fn touch(&mut self, instance: usize, access: Access, span: &[i64]) {
        let (Some(&first), Some(&last)) = (span.first(), span.last()) else { return };
        if self.object(instance).is_some_and(Object::is_read_only) {
            return;
        }
        let targets = [first, last].map(|offset| self.target(Pointer { instance, offset }));
        let is_visible_to_all = self.instances[instance].maker.is_none() || self.held.contains(&instance);
        let (maker, is_heap) = (self.instances[instance].maker, self.is_heap(instance));
        for (id, thread) in self.threads.iter_mut().enumerate() {
            for (_, frame) in thread.frames.iter_mut().rev().enumerate().filter(|it| it.0 > 0 || it.1.is_outside) {
                let charges = targets.map(|target| (frame.at, access, target));
                let is_seen = instance < frame.older_instances && (is_visible_to_all || maker == Some(id));
                if is_seen || is_heap {
                    self.trace.invocations[frame.invocation].accesses.push((instance, frame.at, access));
                }
                if is_seen {
                    self.trace.accesses.extend(charges);
                } else if is_heap {
                    frame.unseen.entry(instance).or_default().extend(charges);
                }
            }
        }
    }
}
