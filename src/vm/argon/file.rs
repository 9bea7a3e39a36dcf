//! `.arbin` files, as Argon's own compiler writes them. Reading one verifies it.
//!
//! After the magic and the version come a hash of the source, a register count, the sizes of the
//! constant buffer and the main code, those two, and an XXH64 of everything before it.

// A new opcode must stop the build wherever it needs a decision.
#![warn(
    clippy::wildcard_enum_match_arm,
    clippy::match_wildcard_for_single_variants
)]

use std::collections::HashMap;

use dashu_int::UBig;
use siphasher::sip::SipHasher24;
use xxhash_rust::xxh3::xxh3_64;
use xxhash_rust::xxh64::xxh64;

use super::dis::name_text;
use super::module::{Body, Fraction, Instruction, MAX_MAGNITUDE_BYTES, MAX_NESTING, Module};
use super::opcode::{MAX_OPERANDS, OperandForm};
use crate::asm::{FileKind, Reader, Writer};
use crate::runtime::diagnostic::LoadError;

/// The key of the SipHash that follows each name.
const NAME_KEY: [u8; 16] = 0xda13f58880a07a51f9936fe6ae917dda_u128.to_be_bytes();
const WORD: u64 = size_of::<u64>() as u64;

/// Slices of the constant buffer may overlap, and a body may be used many times, so a small file can
/// stand for a huge program. This much may be taken from the buffer, and so much more for each byte.
const BASE_EXPANSION: usize = 2 << 20;
const EXPANSION_PER_BYTE: usize = 16;

pub(super) fn read(bytes: &[u8]) -> Result<Module, LoadError> {
    let mut reader = Reader::open(FileKind::ARGON, bytes)?;
    reader.u64("the source's hash")?;
    reader.u8("the register count")?;
    let mut size = |field| {
        reader
            .u64(field)
            .map(|size| size.try_into().unwrap_or(usize::MAX))
    };
    let (constants, code) = (
        size("the size of the constants")?,
        size("the size of the code")?,
    );
    let (constants, code) = (
        reader.take(constants, "the constants")?,
        reader.take(code, "the code")?,
    );
    reader.u64("the checksum")?;
    if bytes
        .split_last_chunk()
        .is_none_or(|(body, &sum)| xxh64(body, 0) != u64::from_le_bytes(sum))
    {
        return Err(LoadError::new(
            "the checksum does not match: the file is damaged",
        ));
    }
    let allowance = BASE_EXPANSION + EXPANSION_PER_BYTE * bytes.len();
    let mut file_reader = FileReader {
        constants,
        allowance,
        depth: 0,
        ..FileReader::default()
    };
    file_reader
        .body(Body::default(), code)
        .map_err(LoadError::new)?;
    Ok(file_reader.module)
}

/// A stretch of the constant buffer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
struct Slice {
    offset: u64,
    length: u64,
}

/// The part of a body that is still to be read.
struct OperandReader<'a>(&'a [u8]);

impl OperandReader<'_> {
    fn take<const N: usize>(&mut self) -> Result<[u8; N], String> {
        let (&bytes, rest) = self.0.split_first_chunk().ok_or("an operand is cut off")?;
        self.0 = rest;
        Ok(bytes)
    }

    fn byte(&mut self) -> Result<u8, String> {
        self.take().map(u8::from_le_bytes)
    }

    fn word(&mut self) -> Result<u64, String> {
        self.take().map(u64::from_le_bytes)
    }

    fn length_first(&mut self) -> Result<Slice, String> {
        Ok(Slice {
            length: self.word()?,
            offset: self.word()?,
        })
    }

    fn offset_first(&mut self) -> Result<Slice, String> {
        Ok(Slice {
            offset: self.word()?,
            length: self.word()?,
        })
    }
}

#[derive(Default)]
struct FileReader<'a> {
    constants: &'a [u8],
    module: Module,
    texts: HashMap<Slice, u32>,
    numbers: HashMap<(Slice, Option<Slice>), u64>,
    /// How many more bytes may be taken from the constants.
    allowance: usize,
    depth: usize,
    /// Whether the error under way already says where it is.
    is_placed: bool,
}

impl<'a> FileReader<'a> {
    fn body(&mut self, mut body: Body, code: &'a [u8]) -> Result<u64, String> {
        let mut rest = OperandReader(code);
        while let Ok(opcode) = rest.byte() {
            let mut instruction = Instruction {
                opcode,
                operands: [0; MAX_OPERANDS],
                address: body.size,
                line: 0,
            };
            for (at, (form, _)) in instruction.operands_with_forms().enumerate() {
                instruction.operands[at] = self
                    .operand(form, &mut rest)
                    .map_err(|fault| self.place(&body, body.size, fault))?;
            }
            body.code.push(instruction);
            body.size = (code.len() - rest.0.len()) as u64;
        }
        resolve_jumps(&mut body).map_err(|address| {
            self.place(
                &body,
                address,
                "the jump lands inside an instruction".into(),
            )
        })?;
        Ok(self.module.add_body(body))
    }

    fn place(&mut self, body: &Body, address: u64, fault: String) -> String {
        if std::mem::replace(&mut self.is_placed, true) {
            return fault;
        }
        let function = body
            .name
            .map(|name| format!(" of {}", name_text(self.module.text(name))));
        format!("at pc {address}{}: {fault}", function.unwrap_or_default())
    }

    fn operand(&mut self, form: OperandForm, rest: &mut OperandReader<'a>) -> Result<u64, String> {
        Ok(match form {
            OperandForm::Register => rest.byte()?.into(),
            OperandForm::Flag => (rest.byte()? != 0).into(),
            OperandForm::Count | OperandForm::Target => rest.word()?,
            OperandForm::Text => self.text(rest.length_first()?)?.into(),
            OperandForm::Name => {
                let (name, _hash) = (rest.length_first()?, rest.word()?);
                self.text(name)?.into()
            }
            OperandForm::Number => {
                let (numerator, is_integer) = (rest.length_first()?, rest.byte()? != 0);
                self.number(
                    numerator,
                    if is_integer {
                        None
                    } else {
                        Some(rest.length_first()?)
                    },
                )?
            }
            OperandForm::Function => self.function(rest)?,
        })
    }

    fn function(&mut self, rest: &mut OperandReader<'a>) -> Result<u64, String> {
        let name = Some(self.text(rest.offset_first()?)?);
        let parameters = (0..rest.word()?)
            .map(|_| self.text(rest.offset_first()?))
            .collect::<Result<_, _>>()?;
        let code = self.slice(rest.offset_first()?)?;
        if self.depth == MAX_NESTING {
            return Err(format!("functions are nested more than {MAX_NESTING} deep"));
        }
        self.depth += 1;
        let number = self.body(
            Body {
                name,
                parameters,
                ..Body::default()
            },
            code,
        );
        self.depth -= 1;
        number
    }

    fn slice(&mut self, Slice { offset, length }: Slice) -> Result<&'a [u8], String> {
        let bytes = || {
            self.constants
                .get(offset.try_into().ok()?..)?
                .get(..length.try_into().ok()?)
        };
        let bytes = bytes()
            .ok_or_else(|| format!("{length} bytes at {offset} lie outside the constant buffer"))?;
        let too_large =
            "the program is far larger than its file, through bodies or constants that overlap";
        self.allowance = self.allowance.checked_sub(bytes.len()).ok_or(too_large)?;
        Ok(bytes)
    }

    fn text(&mut self, slice: Slice) -> Result<u32, String> {
        if !self.texts.contains_key(&slice) {
            let bytes = self.slice(slice)?;
            self.texts.insert(slice, self.module.intern(bytes));
        }
        Ok(self.texts[&slice])
    }

    fn number(&mut self, numerator: Slice, denominator: Option<Slice>) -> Result<u64, String> {
        let key = (numerator, denominator);
        if !self.numbers.contains_key(&key) {
            let numerator = self.magnitude(numerator)?;
            let denominator = denominator.map_or(Ok(UBig::ONE), |slice| self.magnitude(slice))?;
            if denominator.is_zero() {
                return Err("a number's denominator is zero".into());
            }
            self.numbers.insert(
                key,
                self.module
                    .numbers
                    .insert_full(Fraction {
                        numerator,
                        denominator,
                    })
                    .0 as u64,
            );
        }
        Ok(self.numbers[&key])
    }

    fn magnitude(&mut self, slice: Slice) -> Result<UBig, String> {
        let bytes = Some(self.slice(slice)?).filter(|bytes| bytes.len() <= MAX_MAGNITUDE_BYTES);
        bytes
            .map(UBig::from_be_bytes)
            .ok_or_else(|| format!("a number is longer than {MAX_MAGNITUDE_BYTES} bytes"))
    }
}

/// Turns offsets into instruction numbers, or gives the address of a jump that has none.
fn resolve_jumps(body: &mut Body) -> Result<(), u64> {
    for index in 0..body.code.len() {
        let Some(position) = body.code[index].target_position() else {
            continue;
        };
        let offset = body.code[index].operands[position].min(body.size);
        let target = body.code.partition_point(|other| other.address < offset);
        if body.address(target) != offset {
            return Err(body.address(index));
        }
        body.code[index].operands[position] = target as u64;
    }
    Ok(())
}

/// The bytes that [`write`] gives an instruction.
pub(super) fn encoded_size(instruction: &Instruction, module: &Module) -> u64 {
    let size = |(form, operand): (OperandForm, u64)| match form {
        OperandForm::Register | OperandForm::Flag => 1,
        OperandForm::Count | OperandForm::Target => WORD,
        OperandForm::Text => 2 * WORD,
        OperandForm::Name => 3 * WORD,
        OperandForm::Number if module.numbers[operand as usize].denominator.is_one() => {
            2 * WORD + 1
        }
        OperandForm::Number => 4 * WORD + 1,
        OperandForm::Function => {
            (5 + 2 * module.bodies[operand as usize].parameters.len() as u64) * WORD
        }
    };
    1 + instruction.operands_with_forms().map(size).sum::<u64>()
}

/// There is no source, so its hash is that of an empty one.
pub(super) fn write(module: &Module) -> Vec<u8> {
    let mut file_writer = FileWriter {
        module,
        constants: Vec::new(),
        placed: HashMap::new(),
    };
    let code = file_writer.body(module.main());
    let mut writer = Writer::new(FileKind::ARGON);
    writer.u64(xxh3_64(b""));
    writer.u8(1);
    writer.u64(file_writer.constants.len() as u64);
    writer.u64(code.len() as u64);
    writer.put(&file_writer.constants);
    writer.put(&code);
    let mut bytes = writer.finish();
    bytes.extend(xxh64(&bytes, 0).to_le_bytes());
    bytes
}

struct FileWriter<'a> {
    module: &'a Module,
    constants: Vec<u8>,
    /// Equal bytes are stored once.
    placed: HashMap<Vec<u8>, u64>,
}

fn put(code: &mut Vec<u8>, words: &[u64]) {
    code.extend(words.iter().flat_map(|word| word.to_le_bytes()));
}

impl FileWriter<'_> {
    fn body(&mut self, body: &Body) -> Vec<u8> {
        let sizes = body.code.iter().scan(0, |end, instruction| {
            *end += encoded_size(instruction, self.module);
            Some(*end)
        });
        // A file that was read may have spelt an integer as a fraction, which is longer.
        let addresses: Vec<_> = std::iter::once(0).chain(sizes).collect();
        let mut code = Vec::new();
        for instruction in &body.code {
            code.push(instruction.opcode);
            for (form, operand) in instruction.operands_with_forms() {
                let operand = if form == OperandForm::Target {
                    addresses[operand as usize]
                } else {
                    operand
                };
                self.operand(form, operand, &mut code);
            }
        }
        code
    }

    fn operand(&mut self, form: OperandForm, operand: u64, code: &mut Vec<u8>) {
        let module = self.module;
        match form {
            OperandForm::Register | OperandForm::Flag => code.push(operand as u8),
            OperandForm::Count | OperandForm::Target => put(code, &[operand]),
            OperandForm::Text => self.length_first(module.text(operand as u32), code),
            OperandForm::Name => {
                self.length_first(module.text(operand as u32), code);
                put(
                    code,
                    &[SipHasher24::new_with_key(&NAME_KEY).hash(module.text(operand as u32))],
                );
            }
            OperandForm::Number => {
                let Fraction {
                    numerator,
                    denominator,
                } = &module.numbers[operand as usize];
                self.length_first(&numerator.to_be_bytes(), code);
                code.push(denominator.is_one().into());
                if !denominator.is_one() {
                    self.length_first(&denominator.to_be_bytes(), code);
                }
            }
            OperandForm::Function => {
                let function = &module.bodies[operand as usize];
                self.offset_first(function.name.map_or(&[], |name| module.text(name)), code);
                put(code, &[function.parameters.len() as u64]);
                for &name in &function.parameters {
                    self.offset_first(module.text(name), code);
                }
                let body = self.body(function);
                self.offset_first(&body, code);
            }
        }
    }

    fn length_first(&mut self, bytes: &[u8], code: &mut Vec<u8>) {
        put(code, &[bytes.len() as u64, self.place(bytes)]);
    }

    fn offset_first(&mut self, bytes: &[u8], code: &mut Vec<u8>) {
        put(code, &[self.place(bytes), bytes.len() as u64]);
    }

    fn place(&mut self, bytes: &[u8]) -> u64 {
        *self.placed.entry(bytes.to_vec()).or_insert_with(|| {
            self.constants.extend_from_slice(bytes);
            (self.constants.len() - bytes.len()) as u64
        })
    }
}
