"""What a column's name says about its role."""

import re
import unicodedata
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from itertools import pairwise

from frzoo.trials.means import REPLICATES, SD, SE
from frzoo.trials.units import ARENA_SIZE, ARENA_UNIT, unit_named

OUTCOMES = ("eaten", "remaining")
COUNTS = ("offered", *OUTCOMES)
ROLES = (*COUNTS, "predators", "duration")
# By the reader's option, the role of the column that it names.
OPTIONS = {role: role for role in (*ROLES, REPLICATES, ARENA_SIZE)} | {"se": SE, "sd": SD}


class Match(IntEnum):
    """How well a name fits a role."""

    NONE = 0
    WEAK = 1  # "prey", "time": only the values can tell
    LIKELY = 2  # a telling word beside an unknown one, as in "aphids eaten"
    STRONG = 3


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


@dataclass(frozen=True)
class _Vocabulary:
    telling: frozenset[str]
    weak: frozenset[str]
    filler: frozenset[str]


_COUNTING = _words("n no nr nb num number numbers of count counts total amount individuals ind the")
_ARENAS = _words("arena dish trial tank cage vial container plant leaf replicate")
_PREY = _COUNTING | _ARENAS | _words("prey preys items host hosts resource at in per")
_PREDATORS = _words("predator predators pred preds consumer consumers parasitoid parasitoids")
_INDIVIDUALS = _PREDATORS | _words(
    "ind individual capita animal female grazer wasp fish crab larva"
)
TIME_UNITS = _words(
    "h hr hrs hour hours d day days min mins minute minutes s sec secs second seconds"
)

_VOCABULARY = {
    "offered": _Vocabulary(
        _words("offered density densities dens initial init n0 provided supplied available")
        | _words("introduced presented stocked starting ninitial nstart administered deployed"),
        _words("prey preys n start total given added host hosts abundance before"),
        _PREY | _words("start abundance"),
    ),
    "eaten": _Vocabulary(
        _words("eaten killed kills consumed consumption ne na attacked predated preyed captured")
        | _words("parasitised parasitized"),
        _words("dead lost missing kill eat removed deaths"),
        _PREY | _words("upon"),
    ),
    "remaining": _Vocabulary(
        _words(
            "remaining remain remained alive left surviving survived survivors uneaten nfinal nend"
        ),
        _words("final end live living surv recovered nt nf after"),
        _PREY | _words("final end live density over"),
    ),
    "predators": _Vocabulary(
        _words("predators preds consumers parasitoids npred npreds p0"),
        _PREDATORS | _words("p np"),
        _COUNTING | _ARENAS | _words("density dens abundance per in initial at start added"),
    ),
    "duration": _Vocabulary(
        _words("duration elapsed exposure hours hrs days minutes mins seconds"),
        _words("time t tt"),
        TIME_UNITS
        | _words("time trial experiment experimental exp total of in feeding foraging the")
        | _words("incubation grazing predation assay test run period"),
    ),
}
ABOUT_COUNTS = frozenset().union(
    *(words for role in COUNTS for words in vars(_VOCABULARY[role]).values())
)
SHARES = _words(
    "% proportion prop percent percentage pct fraction frac share rate ratio probability relative"
)
MEANS = _words("mean means avg average median")
ERRORS = _words("± se sem sd std stdev stddev stderr standard error deviation variance var ci")
STATISTICS = MEANS | ERRORS
MEASURES = _words("mass weight length width depth volume area temperature temp time date oxygen ph")
# Words that make a column about something other than the count or the duration itself.
_OTHER = (
    SHARES
    | STATISTICS
    | MEASURES
    | _words("per log ln sqrt scaled cumulative expected predicted fitted max min id name code")
    | _words("species type stage instar sex age size class level group treatment")
    | _words("not non un partially partly partial half")
    | _words("control controls handling starvation starved acclimation since before light")
)
_CONTAINERS = _ARENAS | _words("jar beaker aquarium bottle well pot microcosm mesocosm enclosure")
# Words that say what a column of numbers is, if it is not a count of predators.
_COVARIATES = (
    _OTHER - _words("per control controls not non un")
    | _CONTAINERS
    | _words("shelf obs moult molt clutch gen cam camera wk")
    | _words("rep repl replicates block run batch round series set row column order index plot")
    | _words("site lake pond population strain line clone family genotype generation origin")
    | _words("year month week season observer sample study curve source experiment exp table")
    | _words("individual subject animal salinity humidity rh lux photoperiod dose concentration")
    | _words("conc complexity habitat turbidity flow speed height diameter hunger fasting unit")
    | _words("unnamed flag")
)
_UNITS = TIME_UNITS | _words(
    "mm cm m mg g kg ml l μl litre liter cm2 m2 cm3 m3 c celsius ppt psu ppm"
)
_DROPPING = _words(
    "exclude excluded exclusion omit omitted discard discarded drop invalid outlier"
) | _words("bad fail failed reject rejected")
_KEEPING = _words("include included keep use valid usable ok")
_YES, _NO = _words("yes y true 1 x"), _words("no n false 0")
# Long enough not to turn up inside other words, so that "preyeaten" can be taken apart.
_GLUED = re.compile(
    r"(uneaten|eaten|killed|consumed|offered|density|initial|remaining|alive|predators|predator"
    r"|preyed|preys|prey|numbers|number|duration|elapsed|hours)"
)
# "Ndead" and "numlost", whose second words are too short to look for anywhere.
_COUNTED = re.compile(r"\b(n|no|nb|num)(dead|lost|left|missing|removed|surv\w*|live)\b")
_REPLICATE = re.compile(
    r"(?:(?:replicates?|replication|repl|rep|r|x|y|v|trial|run|arena|assay|dish) ?)?\d+"
)


def _as_divisor(found: re.Match[str]) -> str:
    """Turn "d-1" into "per d". In "rep-1" the number is no exponent."""
    return f" per {found[1]}" if found[1] in TIME_UNITS | _INDIVIDUALS else found[0]


@lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """Split a name into lower-case words, whatever its case and spacing."""
    text = unicodedata.normalize("NFKC", name)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[a-z]{3})(?=[A-Z])", " ", text).casefold()
    text = re.sub(r"\b([np])[_ .(]*0\b", r"\g<1>0", text.replace("+/-", "±").replace("#", " n "))
    text = re.sub(r"\bn[_.]([eatf])$", r"n\1", text)
    text = re.sub(r"\bs\.([ed])\b\.?(m\b)?", r"s\1\2", text).replace("/", " per ")
    text = re.sub(r"\b([a-z]+) ?\^?[-−]1\b", _as_divisor, text)
    text = re.sub(r"\bdaily\b", "per day", re.sub(r"\bhourly\b", "per hour", text))
    text = re.sub(r"\bstd?[ ._]*(dev|err)\b", r"std\1", text)
    text = _COUNTED.sub(r"\1 \2", text)
    return tuple(re.findall(r"[^\W_]+|[%±]", _GLUED.sub(r" \1 ", text)))


def _raw_match(words: frozenset[str], role: str) -> Match:
    vocabulary = _VOCABULARY[role]
    extra = words - vocabulary.telling - vocabulary.weak - vocabulary.filler
    if "per" in words and not words & _ARENAS:
        return Match.NONE
    if words & vocabulary.telling:
        # "Hours starved" and the like abound, so a duration or a predator allows no unknown word.
        lenient = role not in ("duration", "predators") and not extra & _OTHER
        return Match.STRONG if not extra else Match.LIKELY if lenient else Match.NONE
    if role == "remaining" and "final" in words and not extra & _OTHER:
        return Match.LIKELY  # "final algae", as beside "initial algae"
    if extra or not words & vocabulary.weak:
        return Match.NONE
    # "Number of prey", "predator count" and "time (h)" say more than their weak word alone.
    if role == "duration":
        qualified = words & vocabulary.filler - {"time", "of", "day", "hour", "in"}
        return Match.STRONG if qualified else Match.WEAK
    if role == "predators":
        # "Predator no." may as well number the individuals.
        counted = (
            words & _words("n num count counts density dens abundance of added start")
            and words & _PREDATORS
        )
        return Match.STRONG if counted else Match.WEAK
    return Match.WEAK


def role_of(name: str) -> tuple[str, Match]:
    """Return the role that a name suggests, and how firmly."""
    words = frozenset(words_of(name))
    if words >= {"time", "day"}:
        return "", Match.NONE
    matches = {role: _raw_match(words, role) for role in ROLES}
    if words & _PREDATORS:
        # "Predator density" and "predators alive" count no prey; "eaten by predator" does.
        matches["offered"] = matches["remaining"] = Match.NONE
    if words & {"final", "end"} and matches["remaining"]:
        matches["offered"] = Match.NONE
        matches["remaining"] = max(matches["remaining"], Match.LIKELY)
    if words & {"initial", "start", "starting"} and matches["offered"]:
        matches["remaining"] = Match.NONE
    # The outcome's word decides in "density eaten", and "eaten in 24 hours" is no duration.
    for role in OUTCOMES:
        if matches[role] >= Match.LIKELY:
            return role, matches[role]
    role = max(matches, key=lambda role: matches[role])
    return (role if matches[role] else ""), matches[role]


def replicate_role(name: str) -> str | None:
    """Return "eaten" or "remaining" if the name is that of one of several replicates."""
    text = " ".join(words_of(name))
    if _REPLICATE.fullmatch(text) or re.fullmatch(r"(replicates?|rep) [a-z]|replicates", text):
        return "eaten"
    stem = re.fullmatch(r"(.*?\D) ?(?:(?:replicate|rep) ?)?\d+", text)
    role, match = role_of(stem[1]) if stem else ("", Match.NONE)
    return role if role in OUTCOMES and match == Match.STRONG else None


def mentions(name: str, words: frozenset[str]) -> bool:
    """Tell whether a name holds any of the words."""
    return not words.isdisjoint(words_of(name))


def is_statistic(name: str, kind: frozenset[str] = STATISTICS) -> bool:
    """Tell whether a name is a mean or an error (`kind`) of the outcome, and not of body size."""
    outcome = _VOCABULARY["eaten"].telling | _VOCABULARY["remaining"].telling
    bare = set(words_of(name)) <= STATISTICS | _PREY | {"dev", "err", "st", "95", "%"}
    return mentions(name, kind) and (bare or mentions(name, outcome))


def is_summary(name: str, kind: frozenset[str]) -> bool:
    """Tell whether a name is such a statistic of the count itself, and not of a share or a rate."""
    words = set(words_of(name))
    per_arena = "per" not in words or words & _ARENAS
    ours = is_statistic(name, kind) or (words & kind and words & _words("dead lost final"))
    return bool(ours and per_arena and not words & (SHARES - {"%"} if "ci" in words else SHARES))


def error_kind(name: str) -> str | None:
    """Return the column, `SE` or `SD`, whose kind of error a name plainly states."""
    words = set(words_of(name))
    standard = bool(words & _words("standard std st"))
    is_se = words & _words("se sem stderr") or (standard and words & {"error", "err"})
    is_sd = words & _words("sd stdev stddev") or (standard and words & {"deviation", "dev"})
    return None if bool(is_se) == bool(is_sd) else SE if is_se else SD


def counts_trials(name: str) -> bool:
    """Tell whether a name may be that of the number of trials behind a mean."""
    words = set(words_of(name)) - _words("no nr num number of the total")
    plural = _words("replicates replications reps trials repetitions samples")
    return words in ({"n"}, {"sample", "size"}, {"n", "rep"}, {"nrep"}, {"nreps"}) or (
        bool(words & plural) and words <= plural | {"n"}
    )


def role_of_mean(name: str) -> str:
    """Return "remaining" if a name speaks of the prey that are left, and else "eaten"."""
    survivors = mentions(name, _VOCABULARY["remaining"].telling | {"final", "survival"})
    return "remaining" if survivors else "eaten"


def is_share(name: str) -> bool:
    """Tell whether a name is a proportion or a rate."""
    return mentions(name, SHARES | {"per"})


def is_percentage(name: str) -> bool:
    """Tell whether a name is that of a share of 100. In "95% CI" the sign is not."""
    return "ci" not in words_of(name) and mentions(name, _words("% percent percentage pct cent"))


def is_proportion(name: str) -> bool:
    """Tell whether a name is that of a share of the prey."""
    return is_percentage(name) or mentions(name, SHARES - _words("% rate ratio relative"))


def is_rate(name: str) -> bool:
    """Tell whether a name calls itself a rate or a ratio."""
    return mentions(name, _words("rate ratio"))


def is_rate_of_prey(name: str) -> bool:
    """Tell whether a name is of those "rates" that often are shares."""
    return mentions(name, _words("parasitism mortality survival predation ratio"))


def _divisors(name: str) -> list[str]:
    return [second for first, second in pairwise(words_of(name)) if first == "per"]


def per_predator(name: str) -> str | None:
    """Return the word after "per" that is no time, space, mass or arena, as "fish" is not."""
    others = _UNITS | _CONTAINERS | MEASURES | _PREY | _words("cent week unit flask patch sample")
    return next((x for x in _divisors(name) if x not in others and not x[0].isdigit()), None)


def names_an_individual(word: str) -> bool:
    """Tell whether a word surely stands for one predator."""
    return word in _INDIVIDUALS


def is_per_space(name: str) -> bool:
    """Tell whether a name is that of a density per unit of area or volume."""
    return any(unit_named(word, ARENA_UNIT) for word in _divisors(name.replace("^", "")))


def subject_of(name: str) -> frozenset[str]:
    """Return the words that say what is counted, such as "leaf" in "leaf_consumed"."""
    return frozenset(words_of(name)) - (ABOUT_COUNTS - _ARENAS) - _words("out")


def names_an_arena(name: str) -> bool:
    """Tell whether a name may be that of a label for each arena."""
    return mentions(name, _CONTAINERS | {"id"})


def is_covariate(name: str) -> bool:
    """Tell whether a name says that its column is something else than a count of predators."""
    words = frozenset(words_of(name))
    if "per" in words:  # as in "crabs per tank"
        words = frozenset(words_of(name)[: words_of(name).index("per")])
    if is_a_count(name):
        words -= _words("individual animal")
    if words & (_DROPPING | _KEEPING):
        return True
    if words == {"group", "size"}:
        return False
    # A letter in front is the initial of a genus, and one behind is a unit.
    if _UNITS.intersection(words_of(name)[1:] or words) and "per" not in words_of(name):
        return True
    if words & _PREDATORS:
        return bool(words & _COVARIATES - _CONTAINERS) or role_of(name)[0] in OUTCOMES
    of_prey = words & _words("prey preys host hosts original") or words <= ABOUT_COUNTS
    numbered = re.fullmatch(r"(n|e|ne|na|nt)_?\d+", name, re.IGNORECASE)
    known = role_of(name)[0] in (*OUTCOMES, "duration")
    return bool(words & _COVARIATES or of_prey or numbered or known)


def is_a_count(name: str) -> bool:
    """Tell whether a name speaks of how many there were of something."""
    return mentions(name, _words("n num number count density dens abundance per"))


def says_exclude(name: str, cell: str) -> bool:
    """Tell whether a cell under this name asks for its row to be left out."""
    words, said = set(words_of(name)), set(words_of(cell))
    if words & _DROPPING:
        return bool(said) and not said & (_NO | _KEEPING | {"none"})
    if words & _KEEPING and words <= _KEEPING | _words("in for analysis data trial row is"):
        return bool(said) and said <= _NO | _DROPPING
    return bool(said & _DROPPING - {"drop"}) and len(said) < 8 and "not" not in said


def is_running_total(name: str) -> bool:
    """Tell whether a name is that of the prey eaten so far."""
    rest = [word for word in words_of(name) if word not in ("cumulative", "cum", "cumul")]
    return len(rest) < len(words_of(name)) and role_of(" ".join(rest))[0] == "eaten"


def is_about_predators(name: str) -> bool:
    """Tell whether a name speaks of the predator."""
    return mentions(name, _PREDATORS)
