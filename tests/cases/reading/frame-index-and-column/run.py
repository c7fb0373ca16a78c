import pandas as pd

import invert

df = pd.read_csv("data.csv")
df = df.set_index("Time (h)", drop=False)
print(
    invert.fit(
        df, "column", fixed={"x": "30 cm", "c0": "100 mg/L"}, free=["v", "DL"], units="cm,h", posterior=False
    ).summary()
)
