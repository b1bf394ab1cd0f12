"""Times the solvers against the paper's recipe."""
