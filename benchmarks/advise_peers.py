"""Fit AutoETS to each column of an array, save its forecasts, and print the seconds it took."""

import sys
import time

import numpy as np
from statsforecast.models import AutoETS

given, found, ahead = sys.argv[1:]
sales, model = np.load(given), AutoETS(season_length=52)
model.forecast(sales[:, 0].copy(), int(ahead))  # Whatever it compiles is not timed.
start = time.perf_counter()
forecasts = [model.forecast(item.copy(), int(ahead))["mean"] for item in sales.T]
print(time.perf_counter() - start)
np.save(found, np.transpose(forecasts))
