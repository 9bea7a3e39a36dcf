//! The script set as the builder sees it, and asking the instance.

use std::sync::Arc;

use crate::vm::mini::bytecode::script::Instr;
use crate::vm::mini::code::script::{Function, Unit};
use crate::vm::mini::exec::script::Run;
use crate::vm::mini::jit::build::{Activation, Body, Builder, Helpers, InstructionSet, Paths};
use crate::vm::mini::jit::script::assumptions::{Answer, Binding, Known, Question};
use crate::vm::mini::jit::script::helpers;
use crate::vm::mini::jit::ssa::{NodeId, Op, Pc, Reg, Repr, Types};
use crate::vm::mini::value::Value;

/// The most registers of a function that is compiled. Each state lists the live ones.
pub(super) const MAX_REGISTERS: u32 = 1000;

pub(super) struct Script<'b, 'a, 'c> {
    pub run: &'b mut Run<'a, 'c>,
    pub binding: Binding,
}

#[derive(Clone)]
pub(super) struct ScriptBody {
    pub unit: Arc<Unit>,
    pub index: usize,
}

impl ScriptBody {
    fn function(&self) -> Function<'_> {
        self.unit.function(self.index)
    }
}

impl Activation<ScriptBody> {
    pub(super) fn function(&self) -> Function<'_> {
        self.body.function()
    }
}

impl Body for ScriptBody {
    fn register_count(&self) -> usize {
        self.function().size() as usize
    }

    fn held(&self, pc: Pc) -> Vec<Reg> {
        let (variables, live) = (
            self.function().live_variables(),
            self.function().liveness().before(pc),
        );
        (0..live)
            .filter(|&reg| !variables.is_dead(pc, reg))
            .collect()
    }

    fn written(&self, pc: Pc) -> Vec<Reg> {
        let instr = self.function().instr(pc);
        let advanced = match instr {
            Instr::Next { state, .. } => state..state + 2,
            _ => 0..0,
        };
        let effects = instr.effects();
        effects
            .writes
            .chain(effects.writes_on_jump)
            .chain(advanced)
            .collect()
    }

    fn next(&self, pc: Pc) -> Option<Pc> {
        self.function()
            .instr(pc)
            .effects()
            .falls_through
            .then_some(pc + 1)
    }

    fn target(&self, pc: Pc) -> Option<Pc> {
        self.function().instr(pc).effects().target
    }

    fn line(&self, pc: Pc) -> Option<u32> {
        Some(self.function().line(pc))
    }

    fn text(&self, pc: Pc) -> String {
        self.function().instruction_text(pc)
    }
}

impl InstructionSet for Script<'_, '_, '_> {
    type Body = ScriptBody;
    const HELPERS: Helpers = Helpers {
        add: &helpers::ADD,
        arith: &helpers::ARITH,
        relation: &helpers::RELATION,
        is_true: &helpers::IS_TRUE,
        item: &helpers::ITEM,
        has_key: &helpers::HAS_KEY,
    };
    const HAS_FROZEN_LISTS: bool = true;
    const HAS_VARIABLE_MAPS: bool = false;

    fn instruction(builder: &mut Builder<'_, Self>, paths: &mut Paths<'_>) -> Option<()> {
        builder.translate_or_step(paths)
    }
}

impl Builder<'_, Script<'_, '_, '_>> {
    /// The entry of the table that a node is.
    pub fn known_of(&self, node: NodeId) -> Option<Known> {
        match self.graph[node].op {
            Op::Known(known) => Some(known),
            _ => None,
        }
    }

    pub fn ask(&mut self, question: Question) -> Option<[Answer; 2]> {
        self.set.binding.ask(self.set.run, question)
    }

    /// A value or an address as a node.
    pub fn node_of(&mut self, answer: Answer) -> NodeId {
        match answer {
            Answer::Nothing => self.graph.value(Value::ABSENT),
            Answer::Constant(value) => self.graph.value(value),
            Answer::Word(word) => self.graph.constant(word, Repr::Word),
            Answer::Object(known, types) => self.graph.known(known, Repr::Boxed, types),
            Answer::Address(known) => self.graph.known(known, Repr::Word, Types::all()),
        }
    }

    /// The first part of an answer as a node.
    pub fn ask_node(&mut self, question: Question) -> Option<NodeId> {
        let [answer, _] = self.ask(question)?;
        Some(self.node_of(answer))
    }

    pub fn globals(&mut self) -> NodeId {
        self.ask_node(Question::Globals)
            .expect("there are always globals")
    }
}
