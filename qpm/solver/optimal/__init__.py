"""The parts of optimal policy. `qpm.solver.policy` puts them together."""
