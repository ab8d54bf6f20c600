"""The rate at which one predator eats."""
