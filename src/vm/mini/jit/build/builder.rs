//! The graph so far, and shorthand for adding to it.

use std::ops::RangeInclusive;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::route::{Body, Route};
use crate::runtime::config::Config;
use crate::vm::mini::bytecode::{Arith, Relation};
use crate::vm::mini::jit::feedback::{Feedback, FunctionProfile, Profile};
use crate::vm::mini::jit::lower::Interface;
use crate::vm::mini::jit::seen::Seen;
use crate::vm::mini::jit::ssa::{
    BlockId, Folded, FrameState, Graph, Helper, Interval, Node, NodeId, Op, Origin, OriginId, Pc,
    Reason, Reg, Repr, Types, Width, fold,
};
use crate::vm::mini::value::Value;

/// The least share of its runs in which a branch is taken to go either way.
pub(super) const MIN_BRANCH_SHARE: f32 = 0.001;

/// What to compile.
pub(crate) struct Request<'a> {
    pub function: u32,
    /// The loop to start at, and to stay in. Without one, the code starts with a call.
    pub within: Option<RangeInclusive<Pc>>,
    pub profile: &'a Profile,
    /// The names whose values differ between instances.
    pub varying: &'a HashSet<Value>,
    pub config: &'a Config,
}

pub(crate) struct Built {
    pub graph: Graph,
    pub interface: Interface,
    /// The profiles of the functions that it has code of.
    pub profiles: Vec<(u32, Arc<FunctionProfile>)>,
    /// How many instructions it has code of.
    pub size: usize,
    /// Those as text, if listings are kept.
    pub listing: String,
}

/// The helpers that the code for both instruction sets calls, each with its set's rule.
pub(crate) struct Helpers {
    /// (a, b), and (operator, a, b) for any operator.
    pub add: &'static Helper,
    pub arith: &'static Helper,
    /// (operator, a, b)
    pub relation: &'static Helper,
    /// (value)
    pub is_true: &'static Helper,
    /// (container, key)
    pub item: &'static Helper,
    pub has_key: &'static Helper,
}

/// The part of a builder that knows an instruction set.
pub(crate) trait InstructionSet: Sized {
    type Body: Body;
    const HELPERS: Helpers;
    /// Whether a list can be frozen, and whether a map can show a frame's registers.
    const HAS_FROZEN_LISTS: bool;
    const HAS_VARIABLE_MAPS: bool;

    /// Adds the code for the current instruction. Gives `None` unless the next one follows.
    fn instruction(builder: &mut Builder<'_, Self>, paths: &mut Paths<'_>) -> Option<()>;
}

/// A function that the builder is in: the one that is compiled, or one that is inlined.
pub(crate) struct Activation<B> {
    pub body: B,
    pub id: u32,
    pub profile: Arc<FunctionProfile>,
    pub outer: NodeId,
    pub registers: Vec<NodeId>,
    pub pc: Pc,
    /// The part of every state that describes its callers.
    pub callers: Description,
}

/// The frames of a state, and its values.
pub(crate) type Description = (Vec<FrameState>, Vec<NodeId>);

/// The ways into the instructions of one function that are still to come.
pub(crate) struct Paths<'r> {
    pub(super) route: &'r Route,
    pub(super) within: Option<RangeInclusive<Pc>>,
    /// The position of the current instruction.
    pub(super) at: usize,
    /// By position. Each way brings the registers.
    pub(super) ahead: Vec<Join>,
    /// The loops that have begun, the innermost last.
    pub(super) loops: Vec<OpenLoop>,
    /// Where an inlined function returns to.
    pub returns: Option<&'r mut Join>,
}

/// A loop whose header has been built. Its phis get their second operands once its last jump back has been too.
pub(super) struct OpenLoop {
    pub position: usize,
    pub last_jump: usize,
    pub header: BlockId,
    pub phis: Vec<(Reg, NodeId)>,
    pub back: Join,
}

/// Ways that are to meet, each with the values that it brings. Their blocks have no terminators yet.
#[derive(Default)]
pub(crate) struct Join(Vec<(BlockId, Vec<NodeId>)>);

pub(crate) struct Builder<'b, S: InstructionSet> {
    pub set: S,
    pub request: &'b Request<'b>,
    pub graph: Graph,
    pub frame: Activation<S::Body>,
    /// The current instruction's feedback. It says that anything may come if nothing can be assumed.
    pub feedback: Feedback,
    pub origin: OriginId,
    pub block: BlockId,
    /// The instructions since the last `Spend`.
    pub unspent: u32,
    /// Whether the next instruction must start with a checkpoint.
    pub needs_checkpoint: bool,
    pub profiles: HashMap<u32, Arc<FunctionProfile>>,
    pub size: usize,
    pub listing: String,
}

impl<'b, S: InstructionSet> Builder<'b, S> {
    /// Starts the first block. The function's outer map and its registers are still null.
    pub fn new(set: S, request: &'b Request<'b>, body: S::Body) -> Self {
        let profile = request
            .profile
            .of(request.function)
            .cloned()
            .unwrap_or_default();
        let pc = request.within.as_ref().map_or(0, |extent| *extent.start());
        let mut graph = Graph::default();
        graph.origins.push(Origin {
            function: request.function,
            pc,
            line: body.line(pc),
            is_distrusted: false,
        });
        let (block, null) = (graph.add_block(1.0), graph.value(Value::NULL));
        graph.order.push(block);
        Self {
            frame: Activation {
                id: request.function,
                registers: vec![null; body.register_count()],
                outer: null,
                callers: Description::default(),
                body,
                profile,
                pc,
            },
            feedback: Feedback::default(),
            profiles: HashMap::default(),
            listing: String::new(),
            origin: 0,
            unspent: 0,
            size: 0,
            needs_checkpoint: true,
            set,
            request,
            graph,
            block,
        }
    }

    pub fn finish(self, interface: impl FnOnce(&S) -> Interface) -> (Built, S) {
        let built = Built {
            graph: self.graph,
            interface: interface(&self.set),
            profiles: self.profiles.into_iter().collect(),
            size: self.size,
            listing: self.listing,
        };
        (built, self.set)
    }

    pub fn get(&self, reg: Reg) -> NodeId {
        self.frame.registers[reg as usize]
    }

    pub fn set(&mut self, reg: Reg, value: NodeId) {
        self.frame.registers[reg as usize] = value;
    }

    pub fn types(&self, node: NodeId) -> Types {
        self.graph[node].types
    }

    pub fn weight(&self) -> f32 {
        self.graph[self.block].weight
    }

    pub fn add(&mut self, mut node: Node) -> NodeId {
        if let Folded::Is(value) = fold(&mut self.graph, &mut node) {
            return value;
        }
        self.needs_checkpoint |= node.op.effects().is_visible;
        let id = self.graph.add(node);
        self.graph[self.block].nodes.push(id);
        id
    }

    pub fn emit(&mut self, op: Op, args: &[NodeId], repr: Repr) -> NodeId {
        self.add(Node::new(op, args, repr, self.origin))
    }

    /// A node without a value.
    pub fn act(&mut self, op: Op, args: &[NodeId]) {
        self.emit(op, args, Repr::Void);
    }

    /// A node that gives a value of one of these types.
    pub fn load(&mut self, op: Op, args: &[NodeId], types: Types) -> NodeId {
        self.add(Node {
            types,
            ..Node::new(op, args, Repr::Boxed, self.origin)
        })
    }

    pub fn helper(&mut self, helper: &'static Helper, args: &[NodeId], types: Types) -> NodeId {
        self.load(Op::Helper(helper), args, types)
    }

    pub fn test(&mut self, op: Op, args: &[NodeId]) -> NodeId {
        self.emit(op, args, Repr::Bool)
    }

    pub fn guard(&mut self, condition: NodeId, reason: Reason) {
        self.act(Op::Guard(reason), &[condition]);
    }

    pub fn not(&mut self, condition: NodeId) -> NodeId {
        self.test(Op::Not, &[condition])
    }

    pub fn select(&mut self, condition: NodeId, a: NodeId, b: NodeId) -> NodeId {
        self.emit(Op::Select, &[condition, a, b], self.graph[a].repr)
    }

    pub fn is(&mut self, value: NodeId, types: Types) -> NodeId {
        self.test(Op::Is(types), &[value])
    }

    pub fn is_value(&mut self, node: NodeId, value: Value) -> NodeId {
        let value = self.graph.value(value);
        self.test(Op::Same, &[node, value])
    }

    pub fn unbox(&mut self, value: NodeId, repr: Repr) -> NodeId {
        self.emit(Op::Unbox, &[value], repr)
    }

    pub fn float(&mut self, value: NodeId) -> NodeId {
        self.unbox(value, Repr::Float)
    }

    /// A node of any representation, boxed.
    pub fn boxed(&mut self, node: NodeId) -> NodeId {
        let (op, repr) = match self.graph[node].repr {
            Repr::Boxed => return node,
            Repr::Bool => (Op::FromBool, Repr::Int),
            Repr::Int => (Op::ToFloat, Repr::Float),
            _ => (Op::Box, Repr::Boxed),
        };
        let converted = self.emit(op, &[node], repr);
        self.boxed(converted)
    }

    /// The condition that a boxed value was made from, if it is sure to be 0 or 1.
    pub fn as_condition(&mut self, value: NodeId) -> Option<NodeId> {
        match self.graph.bits_of(value) {
            Some(bits) => [false, true]
                .into_iter()
                .find(|&it| Value::from(it).bits() == bits)
                .map(|it| self.graph.bool(it)),
            None => [Op::Box, Op::ToFloat, Op::FromBool]
                .into_iter()
                .try_fold(value, |node, op| self.graph.operand_of(node, op)),
        }
    }

    /// Guards that a number is whole and in the interval.
    pub fn integer(&mut self, value: NodeId, interval: Interval) -> NodeId {
        let float = self.float(value);
        self.emit(Op::ToInt(interval), &[float], Repr::Int)
    }

    /// An operation on doubles, with what the profile says about whole numbers.
    pub fn numeric(&mut self, op: Op, args: &[NodeId], whole: Option<Width>) -> NodeId {
        let repr = if let Op::Compare(_) = op {
            Repr::Bool
        } else {
            Repr::Float
        };
        self.add(Node {
            whole,
            ..Node::new(op, args, repr, self.origin)
        })
    }

    pub fn compare_with(&mut self, float: NodeId, relation: Relation, constant: f64) -> NodeId {
        let constant = self.graph.float(constant);
        self.numeric(Op::Compare(relation), &[float, constant], None)
    }

    pub fn int_compare(&mut self, int: NodeId, relation: Relation, constant: i64) -> NodeId {
        let constant = self.graph.int(constant);
        self.test(Op::IntCompare(relation), &[int, constant])
    }

    /// A sum or a difference that cannot overflow.
    pub fn int_arith(&mut self, op: Arith, a: NodeId, b: NodeId) -> NodeId {
        self.emit(Op::Int(op, None), &[a, b], Repr::Int)
    }

    /// Guards that a value has one of the types. Gives it in a node that shows its type, if there is only one.
    pub fn narrow(&mut self, value: NodeId, types: Types) -> NodeId {
        let possible = types & self.types(value);
        if possible == self.types(value) {
            return value;
        }
        if let Some(repr) = possible.repr() {
            let unboxed = self.unbox(value, repr);
            return self.boxed(unboxed);
        }
        let has_type = self.is(value, types);
        self.guard(has_type, Reason::Type);
        if possible == Types::NULL {
            self.graph.value(Value::NULL)
        } else {
            value
        }
    }

    /// What to expect of a value: what was seen, as far as the graph does not know better.
    pub fn expect(&mut self, value: NodeId, seen: Seen) -> Seen {
        if let Some(constant) = self.constant_of(value) {
            return Seen::of(constant);
        }
        if self.as_condition(value).is_some() {
            return Seen::BITS;
        }
        let possible = Seen::of_types(self.types(value) & Types::PRESENT);
        match seen & possible {
            Seen::NONE if seen.is_empty() && possible.contains(Seen::NUMBERS) => Seen::NUMBERS,
            Seen::NONE => possible,
            both => both,
        }
    }

    /// What to expect of the current instruction's operand with this position.
    pub fn operand(&mut self, value: NodeId, at: usize) -> Seen {
        self.expect(value, self.feedback.operands[at])
    }

    /// The value of a boxed node that is the same in every instance.
    #[allow(unsafe_code)]
    pub fn constant_of(&self, node: NodeId) -> Option<Value> {
        debug_assert_eq!(self.graph[node].repr, Repr::Boxed);
        // SAFETY: a boxed constant is made from a number, a tag or one of the program's strings.
        self.graph
            .bits_of(node)
            .map(|bits| unsafe { Value::from_bits(bits) })
    }

    /// The state of the running function at the instruction at `pc`, with these of its registers, and of its callers.
    pub fn describe(&self, pc: Pc, registers: impl IntoIterator<Item = Reg>) -> Description {
        let (mut frames, mut values) = self.frame.callers.clone();
        let frame = FrameState {
            function: self.frame.id,
            pc,
            registers: registers.into_iter().collect(),
        };
        values.push(self.frame.outer);
        values.extend(frame.registers.iter().map(|&reg| self.get(reg)));
        frames.push(frame);
        (frames, values)
    }

    pub fn describe_before(&self, pc: Pc) -> Description {
        self.describe(pc, self.frame.body.held(pc))
    }

    /// Adds a node that describes the frames.
    pub fn state(&mut self, op: fn(u32) -> Op, (frames, values): Description) -> NodeId {
        self.spend();
        self.graph.states.push(frames);
        self.emit(op(self.graph.states.len() as u32 - 1), &values, Repr::Void)
    }

    pub fn checkpoint(&mut self, pc: Pc) {
        self.state(Op::Checkpoint, self.describe_before(pc));
        self.needs_checkpoint = false;
    }

    pub fn spend(&mut self) {
        if self.unspent > 0 {
            let cost = std::mem::take(&mut self.unspent);
            self.act(Op::Spend(cost), &[]);
        }
    }

    /// Goes on in a block that has no nodes yet.
    pub fn start(&mut self, block: BlockId) {
        debug_assert_eq!(self.unspent, 0);
        self.graph.order.push(block);
        self.block = block;
        self.needs_checkpoint = true;
    }

    /// Ends the path.
    pub fn exit<T>(&mut self, reason: Reason) -> Option<T> {
        self.act(Op::Exit(reason), &[]);
        self.unspent = 0;
        None
    }

    pub fn jump(&mut self, to: BlockId) {
        self.spend();
        self.act(Op::Jump, &[]);
        self.graph.add_edge(self.block, to);
    }

    /// Ends the block with a branch, whose condition is true in this share of the cases. Goes on where it is true, and
    /// gives the block for where it is not.
    pub fn branch(&mut self, condition: NodeId, share: f32) -> BlockId {
        self.spend();
        self.act(Op::Branch, &[condition]);
        let share = share.clamp(MIN_BRANCH_SHARE, 1.0 - MIN_BRANCH_SHARE);
        let [yes, no] = [share, 1.0 - share].map(|share| {
            let block = self.graph.add_block(self.weight() * share);
            self.graph.add_edge(self.block, block);
            block
        });
        self.start(yes);
        no
    }

    /// Leaves the current block for a join. With no values, the path has ended already.
    pub fn arrive(&mut self, join: &mut Join, values: Option<impl Into<Vec<NodeId>>>) {
        if let Some(values) = values {
            self.spend();
            join.0.push((self.block, values.into()));
        }
    }

    /// Goes on where the ways of a join meet, and gives its values.
    pub fn meet(&mut self, Join(mut ways): Join) -> Option<Vec<NodeId>> {
        self.needs_checkpoint = true;
        if ways.len() <= 1 {
            let (block, values) = ways.pop()?;
            self.block = block;
            return Some(values);
        }
        let block = self
            .graph
            .add_block(ways.iter().map(|way| self.graph[way.0].weight).sum());
        for way in &ways {
            self.block = way.0;
            self.jump(block);
        }
        self.start(block);
        let merged = (0..ways[0].1.len()).map(|at| {
            let values: Vec<_> = ways.iter().map(|way| way.1[at]).collect();
            self.phi(&values)
        });
        Some(merged.collect())
    }

    fn phi(&mut self, values: &[NodeId]) -> NodeId {
        if values.iter().all(|&value| value == values[0]) {
            return values[0];
        }
        // A condition stays one, so that a branch on it can be threaded.
        if let Some(conditions) = values
            .iter()
            .map(|&it| self.as_boxed_condition(it))
            .collect::<Option<Vec<_>>>()
        {
            let phi = self.graph.add_phi(self.block, &conditions, self.origin);
            return self.boxed(phi);
        }
        let phi = self.graph.add_phi(self.block, values, self.origin);
        self.graph[phi].types = values.iter().map(|&value| self.types(value)).collect();
        phi
    }

    fn as_boxed_condition(&mut self, node: NodeId) -> Option<NodeId> {
        (self.graph[node].repr == Repr::Boxed).then(|| self.as_condition(node))?
    }

    /// The same for a join of one value.
    pub fn meet_one(&mut self, join: Join) -> Option<NodeId> {
        Some(self.meet(join)?[0])
    }

    /// One of two values, by a condition that is true in this share of the cases.
    pub fn either(
        &mut self,
        condition: NodeId,
        share: f32,
        yes: impl FnOnce(&mut Self) -> Option<NodeId>,
        no: impl FnOnce(&mut Self) -> Option<NodeId>,
    ) -> Option<NodeId> {
        match self.graph.bits_of(condition) {
            Some(0) => return no(self),
            Some(_) => return yes(self),
            None => {}
        }
        let (mut join, otherwise) = (Join::default(), self.branch(condition, share));
        let value = yes(self);
        self.arrive(&mut join, value.map(|it| [it]));
        self.start(otherwise);
        let value = no(self);
        self.arrive(&mut join, value.map(|it| [it]));
        self.meet_one(join)
    }

    /// Has `arm` make the code for one alternative, behind a test of `condition`. The last alternative has a guard.
    pub fn alternative(
        &mut self,
        condition: NodeId,
        share: Option<f32>,
        reason: Reason,
        arm: impl FnOnce(&mut Self),
    ) {
        let Some(share) = share else {
            self.guard(condition, reason);
            return arm(self);
        };
        if self.graph.bits_of(condition) == Some(0) {
            return;
        }
        let otherwise = self.branch(condition, share);
        arm(self);
        self.start(otherwise);
    }

    /// Has `arm` make code for each of the types, given the value as one of that type. Another type deoptimises.
    pub fn for_types(
        &mut self,
        value: NodeId,
        types: Types,
        mut arm: impl FnMut(&mut Self, Types, NodeId),
    ) {
        let mut left = types.iter().count();
        for one in types {
            let otherwise = (left > 1).then(|| {
                let has_type = self.is(value, one);
                self.branch(has_type, 1.0 / left as f32)
            });
            let typed = self.narrow(value, one);
            arm(self, one, typed);
            left -= 1;
            if let Some(block) = otherwise {
                self.start(block);
            }
        }
    }

    /// The same, for arms that each give a value.
    pub fn by_type(
        &mut self,
        value: NodeId,
        types: Types,
        mut arm: impl FnMut(&mut Self, Types, NodeId) -> Option<NodeId>,
    ) -> Option<NodeId> {
        if types.is_empty() {
            return self.exit(Reason::Type);
        }
        let mut join = Join::default();
        self.for_types(value, types, |this, one, typed| {
            let result = arm(this, one, typed);
            this.arrive(&mut join, result.map(|it| [it]));
        });
        self.meet_one(join)
    }
}
