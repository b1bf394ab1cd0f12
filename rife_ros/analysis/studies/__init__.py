"""The paper's experiments, with our refinements beside its methods."""
