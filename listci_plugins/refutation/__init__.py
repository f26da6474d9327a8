"""Which statements to test, running them, the correction, and what follows from the result."""
