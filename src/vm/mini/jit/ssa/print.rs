//! A graph as text, for listings and for finding faults.

use std::fmt::{self, Display, Formatter};

use super::graph::{BlockId, Graph, NodeId};
use super::op::Op;
use super::types::Repr;

impl Display for BlockId {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "b{}", self.index())
    }
}

impl Graph {
    fn operand_text(&self, id: NodeId) -> String {
        match (self[id].op, self[id].repr) {
            (Op::Const(bits), Repr::Int | Repr::Bool) => (bits as i64).to_string(),
            (Op::Const(bits), Repr::Float | Repr::Boxed) if !f64::from_bits(bits).is_nan() => {
                format!("{:?}", f64::from_bits(bits))
            }
            (Op::Const(bits), _) => format!("{bits:#x}"),
            (Op::Known(index), _) => format!("k{index}"),
            _ => format!("v{}", id.index()),
        }
    }

    pub(super) fn node_text(&self, id: NodeId) -> String {
        let node = &self[id];
        let result = match node.repr {
            Repr::Void => String::new(),
            Repr::Object(tag) => format!("v{}: {tag:?} = ", id.index()),
            repr => format!("v{}: {repr:?} = ", id.index()),
        };
        let args: Vec<_> = node.args.iter().map(|&it| self.operand_text(it)).collect();
        let origin = self.origins[node.origin as usize];
        format!(
            "{result}{:?} {}  # @{} pc {}",
            node.op,
            args.join(", "),
            origin.function,
            origin.pc
        )
    }
}

impl Display for Graph {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let list = |blocks: &[BlockId]| {
            let names: Vec<_> = blocks.iter().map(BlockId::to_string).collect();
            names.join(" ")
        };
        for &id in &self.order {
            let block = &self[id];
            writeln!(
                f,
                "{id}: from [{}] to [{}], weight {:.2}",
                list(&block.predecessors),
                list(&block.successors),
                block.weight
            )?;
            for node in self.nodes_of(id) {
                writeln!(f, "    {}", self.node_text(node))?;
            }
        }
        Ok(())
    }
}
