"""What follows from a verdict: explanations, repairs, and the impact on an estimate."""
