"""How long the stepper takes to reach a far block or outage."""

import re
import subprocess

from measuring import EHNET, in_turns, process, seconds


def main() -> None:
    # This run has no outage before its fourth interval.
    run = ["causal", "--run", "0", "--set", "time.blocks_per_interval=20000000"]

    def stepper(command: str) -> str:
        return subprocess.run([*EHNET, "step", *run], input=command, capture_output=True, text=True, check=True).stdout

    whole, goto, until = in_turns(
        lambda: process(*EHNET, "run", *run).seconds,
        lambda: seconds(lambda: stepper("goto 99999999")),
        lambda: seconds(lambda: stepper("until outage")),
        rounds=3,
    )
    reached = re.findall(r"\(block (\d+)\)", stepper("until outage"))[-1]
    print(f"ehnet run takes {whole:.1f} s for 100 million blocks. goto the last: {goto / whole:.2f}× that.")
    print(f"until outage, which ends at block {int(reached):,}: {until / whole:.2f}×.")
