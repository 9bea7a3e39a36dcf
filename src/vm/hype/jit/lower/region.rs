//! Lays out the function: its entries, each node in turn, and the epilogue.

use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{self, InstBuilder};
use cranelift_frontend::Switch;

use super::lowerer::{Lowerer, RegisterState, WindowValue};
use crate::vm::hype::jit::graph::InstId;

impl Lowerer<'_> {
    pub(super) fn region(&mut self) {
        self.entries();
        for &node in &self.plan.order {
            if self.known_spans[node].is_some() {
                self.node(node);
            }
        }
        let exit = self.b.append_block_param(self.epilogue, I32);
        self.b.set_cold_block(self.epilogue);
        self.b.switch_to_block(self.epilogue);
        self.b.ins().return_(&[exit]);
    }

    fn entries(&mut self) {
        let entries: Vec<_> = self
            .plan
            .entries()
            .map(|node| (node, self.b.create_block()))
            .collect();
        let mut switch = Switch::new();
        for (number, &(_, block)) in (0..).zip(&entries).skip(1) {
            switch.set_entry(number, block);
        }
        switch.emit(&mut self.b, self.entry, entries[0].1);
        for (node, block) in entries {
            self.b.switch_to_block(block);
            let registers = RegisterState {
                debt: self.plan.facts[node].debt,
                ..RegisterState::default()
            };
            self.enter(registers, node, false);
        }
    }

    fn node(&mut self, index: usize) {
        let node = &self.plan.nodes[index];
        let ((block, preheader), sweeps) = (self.blocks[index], self.plan.sweeps.get(&index));
        if self.plan.facts[index].is_loop_header {
            // Cranelift, too, needs one block before a loop to hoist code into.
            self.start_node(index, preheader);
            if let Some(sweeps) = sweeps {
                self.start_countdown(index, sweeps);
            }
            let params = &self.b.block_params(preheader)[..node.parameters()];
            let arguments: Vec<_> = params.iter().map(|&value| value.into()).collect();
            self.b.ins().jump(block, &arguments);
        }
        self.start_node(index, block);
        if let Some(sweeps) = sweeps {
            self.start_round(index, sweeps);
        }
        self.require_variables(node);
        for (position, inst) in node.block.insts.iter().enumerate() {
            self.inst(
                InstId {
                    node: index,
                    position,
                },
                inst,
            );
        }
        self.end(index);
    }

    fn start_node(&mut self, index: usize, block: ir::Block) {
        let (node, facts) = (&self.plan.nodes[index], &self.plan.facts[index]);
        self.b.switch_to_block(block);
        let mut params = self
            .b
            .block_params(block)
            .iter()
            .map(|&value| WindowValue::Value(value));
        let slot = |depth| {
            node.link(depth)
                .map(WindowValue::Const)
                .or_else(|| params.next())
        };
        let window = (0..node.window).rev().filter_map(slot).collect();
        let countdown = facts
            .inner_loop
            .filter(|header| self.plan.sweeps.contains_key(header));
        let known_span = self.known_spans[index]
            .filter(|_| !facts.is_loop_header)
            .unwrap_or(0);
        self.start = RegisterState {
            window,
            held: facts.held,
            dirty: facts.dirty,
            debt: facts.debt,
            countdown,
            known_span,
        };
    }
}
