"""Run independent jobs in local processes or on a Dask cluster, keeping each as it ends."""

import json
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import joblib

from frzoo.files import write_text

# Takes no arguments, and returns plain JSON data.
type Job = Callable[[], Any]


def _keyed(key: str, job: Job) -> tuple[str, Any]:
    return key, job()


def _on_cluster(jobs: Mapping[str, Job], client: Any) -> Iterator[tuple[str, Any]]:
    from distributed import as_completed

    # The scheduler itself hands a lost worker's jobs to the others.
    futures = [client.submit(_keyed, key, job, pure=False) for key, job in jobs.items()]
    try:
        for _, result in as_completed(futures, with_results=True, loop=client.loop):
            yield result
    finally:
        client.cancel(futures)


def _kept(path: Path) -> Any:
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None


def run_jobs(
    jobs: Mapping[str, Job],
    *,
    folder: Path | None,
    workers: int | None,
    client: Any,
    on_progress: Callable[[float], None],
) -> dict[str, Any]:
    """Return each job's result by key, in the order given. Those found in `folder` are not run."""
    found = {key: _kept(folder / f"{key}.json") for key in jobs} if folder else {}
    results = {key: result for key, result in found.items() if result is not None}
    todo = {key: job for key, job in jobs.items() if key not in results}
    if client is not None:
        finished = _on_cluster(todo, client)
    else:
        # joblib's processes need no __main__ guard, and can take functions defined in a notebook.
        processes = max(1, min(workers or joblib.cpu_count(), len(todo)))
        pool = joblib.Parallel(processes, return_as="generator_unordered", batch_size=1)
        finished = pool(joblib.delayed(_keyed)(key, job) for key, job in todo.items())
    for key, result in finished:
        results[key] = result
        if folder:
            write_text(folder / f"{key}.json", json.dumps(result))
        on_progress(len(results) / len(jobs))
    return {key: results[key] for key in jobs}
