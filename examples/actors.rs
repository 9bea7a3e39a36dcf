//! A frame loop with a few hundred scripted actors: `cargo run --release --example actors`.
//!
//! The script is compiled once. Each actor is an instance of it, with its own globals, its own state
//! on the host's side, and a ration of fuel for each frame. So a script can be written as a plain
//! loop that spans many frames, and one that never yields costs the game no more than its ration.

use std::error::Error;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Instant;

use tierup::{Caller, Engine, Instance, Pause, Program, RunError, Source, Status, Vm};

const ACTORS: usize = 300;
const FOOD: usize = 2000;
const FRAMES: usize = 600;
const FUEL_PER_FRAME: u64 = 1000;

type Point = [f64; 2];

/// What the host knows of one actor.
struct Body {
    position: Point,
    food: Arc<Mutex<Vec<Point>>>,
}

impl Body {
    fn food(&self) -> MutexGuard<'_, Vec<Point>> {
        self.food.lock().expect("no actor panics")
    }

    fn distance(&self, [x, y]: Point) -> f64 {
        ((x - self.position[0]).powi(2) + (y - self.position[1]).powi(2)).sqrt()
    }
}

fn nearest_food(caller: &mut Caller<Body>) -> Option<Point> {
    let body = caller.state();
    body.food()
        .iter()
        .copied()
        .min_by(|&a, &b| body.distance(a).total_cmp(&body.distance(b)))
}

/// Moves toward `goal`, ends the actor's frame, and returns the distance that is left.
fn step(caller: &mut Caller<Body>, goal: Point, speed: f64) -> Result<f64, String> {
    if !(0.0..=5.0).contains(&speed) {
        return Err(format!("{speed} is too fast"));
    }
    caller.pause();
    let body = caller.state_mut();
    let share = speed / body.distance(goal);
    let toward = |axis: usize| body.position[axis] + (goal[axis] - body.position[axis]) * share;
    body.position = if share < 1.0 {
        [toward(0), toward(1)]
    } else {
        goal
    };
    Ok(body.distance(goal))
}

fn eat(caller: &mut Caller<Body>) -> bool {
    let body = caller.state();
    let mut food = body.food();
    food.iter()
        .position(|&place| place == body.position)
        .map(|at| food.swap_remove(at))
        .is_some()
}

struct Actor {
    script: Instance<Body>,
    task: &'static str,
    speed: f64,
}

impl Actor {
    fn new(
        program: &Program,
        number: usize,
        food: &Arc<Mutex<Vec<Point>>>,
    ) -> Result<Self, RunError> {
        let mut script = program.instantiate_with(Body {
            position: scatter(FOOD + number),
            food: Arc::clone(food),
        });
        script
            .register("nearest_food", nearest_food)
            .register("step", step)
            .register("eat", eat);
        // The main program sets up the globals, and gets no more fuel than anything else.
        if script.run_for(FUEL_PER_FRAME)? != Status::Halted {
            script.abandon();
        }
        // One actor never yields, and one cheats.
        let task = if number == 7 { "daydream" } else { "forage" };
        let speed = if number == 13 {
            99.0
        } else {
            1.0 + (number % 3) as f64
        };
        Ok(Self {
            script,
            task,
            speed,
        })
    }

    /// Goes on with the actor's task, or begins it again.
    fn update(&mut self) -> Result<Status, RunError> {
        if !self.script.is_paused() {
            self.script.begin_call(self.task, (self.speed,))?;
        }
        self.script.run_for(FUEL_PER_FRAME)
    }
}

fn scatter(seed: usize) -> Point {
    [(seed * 7919 % 1009) as f64, (seed * 104_729 % 1013) as f64]
}

fn main() -> Result<(), Box<dyn Error>> {
    let engine = Engine::builder().max_memory(1 << 20).max_depth(100).build();
    let program = engine.compile(Source::assembly(Vm::Mini, include_str!("actor.msa")))?;
    let food = Arc::new(Mutex::new((0..FOOD).map(scatter).collect()));
    let mut actors = (0..ACTORS)
        .map(|number| Actor::new(&program, number, &food))
        .collect::<Result<Vec<_>, _>>()?;

    let (started, mut overruns) = (Instant::now(), 0);
    for frame in 0..FRAMES {
        actors.retain_mut(|actor| {
            let status = actor
                .update()
                .inspect_err(|error| println!("frame {frame}: an actor is removed: {error}"));
            overruns += usize::from(status == Ok(Status::Paused(Pause::Fuel)));
            status.is_ok()
        });
    }
    let meals = actors
        .iter()
        .map(|actor| actor.script.global::<usize>("meals"))
        .sum::<Result<usize, _>>()?;
    println!(
        "{} actors ate {meals} of {FOOD} meals, and ran out of fuel {overruns} times",
        actors.len()
    );
    println!("{:.2?} a frame", started.elapsed() / FRAMES as u32);
    Ok(())
}
