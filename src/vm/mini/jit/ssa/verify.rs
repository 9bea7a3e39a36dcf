//! The rules that every pass must keep. Debug builds check them after each, so a fault shows on any path that is
//! compiled, whether it runs or not.

use super::flow::Dominators;
use super::graph::{BlockId, Graph, Node, NodeId};
use super::op::{Form, Op, Parameter};
use super::types::Repr;

pub(crate) fn verify(graph: &Graph) -> Result<(), String> {
    let (homes, mut dominators) = (graph.homes(), Dominators::new(graph));
    let mut is_defined = vec![false; graph.node_count()];
    for &block in &graph.order {
        check_edges(graph, block).map_err(|fault| format!("{block} {fault}"))?;
        dominators.enter(graph, block);
        let is_at_hand = |arg: NodeId, is_defined: &[bool]| {
            let is_above = homes[arg.index()].is_some_and(|home| dominators.is_above(home));
            graph[arg].op.is_constant() || (is_defined[arg.index()] && is_above)
        };
        for id in graph.nodes_of(block) {
            let node = &graph[id];
            let fault = if std::mem::replace(&mut is_defined[id.index()], true) {
                "stands in two places"
            } else if node.op != Op::Phi && !node.args.iter().all(|&it| is_at_hand(it, &is_defined))
            {
                "uses a value that is not defined on every path"
            } else if !has_right_operands(graph, node) {
                "has operands of the wrong kind"
            } else if node.op.is_terminator() != (id == graph.terminator(block)) {
                "is out of place"
            } else {
                continue;
            };
            return Err(format!("`{}` in {block} {fault}", graph.node_text(id)));
        }
        for &next in &graph[block].successors {
            if dominators.has(next) && !dominators.is_above(next) {
                return Err(format!("{block} enters the loop at {next} from outside"));
            }
            let edge = graph.edge_index(block, next);
            for &phi in &graph[next].phis {
                if !is_at_hand(graph[phi].args[edge], &is_defined) {
                    return Err(format!(
                        "`{}` gets nothing from {block}",
                        graph.node_text(phi)
                    ));
                }
            }
        }
    }
    Ok(())
}

fn check_edges(graph: &Graph, id: BlockId) -> Result<(), &'static str> {
    let block = &graph[id];
    let successors = match graph[*block.nodes.last().ok_or("is empty")?].op {
        Op::Jump => 1,
        Op::Branch => 2,
        _ => 0,
    };
    let is_critical = |&next: &BlockId| successors == 2 && graph[next].predecessors.len() > 1;
    let leads_here = |&before: &BlockId| graph[before].successors.contains(&id);
    let fits = |&phi: &NodeId| graph[phi].args.len() == block.predecessors.len();
    if block.successors.len() != successors || block.successors.iter().any(is_critical) {
        Err("has the wrong successors")
    } else if !block.predecessors.iter().all(leads_here) {
        Err("has the wrong predecessors")
    } else if !block.phis.iter().all(fits) {
        Err("has a phi with the wrong number of operands")
    } else {
        Ok(())
    }
}

#[deny(clippy::wildcard_enum_match_arm)]
fn has_right_operands(graph: &Graph, node: &Node) -> bool {
    use Repr::{Bool, Boxed, Float, Int, Void, Word};
    let reprs: Vec<Repr> = node.args.iter().map(|&arg| graph[arg].repr).collect();
    let all = |reprs: &[Repr], repr| reprs.iter().all(|&it| it == repr);
    let is_sunk = |&arg: &NodeId| matches!(graph[arg].op, Op::Sunk(_));
    if !node.op.is_description() && node.args.iter().any(is_sunk) {
        return false;
    }
    let expected: &[Repr] = match node.op {
        Op::Const(_) | Op::Known(_) => return false,
        Op::Phi => return all(&reprs, node.repr),
        Op::Box => return matches!(reprs[..], [Float | Repr::Object(_)]),
        Op::Same => return reprs.len() == 2 && reprs[0] == reprs[1],
        Op::Select => return reprs[..] == [Bool, node.repr, node.repr],
        Op::New(Form::List { .. } | Form::Record { .. } | Form::Dictionary { .. }) => {
            return all(&reprs, Boxed);
        }
        Op::Helper(_) => return reprs.iter().all(|it| !matches!(it, Void | Float | Bool)),
        Op::Call(_) => return matches!(reprs[..], [Void, Word, Boxed | Word]),
        Op::Pass(Parameter::Outer | Parameter::Scope) => &[Repr::MAP],
        Op::Pass(Parameter::Names) | Op::Mask { .. } => &[Word],
        Op::Pass(_) => &[Boxed],
        Op::CheckKey { .. } | Op::HasKey { .. } => &[Repr::MAP, Word, Int],
        Op::StoreNamed => &[Word, Boxed],
        Op::Sunk(_) => return !reprs.contains(&Void) && !reprs.contains(&Word),
        Op::Checkpoint(state) | Op::State(state) => {
            let frames = graph.states[state as usize].iter();
            let count: usize = frames.map(|frame| 1 + frame.registers.len()).sum();
            return reprs.len() == count && !reprs.contains(&Void);
        }
        Op::Parameter(_)
        | Op::Window(_)
        | Op::LoadCell(_)
        | Op::Spend(_)
        | Op::Mark(_)
        | Op::Jump
        | Op::Exit(_) => &[],
        Op::Unbox | Op::Cast | Op::Is(_) | Op::StoreCell(_) | Op::Return => &[Boxed],
        Op::Second => return matches!(graph[node.args[0]].op, Op::Helper(_)),
        Op::Not | Op::FromBool | Op::Guard(_) | Op::SpendEither(_) | Op::Branch => &[Bool],
        Op::Float(_) | Op::Compare(_) => &[Float, Float],
        Op::Math(_) | Op::ToInt(_) => &[Float],
        Op::ToFloat | Op::CheckRange(_) | Op::Character => &[Int],
        Op::Int(..) | Op::Remainder | Op::Bitwise(_) | Op::IntCompare(_) | Op::CheckIndex => {
            &[Int, Int]
        }
        Op::Chars | Op::Bytes | Op::FirstWord => &[Repr::STRING],
        Op::Byte => &[Repr::STRING, Int],
        Op::Code | Op::Outer | Op::EntryOf { .. } => &[Repr::FUNCTION],
        Op::Length | Op::Items | Op::CheckChangeable => &[Repr::LIST],
        Op::LoadItem => &[Repr::LIST, Word, Int],
        Op::StoreItem => &[Repr::LIST, Word, Int, Boxed],
        Op::Push => &[Repr::LIST, Boxed],
        Op::Truncate => &[Repr::LIST, Int],
        Op::HasShape(_)
        | Op::CheckShape(_)
        | Op::Storage(_)
        | Op::IsRecord
        | Op::KeyCount
        | Op::CheckUnwatched
        | Op::Entries
        | Op::EntryCount
        | Op::CheckLacks(_)
        | Op::CheckOrdinary
        | Op::CheckNamed { .. }
        | Op::New(Form::Closure(_)) => &[Repr::MAP],
        Op::LoadSlot { .. } | Op::FindEntry { .. } => &[Repr::MAP, Word],
        Op::StoreSlot { .. } | Op::StoreEntry { .. } => &[Repr::MAP, Word, Boxed],
        Op::AddSlot { .. } | Op::AddKey { .. } => &[Repr::MAP, Boxed],
        Op::LoadEntry | Op::CheckFound => &[Word],
        Op::Find => return matches!(reprs[..], [Repr::MAP, Float | Repr::STRING]),
        Op::Step | Op::Poll { .. } => return matches!(graph[node.args[0]].op, Op::State(_)),
    };
    reprs == expected
}
