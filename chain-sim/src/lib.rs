//! The parts of the `chain-sim` program.
