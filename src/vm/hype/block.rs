//! The register form: a stretch of stack code as a few three-address instructions.
//!
//! Both the interpreter and the JIT start from this form. The translator runs the code on a stack of
//! *operands* in place of values, so pushes, shuffles and constant variable indexes leave no
//! instruction behind, and `push 1, varld, push 1, add, push 1, varst` becomes `v1 = v1 + 1`.
//!
//! The real stack is only written when a block ends. An instruction that can fail therefore carries
//! the [`Point`] from which single steps can take over.
//!
//! A loop's body ends with a copy of the loop's test, and a short loop of one block is its own test. So
//! one address can occur twice in a block, and does not identify an [`Inst`]. Its position does.

use super::opcode::{
    Arith, Flow, Instruction, Opcode, System, Test, decode, instructions_from, jump_target,
};

/// The most instructions in a block, before the loop test that it may end with.
const MAX_COST: u8 = 100;

/// A block ends up to this much earlier, if that is between statements: with nothing left to push.
const COST_SLACK: u8 = 30;

/// A loop test of at most this many instructions is copied to the end of the loop's body.
const MAX_LOOP_TEST: usize = 24;

/// A block ends once it has pushed this many values, or reached this deep.
const MAX_DEPTH: usize = 12;

/// No block has more on the stack than it started with plus this, nor reaches deeper than this.
pub(super) const STACK_BOUND: usize = MAX_DEPTH + 4;

/// A higher constant index is treated as computed.
const MAX_CONSTANT_INDEX: u64 = 1 << 24;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Operand {
    Const(u64),
    /// The value that lay this far below the top of the stack when the block began.
    Slot(u8),
    /// The present value of a variable.
    Var(u32),
    /// The result of an earlier instruction of the block.
    Temp(u8),
    /// The number of variables, which no block changes.
    Count,
}

/// The machine's state somewhere in a block, relative to its state at the start.
#[derive(Debug, Clone, Default)]
pub(super) struct Point {
    pub pc: usize,
    /// The instructions run so far.
    pub cost: u8,
    /// The stack has lost this many values, and then gained `pushed`.
    pub popped: u8,
    pub pushed: Vec<Operand>,
}

/// `test(a, b)`, or its opposite.
#[derive(Debug, Clone, Copy)]
pub(super) struct Condition {
    pub test: Test,
    pub negated: bool,
    pub a: Operand,
    pub b: Operand,
}

/// The variable with the index `base + offset`.
#[derive(Debug, Clone)]
pub(super) struct Element {
    pub base: Operand,
    pub offset: Operand,
    /// The address of the `varld` or `varst`, for the profile. Two elements of a block may share it.
    #[cfg_attr(not(feature = "jit"), expect(dead_code))]
    pub pc: usize,
    pub fail: Point,
}

#[derive(Debug, Clone)]
pub(super) enum Expr {
    Copy(Operand),
    /// It has a point if it may divide by zero.
    Arith(Arith, Operand, Operand, Option<Point>),
    Compare(Condition),
    Load(Element),
}

#[derive(Debug, Clone)]
pub(super) enum Inst {
    /// Sets a variable or a temporary.
    Set(Operand, Expr),
    Store(Element, Operand),
}

/// What follows a block's instructions, once the stack is as [`Block::last`] says.
#[derive(Debug, Clone, Copy)]
pub(super) enum End {
    /// Go on at the last point's address.
    Goto,
    /// Go to `target` if the condition holds, else on.
    Branch { condition: Condition, target: usize },
    /// Jump by `offset` if `when` is not zero, else go on.
    Computed { when: Operand, offset: Operand },
    /// The next instruction has no register form. Its operands are on the stack.
    Step(System),
}

#[derive(Debug, Clone)]
pub(super) struct Block {
    /// The stack must hold this many values,
    pub reach: u8,
    /// and there must be this many variables. Otherwise the block has to be stepped through.
    pub variables: u32,
    pub insts: Vec<Inst>,
    pub last: Point,
    pub end: End,
}

impl Block {
    /// Whether it ends with an instruction that may change the number of variables.
    #[cfg(feature = "jit")]
    pub fn resizes(&self) -> bool {
        matches!(self.end, End::Step(system) if system.effects().resizes)
    }

    /// The operands of the block's instructions and of its end.
    pub fn computed_with(&self) -> impl Iterator<Item = Operand> {
        let of_end = match self.end {
            End::Branch {
                condition: Condition { a, b, .. },
                ..
            }
            | End::Computed { when: a, offset: b } => Some([a, b]),
            End::Goto | End::Step(_) => None,
        };
        self.insts
            .iter()
            .flat_map(Inst::operands)
            .chain(of_end.into_iter().flatten())
    }
}

/// Checks of what the interpreter's unchecked accesses and the JIT take for granted about a block.
impl Block {
    fn verify(&self) {
        let mut temps = Vec::new();
        let mut cost = 0;
        for inst in &self.insts {
            if let Some(point) = inst.fail() {
                assert!(cost <= point.cost, "points are out of order in {self:?}");
                cost = point.cost;
                self.verify_point(point, &temps);
            }
            let [first, a, b] = inst.operands();
            self.verify_operand(a, &temps);
            self.verify_operand(b, &temps);
            if let Inst::Set(Operand::Temp(temp), _) = *inst {
                assert!(!temps.contains(&temp), "{first:?} is set twice in {self:?}");
                temps.push(temp);
            }
            self.verify_operand(first, &temps);
        }
        self.verify_point(&self.last, &temps);
        for operand in self.computed_with() {
            self.verify_operand(operand, &temps);
        }
    }

    fn verify_point(&self, point: &Point, temps: &[u8]) {
        assert!(
            point.cost <= self.last.cost && point.popped <= self.reach,
            "{point:?} lies outside {self:?}"
        );
        assert!(
            point.pushed.len().max(self.reach.into()) <= STACK_BOUND,
            "{self:?} uses too much of the stack"
        );
        for &operand in &point.pushed {
            self.verify_operand(operand, temps);
        }
    }

    /// `temps` are the temporaries that have been set.
    fn verify_operand(&self, operand: Operand, temps: &[u8]) {
        let exists = match operand {
            Operand::Const(_) | Operand::Count => true,
            Operand::Slot(depth) => depth < self.reach,
            Operand::Var(index) => index < self.variables,
            Operand::Temp(temp) => temps.contains(&temp),
        };
        assert!(exists, "{operand:?} does not exist in {self:?}");
    }
}

impl Inst {
    fn operands(&self) -> [Operand; 3] {
        match *self {
            Inst::Store(ref at, other) | Inst::Set(other, Expr::Load(ref at)) => {
                [other, at.base, at.offset]
            }
            Inst::Set(to, Expr::Arith(_, a, b, _) | Expr::Compare(Condition { a, b, .. })) => {
                [to, a, b]
            }
            Inst::Set(to, Expr::Copy(from)) => [to, from, from],
        }
    }

    #[cfg(feature = "jit")]
    pub fn element(&self) -> Option<&Element> {
        match self {
            Inst::Set(_, Expr::Load(element)) | Inst::Store(element, _) => Some(element),
            Inst::Set(_, Expr::Copy(_) | Expr::Arith(..) | Expr::Compare(_)) => None,
        }
    }

    /// Where single steps take over if the instruction fails.
    pub fn fail(&self) -> Option<&Point> {
        match self {
            Inst::Set(_, Expr::Arith(.., point)) => point.as_ref(),
            Inst::Set(_, Expr::Load(element)) | Inst::Store(element, _) => Some(&element.fail),
            Inst::Set(_, Expr::Copy(_) | Expr::Compare(_)) => None,
        }
    }
}

impl Condition {
    pub fn negation(self) -> Self {
        Self {
            negated: !self.negated,
            ..self
        }
    }
}

/// Translates from `pc` up to a jump, an instruction without a register form, or an address at which
/// `starts_block`. `known` gives those values on the stack that are known, from the top down.
pub(super) fn translate(
    code: &[u8],
    pc: usize,
    known: &[Option<u64>],
    starts_block: impl Fn(usize) -> bool,
) -> Block {
    let at = Point {
        pc,
        ..Point::default()
    };
    let mut translator = Translator {
        code,
        known,
        at,
        insts: Vec::new(),
        temps: 0,
        reach: 0,
        variables: 0,
    };
    let mut end = translator.run(MAX_COST, &starts_block);
    // Ending a loop's body with a copy of its test saves a jump in each round.
    let has_jumped_back = matches!(end, End::Goto) && translator.at.pc <= pc;
    if has_jumped_back && !translator.is_deep() && is_loop_test(code, translator.at.pc) {
        end = translator.run(translator.at.cost + MAX_LOOP_TEST as u8, &starts_block);
    }
    let Translator {
        at,
        insts,
        reach,
        variables,
        ..
    } = translator;
    let block = Block {
        reach,
        variables,
        insts,
        last: at,
        end,
    };
    if cfg!(debug_assertions) {
        block.verify();
    }
    block
}

fn is_loop_test(code: &[u8], pc: usize) -> bool {
    let mut ops = instructions_from(code, pc)
        .take(MAX_LOOP_TEST)
        .map(|(_, instruction)| instruction.op);
    ops.find(|&op| ends_block(op))
        .is_some_and(|op| op.effects().flow == Flow::Branch)
}

/// Whether an instruction may not simply go on, or has no register form.
pub(super) fn ends_block(op: Opcode) -> bool {
    op.effects().flow != Flow::Next || matches!(op, Opcode::System(_))
}

struct Translator<'a> {
    code: &'a [u8],
    known: &'a [Option<u64>],
    at: Point,
    insts: Vec<Inst>,
    temps: u8,
    reach: u8,
    variables: u32,
}

impl Translator<'_> {
    fn run(&mut self, max_cost: u8, starts_block: impl Fn(usize) -> bool) -> End {
        loop {
            let Some(instruction) = decode(self.code, self.at.pc) else {
                return End::Step(System::Halt);
            };
            if let Some(end) = self.instruction(instruction) {
                return end;
            }
            let slack = if self.at.pushed.is_empty() && max_cost == MAX_COST {
                COST_SLACK
            } else {
                0
            };
            if self.is_deep() || self.at.cost + slack >= max_cost || starts_block(self.at.pc) {
                return End::Goto;
            }
        }
    }

    fn is_deep(&self) -> bool {
        self.at.pushed.len().max(self.reach.into()) >= MAX_DEPTH
    }

    fn instruction(&mut self, Instruction { op, literal, next }: Instruction) -> Option<End> {
        match op {
            Opcode::System(system) => {
                for depth in 0..system.effects().inputs {
                    self.peek(depth);
                }
                return Some(End::Step(system));
            }
            Opcode::Jump | Opcode::JumpIf => return Some(self.jump(op, next)),
            Opcode::Load | Opcode::Store => self.access(op),
            Opcode::Count => self.push(Operand::Count),
            Opcode::Push(_) => self.push(Operand::Const(literal)),
            Opcode::Dup(depth) => {
                let value = self.peek(depth.into());
                self.push(value);
            }
            Opcode::Pop => _ = self.pop(),
            Opcode::Swap => {
                let (a, b) = self.pop_two();
                self.push(b);
                self.push(a);
            }
            Opcode::Arith(arith) if self.access_at_sum(arith, next) => return None,
            Opcode::Arith(arith) => self.arith(arith),
            Opcode::Compare(comparison) => {
                let (a, b) = self.pop_two();
                let (a, b) = comparison.order(a, b);
                self.push_condition(Condition {
                    test: comparison.test,
                    negated: comparison.negated,
                    a,
                    b,
                });
            }
            Opcode::Not => {
                let value = self.pop();
                let condition = self.is_nonzero(value);
                self.push_condition(condition.negation());
            }
            Opcode::Invert => {
                let value = self.pop();
                self.push_arith(Arith::Xor, value, Operand::Const(!0), None);
            }
            Opcode::Nothing => {}
        }
        self.advance(next, 1);
        None
    }

    fn jump(&mut self, op: Opcode, next: usize) -> End {
        let offset = self.pop();
        let when = if op == Opcode::JumpIf {
            self.pop()
        } else {
            Operand::Const(1)
        };
        self.advance(next, 1);
        let Operand::Const(offset) = offset else {
            return End::Computed { when, offset };
        };
        let target = jump_target(self.code, next, offset);
        match when {
            Operand::Const(0) => {}
            Operand::Const(_) => self.at.pc = target,
            Operand::Slot(_) | Operand::Var(_) | Operand::Temp(_) | Operand::Count => {
                return End::Branch {
                    condition: self.is_nonzero(when),
                    target,
                };
            }
        }
        End::Goto
    }

    fn arith(&mut self, arith: Arith) {
        let may_fail = arith.divides() && !matches!(self.peek(0), Operand::Const(1..));
        let fail = may_fail.then(|| self.at.clone());
        let (a, b) = self.pop_two();
        self.push_arith(arith, a, b, fail);
    }

    fn push_arith(&mut self, arith: Arith, a: Operand, b: Operand, fail: Option<Point>) {
        use {Arith::*, Operand::Const};
        match (arith, a, b) {
            (_, Const(a), Const(b)) if let Some(result) = arith.apply(a, b) => {
                self.push(Const(result))
            }
            (Add | Sub | Or | Xor, same, Const(0)) | (Add | Or | Xor, Const(0), same) => {
                self.push(same)
            }
            (Mod, _, Const(b)) if b.is_power_of_two() => {
                self.push_arith(And, a, Const(b - 1), None)
            }
            _ => self.push_result(Expr::Arith(arith, a, b, fail)),
        }
    }

    fn push_condition(&mut self, condition: Condition) {
        match condition {
            Condition {
                test,
                negated,
                a: Operand::Const(a),
                b: Operand::Const(b),
            } => {
                self.push(Operand::Const(u64::from(test.holds(a, b) != negated)));
            }
            _ => self.push_result(Expr::Compare(condition)),
        }
    }

    /// The condition that a popped value is not zero, fused with whatever just computed the value.
    fn is_nonzero(&mut self, value: Operand) -> Condition {
        let differ = |a, b| Condition {
            test: Test::Equal,
            negated: true,
            a,
            b,
        };
        let fused = match self.just_computed(value) {
            Some(&Expr::Compare(condition)) => condition,
            Some(&Expr::Arith(Arith::Xor | Arith::Sub, a, b, _)) => differ(a, b),
            _ => return differ(value, Operand::Const(0)),
        };
        self.insts.pop();
        fused
    }

    /// The last instruction's expression, if `value` is its result and nothing else needs that.
    fn just_computed(&self, value: Operand) -> Option<&Expr> {
        let Some(Inst::Set(to @ Operand::Temp(_), expr)) = self.insts.last() else {
            return None;
        };
        (*to == value && !self.at.pushed.contains(&value)).then_some(expr)
    }

    fn access(&mut self, op: Opcode) {
        let index = self.peek(0);
        if let Operand::Const(index @ ..MAX_CONSTANT_INDEX) = index {
            self.pop();
            self.variables = self.variables.max(index as u32 + 1);
            let variable = Operand::Var(index as u32);
            if op == Opcode::Load {
                self.push(variable)
            } else {
                self.assign(variable)
            }
        } else {
            let element = Element {
                base: index,
                offset: Operand::Const(0),
                pc: self.at.pc,
                fail: self.at.clone(),
            };
            self.pop();
            self.access_element(op, element);
        }
    }

    /// Translates a sum together with the instruction at `next`, if that uses it as an index.
    fn access_at_sum(&mut self, arith: Arith, next: usize) -> bool {
        let Some(access) = decode(self.code, next)
            .filter(|access| matches!(access.op, Opcode::Load | Opcode::Store))
        else {
            return false;
        };
        let (base, offset) = match (arith, self.peek(1), self.peek(0)) {
            (_, Operand::Const(_), Operand::Const(_)) => return false,
            (Arith::Add, a, b) => (a, b),
            (Arith::Sub, a, Operand::Const(b)) => (a, Operand::Const(b.wrapping_neg())),
            _ => return false,
        };
        let element = Element {
            base,
            offset,
            pc: next,
            fail: self.at.clone(),
        };
        self.pop_two();
        self.access_element(access.op, element);
        self.advance(access.next, 2);
        true
    }

    fn access_element(&mut self, op: Opcode, element: Element) {
        if op == Opcode::Load {
            return self.push_result(Expr::Load(element));
        }
        let value = self.pop();
        self.preserve(|operand| matches!(operand, Operand::Var(_)));
        self.insts.push(Inst::Store(element, value));
    }

    fn assign(&mut self, variable: Operand) {
        let value = self.pop();
        self.preserve(|operand| operand == variable);
        match (self.just_computed(value).is_some(), self.insts.last_mut()) {
            (true, Some(Inst::Set(to, _))) => *to = variable,
            _ => self.insts.push(Inst::Set(variable, Expr::Copy(value))),
        }
    }

    /// Copies aside the pushed variables that a store is about to change.
    fn preserve(&mut self, is_at_risk: impl Fn(Operand) -> bool) {
        while let Some(&variable) = self.at.pushed.iter().find(|&&operand| is_at_risk(operand)) {
            let copy = self.emit(Expr::Copy(variable));
            for operand in &mut self.at.pushed {
                if *operand == variable {
                    *operand = copy;
                }
            }
        }
    }

    fn emit(&mut self, expr: Expr) -> Operand {
        let temp = Operand::Temp(self.temps);
        self.temps += 1;
        self.insts.push(Inst::Set(temp, expr));
        temp
    }

    fn push_result(&mut self, expr: Expr) {
        let result = self.emit(expr);
        self.push(result);
    }

    fn push(&mut self, operand: Operand) {
        self.at.pushed.push(operand);
    }

    fn peek(&mut self, depth: usize) -> Operand {
        if let Some(&operand) = self.at.pushed.iter().rev().nth(depth) {
            return operand;
        }
        let slot = self.at.popped + (depth - self.at.pushed.len()) as u8;
        self.reach = self.reach.max(slot + 1);
        self.known
            .get(usize::from(slot))
            .copied()
            .flatten()
            .map_or(Operand::Slot(slot), Operand::Const)
    }

    fn pop(&mut self) -> Operand {
        let operand = self.peek(0);
        if self.at.pushed.pop().is_none() {
            self.at.popped += 1;
        }
        operand
    }

    fn pop_two(&mut self) -> (Operand, Operand) {
        let b = self.pop();
        (self.pop(), b)
    }

    fn advance(&mut self, pc: usize, cost: u8) {
        self.at.pc = pc;
        self.at.cost += cost;
    }
}
