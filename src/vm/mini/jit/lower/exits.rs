//! The ways out of compiled code: the blocks that failed guards go to, and the values that they save for the interpreter.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, Value};

use super::abi::FrameHeader;
use super::function::{Exit, Lowering};
use super::sites::{Layout, Site, Source};
use crate::vm::mini::jit::ssa::{Form, NodeId, Op, Reason};
use crate::vm::mini::value::Tag;

impl Lowering<'_> {
    /// Saves the values of a state that have no home, and returns the index of its layout.
    pub fn save_state(&mut self, state: NodeId) -> usize {
        let (Op::Checkpoint(frames) | Op::State(frames)) = self.graph[state].op else {
            unreachable!("the node is a state");
        };
        let mut layout = Layout {
            frames: self.graph.states[frames as usize].clone(),
            ..Layout::default()
        };
        layout.values = self.sources(state, &mut layout.sunk, &mut Vec::new());
        self.sites.layouts.push(layout);
        self.sites.layouts.len() - 1
    }

    /// Where the operands of a description are. `met` has the values and sunk objects that the state has so far.
    fn sources(
        &mut self,
        description: NodeId,
        sunk: &mut Vec<(Form, Vec<Source>)>,
        met: &mut Vec<(NodeId, Source)>,
    ) -> Vec<Source> {
        let graph = self.graph;
        let source = |&node: &NodeId| {
            let repr = graph[node].repr;
            let source = match graph[node].op {
                Op::Const(bits) => return Source::Constant(bits, repr),
                Op::Known(index) => return Source::Known(index),
                _ if let Some(word) = self.homes.of(node) => return Source::Saved(word, repr),
                _ if let Some(known) = met.iter().find(|it| it.0 == node) => return known.1,
                Op::Sunk(form) => {
                    let contents = self.sources(node, sunk, met);
                    sunk.push((form, contents));
                    Source::Sunk(sunk.len() as u32 - 1)
                }
                _ => {
                    let word = self.homes.count + (met.len() - sunk.len()) as u32;
                    self.save(word, node);
                    Source::Saved(word, repr)
                }
            };
            met.push((node, source));
            source
        };
        graph[description].args.iter().map(source).collect()
    }

    /// Adds a site, and gives its number.
    pub fn site(&mut self, node: NodeId, layout: usize, reason: Reason) -> Value {
        let node = &self.graph[node];
        self.sites.all.push(Site {
            layout,
            reason,
            origin: self.graph.origins[node.origin as usize],
            is_speculative: node.is_speculative,
            collects: node.op == Op::Poll { collects: true },
        });
        self.emit.int(self.sites.all.len() as i64 - 1)
    }

    /// The block that has the runtime deoptimise at the site that the frame names.
    pub fn leaving(&mut self) -> Block {
        self.leaving.unwrap_or_else(|| {
            let block = self.emit.block(true);
            self.aside(block, |this| {
                let frame = this.frame_address();
                this.return_from(this.runtime.leave, &[this.context, frame]);
            });
            *self.leaving.insert(block)
        })
    }

    /// The block that a guard goes to when it fails.
    pub fn exit_of(&mut self, guard: NodeId) -> Block {
        let checkpoint = self.resumptions.of(guard).expect("the node is a guard");
        let Exit { fuel, made } = self.exits[&checkpoint];
        let (block, layout) = made.unwrap_or_else(|| {
            let (block, leaving) = (self.emit.block(true), self.leaving());
            let site = self.emit.parameter(block, I64);
            self.aside(block, |this| {
                this.store_in_frame(offset_of!(FrameHeader, site), site);
                let layout = this.save_state(checkpoint);
                this.store_fuel(fuel);
                this.emit.jump(leaving, &[]);
                (block, layout)
            })
        });
        let made = Some((block, layout));
        self.exits.insert(checkpoint, Exit { fuel, made });
        let reason = self.graph[guard].op.effects().guard;
        // With a block of its own, the site's number is not loaded on the usual path.
        let own = self.emit.block(true);
        self.aside(own, |this| {
            let site = this.site(guard, layout, reason.expect("the node is a guard"));
            this.emit.jump(block, &[site]);
        });
        own
    }

    /// Deoptimises for a guard, unless all the conditions hold.
    pub fn require(&mut self, guard: NodeId, conditions: &[Value]) {
        let exit = self.exit_of(guard);
        for &condition in conditions {
            self.emit.require(condition, exit, &[]);
        }
    }

    /// Deoptimises if a function of the runtime has refused.
    pub fn require_present(&mut self, guard: NodeId, result: Value) {
        let is_present = self
            .emit
            .compare(IntCC::NotEqual, result, Tag::Absent.bits());
        self.require(guard, &[is_present]);
    }
}
