//! The flags that name a run on a bus.

use crate::bus::{self, Access, Address};
use crate::error::{Error, Result};
use crate::monitor::Strategy;
use crate::run::Setup;
use clap::Args;
use std::path::PathBuf;
use std::sync::Arc;

#[derive(Args, Default)]
#[command(next_help_heading = "Monitors on several hosts")]
pub struct Bus {
    /// The NATS server of the run, as nats://HOST:PORT or tls://HOST:PORT; DECMON_BUS_SECRET gives a token or USER:PASSWORD
    #[arg(long = "bus", value_name = "URL", requires = "run")]
    pub url: Option<String>,
    /// The name of the run
    #[arg(long, value_name = "NAME", requires = "url")]
    run: Option<String>,
    /// A NATS credentials file
    #[arg(long, value_name = "FILE", requires = "url")]
    bus_credentials: Option<PathBuf>,
    /// The certificate of the authority that signed the server's
    #[arg(long, value_name = "FILE", requires = "url")]
    bus_ca: Option<PathBuf>,
    /// A certificate to show to the server
    #[arg(long, value_name = "FILE", requires_all = ["url", "bus_key"])]
    bus_cert: Option<PathBuf>,
    /// The key of that certificate
    #[arg(long, value_name = "FILE", requires = "bus_cert")]
    bus_key: Option<PathBuf>,
}

impl Bus {
    pub fn address(&self) -> Result<Option<Address>> {
        let access = Access {
            secret: std::env::var("DECMON_BUS_SECRET").ok().filter(|secret| !secret.is_empty()),
            credentials: self.bus_credentials.clone(),
            authority: self.bus_ca.clone(),
            identity: self.bus_cert.clone().zip(self.bus_key.clone()),
        };
        self.url.as_ref().zip(self.run.as_ref()).map(|(url, run)| Address::new(url, run, access)).transpose()
    }

    /// Gives a run its strategy, and has it observe the bus if there is one.
    pub fn apply(&self, setup: &mut Setup, strategy: Option<Strategy>) -> Result<()> {
        let address = self.address()?;
        setup.strategy = strategy.unwrap_or(if address.is_some() { Strategy::Hub } else { Strategy::Paper });
        let Some(address) = address else { return Ok(()) };
        if let Some(folder) = &setup.logs.named {
            let error = Error::new(format!("an observer reads no logs, so {} would not be read", folder.display()));
            return Err(error.help("give the folder to `decmon node`, or leave out --bus"));
        }
        setup.bus = Some(Arc::new(move |setup| bus::observe(&address, setup)));
        Ok(())
    }
}
