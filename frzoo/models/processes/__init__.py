"""A response, dynamics and an observation, joined."""
