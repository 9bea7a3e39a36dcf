//! Runs a program with a collection after every allocation, which frees at once any object that the VM
//! forgets to keep alive.

use tierup::diff::Observation;
use tierup::{Instance, Pause, Status, Tier};

use super::library::{load, settings, start};
use super::script::Script;

const SLICE: u64 = 2_000;

/// Each collection takes time in proportion to the heap. A run stops early once the collections times
/// the heap's bytes have passed this, and is compared as far as it got.
const MAX_WORK: u64 = 200 << 20;

/// Returns how often the collector ran.
pub fn check(script: &Script) -> Result<u64, String> {
    // Under stress each object takes more memory, so a memory limit would strike elsewhere.
    if script.comment("invalid").is_some() || script.text.contains(": memory") {
        return Ok(0);
    }
    let start_with = |tier, is_stressed| {
        let settings = settings(script)
            .max_memory(1 << 30)
            .tier(tier)
            .collector_stress(is_stressed);
        start(script, &load(settings, &script.path).unwrap())
    };
    let mut collections = 0;
    let tiers: &[Tier] = if script.language.vm().has_jit() {
        &[Tier::Interp, Tier::Jit]
    } else {
        &[Tier::Interp]
    };
    for &tier in tiers {
        let (mut calm, mut stressed) = (start_with(Tier::Interp, false), start_with(tier, true));
        let (expected, found) = loop {
            let statuses = (calm.run_for(SLICE), stressed.run_for(SLICE));
            let goes_on = matches!(
                statuses.0,
                Ok(Status::Paused(Pause::Fuel | Pause::Yield | Pause::Wait))
            );
            if !goes_on || statuses.0 != statuses.1 || work(&stressed) > MAX_WORK {
                break statuses;
            }
        };
        let (expected, found) = (
            Observation::of(&mut calm, expected),
            Observation::of(&mut stressed, found),
        );
        if found != expected {
            return Err(format!(
                "under collector stress, {tier:?} gave {found:?}, not {expected:?}"
            ));
        }
        collections += stressed.stats().collections;
    }
    Ok(collections)
}

fn work(instance: &Instance) -> u64 {
    let stats = instance.stats();
    stats.collections * stats.peak_memory as u64
}
