//! Puts the `sbm-ooc` binary where maturin picks it up for the wheel.
//!
//! `SBM_OOC_BINARY` names one that is built already, as `backend/` arranges for pip. Without it, everything
//! is compiled a second time.

use std::path::PathBuf;
use std::process::Command;
use std::{env, error::Error, fs};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-env-changed=SBM_OOC_BINARY");
    println!("cargo::rerun-if-changed=../src");
    let (out, target) = (PathBuf::from(env::var("OUT_DIR")?), env::var("TARGET")?);
    let binary = match env::var("SBM_OOC_BINARY") {
        Ok(built) => built.into(),
        Err(_) => {
            let mut cargo = Command::new(env::var("CARGO")?);
            cargo.args([
                "build",
                "--release",
                "--manifest-path",
                "../Cargo.toml",
                "--bin",
                "sbm-ooc",
                "--target",
                &target,
            ]);
            // The outer build holds the lock on the usual folder.
            if !cargo
                .arg("--target-dir")
                .arg(out.join("build"))
                .env_remove("CARGO_ENCODED_RUSTFLAGS")
                .status()?
                .success()
            {
                return Err("the sbm-ooc binary did not build".into());
            }
            out.join("build").join(target).join("release/sbm-ooc")
        }
    };
    // The name of a wheel's folder of commands has the version in it.
    let scripts = out.join(concat!(
        "sbm_ooc-",
        env!("CARGO_PKG_VERSION"),
        ".data/scripts"
    ));
    fs::create_dir_all(&scripts)?;
    fs::copy(binary, scripts.join("sbm-ooc"))?;
    Ok(())
}
