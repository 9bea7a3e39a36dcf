//! What is known about the heap at one point of a graph: which loads would give which nodes.

use crate::vm::mini::jit::ssa::{BlockId, Form, Graph, Node, NodeId, Op, Repr, ShapeCheck};

/// The most facts of each kind. Beyond that the oldest are forgotten, which keeps the pass linear.
const MAX_FACTS: usize = 96;

/// A load: its operation, and the operands that say which place it reads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Place {
    op: Op,
    object: Option<NodeId>,
    index: Option<NodeId>,
}

impl Place {
    /// The place that a node reads.
    pub fn of(node: &Node) -> Self {
        Self {
            op: node.op,
            object: node.args.first().copied(),
            index: match node.op {
                Op::LoadItem => Some(node.args[2]),
                Op::Find => Some(node.args[1]),
                _ => None,
            },
        }
    }

    fn new(op: Op, object: NodeId) -> Self {
        Self {
            op,
            object: Some(object),
            index: None,
        }
    }

    pub fn cell(cell: u32) -> Self {
        Self {
            op: Op::LoadCell(cell),
            object: None,
            index: None,
        }
    }

    fn is(self, other: Self) -> bool {
        match (self.op, other.op) {
            (Op::LoadSlot { index: a, .. }, Op::LoadSlot { index: b, .. }) => {
                a == b && self.object == other.object
            }
            _ => self == other,
        }
    }
}

#[derive(Clone, Copy)]
struct Shaped {
    map: NodeId,
    shape: ShapeCheck,
    /// The address of its slots or entries, if that has been loaded.
    storage: Option<NodeId>,
}

#[derive(Clone, Default)]
pub(super) struct Contents {
    values: Vec<(Place, NodeId)>,
    shapes: Vec<Shaped>,
}

fn push_bounded<T>(facts: &mut Vec<T>, fact: T) {
    if facts.len() == MAX_FACTS {
        facts.remove(0);
    }
    facts.push(fact);
}

impl Contents {
    pub fn get(&self, place: Place) -> Option<NodeId> {
        let mut facts = self.values.iter();
        facts.find(|fact| fact.0.is(place)).map(|fact| fact.1)
    }

    pub fn set(&mut self, place: Place, value: NodeId) {
        self.values.retain(|fact| !fact.0.is(place));
        push_bounded(&mut self.values, (place, value));
    }

    /// The shape of a map, and the address of its slots if that is known too.
    pub fn shape(&self, map: NodeId) -> Option<(ShapeCheck, Option<NodeId>)> {
        let fact = self.shapes.iter().find(|fact| fact.map == map)?;
        Some((fact.shape, fact.storage))
    }

    pub fn set_shape(&mut self, map: NodeId, shape: ShapeCheck, storage: Option<NodeId>) {
        self.shapes.retain(|fact| fact.map != map);
        let fact = Shaped {
            map,
            shape,
            storage,
        };
        push_bounded(&mut self.shapes, fact);
    }

    /// Forgets what an operation may change, whichever objects it works on.
    pub fn forget(&mut self, writer: Op) {
        self.values.retain(|fact| !writer.clobbers(fact.0.op));
        self.shapes
            .retain(|fact| !writer.clobbers(Op::CheckShape(fact.shape)));
    }

    /// Takes in a node that writes memory or makes an object.
    pub fn write(&mut self, graph: &mut Graph, id: NodeId) {
        let (op, args) = (graph[id].op, graph[id].args.clone());
        match op {
            Op::StoreItem => {
                let differs = |other: Option<NodeId>| {
                    let constants =
                        other.and_then(|it| graph.int_of(it).zip(graph.int_of(args[2])));
                    constants.is_some_and(|(a, b)| a != b)
                };
                self.values
                    .retain(|(place, _)| place.op != Op::LoadItem || differs(place.index));
            }
            Op::New(_) => {}
            _ => self.forget(op),
        }
        match op {
            Op::StoreCell(cell) => self.set(Place::cell(cell), args[0]),
            Op::StoreItem => self.set_item(args[0], args[2], args[3]),
            Op::Truncate => self.set(Place::new(Op::Length, args[0]), args[1]),
            Op::StoreNamed => self.set(Place::new(Op::LoadEntry, args[0]), args[1]),
            Op::StoreEntry { .. } => self.set(Place::new(Op::LoadEntry, args[1]), args[2]),
            Op::StoreSlot { index, name } => self.set_slot(args[0], index, name, args[2]),
            Op::AddSlot {
                index, name, to, ..
            } => {
                self.set_record(args[0], to, index + 1);
                self.set_slot(args[0], index, name, args[1]);
            }
            Op::New(Form::Record { shape, .. }) => {
                self.set_record(id, shape, args.len() as u32);
                for (index, &value) in (0..).zip(&args) {
                    self.set_slot(id, index, Op::ANY_NAME, value);
                }
            }
            Op::New(Form::List { .. }) => {
                self.set(Place::new(Op::Length, id), graph.int(args.len() as i64));
                self.set(Place::new(Op::CheckChangeable, id), id);
                for (index, &value) in (0..).zip(&args) {
                    self.set_item(id, graph.int(index), value);
                }
            }
            _ => {}
        }
    }

    fn set_record(&mut self, map: NodeId, bits: u64, slots: u32) {
        self.set_shape(map, ShapeCheck { bits, slots }, None);
    }

    fn set_slot(&mut self, map: NodeId, index: u32, name: u64, value: NodeId) {
        self.set(Place::new(Op::LoadSlot { index, name }, map), value);
    }

    fn set_item(&mut self, list: NodeId, index: NodeId, value: NodeId) {
        let place = Place {
            index: Some(index),
            ..Place::new(Op::LoadItem, list)
        };
        self.set(place, value);
    }

    /// What is known on each of the ways into `block`. A variable or a field whose values differ gets a phi.
    pub fn merge(graph: &mut Graph, block: BlockId, arriving: &[&Self]) -> Self {
        let (first, others) = (arriving[0], &arriving[1..]);
        let mut merged = Self::default();
        for &(mut place, value) in &first.values {
            // The map may have had other shapes on the other ways, with other names for this slot.
            let has_same_name = |contents: &&Self| contents.values.iter().any(|it| it.0 == place);
            if let Op::LoadSlot { index, .. } = place.op
                && !others.iter().all(has_same_name)
            {
                let name = Op::ANY_NAME;
                place.op = Op::LoadSlot { index, name };
            }
            let values = arriving.iter().map(|contents| contents.get(place));
            let Some(values) = values.collect::<Option<Vec<_>>>() else {
                continue;
            };
            if values.iter().all(|&other| other == value) {
                merged.values.push((place, value));
            } else if matches!(place.op, Op::LoadCell(_) | Op::LoadSlot { .. }) {
                debug_assert_eq!(graph[value].repr, Repr::Boxed);
                let origin = graph[graph.terminator(block)].origin;
                merged
                    .values
                    .push((place, graph.add_phi(block, &values, origin)));
            }
        }
        for &(mut fact) in &first.shapes {
            let agrees = |contents: &&Self| {
                let (shape, storage) = contents.shape(fact.map).unzip();
                fact.storage.take_if(|own| storage != Some(Some(*own)));
                shape == Some(fact.shape)
            };
            if others.iter().all(agrees) {
                merged.shapes.push(fact);
            }
        }
        merged
    }
}
