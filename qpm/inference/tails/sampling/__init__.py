"""The posterior by Hamiltonian moves of the parameters given the scales, within Gibbs sweeps of the scales."""
