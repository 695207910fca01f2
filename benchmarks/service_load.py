"""Fifty submissions at once to a loopback server, while another client asks for a job's status.

Run: python benchmarks/service_load.py
"""

import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import numpy as np
from common import machine, target, uniform_pairs

from chromaudit.audit import audit

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from serving import Server

JOBS, PAIRS, IDLE_REQUESTS = 50, 1000, 200


def ask(url: str, pipe) -> None:
    """In a process of its own, so that the submitting threads do not hold up its clock."""
    with httpx.Client(trust_env=False) as client:

        def seconds() -> float:
            time.sleep(0.02)
            start = time.perf_counter()
            client.get(url).raise_for_status()
            return time.perf_counter() - start

        pipe.send([seconds() for _ in range(IDLE_REQUESTS)])
        loaded = []
        while not pipe.poll():
            loaded.append(seconds())
        pipe.send(loaded)


def main() -> int:
    tables = [uniform_pairs(PAIRS, seed) for seed in range(JOBS)]
    texts = [table.to_csv(index=False) for table in tables]
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        watched = server.url + server.run("audits", texts[0])["url"]
        ours, theirs = multiprocessing.Pipe()
        spawn = multiprocessing.get_context("spawn")
        spawn.Process(target=ask, args=(watched, theirs), daemon=True).start()
        idle, start = ours.recv(), time.perf_counter()
        with ThreadPoolExecutor(JOBS) as pool:
            urls = list(pool.map(lambda text: server.submit("audits", text), texts))
        jobs = [server.when(url, "done", "failed") for url in urls]
        seconds = time.perf_counter() - start
        ours.send(None)
        loaded = ours.recv()
    expected = [audit(table).summary for table in tables]
    right = sum(
        job["status"] == "done" and all(job["summary"][k] == own[k] for k in ("step2", "cleaned"))
        for job, own in zip(jobs, expected, strict=True)
    )
    print(f"{JOBS} audits of {PAIRS:,} simulated pairs, with reports: {seconds:.0f} s; {machine()}")
    met = [target(f"{right} of {JOBS} equal the library's result", right == JOBS)]
    usual = np.median(idle)
    print(
        f"Idle status requests take {1000 * usual:.1f} ms; the slowest under load "
        f"{1000 * max(loaded):.0f} ms"
    )
    for share in (50, 95, 99):
        ratio = np.percentile(loaded, share) / usual
        met.append(
            target(f"{share}% take at most {ratio:.1f} times the idle median (10)", ratio <= 10)
        )
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
