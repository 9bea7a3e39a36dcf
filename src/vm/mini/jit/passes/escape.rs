//! Partial escape analysis. A new list, map or closure starts as *virtual*: the pass keeps its contents, and answers
//! loads from them. It is really made, with the contents that it has by then, just before the first use that needs an
//! address. An object with no such use is never made, and a state describes it for a deoptimisation to make.

use std::collections::BTreeMap;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use crate::vm::mini::jit::ssa::{
    Args, BlockId, Form, Graph, Loops, Node, NodeId, Op, Replacements, Repr,
};
use crate::vm::mini::value::Map;

/// The pass assumes that a loop leaves the objects from before it alone, and starts again if one does not. After this
/// many tries it assumes that of none.
const MAX_TRIES: usize = 4;

pub(super) fn run(graph: &mut Graph) {
    if !graph
        .all_nodes()
        .any(|it| matches!(graph[it].op, Op::New(_)))
    {
        return;
    }
    let (loops, mut changed_in_loop) = (Loops::of(graph), HashSet::default());
    for tries in 1.. {
        let mut copy = graph.clone();
        let mut walk = Walk {
            at_end: vec![Objects::default(); copy.block_count()],
            graph: &mut copy,
            replacements: Replacements::default(),
            aliases: HashMap::default(),
            objects: Objects::default(),
            nodes: Vec::new(),
            changed_in_loop: &mut changed_in_loop,
            is_last_try: tries == MAX_TRIES,
            must_retry: false,
        };
        for &block in &graph.order {
            walk.visit_block(block, &loops);
        }
        if !walk.must_retry {
            let replacements = walk.replacements;
            copy.apply(&replacements);
            *graph = copy;
            return;
        }
    }
}

#[derive(Clone, PartialEq)]
enum Object {
    Virtual(Form, Rc<[NodeId]>),
    Made(NodeId),
}

/// The objects at one point, by their `New` nodes in the old graph.
type Objects = BTreeMap<NodeId, Object>;

struct Walk<'g> {
    graph: &'g mut Graph,
    replacements: Replacements,
    /// The nodes that were dropped because they only refer to an object: its `New`, a boxed form, or the address of
    /// its contents. Each is made again where it is needed.
    aliases: HashMap<NodeId, NodeId>,
    at_end: Vec<Objects>,
    objects: Objects,
    /// The current block's nodes so far.
    nodes: Vec<NodeId>,
    /// The objects that must be made before a loop, with that loop's header.
    changed_in_loop: &'g mut HashSet<(BlockId, NodeId)>,
    is_last_try: bool,
    must_retry: bool,
}

impl Walk<'_> {
    fn emit(&mut self, node: Node) -> NodeId {
        let id = self.graph.add(node);
        self.nodes.push(id);
        id
    }

    /// The object that a node refers to, with its form and contents, if it is virtual.
    fn virtual_of(&self, node: NodeId) -> Option<(NodeId, Form, Rc<[NodeId]>)> {
        let object = *self.aliases.get(&node)?;
        match self.objects.get(&object)? {
            Object::Virtual(form, contents) => Some((object, *form, Rc::clone(contents))),
            Object::Made(_) => None,
        }
    }

    /// A node of the new graph with the value of `node`. The object that it refers to is made if it is virtual.
    fn real(&mut self, node: NodeId) -> NodeId {
        let Some(&object) = self.aliases.get(&node) else {
            return node;
        };
        let made = match self.objects[&object].clone() {
            Object::Made(made) => made,
            Object::Virtual(form, contents) => {
                let args = contents.iter().map(|&it| self.real(it)).collect();
                let made = self.emit(Node {
                    op: Op::New(form),
                    args,
                    ..self.graph[object].clone()
                });
                self.objects.insert(object, Object::Made(made));
                made
            }
        };
        let Node {
            op, repr, origin, ..
        } = self.graph[node];
        match op {
            Op::New(_) => made,
            Op::CheckShape(shape) => {
                self.emit(Node::new(Op::Storage(shape), &[made], repr, origin))
            }
            Op::CheckKey { .. } => self.emit(Node::new(Op::Entries, &[made], repr, origin)),
            _ => self.emit(Node::new(op, &[made], repr, origin)),
        }
    }

    /// The same for a state, in which a virtual object stays so. `sunk` has those that the state describes already.
    fn described(&mut self, node: NodeId, sunk: &mut Vec<(NodeId, NodeId)>) -> NodeId {
        let Some((object, form, contents)) = self.virtual_of(node) else {
            return self.real(node);
        };
        if let Some(&(_, known)) = sunk.iter().find(|it| it.0 == object) {
            return known;
        }
        let args = contents
            .iter()
            .map(|&it| self.described(it, sunk))
            .collect();
        let description = self.emit(Node {
            op: Op::Sunk(form),
            args,
            ..self.graph[object].clone()
        });
        sunk.push((object, description));
        description
    }

    /// Whether `value` leads to `object` through virtual objects. None may lead to itself, since each is made after
    /// its contents.
    fn leads_to(&self, value: NodeId, object: NodeId) -> bool {
        let (mut pending, mut seen) = (vec![value], Vec::new());
        while let Some(node) = pending.pop() {
            if let Some((other, _, contents)) = self.virtual_of(node)
                && !seen.contains(&other)
            {
                seen.push(other);
                pending.extend(contents.iter());
            }
        }
        seen.contains(&object)
    }

    fn visit_block(&mut self, block: BlockId, loops: &Loops) {
        self.objects = match (loops.headed_by(block), &self.graph[block].predecessors[..]) {
            (Some(body), _) => self.enter_loop(body.preheader, block),
            (_, []) => Objects::default(),
            (_, &[before]) if self.graph[block].phis.is_empty() => {
                self.at_end[before.index()].clone()
            }
            _ => self.merge(block),
        };
        for id in std::mem::take(&mut self.graph[block].nodes) {
            self.visit(id);
        }
        self.graph[block].nodes = std::mem::take(&mut self.nodes);
        self.at_end[block.index()] = std::mem::take(&mut self.objects);
        if let Some(body) = loops.innermost(block).filter(|it| it.latch == block) {
            self.fill_phis(block, body.header);
            for (&object, before) in &self.at_end[body.preheader.index()] {
                if self.at_end[block.index()].get(&object) != Some(before) {
                    debug_assert!(!self.is_last_try);
                    self.changed_in_loop.insert((body.header, object));
                    self.must_retry = true;
                }
            }
        }
    }

    /// Does `work` at the end of a block that has been visited.
    fn at_end_of<R>(&mut self, block: BlockId, work: impl FnOnce(&mut Self) -> R) -> R {
        self.objects = std::mem::take(&mut self.at_end[block.index()]);
        let result = work(self);
        self.at_end[block.index()] = std::mem::take(&mut self.objects);
        for node in std::mem::take(&mut self.nodes) {
            self.graph.place_last(block, node);
        }
        result
    }

    /// An object that a phi takes has to be made.
    fn fill_phis(&mut self, from: BlockId, to: BlockId) {
        let edge = self.graph.edge_index(from, to);
        self.at_end_of(from, |this| {
            for phi in this.graph[to].phis.clone() {
                let value = this.replacements.resolve(this.graph[phi].args[edge]);
                this.graph[phi].args[edge] = this.real(value);
            }
        });
    }

    fn enter_loop(&mut self, preheader: BlockId, header: BlockId) -> Objects {
        self.fill_phis(preheader, header);
        self.at_end_of(preheader, |this| {
            for object in this.objects.keys().copied().collect::<Vec<_>>() {
                if this.is_last_try || this.changed_in_loop.contains(&(header, object)) {
                    this.real(object);
                }
            }
            this.objects.clone()
        })
    }

    /// Whether the object is virtual on some way into a block, and cannot stay so after they meet.
    fn is_torn(&self, object: NodeId, arriving: &[BlockId]) -> bool {
        let mut states = arriving.iter().map(|it| &self.at_end[it.index()][&object]);
        let first = states.next().expect("a merge has predecessors");
        states.any(|other| match (first, other) {
            (Object::Made(_), Object::Made(_)) => false,
            (Object::Virtual(form, contents), Object::Virtual(other_form, others)) => {
                let needs_address = |(a, b): (&NodeId, &NodeId)| {
                    a != b && (self.aliases.contains_key(a) || self.aliases.contains_key(b))
                };
                (form, contents.len()) != (other_form, others.len())
                    || contents.iter().zip(others.iter()).any(needs_address)
            }
            _ => true,
        })
    }

    fn merge(&mut self, block: BlockId) -> Objects {
        let arriving = self.graph[block].predecessors.clone();
        for &before in &arriving {
            self.fill_phis(before, block);
        }
        let is_everywhere = |object: &NodeId| {
            let mut ends = arriving.iter().map(|it| &self.at_end[it.index()]);
            ends.all(|objects| objects.contains_key(object))
        };
        let first = self.at_end[arriving[0].index()].keys().copied();
        let common: Vec<_> = first.filter(is_everywhere).collect();
        // Making one object makes its contents, which may then be torn too.
        while let Some(&torn) = common.iter().find(|&&it| self.is_torn(it, &arriving)) {
            for &before in &arriving {
                self.at_end_of(before, |this| this.real(torn));
            }
        }

        let mut merged = Objects::default();
        for object in common {
            let origin = self.graph[object].origin;
            let states: Vec<_> = arriving
                .iter()
                .map(|it| &self.at_end[it.index()][&object])
                .collect();
            let mut join = |part: &dyn Fn(&Object) -> NodeId| {
                let values: Args = states.iter().map(|state| part(state)).collect();
                match values.iter().all(|&it| it == values[0]) {
                    true => values[0],
                    false => self.graph.add_phi(block, &values, origin),
                }
            };
            let part = |state: &Object, at: usize| match state {
                Object::Made(made) => *made,
                Object::Virtual(_, contents) => contents[at],
            };
            let state = match states[0] {
                same if states.iter().all(|&other| other == same) => same.clone(),
                Object::Made(_) => Object::Made(join(&|state| part(state, 0))),
                Object::Virtual(form, contents) => {
                    let joined = (0..contents.len()).map(|at| join(&|state| part(state, at)));
                    Object::Virtual(*form, joined.collect())
                }
            };
            merged.insert(object, state);
        }
        merged
    }

    fn visit(&mut self, id: NodeId) {
        self.replacements.update(&mut self.graph[id]);
        let (op, args) = (self.graph[id].op, self.graph[id].args.clone());
        if let Op::New(form) = op {
            self.aliases.insert(id, id);
            self.objects
                .insert(id, Object::Virtual(form, args[..].into()));
            return;
        }
        if !op.is_description() && self.use_virtual(id, op, &args).is_some() {
            return;
        }
        match op {
            Op::Checkpoint(_) => return self.describe_state(id),
            // It waits for its user, whose other operands may have objects made.
            Op::State(_) => return,
            Op::Step => self.expose_frame(args[0]),
            _ => {}
        }
        for (at, &arg) in args.iter().enumerate() {
            self.graph[id].args[at] = self.real(arg);
        }
        if matches!(op, Op::Call(_) | Op::Step | Op::Poll { .. }) {
            self.describe_state(args[0]);
        }
        self.nodes.push(id);
    }

    fn describe_state(&mut self, state: NodeId) {
        let mut sunk = Vec::new();
        for at in 0..self.graph[state].args.len() {
            self.graph[state].args[at] = self.described(self.graph[state].args[at], &mut sunk);
        }
        self.nodes.push(state);
    }

    /// Makes the objects of a state's innermost frame, which the interpreter is about to see.
    fn expose_frame(&mut self, state: NodeId) {
        let Node {
            op: Op::State(frames),
            args,
            ..
        } = self.graph[state].clone()
        else {
            unreachable!("a step has a state");
        };
        let innermost = self.graph.states[frames as usize].last();
        let count = innermost.map_or(0, |frame| 1 + frame.registers.len());
        for &arg in &args[args.len() - count..] {
            self.real(arg);
        }
    }

    /// Does the work of a node whose first operand is virtual, if that needs no address.
    fn use_virtual(&mut self, id: NodeId, op: Op, args: &[NodeId]) -> Option<()> {
        if op == Op::Same {
            let objects = [args[0], args[1]].map(|it| self.virtual_of(it).map(|found| found.0));
            objects[0].or(objects[1])?;
            self.replacements
                .insert(id, self.graph.bool(objects[0] == objects[1]));
            return Some(());
        }
        let (object, form, contents) = self.virtual_of(*args.first()?)?;
        let index = |graph: &Graph| Some(graph.int_of(args[2])? as usize);
        let value = match (op, form) {
            (Op::CheckShape(wanted) | Op::Storage(wanted), Form::Record { shape, .. })
                if wanted.bits != shape =>
            {
                return None;
            }
            (Op::CheckKey { position, name }, _)
                if self.graph.bits_of(*contents.get(2 * position as usize)?) != Some(name) =>
            {
                return None;
            }
            (
                Op::Box
                | Op::Items
                | Op::Entries
                | Op::CheckShape(_)
                | Op::Storage(_)
                | Op::CheckKey { .. },
                _,
            ) => {
                self.aliases.insert(id, object);
                return Some(());
            }
            (Op::HasKey { position, name }, _) => {
                let key = contents.get(2 * position as usize);
                let has_key =
                    key.map_or(Some(false), |&key| Some(self.graph.bits_of(key)? == name))?;
                self.graph.bool(has_key)
            }
            (Op::CheckChangeable | Op::CheckOrdinary, _) => return Some(()),
            (Op::KeyCount | Op::EntryCount, Form::Dictionary { .. }) => {
                self.graph.int(contents.len() as i64 / 2)
            }
            (Op::AddKey { name, filter }, _) => return self.add_key(object, name, filter, args[1]),
            (Op::Unbox | Op::Cast, _) if self.graph[id].repr == self.graph[object].repr => object,
            (Op::Is(types), _) => self.graph.bool(types.contains(self.graph[object].types)),
            (Op::Code, Form::Closure(code)) => self.graph.constant(code, Repr::Word),
            (Op::Outer, _) => contents[0],
            (Op::Length | Op::KeyCount, _) => self.graph.int(contents.len() as i64),
            (Op::LoadItem, _) => *contents.get(index(self.graph)?)?,
            (Op::HasShape(wanted), Form::Record { shape, .. }) => {
                self.graph.bool(wanted.bits == shape)
            }
            (Op::IsRecord, Form::Record { .. }) => self.graph.bool(true),
            (Op::LoadSlot { index, .. }, _) => *contents.get(index as usize)?,
            (Op::StoreItem, _) => {
                return self.store(object, form, index(self.graph)?, args[3], false);
            }
            (Op::StoreSlot { index, .. }, _) => {
                return self.store(object, form, index as usize, args[2], false);
            }
            (Op::AddSlot { index, to, .. }, Form::Record { slots, .. }) => {
                let form = Form::Record { shape: to, slots };
                return self.store(object, form, index as usize, args[1], true);
            }
            (Op::Push, Form::List { room }) if contents.len() < Form::MAX_ITEMS => {
                let is_full = contents.len() == room as usize;
                let room = (room << u32::from(is_full)).min(Form::MAX_ITEMS as u32);
                return self.store(object, Form::List { room }, contents.len(), args[1], true);
            }
            _ => return None,
        };
        self.replacements.insert(id, value);
        Some(())
    }

    /// Adds an entry to a virtual dictionary, if that surely lacks the key and stays without an index.
    fn add_key(&mut self, object: NodeId, name: u64, bits: u64, value: NodeId) -> Option<()> {
        let (_, Form::Dictionary { room, filter }, contents) = self.virtual_of(object)? else {
            return None;
        };
        let mut keys = contents.iter().step_by(2);
        let is_new = keys.all(|&key| self.graph.bits_of(key).is_some_and(|it| it != name));
        let count = contents.len() / 2 + 1;
        if !is_new || count > Map::SMALL || self.leads_to(value, object) {
            return None;
        }
        let form = Form::Dictionary {
            room: room.max(count as u32),
            filter: filter | bits,
        };
        let entry = [self.graph.constant(name, Repr::Boxed), value];
        self.objects.insert(
            object,
            Object::Virtual(form, [&contents[..], &entry].concat().into()),
        );
        Some(())
    }

    /// Overwrites a part of a virtual object, or adds one.
    fn store(
        &mut self,
        object: NodeId,
        form: Form,
        at: usize,
        value: NodeId,
        is_new: bool,
    ) -> Option<()> {
        let mut contents = self.virtual_of(object)?.2.to_vec();
        if self.leads_to(value, object) {
            return None;
        }
        if is_new {
            (at == contents.len()).then(|| contents.push(value))?;
        } else {
            *contents.get_mut(at)? = value;
        }
        self.objects
            .insert(object, Object::Virtual(form, contents.into()));
        Some(())
    }
}
