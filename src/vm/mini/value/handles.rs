//! The values that the host holds handles to.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::boxed::Value;
use crate::runtime::handle::{Handle, Root};
use crate::runtime::heap::Tracer;

pub(crate) struct Handles {
    /// What tells this machine's handles from all others.
    owner: u64,
    /// A root's index is its position here. One that nothing else shares has been dropped by the host.
    held: RefCell<Vec<(Arc<Root>, Value)>>,
}

impl Handles {
    pub fn new() -> Self {
        static OWNERS: AtomicU64 = AtomicU64::new(0);
        Self {
            owner: OWNERS.fetch_add(1, Relaxed),
            held: RefCell::default(),
        }
    }

    pub fn hold(&self, value: Value, type_name: &'static str) -> Handle {
        let held = &mut *self.held.borrow_mut();
        if held.len() == held.capacity() {
            forget_dropped(held);
            // Room for as many again keeps the time for each handle constant.
            held.reserve(held.len());
        }
        let root = Arc::new(Root {
            owner: self.owner,
            index: held.len().into(),
            identity: value.bits(),
            type_name,
        });
        held.push((Arc::clone(&root), value));
        Handle(root)
    }

    /// `None` if the handle is another machine's.
    pub fn value(&self, Handle(root): &Handle) -> Option<Value> {
        (root.owner == self.owner).then(|| self.held.borrow()[root.index.load(Relaxed)].1)
    }

    pub fn trace(&self, tracer: &mut Tracer) {
        let held = &mut *self.held.borrow_mut();
        forget_dropped(held);
        tracer.mark_each(held.iter().map(|&(_, value)| value), Value::trace);
    }
}

fn forget_dropped(held: &mut Vec<(Arc<Root>, Value)>) {
    held.retain(|(root, _)| Arc::strong_count(root) > 1);
    for (index, (root, _)) in held.iter().enumerate() {
        root.index.store(index, Relaxed);
    }
}
