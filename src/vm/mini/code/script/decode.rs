//! From instructions to [`Op`]s.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::loads::{Loads, MAX_LOADS, Source};
use super::op::{Decoded, Distance, Fork, Kind, Op, R};
use crate::vm::mini::bytecode::script::{
    Access, ConstantId, Function, Instr, Literal, Liveness, Module, Pc, Reg, When,
};
use crate::vm::mini::bytecode::{Arith, Relation};
use crate::vm::mini::value::{Layout, Value};

/// What the decoder needs to know about a function.
pub(super) struct Input<'a> {
    pub module: &'a Module,
    pub function: &'a Function,
    pub liveness: &'a Liveness,
    pub size: Reg,
    pub is_top_level: bool,
    /// The module's constants as values. Lists and maps are absent.
    pub constants: &'a [Value],
    /// For each of the module's functions, whether a parameter's default is a list or a map.
    pub has_container_default: &'a [bool],
    /// The program's number for the module's first function.
    pub first_id: u32,
    pub empty_layout: &'static Layout,
}

pub(super) fn decode(input: &Input<'_>) -> Decoded {
    let code = &input.function.code;
    let mut is_target = vec![false; code.len()];
    for target in code.iter().filter_map(|instr| instr.effects().target) {
        is_target[target as usize] = true;
    }
    let mut decoder = Decoder {
        input,
        is_target,
        sites: Vec::new(),
        links: IndexSet::default(),
    };

    let (mut ops, mut pc) = (Vec::new(), 0);
    while (pc as usize) < code.len() {
        let is_load = |at: &Pc| {
            decoder
                .load(code[*at as usize], &mut Loads::default())
                .is_some()
        };
        // The last instruction is no load, so this stays within the function.
        let most = (pc..pc + MAX_LOADS).take_while(is_load).count() as u32;
        let op = (0..=most).rev().find_map(|loads| decoder.fuse(pc, loads));
        ops.push(op.unwrap_or(step(pc)));
        pc += op.map_or(1, |op| Pc::from(op.cost));
    }
    let in_order = ops.len();
    for index in 0..in_order {
        let Op { pc, cost, .. } = ops[index];
        ops.extend((pc + 1..pc + Pc::from(cost)).map(step));
    }
    let mut op_at = vec![0; code.len()];
    for (index, op) in (0..).zip(&ops) {
        op_at[op.pc as usize] = index;
    }
    for (index, op) in ops[..in_order].iter_mut().enumerate() {
        if let Some(fork) = op.kind.fork_mut() {
            let distance = op_at[fork.jump as usize] as Distance - index as Distance;
            fork.jump = distance * size_of::<Op>() as Distance;
        }
    }
    let loops = loops(code);
    for (number, extent) in (1..=u16::MAX).zip(&loops) {
        ops[op_at[*extent.start() as usize] as usize].countdown = number;
    }
    ops.push(Op { cost: 0, ..step(0) });
    Decoded {
        ops: ops.into(),
        loops,
        op_at: op_at.into(),
        sites: decoder.sites.into(),
        links: decoder.links.into_iter().collect(),
    }
}

/// As many of the loops as can have countdowns.
fn loops(code: &[Instr]) -> Box<[RangeInclusive<Pc>]> {
    let back_edges = (0..).zip(code).filter_map(|(pc, instr)| {
        let target = instr.effects().target.filter(|&target| target <= pc)?;
        Some((target, pc))
    });
    let ends: BTreeMap<Pc, Pc> = back_edges.collect();
    let extents = ends.into_iter().map(|(start, end)| start..=end);
    extents.take(u16::MAX.into()).collect()
}

fn step(pc: Pc) -> Op {
    Op {
        kind: Kind::Step,
        pc,
        cost: 1,
        countdown: 0,
    }
}

struct Decoder<'a> {
    input: &'a Input<'a>,
    is_target: Vec<bool>,
    sites: Vec<ConstantId>,
    links: IndexSet<(ConstantId, bool), RandomState>,
}

impl Decoder<'_> {
    /// The `Op` for `count` loads from `start` on and the instruction after them, if there is one.
    fn fuse(&mut self, start: Pc, count: u32) -> Option<Op> {
        let (code, pc) = (&self.input.function.code, start + count);
        if self.input.size > Reg::from(R::MAX) {
            return None;
        }
        let mut loads = Loads::default();
        for at in start..pc {
            let (dst, source) = self.load(*code.get(at as usize)?, &mut loads)?;
            if loads.source_of(dst).is_some() || *self.is_target.get(at as usize + 1)? {
                return None;
            }
            loads.0[(at - start) as usize] = Some((dst, source));
        }
        if !loads
            .0
            .iter()
            .flatten()
            .all(|&(dst, _)| self.is_used_up(dst, pc))
        {
            return None;
        }
        let sites = self.sites.len();
        let kind = self
            .translate(pc, &mut loads)
            .filter(|_| loads.0.iter().all(Option::is_none));
        if kind.is_none() {
            self.sites.truncate(sites);
        }
        Some(Op {
            kind: kind?,
            pc: start,
            cost: count as u8 + 1,
            countdown: 0,
        })
    }

    /// The register and the source, if the instruction can be fused. It may use up an `earlier` load.
    fn load(&self, instr: Instr, earlier: &mut Loads) -> Option<(Reg, Source)> {
        Some(match instr {
            Instr::Const { dst, constant } => (
                dst,
                Source::Constant(self.input.constants[constant as usize].present()?),
            ),
            Instr::Variable {
                access: Access::Ref,
                dst,
                src,
            } => (dst, Source::Reference(src as R)),
            Instr::Variable { dst, src, .. } => (dst, Source::Variable(src as R)),
            Instr::Global {
                access: Access::Ref,
                dst,
                name,
            } => (dst, Source::Global(name)),
            Instr::Not { dst, src } if dst == src || earlier.source_of(src).is_none() => {
                (dst, Source::Not(earlier.value(src)))
            }
            _ => return None,
        })
    }

    /// Whether `reg` is a temporary that the instruction at `pc` reads once, and that nothing else needs.
    fn is_used_up(&self, reg: Reg, pc: Pc) -> bool {
        let (effects, liveness) = (
            self.input.function.code[pc as usize].effects(),
            self.input.liveness,
        );
        let is_dead_after = !effects.falls_through || reg >= liveness.across(pc, &effects);
        let is_dead_at_target = effects
            .target
            .is_none_or(|target| reg >= liveness.before(target));
        let reads = effects.reads().filter(|range| range.contains(&reg)).count();
        reg as usize >= self.input.function.variables.len()
            && reads == 1
            && is_dead_after
            && is_dead_at_target
    }

    fn site(&mut self, name: ConstantId) -> u32 {
        self.sites.push(name);
        self.sites.len() as u32 - 1
    }

    fn link(&mut self, name: ConstantId, is_own: bool) -> u32 {
        self.links.insert_full((name, is_own)).0 as u32
    }

    /// `None` leaves the instruction to `Run::step`. A fork holds its target for now.
    #[deny(clippy::wildcard_enum_match_arm)]
    fn translate(&mut self, pc: Pc, loads: &mut Loads) -> Option<Kind> {
        let instr = self.input.function.code[pc as usize];
        let effects = instr.effects();
        let dst = effects.writes.start as R;
        let fork = Fork {
            jump: effects.target.unwrap_or(0) as Distance,
        };
        let window = if effects.falls_through {
            self.input.liveness.across(pc, &effects) as R
        } else {
            0
        };
        Some(match instr {
            Instr::Move { src, .. } => Kind::Move { dst, src: src as R },
            Instr::Const { constant, .. } => Kind::Const {
                dst,
                k: self.input.constants[constant as usize].present()?,
            },
            Instr::Variable {
                access: Access::Ref,
                src,
                ..
            } => Kind::VariableRef { dst, src: src as R },
            Instr::Variable { src, .. } => Kind::Variable {
                dst,
                src: src as R,
                window,
            },
            Instr::Local {
                access,
                scope,
                name,
                ..
            } => Kind::Local {
                access,
                dst,
                scope: scope as R,
                window,
                site: self.site(name),
            },
            Instr::Enclosing { access, name, .. } => Kind::Enclosing {
                access,
                dst,
                window,
                site: self.site(name),
            },
            Instr::Global { access, name, .. } => Kind::Global {
                access,
                dst,
                window,
                link: self.link(name, access == Access::Own),
            },
            Instr::SetGlobal { name, src } => Kind::SetGlobal {
                src: loads.value(src),
                link: self.link(name, true),
            },
            Instr::Share { scope, src } => {
                let name = self.input.function.variables[src as usize].name;
                Kind::Share {
                    scope: scope as R,
                    src: src as R,
                    site: self.site(name),
                }
            }
            Instr::Outer { .. } => Kind::Outer { dst },
            Instr::Globals { .. } => Kind::Globals { dst },
            Instr::Closure {
                function, scope, ..
            } => {
                // Default values that are lists or maps are made with the closure.
                if self.input.has_container_default[function as usize] {
                    return None;
                }
                Kind::Closure {
                    dst,
                    scope: scope as R,
                    function: self.input.first_id + function,
                }
            }

            Instr::Arith { op, a, b, .. } => arith(op, dst, (a, b), loads),
            Instr::Power { a, b, .. } => Kind::Power {
                dst,
                a: loads.value(a),
                b: loads.value(b),
            },
            Instr::Compare { op, a, b, .. } => match loads.constant(b) {
                Some(k) => Kind::CompareK {
                    op,
                    dst,
                    a: loads.value(a),
                    k,
                },
                None => Kind::Compare {
                    op,
                    dst,
                    a: loads.value(a),
                    b: loads.value(b),
                },
            },
            Instr::Isa { a, b, .. } => Kind::Isa {
                dst,
                a: loads.value(a),
                b: loads.value(b),
            },
            Instr::And { a, b, .. } => Kind::And {
                dst,
                a: loads.value(a),
                b: loads.value(b),
            },
            Instr::Or { a, b, .. } => Kind::Or {
                dst,
                a: loads.value(a),
                b: loads.value(b),
            },
            Instr::Not { src, .. } => Kind::Not {
                dst,
                src: loads.value(src),
            },

            Instr::List { first, count, .. } => Kind::List {
                dst,
                first: first as R,
                count: count as R,
            },
            Instr::Map { count, .. } => Kind::Map {
                dst,
                count: count.try_into().ok()?,
            },
            Instr::Record { first, keys, .. } => Kind::Record {
                dst,
                first: first as R,
                layout: record_layout(
                    self.input.module,
                    self.input.constants,
                    self.input.empty_layout,
                    keys,
                )?,
            },
            Instr::New { parent, .. } => Kind::New {
                dst,
                parent: loads.value(parent),
            },
            Instr::Field {
                invoke,
                object,
                name,
                ..
            } => Kind::Field {
                invoke,
                dst,
                object: loads.object(object),
                window,
                site: self.site(name),
            },
            Instr::SetField { object, name, src } => Kind::SetField {
                object: loads.object(object),
                src: loads.value(src),
                site: self.site(name),
            },
            Instr::Index {
                invoke,
                object,
                key,
                ..
            } => match loads.constant(key) {
                Some(k) => Kind::IndexK {
                    invoke,
                    dst,
                    object: loads.object(object),
                    k,
                },
                None => Kind::Index {
                    invoke,
                    dst,
                    object: loads.object(object),
                    key: loads.value(key),
                },
            },
            Instr::SetIndex { object, key, src } => Kind::SetIndex {
                object: loads.object(object),
                key: loads.value(key),
                src: loads.value(src),
            },
            Instr::Slice {
                object, from, to, ..
            } => Kind::Slice {
                dst,
                object: loads.object(object),
                from: loads.value(from),
                to: loads.value(to),
            },

            Instr::Call {
                callee,
                first,
                count,
                ..
            } => {
                let global = loads.take(callee, |source| {
                    if let Source::Global(name) = source {
                        Some(name)
                    } else {
                        None
                    }
                });
                let (first, count) = (first as R, count as R);
                match global {
                    // The callee's frame would cover the temporary, or else the collector would see it.
                    _ if callee < Reg::from(first)
                        && (global.is_some() || loads.source_of(callee).is_some()) =>
                    {
                        return None;
                    }
                    Some(name) => Kind::CallGlobal {
                        dst,
                        first,
                        count,
                        link: self.link(name, false),
                    },
                    None => Kind::Call {
                        dst,
                        callee: loads.reference(callee).unwrap_or(callee as R),
                        first,
                        count,
                    },
                }
            }
            Instr::CallField {
                first, count, name, ..
            } => Kind::CallField {
                dst,
                first: first as R,
                count: count as R,
                site: self.site(name),
            },
            Instr::CallSuper {
                first,
                count,
                name,
                parent,
                ..
            } => {
                let fused = if parent > first {
                    loads.reference(parent)
                } else {
                    None
                };
                Kind::CallSuper {
                    dst,
                    first: first as R,
                    count: count as R,
                    parent: fused.unwrap_or(parent as R),
                    site: self.site(name),
                }
            }
            // A module's value is bound to its name when it returns.
            Instr::Return { .. } if self.input.is_top_level => return None,
            Instr::Return { src } => match loads.constant(src) {
                Some(k) => Kind::ReturnK { k },
                None => Kind::Return {
                    src: loads.value(src),
                },
            },
            Instr::Discard { src } => Kind::Discard { src: src as R },
            Instr::Append { .. } | Instr::CallIndex { .. } | Instr::Fail { .. } => return None,

            Instr::Jump { .. } => Kind::Jump { fork },
            Instr::Test { when, src, .. } => {
                let when = when == When::True;
                match loads.take(src, |source| {
                    if let Source::Not(src) = source {
                        Some(src)
                    } else {
                        None
                    }
                }) {
                    Some(src) => Kind::TestNot { when, src, fork },
                    None => Kind::Test {
                        when,
                        src: loads.value(src),
                        fork,
                    },
                }
            }
            Instr::Branch { when, op, a, b, .. } => {
                branch(when == When::True, op, (a, b), fork, loads)
            }
            Instr::SkipAnd { left, .. } => Kind::SkipAnd {
                left: left as R,
                fork,
            },
            Instr::SkipOr { left, .. } => Kind::SkipOr {
                left: left as R,
                fork,
            },
            Instr::Iterate { state } => Kind::Iterate { state: state as R },
            Instr::Range {
                state,
                count,
                callee,
                ..
            } => Kind::Range {
                state: state as R,
                count: count as R,
                callee: callee as R,
                fork,
            },
            Instr::Next { dst, state, .. } => Kind::Next {
                dst: dst as R,
                state: state as R,
                fork,
            },
        })
    }
}

/// The layout of the maps that a `RECORD` with these keys makes, if they are records.
pub(super) fn record_layout(
    module: &Module,
    constants: &[Value],
    empty: &'static Layout,
    keys: ConstantId,
) -> Option<&'static Layout> {
    let Literal::List(keys) = &module.constants[keys as usize] else {
        return None;
    };
    keys.iter().try_fold(empty, |layout, &key| {
        let key = constants[key as usize].string()?;
        let is_new = layout.find(key.hash(), key.text()).is_none();
        is_new.then(|| layout.with(key))?
    })
}

fn arith(op: Arith, dst: R, (a, b): (Reg, Reg), loads: &mut Loads) -> Kind {
    if let Some(k) = loads.constant(b) {
        let a = loads.value(a);
        return match op {
            Arith::Add => Kind::AddK { dst, a, k },
            Arith::Sub => Kind::SubK { dst, a, k },
            Arith::Mul => Kind::MulK { dst, a, k },
            Arith::Div => Kind::DivK { dst, a, k },
            Arith::Mod => Kind::ModK { dst, a, k },
        };
    }
    if let Some(k) = loads.constant(a) {
        return Kind::KArith {
            op,
            dst,
            b: loads.value(b),
            k,
        };
    }
    let (a, b) = (loads.value(a), loads.value(b));
    match op {
        Arith::Add => Kind::Add { dst, a, b },
        Arith::Sub => Kind::Sub { dst, a, b },
        Arith::Mul => Kind::Mul { dst, a, b },
        Arith::Div => Kind::Div { dst, a, b },
        Arith::Mod => Kind::Mod { dst, a, b },
    }
}

/// An `Op` leaves error values to `Run::step`, so it need not know what to do about them.
fn branch(when: bool, op: Relation, (a, b): (Reg, Reg), fork: Fork, loads: &mut Loads) -> Kind {
    let when = when != (op == Relation::Ne);
    let a = loads.value(a);
    if let Some(k) = loads.constant(b) {
        return match op {
            Relation::Lt => Kind::LtK { when, a, fork, k },
            Relation::Le => Kind::LeK { when, a, fork, k },
            Relation::Gt => Kind::GtK { when, a, fork, k },
            Relation::Ge => Kind::GeK { when, a, fork, k },
            Relation::Eq | Relation::Ne => Kind::EqK { when, a, fork, k },
        };
    }
    let b = loads.value(b);
    match op {
        Relation::Lt => Kind::Lt { when, a, b, fork },
        Relation::Le => Kind::Le { when, a, b, fork },
        Relation::Gt => Kind::Gt { when, a, b, fork },
        Relation::Ge => Kind::Ge { when, a, b, fork },
        Relation::Eq | Relation::Ne => Kind::Eq { when, a, b, fork },
    }
}
