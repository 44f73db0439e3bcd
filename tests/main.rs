//! End-to-end tests, in one binary: real drivers, real plugins and real databases.

mod support;

mod applications;
mod cli;
mod control;
mod drivers;
mod examples;
mod languages;
mod literals;
mod manual;
mod mysql;
mod packages;
#[cfg(feature = "page")]
mod page;
mod postgres;
mod projects;
mod recording;
mod reload;
mod sandbox;
mod schemas;
mod shapes;
mod stubs;
mod stunts;
mod tables;
mod types;
mod upstream;
