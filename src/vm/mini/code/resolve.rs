//! From a verified module to [`Code`]: constants become values, and names and jumps become indexes.

use std::cell::Cell;

use foldhash::HashMap;

use super::instr::{Arith, Compare, FunctionId, Instr, Invalid, Named, Operand, Pc, Variables};
use super::loaded::{Code, Function};
use crate::runtime::diagnostic::LoadError;
use crate::vm::mini::bytecode::{self, Constant, MAIN, Opcode, Reg, Role, Verified, Word, words};
use crate::vm::mini::value::{Binding, MAX_BINDINGS, Names, Strings, Value};

impl Code {
    pub fn new(source: Verified) -> Result<Self, LoadError> {
        let all = &source.module().functions;
        let function_ids: HashMap<_, _> = all
            .iter()
            .map(|function| function.name.clone())
            .zip(0..=u16::MAX)
            .collect();
        let mut resolver = Resolver {
            strings: Strings::default(),
            callees: Vec::new(),
            resolved: HashMap::default(),
            instrs: Vec::with_capacity(all.iter().map(|function| function.code.len() + 1).sum()),
            function_ids: &function_ids,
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
        Ok(Self {
            main: function_ids[MAIN],
            source,
            instrs,
            functions,
            function_ids,
            callees,
            _strings: strings,
        })
    }
}

struct Resolver<'a> {
    strings: Strings,
    callees: Vec<String>,
    /// For each interned name of `callees`, its index and what it calls.
    resolved: HashMap<u64, (u32, Named)>,
    instrs: Vec<Instr>,
    function_ids: &'a HashMap<String, FunctionId>,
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
            Constant::String(text) => self.strings.intern(text),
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
                name: self.strings.intern(&parameter.name),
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
        parameters
            .iter()
            .for_each(|&binding| names.bind(bound, names.id(binding)));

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
        let captures = words
            .iter()
            .any(|word| matches!(word.opcode, Opcode::Locals | Opcode::FuncRef));
        let scoped = captures || source.name == MAIN || names.words() > 1;
        Ok(Function {
            id: self.function_ids[&source.name],
            entry,
            end: self.instrs.len() as Pc,
            size,
            fresh,
            parameters: parameters.len(),
            scoped,
            shown: names
                .all()
                .iter()
                .filter(|_| scoped)
                .map(|binding| binding.reg)
                .collect(),
            names,
            parameter_names,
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
        let assign = |src| {
            let binding = binding(word, body.constants).map_or(0, |binding| body.names.id(binding));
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
            O::Assign => assign(b),
            O::Name => assign(a),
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
        let &mut (name, target) = self.resolved.entry(name.bits()).or_insert_with(|| {
            let text = name
                .string()
                .map(|name| name.text().to_owned())
                .unwrap_or_default();
            let target = Named::resolve(&text, self.function_ids);
            self.callees.push(text);
            (self.callees.len() as u32 - 1, target)
        });
        Instr::CallNamed {
            window,
            name,
            target,
        }
    }
}

fn binding(word: Word, constants: &[Value]) -> Option<Binding> {
    let name = match word.opcode {
        Opcode::Name => word.values[1],
        Opcode::Assign => word.values[2],
        _ => return None,
    };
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
