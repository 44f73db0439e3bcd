//! End-to-end tests, in one binary: real drivers, real plugins and real databases.

mod support;

mod applications;
mod cli;
mod control;
mod drivers;
mod examples;
mod languages;
mod manual;
mod mysql;
mod packages;
mod postgres;
mod projects;
mod recording;
mod reload;
mod sandbox;
mod shapes;
mod stubs;
mod stunts;
mod tables;
mod types;
mod upstream;
