//! From a verified module to [`Code`]: constants become values, and names and jumps become indexes.

use std::cell::Cell;
use std::sync::OnceLock;

use foldhash::HashMap;

use super::function::Function;
use super::instr::{Compare, FunctionId, Instr, Invalid, Named, Operand, Pc, Variables};
use super::loaded::Code;
use super::regset::RegSet;
use crate::runtime::diagnostic::LoadError;
use crate::vm::mini::bytecode::Arith;
use crate::vm::mini::bytecode::Constant;
use crate::vm::mini::bytecode::base::{
    self as bytecode, MAIN, Opcode, Reg, Role, Verified, Word, words,
};
use crate::vm::mini::rules::{IntrinsicId, May, Sets, Signature};
use crate::vm::mini::value::{Binding, MAX_BINDINGS, Names, Strings, Value};

impl Code {
    /// `intrinsics` are the ones that `CALLFN` can find.
    pub fn new(source: Verified, intrinsics: &'static [Signature]) -> Result<Self, LoadError> {
        let all = &source.module().functions;
        let function_ids: HashMap<_, _> = all
            .iter()
            .map(|function| function.name.clone())
            .zip(0..=u16::MAX)
            .collect();
        let mut resolver = Resolver {
            strings: Strings::default(),
            callees: Vec::new(),
            callee_indexes: HashMap::default(),
            instrs: Vec::with_capacity(all.iter().map(|function| function.code.len() + 1).sum()),
            function_ids: &function_ids,
            intrinsics,
        };
        let functions = all
            .iter()
            .map(|function| resolver.function(function))
            .collect::<Result<_, _>>()?;
        let Resolver {
            strings,
            callees,
            instrs,
            ..
        } = resolver;
        let mut code = Self {
            main: function_ids[MAIN],
            source,
            instrs,
            functions,
            function_ids,
            callees,
            intrinsics,
            liveness: OnceLock::new(),
            _strings: strings,
        };
        for id in 0..code.functions.len() {
            code.derive_frame(id);
        }
        Ok(code)
    }

    /// Works out from the effects of a function's instructions how far its frames reach, and whether
    /// they need a variable map.
    fn derive_frame(&mut self, id: usize) {
        let function = self.function(id);
        let mut touched = RegSet::EMPTY;
        let mut may = May::empty();
        for pc in function.pcs() {
            let effects = self.effects(function, pc);
            touched |= effects.reads | effects.written();
            may |= effects.may;
        }

        let function = &mut self.functions[id];
        function.span = function.size.max(touched.end());
        // The globals are the variable map of `@main`, and a frame without a map has room for only one
        // word of bindings.
        function.scoped =
            may.contains(May::CAPTURE) || function.id == self.main || function.names.words() > 1;
        if function.scoped {
            function.shown = function
                .names
                .all()
                .iter()
                .map(|binding| binding.reg)
                .collect();
        }
    }
}

struct Resolver<'a> {
    strings: Strings,
    callees: Vec<(String, Named)>,
    /// For each interned name of `callees`, its index.
    callee_indexes: HashMap<u64, u32>,
    instrs: Vec<Instr>,
    function_ids: &'a HashMap<String, FunctionId>,
    intrinsics: &'static [Signature],
}

/// The function that is being resolved.
struct Body<'a> {
    words: &'a [Word],
    constants: &'a [Value],
    names: &'a Names,
    entry: Pc,
}

impl Resolver<'_> {
    fn constant(&mut self, constant: &Constant) -> Value {
        match constant {
            Constant::Null => Value::NULL,
            Constant::Number(number) => Value::foreign(*number),
            Constant::String(text) => self.strings.intern(text).into(),
        }
    }

    fn function(&mut self, source: &bytecode::Function) -> Result<Function, LoadError> {
        let words: Vec<_> = words(source).collect();
        let constants: Vec<_> = source
            .constants
            .iter()
            .map(|constant| self.constant(constant))
            .collect();
        let parameters: Vec<_> = (source.parameters.iter().zip(1..=Reg::MAX))
            .map(|(parameter, reg)| Binding {
                reg,
                name: self.strings.intern(&parameter.name).into(),
            })
            .collect();
        let bindings = words.iter().filter_map(|&word| binding(word, &constants));
        let names =
            Names::new(bindings.chain(parameters.iter().copied()).collect()).ok_or_else(|| {
                LoadError::new(format!(
                    "@{} has more than {MAX_BINDINGS} pairs of register and name",
                    source.name
                ))
            })?;
        let mut parameter_names = vec![0; names.words().max(1)];
        let bound = Cell::from_mut(&mut parameter_names[..]).as_slice_of_cells();
        for &binding in &parameters {
            names.bind(bound, names.id(binding));
        }

        let operands = words.iter().flat_map(|word| word.operands());
        let registers = operands.filter(|(role, _)| matches!(role, Role::Register | Role::Window));
        let size = 1 + registers
            .map(|(_, reg)| reg as usize)
            .fold(parameters.len(), usize::max);
        let mut fresh = vec![Value::NULL; size];
        for (register, parameter) in fresh[1..].iter_mut().zip(&source.parameters) {
            *register = self.constant(&parameter.default);
        }

        let entry = self.instrs.len() as Pc;
        let body = Body {
            words: &words,
            constants: &constants,
            names: &names,
            entry,
        };
        for at in 0..words.len() {
            let instr = self.instr(&body, at);
            self.instrs.push(instr);
        }
        self.instrs.push(Instr::Invalid(Invalid::EndOfFunction));

        Ok(Function {
            id: self.function_ids[&source.name],
            entry,
            end: self.instrs.len() as Pc,
            size,
            fresh,
            parameters: parameters.len(),
            names,
            parameter_names,
            // These are set by `derive_frame`.
            span: size,
            scoped: false,
            shown: RegSet::EMPTY,
        })
    }

    fn instr(&mut self, body: &Body<'_>, at: usize) -> Instr {
        use Opcode as O;
        let word = body.words[at];
        let [a, b, c] = word.values.map(|value| value as Reg);
        let constant = |operand: usize| body.constants[word.values[operand] as usize];
        let operand = |index: usize| match word.opcode.operands()[index].role {
            Role::Integer => Operand::Int(word.values[index]),
            _ => Operand::Reg(word.values[index] as Reg),
        };
        let target = body.entry
            + word
                .target(at)
                .map_or((at + 2).min(body.words.len()), |to| to as usize) as Pc;
        let arith = |op| Instr::Arith {
            op,
            dst: a,
            a: b,
            b: c,
        };
        let store = |op| Instr::Compare {
            op,
            dst: a,
            a: operand(1),
            b: operand(2),
        };
        let branch = |op| Instr::Branch {
            op,
            a: operand(0),
            b: operand(1),
            when: word.as_branch().is_none(),
            target,
        };
        let assign = |src, name| {
            let binding = body.names.id(Binding { reg: a, name });
            Instr::Assign {
                dst: a,
                src,
                binding,
            }
        };
        let (hint, function) = (word.values[1].max(0) as u16, word.values[1] as FunctionId);
        match word.opcode {
            O::Noop => Instr::Noop,
            O::LoadRR => Instr::Move { dst: a, src: b },
            O::LoadRI => Instr::Const {
                dst: a,
                value: f64::from(word.values[1]).into(),
            },
            O::LoadRK => Instr::Const {
                dst: a,
                value: constant(1),
            },
            O::LoadV | O::LoadC => Instr::Variable {
                dst: a,
                name: constant(2),
                call: word.opcode == O::LoadC,
            },
            O::FuncRef => Instr::FuncRef { dst: a, function },
            O::Assign => assign(b, constant(2)),
            O::Name => assign(a, constant(1)),
            O::Add => arith(Arith::Add),
            O::Sub => arith(Arith::Sub),
            O::Mult => arith(Arith::Mul),
            O::Div => arith(Arith::Div),
            O::Mod => arith(Arith::Mod),
            O::List => Instr::List { dst: a, hint },
            O::Map => Instr::Map { dst: a, hint },
            O::Push => Instr::Push { list: a, src: b },
            O::Index => Instr::Index {
                dst: a,
                container: b,
                key: c,
            },
            O::IdxSet => Instr::SetIndex {
                container: a,
                key: b,
                src: c,
            },
            O::Locals => Instr::Variables {
                dst: a,
                which: Variables::Locals,
            },
            O::Outer => Instr::Variables {
                dst: a,
                which: Variables::Outer,
            },
            O::Globals => Instr::Variables {
                dst: a,
                which: Variables::Globals,
            },
            O::Jump => Instr::Jump { target },
            O::LtRRR | O::LtRRI | O::LtRIR => store(Compare::Lt),
            O::LeRRR | O::LeRRI | O::LeRIR => store(Compare::Le),
            O::EqRRR | O::EqRRI => store(Compare::Eq),
            O::NeRRR | O::NeRRI => store(Compare::Ne),
            O::BrTrue | O::BrFalse => Instr::Test {
                src: a,
                when: word.opcode == O::BrTrue,
                target,
            },
            O::BrLtRR | O::BrLtRI | O::BrLtIR | O::IfLtRR | O::IfLtRI | O::IfLtIR => {
                branch(Compare::Lt)
            }
            O::BrLeRR | O::BrLeRI | O::BrLeIR | O::IfLeRR | O::IfLeRI | O::IfLeIR => {
                branch(Compare::Le)
            }
            O::BrEqRR | O::BrEqRI | O::IfEqRR | O::IfEqRI => branch(Compare::Eq),
            O::BrNeRR | O::BrNeRI | O::IfNeRR | O::IfNeRI => branch(Compare::Ne),
            O::ArgBlk => argument_block(word.values[0], &body.words[at + 1..]),
            O::ArgR | O::ArgI => Instr::Arg(operand(0)),
            O::CallF => Instr::CallWindow {
                window: a,
                function,
            },
            O::CallFn => self.call_named(a, constant(1)),
            O::Call => Instr::Call {
                dst: a,
                window: b,
                callee: c,
                words: 1,
            },
            O::Return => Instr::Return,
        }
    }

    fn call_named(&mut self, window: Reg, name: Value) -> Instr {
        let next = self.callees.len() as u32;
        let index = *self.callee_indexes.entry(name.bits()).or_insert(next);
        if index == next {
            let text = name
                .string()
                .expect("a verified name is a string")
                .text()
                .to_owned();
            let target = self.named(&text);
            self.callees.push((text, target));
        }
        let (_, target) = self.callees[index as usize];
        Instr::CallNamed {
            window,
            name: index,
            target,
        }
    }

    /// An intrinsic hides one of the program's own functions.
    fn named(&self, name: &str) -> Named {
        if let Some(row) = self
            .intrinsics
            .iter()
            .position(|it| it.name == name && it.sets.contains(Sets::BASE))
        {
            return Named::Intrinsic(IntrinsicId(row as u8));
        }
        self.function_ids
            .get(name)
            .map_or(Named::Unknown, |&id| Named::Function(id))
    }
}

/// The name that a word gives to a register, if it gives one.
fn binding(word: Word, constants: &[Value]) -> Option<Binding> {
    let name = word.operands().find(|&(role, _)| role == Role::NewName)?.1;
    Some(Binding {
        reg: word.values[0] as Reg,
        name: constants[name as usize],
    })
}

fn argument_block(count: i32, rest: &[Word]) -> Instr {
    let arguments = rest
        .iter()
        .take_while(|word| matches!(word.opcode, Opcode::ArgR | Opcode::ArgI))
        .count();
    match rest.get(arguments) {
        Some(&Word {
            opcode: Opcode::Call,
            values,
        }) if count == arguments as i32 => {
            let [dst, window, callee] = values.map(|value| value as Reg);
            Instr::Call {
                dst,
                window,
                callee,
                words: arguments as u32 + 2,
            }
        }
        _ => Instr::Invalid(Invalid::ArgumentBlock),
    }
}
