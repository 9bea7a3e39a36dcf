//! The heap on its own, with objects of a type that only these tests have.

use std::cell::Cell;
use std::sync::Arc;

use super::pacing::MIN_NURSERY;
use super::{Collection, Gc, Heap, OutOfMemory, Trace, Tracer};
use crate::runtime::config::Config;
use crate::runtime::signal::Signal;
use crate::runtime::stats::Stats;
use crate::runtime::work;

struct Node {
    next: Cell<Option<Gc<Node>>>,
    payload: Vec<u8>,
}

impl Trace for Node {
    fn trace(&self, tracer: &mut Tracer) {
        if let Some(next) = self.next.get() {
            tracer.mark(next);
        }
    }

    fn owned_bytes(&self) -> usize {
        self.payload.capacity()
    }
}

fn node(heap: &mut Heap, next: Option<Gc<Node>>, bytes: usize) -> Result<Gc<Node>, OutOfMemory> {
    heap.alloc(Node {
        next: Cell::new(next),
        payload: vec![7; bytes],
    })
}

#[test]
fn a_long_ring_is_kept_while_rooted_and_then_freed() {
    let mut heap = Heap::with_limit(1 << 30);
    let first = node(&mut heap, None, 3).unwrap();
    let last = (0..500_000).fold(first, |next, _| node(&mut heap, Some(next), 0).unwrap());
    first.next.set(Some(last));
    assert!(heap.is_due());
    // SAFETY: `last` leads to the whole ring.
    unsafe { heap.collect(Collection::Full, |tracer| tracer.mark(last)) };
    assert_eq!(first.payload, [7; 3]);
    assert!(!heap.is_due() && heap.room() < (1 << 30) - 500_000 * Gc::<Node>::SIZE);
    // SAFETY: no node is used again.
    unsafe { heap.collect(Collection::Full, |_| ()) };
    assert!((1 << 30) - heap.room() < 2 * MIN_NURSERY);
}

#[test]
fn a_timeout_cuts_one_collection_short_and_loses_nothing() {
    // The first alarm comes while marking, and the second once marking has nothing left to count.
    for (kept, alarm) in [(100_000, Some(5_000)), (10, None)] {
        let signal = Arc::<Signal>::default();
        let mut heap = Heap::generational(&Config::default(), Arc::clone(&signal));
        let chain = |heap: &mut Heap, len| (0..len).fold(None, |next, _| node(heap, next, 3).ok());
        let (root, _) = (chain(&mut heap, kept).unwrap(), chain(&mut heap, 100_000));
        match alarm {
            Some(steps) => work::gauge::set_alarm(steps, move || signal.raise_timeout()),
            None => signal.raise_timeout(),
        }
        let (room, steps) = (heap.room(), work::gauge::steps());
        // SAFETY: only the first chain is used again.
        unsafe { heap.collect(Collection::Full, |tracer| tracer.mark(root)) };
        assert!(heap.room() == room && work::gauge::steps() < steps + 10_000);

        let newest = node(&mut heap, Some(root), 3).unwrap();
        // SAFETY: `newest` leads to all that is used again.
        unsafe { heap.collect(Collection::Full, |tracer| tracer.mark(newest)) };
        assert!(heap.room() > room + 90_000 * Gc::<Node>::SIZE);
        let nodes = std::iter::successors(Some(newest), |node| node.next.get());
        assert_eq!(
            nodes.filter(|node| node.payload == [7; 3]).count(),
            kept + 1
        );
    }
}

#[test]
fn a_refused_request_costs_nothing() {
    let mut heap = Heap::with_limit(10_000);
    assert!(node(&mut heap, None, 10_001).is_err());
    assert!(
        heap.alloc_with_tail(
            Node {
                next: Cell::new(None),
                payload: vec![0; 9]
            },
            usize::MAX
        )
        .is_err()
    );
    assert_eq!(
        heap.reserve(&mut Vec::<u64>::new(), usize::MAX),
        Err(OutOfMemory)
    );
    assert_eq!(heap.room(), 10_000);
    assert!(node(&mut heap, None, 9_000).is_ok());
}

/// Makes the collection that is due, with these roots.
fn collect(heap: &mut Heap, roots: &[Gc<Node>]) {
    // SAFETY: each test uses only what its roots lead to afterwards, and notes its stores.
    unsafe {
        heap.collect(Collection::Due, |tracer| {
            tracer.mark_each(roots, |&root, tracer| tracer.mark(root));
        });
    }
}

fn collect_all(heap: &mut Heap, roots: &[Gc<Node>]) {
    // SAFETY: as in `collect`.
    unsafe {
        heap.collect(Collection::Full, |tracer| {
            tracer.mark_each(roots, |&root, tracer| tracer.mark(root));
        });
    }
}

fn stats(heap: &Heap) -> Stats {
    let mut stats = Stats::default();
    heap.add_stats(&mut stats);
    stats
}

fn link(heap: &Heap, from: Gc<Node>, to: Gc<Node>) {
    from.next.set(Some(to));
    heap.note_store(from);
}

fn make_garbage_until_due(heap: &mut Heap) {
    while !heap.is_due() {
        node(heap, None, 0).unwrap();
    }
}

fn stressed() -> Heap {
    let config = Config {
        collector_stress: true,
        ..Config::default()
    };
    Heap::generational(&config, Arc::default())
}

#[test]
fn a_minor_collection_frees_young_garbage_and_leaves_old_garbage() {
    let mut heap = Heap::with_limit(1 << 30);
    let old = node(&mut heap, None, 50_000).unwrap();
    assert!(!old.is_old());
    collect(&mut heap, &[old]);
    assert!(old.is_old());

    node(&mut heap, None, 30_000).unwrap();
    let room = heap.room();
    collect(&mut heap, &[]);
    assert_eq!(
        (heap.room() - room, stats(&heap).full_collections),
        (30_000, 0)
    );
    collect_all(&mut heap, &[]);
    assert!(heap.room() - room >= 80_000);
}

#[test]
fn an_old_object_keeps_each_young_one_that_is_stored_into_it() {
    let mut heap = Heap::with_limit(1 << 30);
    let old = node(&mut heap, None, 0).unwrap();
    collect(&mut heap, &[old]);
    for bytes in 1..10 {
        let inner = node(&mut heap, None, bytes).unwrap();
        let young = node(&mut heap, Some(inner), 0).unwrap();
        link(&heap, old, young);
        make_garbage_until_due(&mut heap);
        collect(&mut heap, &[old]);
        assert!(inner.is_old() && inner.payload.len() == bytes);
    }
    assert_eq!(stats(&heap).full_collections, 0);
}

#[test]
fn a_few_stores_into_a_large_container_keep_only_what_was_stored() {
    let mut heap = Heap::with_limit(1 << 30);
    let old = node(&mut heap, None, 0).unwrap();
    collect(&mut heap, &[old]);
    assert!(!heap.should_keep_stored(10));
    for _ in 0..2 {
        let admitted = (0..1000).filter(|_| heap.should_keep_stored(1600)).count();
        assert_eq!(admitted, 100);
        let inner = node(&mut heap, None, 0).unwrap();
        let young = node(&mut heap, Some(inner), 0).unwrap();
        old.next.set(Some(young));
        heap.keep_stored(young);
        collect(&mut heap, &[old]);
        assert!(inner.is_old() && old.needs_barrier());
    }
    assert_eq!(stats(&heap).full_collections, 0);
}

#[test]
#[should_panic = "is not remembered"]
fn stress_notices_a_store_without_the_barrier() {
    let mut heap = stressed();
    let old = node(&mut heap, None, 0).unwrap();
    collect_all(&mut heap, &[old]);
    let young = node(&mut heap, None, 0).unwrap();
    old.next.set(Some(young));
    // It is noticed even though the young object would survive.
    collect(&mut heap, &[old, young]);
}

#[test]
fn stress_has_both_kinds_of_collection_and_leaves_some_survivors_young() {
    let (mut heap, mut stayed_young) = (stressed(), 0);
    for _ in 0..100 {
        let root = node(&mut heap, None, 0).unwrap();
        assert!(heap.is_due());
        collect(&mut heap, &[root]);
        stayed_young += usize::from(!root.is_old());
    }
    assert!((10..50).contains(&stats(&heap).full_collections));
    assert!((30..70).contains(&stayed_young));
}

#[test]
fn the_work_of_a_minor_collection_does_not_depend_on_the_old_objects() {
    let [few, many] = [100, 100_000].map(|len| {
        let mut heap = Heap::with_limit(1 << 30);
        let old = (0..len).fold(None, |next, _| node(&mut heap, next, 0).ok());
        collect_all(&mut heap, &[old.unwrap()]);
        make_garbage_until_due(&mut heap);
        let steps = work::gauge::steps();
        collect(&mut heap, &[old.unwrap()]);
        assert_eq!(stats(&heap).full_collections, 1);
        work::gauge::steps() - steps
    });
    assert!(few > 0 && many < 2 * few, "{few}, then {many}");
}

#[test]
fn garbage_that_dies_young_takes_one_nursery_and_seldom_a_full_collection() {
    let mut heap = Heap::with_limit(1 << 30);
    for _ in 0..200 {
        make_garbage_until_due(&mut heap);
        collect(&mut heap, &[]);
    }
    assert!(stats(&heap).peak_memory < MIN_NURSERY / 4 * 5);
    assert!((1..10).contains(&stats(&heap).full_collections));
}

#[test]
fn more_stores_than_can_be_remembered_make_the_collection_full() {
    let mut heap = Heap::with_limit(32 << 20);
    let old: Vec<_> = (0..70_000)
        .map(|_| node(&mut heap, None, 0).unwrap())
        .collect();
    collect_all(&mut heap, &old);
    let (first, last) = (
        node(&mut heap, None, 1).unwrap(),
        node(&mut heap, None, 1).unwrap(),
    );
    for &object in &old[1..] {
        link(&heap, object, first);
    }
    link(&heap, old[0], last);
    collect(&mut heap, &old);
    assert_eq!(stats(&heap).full_collections, 2);
    assert!(first.is_old() && last.is_old());

    // The next collection waits for more than the usual nursery.
    for _ in 0..2 * MIN_NURSERY / Gc::<Node>::SIZE {
        node(&mut heap, None, 0).unwrap();
    }
    assert!(!heap.is_due());
}

#[test]
fn a_minor_collection_that_is_cut_short_is_followed_by_a_full_one() {
    // The timeout strikes while marking the long chain, and while sweeping after the short one.
    for len in [3000, 10] {
        let signal = Arc::<Signal>::default();
        let mut heap = Heap::generational(&Config::default(), Arc::clone(&signal));
        let old = node(&mut heap, None, 1).unwrap();
        collect(&mut heap, &[old]);
        let chain = (0..len).fold(None, |next, _| node(&mut heap, next, 1).ok());
        link(&heap, old, chain.unwrap());
        signal.raise_timeout();
        collect(&mut heap, &[old]);
        assert_eq!(stats(&heap).collections, 1);

        make_garbage_until_due(&mut heap);
        collect(&mut heap, &[old]);
        assert_eq!(stats(&heap).full_collections, 1);
        let nodes = std::iter::successors(Some(old), |node| node.next.get());
        assert_eq!(nodes.filter(|node| node.payload == [7]).count(), len + 1);
    }
}

/// Objects of many sizes die at all ages, with and without room to spare. Each has a tail of one repeated
/// byte, which any overlap of two cells would spoil.
#[test]
fn objects_that_come_and_go_at_random_stay_whole_and_are_all_freed() {
    fn tail_of(object: &Gc<Node>) -> &[u8] {
        // SAFETY: the test has filled a tail of this length.
        unsafe { std::slice::from_raw_parts(object.tail(), 8 * object.payload.len()) }
    }

    for (seed, limit) in [(0, 1 << 30), (1, 4 << 20), (2, 1 << 30), (3, 2 << 20)] {
        let (mut heap, mut random) = (Heap::with_limit(limit), fastrand::Rng::with_seed(seed));
        let mut roots = vec![node(&mut heap, None, 0).unwrap(); 1000];
        for _ in 0..200_000 {
            let words = match random.u8(..100) {
                0 => random.usize(..300),
                _ => random.usize(..4),
            };
            let byte = random.u8(..);
            let value = Node {
                next: Cell::new(None),
                payload: vec![byte; words],
            };
            let object = heap.alloc_with_tail(value, 8 * words).unwrap();
            // SAFETY: the tail was just made with this length.
            unsafe { object.tail().write_bytes(byte, 8 * words) };
            let at = random.usize(..roots.len());
            match random.u8(..40) {
                0 => roots[at] = object,
                1 => link(&heap, roots[at], object),
                _ => {}
            }
            if heap.is_due() {
                collect(&mut heap, &roots);
                for object in roots
                    .iter()
                    .flat_map(|&it| [Some(it), it.next.get()])
                    .flatten()
                {
                    assert!(tail_of(&object).iter().all(|&it| it == object.payload[0]));
                }
            }
        }
        let stats = stats(&heap);
        assert!(stats.full_collections > 0 && stats.collections > stats.full_collections + 10);
        collect_all(&mut heap, &[]);
        // Only empty blocks are kept, and none near the limit.
        let kept = if limit == 1 << 30 { 3 << 20 } else { 0 };
        assert!(limit - heap.room() <= kept);
    }
}

#[cfg(feature = "jit")]
#[test]
fn compiled_code_and_the_heap_allocate_from_the_same_stretch() {
    use super::compiled::{self, Bumping, FLAGS_OFFSET, UNREMEMBERED};

    let mut heap = Heap::with_limit(1 << 30);
    for size in [9, 40, 256, 257, 1000] {
        let bumping = Bumping::of(size);
        // The first blocks of a large class have room for only one cell.
        let cell = (0..2).map(|_| compiled::allocate(&mut heap, size)).last();
        let [cursor, limit] = [bumping.cursor, bumping.limit].map(|offset| {
            // SAFETY: the heap has a pointer at that offset.
            unsafe { (&raw const heap).byte_add(offset).cast::<*mut u8>().read() }
        });
        assert_eq!(cursor, cell.unwrap().wrapping_add(bumping.cell_size));
        assert!(cursor < limit && (limit.addr() - cursor.addr()).is_multiple_of(bumping.cell_size));
        assert_eq!(compiled::allocate(&mut heap, size), cursor);
    }
    assert!(compiled::allocate(&mut heap, 2 << 30).is_null());

    let object = node(&mut heap, None, 0).unwrap();
    let needs_barrier = || {
        let flags = std::ptr::with_exposed_provenance::<u8>(object.address() + FLAGS_OFFSET);
        // SAFETY: the object is alive.
        usize::from(unsafe { flags.read() }) & UNREMEMBERED != 0
    };
    assert!(!needs_barrier());
    for _ in 0..2 {
        collect(&mut heap, &[object]);
        assert!(needs_barrier());
        heap.remember(object.into());
        assert!(!needs_barrier());
    }
}
