"""How well a fit to the first part of a real curve predicts the rest, by the band of a new measurement.

A pulse is cut where it has fallen to 40% of its peak, and a step where it has made 80% of its rise. The rivals were
built on every second curve, and checked on the others. The score is the band's width plus 40 times any miss, over the
range, so that a needlessly wide band loses too.
"""

import numpy as np
import pandas as pd

import invert
from tests.benchmarks import measured


def cut(c):
    """The number of rows that are fitted."""
    change = np.abs(pd.Series(c).rolling(3, center=True, min_periods=1).median().to_numpy() - np.median(c[:3]))
    peak, end = change.argmax(), np.median(change[-3:])
    if end < 0.4 * change[peak]:
        return peak + int(np.argmax(change[peak:] < 0.4 * change[peak])) + 1
    return int(np.argmax(change > 0.8 * end)) + 1


def curves():
    for name, keys in measured.jobs().items():
        data = pd.read_csv(keys["data"])
        if data.shape[1] == 2 and data.columns[0].lower().startswith("t") and not name.startswith("dilution"):
            yield name, keys | {"data": data.iloc[:: -(-len(data) // 400)]}


def trial(keys):
    """Empty if too few rows lie on either side of the cut."""
    t, c = keys["data"].to_numpy(float).T
    if (count := cut(c)) < len(keys["free"]) + 5 or len(c) - count < 4:
        return {}
    later, found = np.unique(np.linspace(count, len(c) - 1, 40).astype(int)), {}
    table = invert.predict(invert.fit(**keys | {"data": keys["data"].iloc[:count]}), t=t[later], draws=400).table
    for name, prefix in (("named", ""), ("overall", "overall_")):
        low, high = table[f"{prefix}new_lower"], table[f"{prefix}new_upper"]
        miss = np.maximum(low - c[later], 0) + np.maximum(c[later] - high, 0)
        found |= {name: np.mean(miss == 0), f"{name} score": np.mean(high - low + 40 * miss) / np.ptp(c)}
    return found


def main(pool):
    if not (fits := dict(curves())):
        return
    table = pd.DataFrame(list(pool.map(trial, fits.values())), index=list(fits))
    table["built"] = np.arange(len(table)) % 2 == 0
    table = table.dropna()
    print("\n| Curves | Named model alone: held, score | Overall: held, score |\n|---|---|---|")
    for name, rows in (("built on", table[table["built"]]), ("checked on", table[~table["built"]]), ("all", table)):
        cells = (
            f"{rows[key].mean():.1%}, {np.exp(np.log(rows[f'{key} score']).mean()):.3f}" for key in ("named", "overall")
        )
        print(f"| {name}, {len(rows)} | {' | '.join(cells)} |")
    print("The worst:", ", ".join(f"{name} {share:.0%}" for name, share in table["overall"].nsmallest(5).items()))
