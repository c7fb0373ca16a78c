"""The usual names of columns. They are evidence beside the cells: a name that is not here costs at most a question."""

import re
import unicodedata
from functools import lru_cache

PORE_VOLUMES = r"pvs?|(number of |no of )?pore vol(ume)?s?|v/v[0p]"
TIME_UNITS = r"(day|tage?|hour|hr|min(uten?)?|sec(ond)?|year|week|stunden?)s?"
# Words that tell where a time or a length is counted from, or what kind it is, and so hide no unit.
PLAIN_WORDS = frozenset(
    """a after along at axis base below bottom center centerline centre centreline column coord coordinate cum
    cumulative day depth dist distance downgradient downstream elapsed end exp extent flow from gradient ground in
    inj injection inlet lateral left lower max measured min obs observed of point position post probe release right
    run sample sampling screen since soil source start surface t table test the time to top total tracer transverse
    travel upper water well x y z zero""".split()  # noqa: SIM905
)

# The ends of a range, which is never more than a doubt unless the rest of the two headers agrees.
OPENS = "from|start|begin|beginning|min|minimum|top|upper|left|von|anfang|beginn|oben|de|desde|van|da|début|inicio"
CLOSES = "to|end|stop|finish|max|maximum|bottom|bot|base|lower|right|bis|ende|unten|à|a|hasta|tot|fin"

_SCREEN_TOP = r"((screen|filter|z) (top|from)|top( of)?( screen| filter)?|tos)"
_SCREEN_BOTTOM = r"((screen|filter|z) (bot(tom)?|base|to)|(bot(tom)?|base)( of)?( screen| filter)?|bos)"

# Patterns for whole names, in lower case with blanks for punctuation.
_ROLES = {
    "t": r"t|(elapsed |sampl(e|ing) |run |clock )?times?( elapsed| of day| since .*| after .*)?|elapsed|clock"
    r"|zeit|uhrzeit|temps|tiempo|tempo|tijd|.*(day fraction|fraction of (a |the )?day).*"
    rf"|{PORE_VOLUMES}|{TIME_UNITS}",
    "date": r"(sampl(e|ing) |collection |excel |serial )?date( ?/? ?time| and time| sampled| collected)?"
    r"|time ?stamp|datum|fecha|serial",
    "x": r"x|x ?(coord|pos)\w*|distance( .*)?|dist|position",
    "y": r"y|y ?(coord|pos)\w*|lateral( \w+)?|transverse( \w+)?|offset",
    "z": r"z|z ?(coord|pos)\w*|height( above .*)?",
    "depth": r"(sampl(e|ing) |probe |screen |soil )?depth( below .*)?|tiefe",
    "east": r"e|(utm )?east(ings?)?( utm)?|utm ?[ex]|[ex] utm|rechtswert",
    "north": r"n|(utm )?north(ings?)?( utm)?|utm ?[ny]|[ny] utm|hochwert",
    "degrees": r"lat(itude)?|lon(g|gitude)?",
    "z_top": rf"(depth (to |of )?)?{_SCREEN_TOP}( depth)?( bgs)?",
    "z_bottom": rf"(depth (to |of )?)?{_SCREEN_BOTTOM}( depth)?( bgs)?",
    "elevation_top": rf"elev\w* (of )?{_SCREEN_TOP}( elev\w*)?|{_SCREEN_TOP}( elev\w*)+",
    "elevation_bottom": rf"elev\w* (of )?{_SCREEN_BOTTOM}( elev\w*)?|{_SCREEN_BOTTOM}( elev\w*)+",
    "water_table": r"(water table|groundwater|water level|gw)( elev\w*)+|water table",
    "water_table_depth": r"(dtw|depth to (ground)?water( table)?|water table depth)( bgs)?",
    "v": r"v|u|(pore |pore water |seepage |interstitial )?velocity",
    "flow_rate": r"(measured |pump(ing)? |volumetric )?(flow( ?rate)?|discharge|pump(ing)? rate)"
    r"|durchfluss|d[eé]bit|caudal",
    "head": r"h|psi|ψ|pf|(pressure |matric |suction )?head|(matric |soil |water )?(suction|tension|potential)",
    "c": r"c|value|obs(erved)?|measured|result( value| measure value)?|c ?/ ?c ?[0o]|c rel|(.* )?(conc|konz)\w*( .*)?",
    "K": r"k|k ?h|k unsat|(unsaturated )?(hydraulic )?conductivity|h ?m|mass transfer( coeff\w*)?|flux( [xz])?",
    "sigma": r"sigma|σ|sd|std|st ?dev|std dev|standard deviation|uncertainty|(c|conc\w*) (sd|std|sigma|err|error)",
    "well": r"(monitoring |sys )?(well|probe|port|sensor|piezometer|location|loc|station|site)( "
    "?(id|name|no|number|code))?",
    "censored": r"(is )?(censored|non ?detect(ed)?|not detected|nd|bdl)( flag)?",
    "detected": r"(is )?detect(ed|ion)?( flag| y/n)?",
    "above": r"above( range)?|over ?range|saturated",
    "flag": r"(lab(oratory)? |result |data |interpreted |validator )?(flags?|qual(ifier)?s?|q)( code)?|remark code",
    "volume": r"(cum(ulative)? |total |eluted |elution |effluent |outflow )?vol(ume)?( eluted| pumped)?",
    "fraction": r"(fraction|tube|vial)( no| nr| number)?",
    "limit": r"lod|loq|mdl|m?rl|dl value|(method |reporting )?(detection|reporting|quantitation|result) limit",
    "dilution": r"dil(ution)?( fac(tor)?)?|df|verdünnung(sfaktor)?",
    "unit": r"(result |conc\w* )?units?",
    "constituent": r"(constituent|analyte|param(eter)?|chemical|characteristic|compound|species|substance|solute"
    r"|tracer|ion)( name)?|cas( rn| no| number)?",
}


@lru_cache(maxsize=4096)
def key_of(text: str) -> str:
    """The words of a name, in lower case."""
    words = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", unicodedata.normalize("NFKC", text))
    return " ".join(re.sub(r"[^\w/]|_", " ", words.casefold()).split())


@lru_cache(maxsize=4096)
def role_of(name: str) -> str | None:
    key = key_of(name)
    return next((role for role, pattern in reversed(_ROLES.items()) if re.fullmatch(pattern, key)), None)
