"""A cross-validated fit of a pandas data frame:  python examples/from-python.py

Needs pandas and pyarrow, and the clogitnet command on the PATH.
"""

import json
import shutil
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd


def cross_validate(frame: pd.DataFrame, *options: str) -> pd.DataFrame:
    """The coefficients at the one-standard-error lambda. A fault in the data or the options raises ValueError."""
    with tempfile.TemporaryDirectory() as folder:
        data, result = Path(folder, "data.parquet"), Path(folder, "result")
        frame.to_parquet(data, index=False)
        # `which` also finds npm's clogitnet.cmd on Windows.
        command = [shutil.which("clogitnet") or "clogitnet", "cv", data, *options, "--out", result, "--quiet"]
        run = subprocess.run(command, capture_output=True, encoding="utf-8")
        if run.returncode != 0:
            raise (ValueError if run.returncode == 2 else RuntimeError)(run.stderr.strip())
        for warning in json.loads((result / "model.json").read_bytes())["warnings"]:
            warnings.warn(warning, stacklevel=2)
        chosen = pd.read_parquet(result / "cv.parquet").query("is_1se")
        coefficients = pd.read_parquet(result / "coefficients.parquet")
        # A relaxed fit has rows for each gamma.
        keys = [key for key in ("step", "gamma") if key in coefficients]
        return coefficients.merge(chosen[keys])[["feature", "coefficient"]]


def made_up_study(sets: int = 1000, size: int = 4) -> pd.DataFrame:
    """Each set has one case. The true odds ratios are 2 for dose, 3 for smoking, and 1 for noise."""
    random = np.random.default_rng(1)
    rows = sets * size
    frame = pd.DataFrame({
        "set": np.arange(rows) // size,
        "dose": random.normal(size=rows),
        "smoker": pd.Categorical(random.choice(["no", "yes"], rows)),
        "noise": random.normal(size=rows),
    })
    risk = np.log(2) * frame["dose"] + np.log(3) * (frame["smoker"] == "yes") + random.gumbel(size=rows)
    return frame.assign(case=risk == risk.groupby(frame["set"]).transform("max"))


if __name__ == "__main__":
    study = made_up_study()
    found = cross_validate(study, "--set", "set", "--outcome", "case", "--unpenalized", "dose")
    print(found.assign(odds_ratio=np.exp(found["coefficient"])).to_string(index=False))
    try:
        cross_validate(study, "--set", "set", "--outcome", "cases")
    except ValueError as error:
        print(error)
