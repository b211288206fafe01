"""The code of the first release's results.md."""

from sklearn.linear_model import LinearRegression
from skdrift import Result, ScanIdentifier
from skdrift.datasets import make_drift

data = make_drift(random_state=0)
model = LinearRegression().fit(data.X_train, data.y_train)
finder = ScanIdentifier(model, random_state=0).fit(data.X_calibration, data.y_calibration)
result = finder.scan(data.X_batch, data.y_batch).result_
print(result)

finding = result.findings[0]
in_region = finding.region.contains(data.X_test)
frame = result.to_frame()  # or to_frame("polars")

import matplotlib.pyplot as plt

result.plot().figure_.savefig("errors.png")

figure, axes = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
result.plot("distributions", finding=0, ax=axes[0])
result.plot("map", X=data.X_batch, ax=axes[1])
result.plot("null", ax=axes[2])

result.to_html("report.html")  # with no path, it returns the page

result.to_json("result.json")  # with no path, it returns the text
loaded = Result.from_json("result.json")  # a path, an open file or the text
assert loaded == result
assert (loaded.findings[0].region.contains(data.X_test) == in_region).all()
