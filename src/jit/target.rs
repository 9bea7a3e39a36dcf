//! The machine that code is generated for, found once a process.

use std::sync::OnceLock;

use cranelift_codegen::ir::{
    self, ExtFuncData, ExternalName, FuncRef, Signature, UserExternalName,
};
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa, TargetFrontendConfig};
use cranelift_codegen::settings::{self, Configurable};
use target_lexicon::{PointerWidth, Triple};

use crate::runtime::stats::NotCompiled;

/// The host's instruction set. Its pointers are 64 bits wide.
pub(crate) struct Target {
    pub(super) isa: OwnedTargetIsa,
}

impl Target {
    pub(super) fn host() -> Result<&'static Self, NotCompiled> {
        static HOST: OnceLock<Result<Target, String>> = OnceLock::new();
        let host = HOST.get_or_init(Self::detect);
        host.as_ref()
            .map_err(|why| NotCompiled::UnsupportedHost(why.clone()))
    }

    fn detect() -> Result<Self, String> {
        if Triple::host().pointer_width() != Ok(PointerWidth::U64) {
            return Err("its pointers are not 64 bits wide".into());
        }
        let switch = |on| if on { "true" } else { "false" };
        let mut flags = settings::builder();
        for (name, value) in [
            ("opt_level", "speed"),
            ("enable_verifier", switch(cfg!(debug_assertions))),
            // The default strategy calls a function that cranelift-jit does not supply.
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
            // Tail calls need frame pointers, and profilers walk them.
            ("preserve_frame_pointers", "true"),
            ("unwind_info", "false"),
            // Tells where the loops are, so that they can be placed well.
            ("machine_code_cfg_info", "true"),
        ] {
            flags.set(name, value).map_err(|error| error.to_string())?;
        }
        let isa = cranelift_native::builder()?.finish(settings::Flags::new(flags));
        Ok(Self {
            isa: isa.map_err(|error| error.to_string())?,
        })
    }

    /// The calling convention of `extern "C"` functions.
    pub fn c_call_conv(&self) -> CallConv {
        self.isa.default_call_conv()
    }

    /// What `FunctionBuilder::finalize` asks for.
    pub fn frontend_config(&self) -> TargetFrontendConfig {
        self.isa.frontend_config()
    }

    /// Lets `caller` call the function at `index` in its own group directly.
    pub fn callee(caller: &mut ir::Function, index: u32, signature: Signature) -> FuncRef {
        let name = ExternalName::User(
            caller.declare_imported_user_function(UserExternalName::new(0, index)),
        );
        let signature = caller.import_signature(signature);
        caller.import_function(ExtFuncData {
            name,
            signature,
            colocated: true,
            patchable: false,
        })
    }
}
