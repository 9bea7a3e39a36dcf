//! The rules of the instructions that do more than move a value; those of calls are in `call.rs`. An
//! instruction that fails has changed nothing that the program can see.
//!
//! An instruction that allocates may collect first. So the loop that calls these holds no value from one
//! instruction to the next, and gives them none as an argument.

#![allow(unsafe_code)]

use dashu_ratio::RBig;

use super::builtins;
use super::image::Image;
use super::module::Fraction;
use super::number::compute;
use super::scope::Scope;
use super::state::{MAX_UNMADE_SCOPES, State, entry, malformed};
use super::value::{Closure, Id, Value, excerpt};
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::heap::OutOfMemory;
use crate::runtime::machine::Context;

impl State {
    #[inline(always)]
    pub fn load_identifier(&mut self, name: u32, image: &Image) -> Result<(), RunError> {
        self.accumulator = self
            .look_up(name)
            .map_or_else(|| builtin(name, image), Ok)?;
        Ok(())
    }

    #[inline(always)]
    pub fn new_scope(&mut self) -> Result<(), OutOfMemory> {
        if self.frame.unmade == MAX_UNMADE_SCOPES {
            self.make_scopes()?;
        }
        self.frame.unmade += 1;
        Ok(())
    }

    #[inline(always)]
    pub fn pop_scope(&mut self) -> Result<(), RunError> {
        if self.frame.unmade > 0 {
            self.frame.unmade -= 1;
        } else {
            self.frame.scope = self
                .frame
                .scope
                .ok_or_else(|| malformed("POP_SCOPE cannot leave the program's scope"))?
                .parent;
        }
        Ok(())
    }

    #[inline(never)]
    pub fn load_string(&mut self, to: u8, text: &[u8]) -> Result<(), OutOfMemory> {
        // SAFETY: the instruction has not taken any value out of `self` yet.
        unsafe { self.collect_if_due() };
        Value::string(&mut self.heap, text).map(|string| self.set_register(to, string))
    }

    #[inline(never)]
    pub fn load_number(
        &mut self,
        to: u8,
        number: u32,
        image: &Image,
        cx: &Context<'_>,
    ) -> Result<(), RunError> {
        let made = entry(&mut self.numbers, number, &self.heap)?;
        let value = match *made {
            Some(value) => value,
            None => {
                let Fraction {
                    numerator,
                    denominator,
                } = image.module.numbers[number as usize].clone();
                let bytes = size_of_val(numerator.as_words()) + size_of_val(denominator.as_words());
                let reduced = compute(cx, bytes, move || {
                    RBig::from_parts(numerator.into(), denominator)
                })?;
                *made.insert(Value::number(&mut self.heap, reduced)?)
            }
        };
        self.set_register(to, value);
        Ok(())
    }

    #[inline(never)]
    pub fn load_function(&mut self, body: u32) -> Result<(), OutOfMemory> {
        self.make_scopes()?;
        self.accumulator = Value::Closure(self.heap.alloc(Closure {
            body,
            scope: self.frame.scope,
            id: Id::default(),
        })?);
        Ok(())
    }

    #[inline(never)]
    fn make_scopes(&mut self) -> Result<(), OutOfMemory> {
        // SAFETY: the instruction has not taken any value out of `self` yet.
        unsafe { self.collect_if_due() };
        while self.frame.unmade > 0 {
            self.frame.scope = Some(Scope::new(&mut self.heap, self.frame.scope)?);
            self.frame.unmade -= 1;
        }
        Ok(())
    }

    #[inline(never)]
    pub fn declare(&mut self, name: u32, from: u8, image: &Image) -> Result<(), RunError> {
        self.make_scopes()?;
        let value = self.register(from);
        match self.frame.scope {
            Some(scope) if scope.get(name).is_none() => {
                Scope::bind(scope, name, value, &self.heap)?
            }
            None if self.global(name).is_none() => {
                *entry(&mut self.globals, name, &self.heap)? = Some(value)
            }
            _ => {
                let name = excerpt(image.module.text(name));
                return Err(malformed(format!(
                    "Identifier '{name}' has already been declared in the current scope"
                )));
            }
        }
        Ok(())
    }
}

#[inline(never)]
fn builtin(name: u32, image: &Image) -> Result<Value, RunError> {
    let name = image.module.text(name);
    builtins::global(name).ok_or_else(|| {
        RunError::new(
            ErrorKind::Name,
            format!("name '{}' is not defined", excerpt(name)),
        )
    })
}
