"""The words of our sentences that depend on the model, as when a parasitoid attacks hosts.

A sentence is a `string.Template`, such as "$Prey $eaten", and nothing of the user's is put in one.
"""

from dataclasses import dataclass
from string import Template


@dataclass(frozen=True)
class Vocabulary:
    """The word for each name that a template may use."""

    prey: str = "prey"
    one_prey: str = "prey"
    predator: str = "predator"
    predators: str = "predators"
    eaten: str = "eaten"
    eats: str = "eats"
    feeding_rate: str = "feeding rate"
    feeding_trials: str = "feeding trials"
    natural_loss: str = "natural loss"
    natural_mortality: str = "natural mortality"
    prey_lost: str = "prey lost"
    in_the_diet: str = "in the diet"

    def __call__(self, template: str) -> str:
        """Fill in a template. A name with a capital gets its word with one."""
        capitalised = {name.capitalize(): word.capitalize() for name, word in vars(self).items()}
        return Template(template).safe_substitute(vars(self) | capitalised)


PREDATION = Vocabulary()
PARASITISM = Vocabulary(
    prey="hosts",
    one_prey="host",
    predator="parasitoid",
    predators="parasitoids",
    eaten="parasitised",
    eats="attacks",
    feeding_rate="oviposition rate",
    feeding_trials="parasitism trials",
    prey_lost="hosts lost",
    in_the_diet="among those parasitised",
)
GROWING_PREY = Vocabulary(
    natural_loss="growth", natural_mortality="growth", prey_lost="net loss of prey"
)
