//! Machine code and the memory that holds it.
//!
//! Each group gets a mapping of its own, sized to fit. Its functions are then always within reach
//! of each other's short calls, and its pages are returned when it is dropped.

#![allow(unsafe_code)]

use std::fmt::Write;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::{CompiledCode, Context};
use cranelift_jit::{ArenaMemoryProvider, JITBuilder, JITModule};
use cranelift_module::{FuncId, Linkage, Module, ModuleReloc, default_libcall_names};

use super::{Function, Position, Target};
use crate::runtime::stats::{Listing, NotCompiled};

/// The unit in which code memory is counted.
pub(super) const PAGE_BYTES: usize = 4096;

/// The unit in which the processor fetches instructions.
const LINE_BYTES: usize = 64;

/// Room after each call for the jump that some architectures need to reach a far target.
const VENEER_BYTES: usize = 32;

/// What a call takes beyond the frame that Cranelift reports: return address and frame pointer.
const LINKAGE_BYTES: usize = 16;

/// The executable functions of one group.
pub(super) struct Code {
    symbols: Vec<Symbol>,
    frame_bytes: usize,
    pages: usize,
    _memory: Memory,
}

/// Where one function lies in memory.
pub(super) struct Symbol {
    /// What profilers call it.
    pub name: String,
    pub address: usize,
    pub bytes: usize,
}

impl Code {
    /// Compiles and links `functions`, unless they need more than `free_pages`.
    pub fn new(
        target: &Target,
        vm: &str,
        functions: Vec<Function>,
        free_pages: usize,
        mut listing: Option<&mut Listing>,
    ) -> Result<Self, NotCompiled> {
        let units = functions
            .into_iter()
            .map(|function| Unlinked::compile(target, function, listing.as_deref_mut()));
        let units = units.collect::<Result<Vec<_>, _>>()?;
        let pages = units
            .iter()
            .map(Unlinked::room)
            .sum::<usize>()
            .div_ceil(PAGE_BYTES);
        if pages > free_pages {
            return Err(NotCompiled::CodeLimit);
        }
        let mut memory = Memory::reserve(target, pages)?;
        let symbols = link(memory.module(), vm, &units)?;
        let frame_bytes = units.iter().map(Unlinked::frame_bytes).max().unwrap_or(0);
        Ok(Self {
            symbols,
            frame_bytes,
            pages,
            _memory: memory,
        })
    }

    /// The functions, in the order of their group.
    pub fn symbols(&self) -> &[Symbol] {
        &self.symbols
    }

    pub fn frame_bytes(&self) -> usize {
        self.frame_bytes
    }

    pub fn pages(&self) -> usize {
        self.pages
    }
}

/// A function that is compiled but has no address yet.
struct Unlinked {
    position: Position,
    context: Context,
    code: CompiledCode,
}

impl Unlinked {
    fn compile(
        target: &Target,
        function: Function,
        listing: Option<&mut Listing>,
    ) -> Result<Self, NotCompiled> {
        let Function { position, ir } = function;
        let mut context = Context::for_function(ir);
        context.set_disasm(listing.is_some());
        let compiled = context.compile(&*target.isa, &mut ControlPlane::default());
        compiled.map_err(|error| failed(format!("{:?}", error.inner)))?;
        let code = context
            .take_compiled_code()
            .ok_or_else(|| failed("Cranelift produced no code"))?;
        if let Some(listing) = listing {
            let _ = write!(listing.ir, "; {position}\n{}", context.func.display());
            let _ = write!(
                listing.machine_code,
                "; {position}\n{}",
                code.vcode.as_deref().unwrap_or_default()
            );
        }
        Ok(Self {
            position,
            context,
            code,
        })
    }

    fn room(&self) -> usize {
        let bytes = self.code.code_buffer().len() + self.code.buffer.relocs().len() * VENEER_BYTES;
        bytes.next_multiple_of(LINE_BYTES) + LINE_BYTES
    }

    /// How far into a line the function should start. Cranelift does not align loops, and a short loop
    /// that straddles two lines can take twice as long. So the whole function is shifted instead.
    fn padding(&self) -> usize {
        let CompiledCode {
            bb_starts,
            bb_edges,
            buffer,
            ..
        } = &self.code;
        let end_of = |block: u32| {
            bb_starts
                .iter()
                .copied()
                .filter(|&start| start > block)
                .min()
        };
        let back_edges = bb_edges
            .iter()
            .filter(|&&(from, to)| (to..to + LINE_BYTES as u32 * 2).contains(&from));
        let loops: Vec<_> = back_edges
            .filter_map(|&(from, to)| Some(to as usize..end_of(from)? as usize))
            .collect();
        let waste = |padding: &usize| -> usize {
            let spills_over = |code: &&Range<usize>| {
                ((code.start + padding) % LINE_BYTES + code.len()).div_ceil(LINE_BYTES)
                    > code.len().div_ceil(LINE_BYTES)
            };
            // The shorter the loop, the more an extra line costs it.
            loops
                .iter()
                .filter(spills_over)
                .map(|code| PAGE_BYTES / code.len())
                .sum()
        };
        // A whole line stands for no shift, since the arena cannot place an empty filler.
        let paddings = (1..=LINE_BYTES).rev().step_by(buffer.alignment as usize);
        paddings.min_by_key(waste).unwrap_or(LINE_BYTES)
    }

    fn frame_bytes(&self) -> usize {
        LINKAGE_BYTES
            + self
                .code
                .buffer
                .frame_layout()
                .map_or(0, |frame| frame.frame_to_fp_offset as usize)
    }
}

/// Copies `units` into the module and makes them executable. A fresh module numbers its functions
/// from zero, so a function's index in the group is also the name by which the others call it.
fn link(module: &mut JITModule, vm: &str, units: &[Unlinked]) -> Result<Vec<Symbol>, NotCompiled> {
    let mut declared: Vec<(String, FuncId)> = Vec::new();
    for unit in units {
        // Under `perf record` the module writes a map of its own, so it must know the same names.
        let mut name = format!("{vm} {}", unit.position).replace(char::is_control, " ");
        if module.get_name(&name).is_some() {
            name += &format!(" #{}", declared.len());
        }
        let id = module
            .declare_function(&name, Linkage::Local, &unit.context.func.signature)
            .map_err(failed)?;
        declared.push((name, id));
    }
    for (unit @ Unlinked { context, code, .. }, &(_, id)) in units.iter().zip(&declared) {
        // The arena places one function right after another, so padding is a function that nobody calls.
        let filler = module
            .declare_anonymous_function(&context.func.signature)
            .map_err(failed)?;
        module
            .define_function_bytes(
                filler,
                LINE_BYTES as u64,
                &[0; LINE_BYTES][..unit.padding()],
                &[],
            )
            .map_err(failed)?;
        let relocs = code.buffer.relocs().iter();
        let relocs: Vec<_> = relocs
            .map(|reloc| ModuleReloc::from_mach_reloc(reloc, &context.func, id))
            .collect();
        module
            .define_function_bytes(
                id,
                code.buffer.alignment.into(),
                code.code_buffer(),
                &relocs,
            )
            .map_err(failed)?;
    }
    module.finalize_definitions().map_err(failed)?;
    let symbol = |(unit, (name, id)): (&Unlinked, (String, FuncId))| Symbol {
        name,
        address: module.get_finalized_function(id).expose_provenance(),
        bytes: unit.code.code_buffer().len(),
    };
    Ok(units.iter().zip(declared).map(symbol).collect())
}

/// Frees a module's pages, which `JITModule` itself leaks. The mutex only makes the module `Sync`.
struct Memory(Option<Mutex<JITModule>>);

impl Memory {
    fn reserve(target: &Target, pages: usize) -> Result<Self, NotCompiled> {
        // The arena rounds up to whole pages each time it grows, so it is given address space to spare.
        let arena =
            ArenaMemoryProvider::new_with_size(2 * (pages + 1) * PAGE_BYTES).map_err(failed)?;
        let mut builder = JITBuilder::with_isa(target.isa.clone(), default_libcall_names());
        builder.memory_provider(Box::new(arena));
        Ok(Self(Some(Mutex::new(JITModule::new(builder)))))
    }

    fn module(&mut self) -> &mut JITModule {
        let module = self.0.as_mut().expect("the module is only taken on drop");
        module.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        if let Some(module) = self.0.take() {
            // SAFETY: code is entered only through `Region::entry`, whose callers hold the region,
            // and so this memory, until the call returns.
            unsafe {
                module
                    .into_inner()
                    .unwrap_or_else(PoisonError::into_inner)
                    .free_memory()
            }
        }
    }
}

pub(super) fn failed(cause: impl ToString) -> NotCompiled {
    NotCompiled::Failed(cause.to_string())
}
