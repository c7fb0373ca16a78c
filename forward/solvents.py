"""The common chlorinated solvents and their products, by the names that laboratories give them."""

import re
from typing import NamedTuple


class Compound(NamedTuple):
    name: str
    isomer: str  # empty if the name does not say
    molar_mass: float


_ETHENE = r"(?:ethene?|ethyl[eè]ne?)"
_KNOWN = {
    "PCE": (165.83, rf"pce|perc?|(?:tetra|per)chloro?{_ETHENE}"),
    "TCE": (131.39, rf"tce|tri|trichloro?{_ETHENE}"),
    "DCE": (96.94, rf"dce|dichloro?{_ETHENE}"),
    "VC": (62.50, rf"vc|vinylchloride?|chloro?{_ETHENE}"),
    "ethene": (28.05, rf"eth|{_ETHENE}"),
    "TCA": (133.40, r"tca|trichloro?ethane?"),
    "DCA": (98.96, r"dca|dichloro?ethane?"),
    "chloroethane": (64.51, r"ca|chloro?ethane?|ethylchloride"),
}


def compound(label: str) -> Compound | None:
    """
    >>> compound("cis-1,2-Dichloroethene") == compound("cDCE")
    True
    """
    plain = re.sub(r"[\W_]|total", "", re.sub(r"\(.*?\)", "", label).casefold())
    for name, (molar_mass, spellings) in _KNOWN.items():
        if found := re.fullmatch(rf"(\d*)(cis|trans|c|t)??(\d*)(?:{spellings})(cis|trans)?(\d*)", plain):
            side, places = (found[2] or found[4] or "")[:1], found[1] + found[3] + found[5]
            return Compound(name, side or places, molar_mass)
    return None
