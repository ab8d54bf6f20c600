"""From a density to draws that have passed their checks."""
