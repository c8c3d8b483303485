"""A month of Greensboro weather, with the future unknown. ``python month.py [DAYS]`` draws month.png."""

import sys

import ehnet

days = int(sys.argv[1]) if sys.argv[1:] else 30
month = ehnet.load("solar-day").replace(
    {
        "name": "Greensboro in June",
        "time": {"block": "1 s", "duration": f"{days} days"},
        "harvest.start": "1989-06-01 00:00",
        "battery.capacity": "1 Wh",
        "control": {"information": "causal", "forecast": "cautious", "replan": "6 h", "horizon": "3 days"},
    }
)
result = ehnet.run(month)
print(result)
result.plot("month.png")
