"""The words of column names, and which of them together have a meaning."""

from enum import Enum, auto


class Meaning(Enum):
    TIME = auto()
    USAGE = auto()
    """Miles, tenure and the like: the time, unless another column has a clock's name."""
    CENSORED_TIME = auto()
    ENTRY = auto()
    LAST_INSPECTED = auto()
    LEFT = auto()
    RIGHT = auto()
    START = auto()
    END = auto()
    STATUS = auto()
    OUTCOME = auto()
    """Such as `relapse` or `alive`: the status, unless something else may be."""
    MODE = auto()
    LEFT_CENSORED = auto()
    COUNT = auto()
    FAILURE_COUNT = auto()
    REMOVED = auto()
    FAILURES = auto()
    """A bare plural, which heads either counts or a list of times. So does the next."""
    SUSPENSIONS = auto()
    AT_RISK = auto()
    TESTED = auto()


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


GLUE = _set("of the to at in on or and per until till is has was by for since")
CLOCK = _set("""time times duration durations lifetime lifetimes life lives lifespan futime ttf tbf tte
    hours hrs days weeks week wks months years yrs minutes mins seconds secs cycles kilocycles kcycles
    megacycles nf""")
USAGE = _set("""miles mileage km kms kilometers kilometres distance odometer revolutions revs megarevs
    actuations operations landings shots tenure""")
PERIODS = _set("t x age ages hour day month year cycle period interval survival followup")
"""Times, if nothing else is."""
_UNITS = _set("h hr d wk mo yr y min sec s ms k thousand thousands million millions")
TIMES = CLOCK | USAGE | PERIODS | _UNITS

FAILED = _set("event failed failure fail dead death died deceased observed uncensored")
CENSORED = _set("censored suspended suspension susp runout unfailed")
# Data sets use these for either: in MASS::gehan, cens = 1 is an observed relapse.
EITHER = _set("cens censor censoring censorship cnsr")
SURVIVED = _set("alive survived surviving running")
_ENDPOINTS = _set("relapse relapsed recurrence progression churn churned broken breakdown rupture fracture")
_STUDIED = _set("""survival surv overall os pfs dfs rfs efs dss free remission follow up fu followup obs
    observation total final vital unit item patient subject component test study""")
_LIVED = _set("""operating operation operational run running service elapsed between usage use used fatigue
    flight engine healing recovery shelf exact actual number no num n count inspection readout f""")
_FAILURES = _set("failures fails deaths events")
_SUSPENSIONS = _set("suspensions survivors runouts censorings")
_REMOVED = _set("removed removal removals withdrawn withdrawal withdrawals lost")
_COUNT = _set("count counts frequency frequencies freq quantity qty weights multiplicity cnt nobs")
_MAY_COUNT = _set("""weight wt wts w f total amount reps replicates repeats ties copies occurrences units
    items parts pieces pcs devices specimens cases patients subjects individuals anzahl cantidad effectif""")
NUMBER_WORDS = _set("n no num nr number numbers")
_THINGS = _set("""unit units item items part parts device devices component components specimen specimens
    sample samples patient patients subject subjects case cases observations obs state group row""")
ENTRY_WORDS = _set("entry enter entered truncation truncated trunc trun ltrunc tl")
_LOW = _set("left lower low lo l lb xl min")
_HIGH = _set("right upper high hi u ub xr max")
_BOUND = _set("bound bounds limit endpoint end censoring") | TIMES | FAILED
_START = _set("start begin beginning from")
_END = _set("end stop exit finish")
_ONSET = _set("initial enrol enrolment enrollment install delay")
_INSPECTION = _set("inspected inspection inspect readout")
_INSPECTED = _INSPECTION | _set("check checked visit seen good ok negative")
DATE_WORDS = _set("date dates dt datetime timestamp dob")
REMAINING = SURVIVED | _set("survivors remaining unfailed")
"""As counts, these are seldom units that left."""
BEFORE = _set("prior previous before purchase bought delivery arrival baseline")
NOT_UNITS = _set("""id serial kg mass body birth wbc platelet platelets cd blood node nodes tumor tumors
    children""")
OF_A_UNIT = BEFORE | _set("""prev past visits admissions hospitalizations hospitalisations episodes attacks
    relapses recurrences pregnancies births siblings treatments therapies drugs medications doses lesions
    metastases comorbidities symptoms transfusions arrests convictions repairs overhauls services starts
    owners logins purchases orders calls complaints claims""")
"""What one unit has a number of."""
NEGATIONS = _set("not non no never without free absent")
TRANSFORMS = _set("log ln lg sqrt logit zscore standardized standardised centered centred")
LIMITS = _set("lod loq lloq mdl dl detection quantitation quantification")
ANALYSED = _set("conc concentration concentrations ppb ppm titer titre") | LIMITS
"""Words of a laboratory's measurements, which are censored below rather than above."""
COVARIATES = NOT_UNITS | _set("""index rownames name sex gender male female race group grp arm treatment
    treat trt rx drug dose lot batch site center centre plant line machine model supplier vendor manufacturer
    operator material design location region country side eye stage grade age temp temperature celsius kelvin
    voltage volts kv stress load pressure humidity speed rpm hz current size height length width thickness
    diameter bmi score cost price cell cells warranty smoking marital log ln sqrt ward hospital clinic
    department city town district county school cohort ethnicity education occupation diagnosis histology
    brand factory shift colour color species strain diet alloy lubricant""")
"""A name with one of these words describes the unit, and not what became of it."""
LABELS = _set("unit item part device specimen sample patient subject case pair litter rank order no")

STATUS = _set("status state delta fustat") | FAILED | CENSORED | EITHER
_FLAG = _set("indicator ind flag code type occurred right not non f s c") | _STUDIED
_TALLY = _COUNT | NUMBER_WORDS
_GONE = CENSORED | EITHER | _SUSPENSIONS

# The first row that fits: one word from each of the sets that are needed, and others only as allowed.
GRAMMAR: list[tuple[Meaning, list[frozenset[str]], frozenset[str]]] = [
    (Meaning.AT_RISK, [_set("risk exposed")], _TALLY | _THINGS),
    (Meaning.AT_RISK, [_set("entering entered enter start beginning"), _TALLY], _THINGS | _set("interval")),
    (Meaning.TESTED, [_set("inspected tested examined")], _TALLY | _THINGS),
    (Meaning.ENTRY, [ENTRY_WORDS], TIMES | _set("left late delayed study point")),
    (Meaning.LEFT_CENSORED, [_set("left"), CENSORED | EITHER], _set("indicator ind flag")),
    (Meaning.LAST_INSPECTED, [_set("last previous prev"), _INSPECTED], TIMES | _set("known")),
    (Meaning.CENSORED_TIME, [_GONE, CLOCK | USAGE | _set("t age ages")], _UNITS | _set("right")),
    (Meaning.REMOVED, [_REMOVED], _TALLY | _THINGS | _set("progressive r i follow up followup")),
    (Meaning.REMOVED, [_GONE | SURVIVED, _TALLY], _THINGS | _set("right")),
    (Meaning.FAILURE_COUNT, [FAILED | _FAILURES, _TALLY], _THINGS),
    (Meaning.FAILURES, [_FAILURES], _THINGS),
    (Meaning.SUSPENSIONS, [_SUSPENSIONS], _THINGS),
    (Meaning.COUNT, [_COUNT], _THINGS | NUMBER_WORDS),
    (
        Meaning.COUNT,
        [NUMBER_WORDS, _set("units items parts devices specimens patients cases state")],
        _THINGS,
    ),
    (Meaning.MODE, [_set("mode cause reason mechanism")], FAILED | _REMOVED | _set("code")),
    (Meaning.STATUS, [STATUS], _FLAG | _ENDPOINTS | SURVIVED | _set("units")),
    (Meaning.OUTCOME, [_ENDPOINTS | SURVIVED | _set("e")], _FLAG),
    (Meaning.LEFT, [_LOW - _UNITS], _BOUND),
    (Meaning.RIGHT, [_HIGH], _BOUND),
    (Meaning.RIGHT, [_set("first"), FAILED | _set("positive bad")], _INSPECTED),
    (Meaning.START, [_START], TIMES | _STUDIED),
    (Meaning.END, [_END], TIMES | _STUDIED | _set("state")),
    (
        Meaning.TIME,
        [CLOCK],
        (TIMES - {"age", "ages"}) | FAILED | _FAILURES | _GONE | _REMOVED | _ENDPOINTS | _STUDIED | _LIVED,
    ),
    (Meaning.TIME, [_set("t age ages"), FAILED | _REMOVED], TIMES),
    (Meaning.TIME, [_set("cycle"), _TALLY], frozenset()),
    (Meaning.USAGE, [USAGE], TIMES | FAILED | _GONE | _REMOVED | _STUDIED | _LIVED | _set("driven")),
]
WHOLE = {
    "t": Meaning.TIME,
    "t 0": Meaning.START,
    "event at": Meaning.TIME,
    "to": Meaning.END,
    "r": Meaning.REMOVED,
    "ri": Meaning.REMOVED,
    "r i": Meaning.REMOVED,
    "survival": Meaning.USAGE,
    "followup": Meaning.USAGE,
    "follow up": Meaning.USAGE,
    "failure type": Meaning.MODE,
    "risk": None,
    "exposed": None,
}
SUFFIXES = {"in": "start", "out": "end", "to": "end", "r": "right"}
"""As in `time in` and `timeR`."""
HINTS = {
    "time": CLOCK | USAGE,
    "status": STATUS | SURVIVED | _ENDPOINTS | _REMOVED | _set("outcome result mode cause reason condition"),
    "count": _TALLY | _FAILURES | _MAY_COUNT,
    "removed": _REMOVED | _SUSPENSIONS | {"remaining"},
    "earlier": ENTRY_WORDS | _START | _INSPECTION | _ONSET | _set("left lower"),
    "later": _END | _GONE | _set("right upper"),
    "ended": _END | FAILED | _GONE | _REMOVED | _ENDPOINTS | _set("last to fu off returned return replaced"),
}
KNOWN = frozenset().union(*(word for _, needed, rest in GRAMMAR for word in (*needed, rest)), DATE_WORDS)
