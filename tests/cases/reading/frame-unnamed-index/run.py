import pandas as pd

import invert

df = pd.read_csv("data.csv")
df.index = pd.Timestamp("2025-06-14 08:00") + pd.to_timedelta(df.pop("Time (h)").to_numpy(), unit="h")
print(
    invert.fit(
        df,
        "column",
        fixed={"x": "30 cm", "c0": "100 mg/L"},
        free=["v", "DL"],
        units="cm,h",
        posterior=False,
        start="2025-06-14T08:00",
    ).summary()
)
