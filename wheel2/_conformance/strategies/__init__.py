"""The Hypothesis strategies that `wheel2.strategies` makes public."""
