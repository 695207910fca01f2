"""Write experiment.xlsx: a simulated grey-scale experiment, as a laboratory would keep it.

Twelve observers grade 24 pairs at each of eight centres, twice. They see as CIEDE2000 does, with
noise. There are two faults: observer 7 guesses, and pair 51 names green-01 in place of red-03.
"""

import tempfile

import numpy as np
import pandas as pd

from chromaudit.colorimetry import colour_difference
from chromaudit.loaders import load

rng = np.random.default_rng(3)
nm = np.arange(400, 701, 10)
bands = np.exp(-(((nm - np.array([[450], [540], [620]])) / 55) ** 2))
centres = {
    "grey": [18, 18, 18], "blue": [22, 3, 0], "red": [2, 0, 35], "green": [8, 28, 2],
    "yellow": [4, 50, 55], "purple": [20, 0, 18], "cyan": [30, 32, 4], "orange": [2, 18, 55],
}  # fmt: skip

spectra, pairs = {}, []
for centre, heights in centres.items():
    spectra[f"{centre}-STD"] = standard = 6 + heights @ bands
    for k in range(1, 25):
        change = rng.normal(0, 0.05, 3) @ bands + rng.normal(0, 0.05)
        spectra[f"{centre}-{k:02}"] = standard * np.exp(change * rng.uniform(0.5, 2))
        pairs.append([len(pairs) + 1, centre, f"{centre}-STD", f"{centre}-{k:02}"])
reflectance = pd.DataFrame(spectra, index=nm).T.rename_axis("Sample").round(3).reset_index()
grades = pd.DataFrame(pairs, columns=["Pair", "Centre", "Standard", "Batch"])
scale = pd.DataFrame({"Grade": np.arange(5, 0.9, -0.5)})
scale["dE"] = [0, 0.8, 1.7, 2.5, 3.4, 4.8, 6.8, 9.6, 13.6]

with tempfile.TemporaryDirectory() as folder:
    reflectance.to_csv(f"{folder}/spectra.csv", index=False)
    lab = load(grades, kind="colour-pairs", samples=f"{folder}/spectra.csv", white="D65/10")
seen = colour_difference(lab[["L1", "a1", "b1"]], lab[["L2", "a2", "b2"]])
for observer in range(1, 13):
    for session in (1, 2):
        dv = rng.permutation(seen) if observer == 7 else seen * rng.lognormal(0, 0.2, len(seen))
        grade = np.interp(dv, scale["dE"], scale["Grade"])
        grades[f"Obs{observer:02}_R{session}"] = np.round(2 * grade) / 2
grades.loc[50, "Batch"] = "green-01"

with pd.ExcelWriter("experiment.xlsx") as book:
    for name, sheet in {"Grades": grades, "Reflectance": reflectance, "GreyScale": scale}.items():
        sheet.to_excel(book, sheet_name=name, index=False)
