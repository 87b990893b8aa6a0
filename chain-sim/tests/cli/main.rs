//! The program as its users meet it: arguments and files in, text and an exit status out.

mod analyze;
mod bench;
mod blocktest;
mod builder;
mod chain;
mod demo;
mod fetch;
mod fixtures;
mod generate;
mod genesis;
mod lenient;
mod limits;
mod mine;
mod published;
mod replay;
mod run;
mod support;
mod t8n;
mod traces;
mod unreadable;
mod usage;
mod validate;
