//! A loaded program.

use super::image::Image;
use super::interp::Interpreter;
use super::module::Module;

pub(super) struct Program {
    pub image: Image,
    pub interpreter: Interpreter,
}

impl Program {
    pub fn new(module: Module) -> Self {
        let image = Image::new(module);
        Self {
            interpreter: Interpreter::new(&image),
            image,
        }
    }
}
