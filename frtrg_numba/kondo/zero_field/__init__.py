"""The paper's theory, which holds without a magnetic field."""
