"""Lay a tape out in memory, with or without its gradient, and run it."""

import copy
import ctypes
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from frzoo.arrays import Array, Indices
from frzoo.compiler import native
from frzoo.compiler.kernel import LANES, WIDE_LANES
from frzoo.compiler.tape import Call, Foreign, Routine, Step, Sums, Tape, Taped

_ADDRESS, _COUNT = ctypes.c_void_p, ctypes.c_int64
_ROWS = ctypes.CFUNCTYPE(None, _ADDRESS, _ADDRESS, _COUNT, _ADDRESS, _COUNT, _COUNT)
# Native code cannot be interrupted, so a long batch comes back to Python now and then.
_RUNS_PER_CALL = 200
# A tape runs on several points at once only if its memory then has at most so many numbers.
_MOST_NUMBERS = 2**18

type _Step = tuple[int, int, int, int]


@cache
def entry_point(name: str, width: int = 1) -> int:
    """Return the address of a function of execution.ll."""
    source = Path(__file__).with_suffix(".ll").read_text(encoding="utf-8")
    return native.address_of(source.replace("WIDTH", str(width)), name)


def _width_for(tape: Tape) -> int:
    """Return how many points to evaluate at once. A single point leaves most lanes idle."""
    if not all(isinstance(step, Call | Sums) for step in tape.steps):
        return 1
    return next((width for width in (WIDE_LANES, LANES) if width * tape.size <= _MOST_NUMBERS), 1)


class Player:
    """A tape with memory of its own, for one thread at a time.

    The inputs are the tape's first `size` slots. The results are `outputs`, after the gradient of
    their one element if `gradient` is set. A slot's adjoint lies one tape's length further on.
    Without a gradient, a slot holds a number for each of several points.
    """

    def __init__(self, tape: Tape, size: int, outputs: Indices, *, gradient: bool) -> None:
        self.size, self._count = size, outputs.size + size * gradient
        self._adjoint, self._gradient = tape.size, gradient
        results = tape.size * (1 + gradient)
        one = self._one = results + self._count
        self._origin = len(tape.constants)
        self._width = 1 if gradient else _width_for(tape)
        numbers = np.concatenate([tape.constants[::-1], np.zeros(one), [1.0]])
        self.memory = np.repeat(numbers[:, None], self._width, axis=1)
        self.start: int = self.memory.ctypes.data
        # This also keeps the constants of routines alive.
        self._afresh = partial(Player, tape, size, outputs, gradient=gradient)
        self._kept: list[Any] = []
        self.error: BaseException | None = None

        steps = [native_step for step in tape.steps for native_step in self._forward(step)]
        wanted = outputs.ravel()
        if gradient:
            steps.append(self._clear(self._adjoint, tape.size))
            steps += self._indexed("copy", self._adjoint + wanted[wanted >= 0], one)
            steps += [item for step in reversed(tape.steps) for item in self._backward(step)]
            wanted = np.concatenate([self._adjoint + np.arange(size), wanted])
        steps += self._indexed("copy", results + np.arange(self._count), wanted)
        table = [self._at(0), self._at(results), *np.ravel(steps), 0, 0, 0, 0]
        self.program = np.array(table, dtype=np.int64)
        self.address: int = self.program.ctypes.data
        self._run = _ROWS(entry_point("evaluate_rows", self._width))

    def _at(self, slot: int) -> int:
        return self.start + 8 * self._width * (self._origin + slot)

    def twin(self) -> "Player":
        """Return the same program with memory of its own, which is quicker than a new layout."""
        if any(isinstance(item, native.STEP) for item in self._kept):
            return self._afresh()
        other = copy.copy(self)
        other.memory, other.program = self.memory.copy(), self.program.copy()
        other.start, other.address = other.memory.ctypes.data, other.program.ctypes.data
        # Counts and other addresses cannot lie inside the memory.
        inside = (self.program >= self.start) & (self.program < self.start + self.memory.nbytes)
        other.program[inside] += other.start - self.start
        return other

    def _clear(self, start: int, count: int) -> _Step:
        return entry_point("clear", self._width), 0, self._at(start), count * self._width

    def _indexed(self, function: str, *columns: Any) -> Iterator[_Step]:
        rows = np.empty((np.size(columns[0]), len(columns)), dtype=np.int32)
        for n, column in enumerate(columns):
            rows[:, n] = column
        if len(rows):
            self._kept.append(rows)
            yield entry_point(function, self._width), rows.ctypes.data, self._at(0), len(rows)

    def _callback(self, action: Callable[[], None], spoilt: list[Indices]) -> _Step:
        def guarded(*unused: Any) -> None:
            try:
                with np.errstate(all="ignore"):
                    action()
            except np.linalg.LinAlgError:  # a point without a density, and no fault
                self.memory[self._origin + np.concatenate([x.ravel() for x in spoilt])] = np.nan
            except BaseException as error:  # it cannot pass through native code
                self.error = error

        self._kept.append(native.STEP(guarded))
        return ctypes.cast(self._kept[-1], _ADDRESS).value or 0, 0, 0, 0

    def _read(self, arrays: list[Indices], offset: int = 0) -> list[Array]:
        return [self.memory[self._origin + offset + slots, 0] for slots in arrays]

    def _foreign_forward(self, step: Foreign) -> None:
        for slots, values in zip(step.outputs, step.forward(*self._read(step.inputs)), strict=True):
            self.memory[self._origin + slots, 0] = values

    def _foreign_backward(self, step: Foreign) -> None:
        known = self._read(step.inputs + step.outputs) + self._read(step.outputs, self._adjoint)
        for slots, slopes in zip(step.inputs, step.pullback(*known), strict=True):
            places = self._origin + self._adjoint + slots[slots >= 0]
            np.add.at(self.memory[:, 0], places, np.asarray(slopes)[slots >= 0])

    def _forward(self, step: Step) -> Iterator[_Step]:
        if isinstance(step, Foreign):
            yield self._callback(partial(self._foreign_forward, step), step.outputs)
        elif isinstance(step, Sums):
            yield self._clear(step.out, step.size)
            yield from self._indexed("accumulate", step.targets, step.sources, step.weights)
        elif isinstance(step, Routine):
            yield from self._gathering(step)
            yield self._routine(step.forward, step)
        else:
            yield from self._gathering(step)
            # A lone output lies in the same row whether or not derivatives follow it.
            columns = step.sources.shape[1] * self._width
            address = step.kernel.address(self._gradient or step.kernel.outputs > 1, columns)
            yield address, self._at(step.scratch), self._at(step.out), columns

    def _routine(self, address: int, step: Routine) -> _Step:
        return address, self._at(step.scratch), step.constants.ctypes.data, self._adjoint

    def _gathering(self, step: Call | Routine) -> Iterator[_Step]:
        sources = step.sources.ravel()
        places, varies = step.scratch + np.arange(sources.size), sources >= 0
        self.memory[self._origin + places[~varies]] = self.memory[self._origin + sources[~varies]]
        yield from self._indexed("copy", places[varies], sources[varies])

    def _backward(self, step: Step) -> Iterator[_Step]:
        if isinstance(step, Foreign):
            adjoints = [self._adjoint + slots[slots >= 0] for slots in step.inputs]
            yield self._callback(partial(self._foreign_backward, step), adjoints)
            return
        if isinstance(step, Routine):
            yield self._routine(step.backward, step)
            inputs, outputs = step.sources, step.scratch + np.arange(step.sources.size)
            slopes = np.full(inputs.size, self._one)
        elif isinstance(step, Sums):
            inputs, outputs, slopes = step.sources, step.targets, step.weights
        else:
            shape = (step.kernel.outputs, 1 + step.kernel.varied, step.sources.shape[1])
            rows = step.out + np.arange(np.prod(shape)).reshape(shape)
            varied = step.sources[: step.kernel.varied]
            inputs, outputs, slopes = np.broadcast_arrays(varied, rows[:, :1], rows[:, 1:])
        used, shift = inputs >= 0, self._adjoint
        yield from self._indexed(
            "accumulate", shift + inputs[used], shift + outputs[used], slopes[used]
        )

    def check(self) -> None:
        """Raise what a Python step has raised."""
        error, self.error = self.error, None
        if error is not None:
            raise error

    def __call__(self, points: Array) -> Array:
        """Return a row of results for each row of inputs."""
        points, width = np.reshape(points, (-1, self.size)), self._width
        runs = -(-len(points) // width)
        # The first points fill up the last run.
        inputs = np.resize(points, (runs, width, self.size)).mT.astype(np.float64, order="C")
        results = np.empty((runs, self._count, width))
        for start in range(0, runs, _RUNS_PER_CALL):
            rows, out = inputs[start : start + _RUNS_PER_CALL], results[start:].ctypes.data
            size, count = self.size * width, self._count * width
            self._run(self.address, rows.ctypes.data, size, out, count, len(rows))
            self.check()
        return results.mT.reshape(runs * width, self._count)[: len(points)]


def peek(array: Taped) -> Array:
    """Return an array's values when all inputs of its tape are 0."""
    return Player(array.tape, 1, array.slots, gradient=False)(np.zeros(1)).reshape(array.shape)
