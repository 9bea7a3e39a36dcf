//! Calls of intrinsics.

use super::calls::Call;
use super::set::Script;
use crate::vm::mini::exec::script::Body;
use crate::vm::mini::intrinsics::Intrinsic;
use crate::vm::mini::jit::build::Builder;
use crate::vm::mini::jit::script::assumptions::Question;
use crate::vm::mini::jit::script::helpers;
use crate::vm::mini::jit::seen::Seen;
use crate::vm::mini::jit::ssa::{NodeId, Types};
use crate::vm::mini::rules::{IntrinsicId, May, Receiver};

impl Builder<'_, Script<'_, '_, '_>> {
    pub fn intrinsic(&mut self, id: IntrinsicId, call: Call<'_>) -> Option<NodeId> {
        let (signature, defaults) = (
            &self.set.run.library().signatures[id.index()],
            *self.set.run.library().defaults(id),
        );
        let receiver = call.receiver.filter(|_| signature.takes_receiver);
        let mut given = receiver.iter().chain(call.arguments).copied();
        // Freezing changes what compiled code relies on, and the host's code may do anything.
        let needs_interpreter = matches!(self.set.run.intrinsics[id.index()], Body::Control(_))
            || signature.may.contains(May::CALL_HOST)
            || Intrinsic::from(id) == Intrinsic::Freeze;
        if needs_interpreter || given.clone().count() > signature.arity() {
            return self.step();
        }
        let mut arguments =
            defaults.map(|default| given.next().unwrap_or_else(|| self.graph.value(default)));
        let seen = [0, 1].map(|at| self.operand(arguments[at], at));
        if let Some(result) = self
            .type_map(id.into())
            .or_else(|| self.in_line(id.into(), [arguments[0], arguments[1]], seen))
        {
            return Some(self.boxed(result));
        }

        let helper = if signature.is_pure() {
            &helpers::PURE_INTRINSIC
        } else if !signature.takes_receiver {
            &helpers::MACHINE_INTRINSIC
        } else if seen[0].only(Seen::STRINGS) {
            arguments[0] = self.narrow(arguments[0], Types::STRING);
            &helpers::PURE_INTRINSIC
        } else if seen[0] == Seen::LIST {
            arguments[0] = self.narrow(arguments[0], Types::LIST);
            &helpers::LIST_INTRINSIC
        } else {
            &helpers::MAP_INTRINSIC
        };
        // It draws random numbers whatever it is given.
        let helper = if Intrinsic::from(id) == Intrinsic::Shuffle {
            &helpers::MAP_INTRINSIC
        } else {
            helper
        };
        let number = self.graph.int(id.index() as i64);
        Some(self.helper(
            helper,
            &[&[number], &arguments[..]].concat(),
            Types::PRESENT,
        ))
    }

    /// The result of an intrinsic that gives the map of a type.
    fn type_map(&mut self, intrinsic: Intrinsic) -> Option<NodeId> {
        self.ask_node(Question::TypeMap(match intrinsic {
            Intrinsic::ErrorType => Receiver::Error,
            Intrinsic::FuncRefType => Receiver::Function,
            Intrinsic::ListType => Receiver::List,
            Intrinsic::MapType => Receiver::Map,
            Intrinsic::NumberType => Receiver::Number,
            Intrinsic::StringType => Receiver::String,
            _ => return None,
        }))
    }
}
