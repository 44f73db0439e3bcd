//! Turns the bytes of a file into code that is ready to be instantiated.

use super::file_checks;
use super::host_state::Environment;
use super::output::PluginLog;
use super::sandbox::{Linked, Sandbox};
use super::script::ScriptFiles;
use crate::text;
use crate::toolchain::interpreter::Interpreter;
use std::sync::Arc;

/// One version of one plugin.
pub(super) struct Program {
    pub sandbox: Arc<Sandbox>,
    pub linked: Linked,
    pub environment: Arc<Environment>,
}

impl Program {
    pub(super) async fn new(
        sandbox: &Arc<Sandbox>,
        name: &str,
        bytes: Arc<[u8]>,
        files: Arc<dyn ScriptFiles>,
    ) -> Result<Self, String> {
        let limits = sandbox.limits();
        if bytes.len() > limits.plugin_size {
            return Err(format!(
                "the file has {} bytes, over the limit of {}; build it for release, or raise \
                 --max-plugin-size",
                bytes.len(),
                text::size(limits.plugin_size)
            ));
        }
        let (linked, script) = match Interpreter::for_file(name) {
            Some(interpreter) => {
                file_checks::script(&bytes)?;
                (sandbox.interpreter(interpreter).await?, Some(files))
            }
            None => (sandbox.component(bytes).await?, None),
        };
        let name: Arc<str> = name.into();
        let log = Arc::new(PluginLog::new(name.clone(), limits.log_rate));
        let environment = Arc::new(Environment {
            options: sandbox.options.clone(),
            name,
            script,
            log,
            warned: Default::default(),
        });
        Ok(Self { sandbox: sandbox.clone(), linked, environment })
    }
}
