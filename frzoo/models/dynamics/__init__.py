"""How the prey change during a trial."""
