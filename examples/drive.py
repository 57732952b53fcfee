import json, subprocess
import pandas as pd

def run(elasticity):
    setting = f"load.electric.elasticity.self={elasticity}"
    command = ["elastihub", "run", "responsive", "--set", setting, "--json", "--no-figures", "--out", "result"]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)

print(pd.json_normalize([run(value) for value in (-0.2, -0.4)])[["hub_cost", "loads.electric.payment"]])
print(pd.read_csv("result/timeseries.csv")[["hour", "load.electric.demand", "load.electric.price"]])
