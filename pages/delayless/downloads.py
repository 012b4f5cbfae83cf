"""A design on the packet-loss page, as matrices and as a script."""

from numpy.typing import ArrayLike

from components.view import Download, Script
from engine.delayless.several.coded import CodedLoop
from engine.delayless.single.loop import Loop
from engine.studies.delayless.script import streaming_script


def _single_loop(loop: Loop) -> dict[str, ArrayLike]:
    arrays: dict[str, ArrayLike] = {"step": loop.code.step, "gains": loop.count_gains}
    if loop.feedback != "observer":  # That loop does not use F, Lw and Ly.
        arrays |= loop.design.filters.matrices()
    return arrays


def _coded_loop(loop: CodedLoop) -> dict[str, ArrayLike]:
    return {
        "K": loop.problem.regulator.K,
        "kalman_gain": loop.problem.kalman.gain,
        "combinations": loop.combinations,
        "corrections": loop.corrections,
        "steps": [code.step for code in loop.codes],
        "gains": loop.gains,
    }


def downloads(label: str, filename: str, loop: Loop | CodedLoop, bits: float, seed: int) -> list[Download | Script]:
    """``bits`` is the budget that the loop was designed for."""
    code = loop.code
    arrays = {"k": code.k} | (_single_loop(loop) if isinstance(loop, Loop) else _coded_loop(loop))
    if code.assignment:
        arrays |= {"ratio": code.ratio, "indices": code.assignment.values, "descriptions": code.assignment.table}
    found: list[Download | Script] = [Download(label, f"{filename}_{code.family}", arrays)]
    if isinstance(loop, CodedLoop):
        found.append(Script(f"{label}: sensor and controller", f"{filename}_loop", streaming_script(loop, bits, seed)))
    return found
