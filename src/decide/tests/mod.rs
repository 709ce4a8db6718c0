mod agent_runs;
mod approval;
mod guards;
mod history;
mod managed;
mod pacing;
mod simulation;
mod stored;
