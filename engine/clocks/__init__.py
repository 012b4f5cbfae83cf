"""Plants whose states update out of step, after the thesis cited in docs/clocks.md."""

from engine.clocks.identification import identify
from engine.clocks.model import pattern_matrices
from engine.clocks.patterns import all_patterns, pattern_count
from engine.clocks.synthesis import synthesize
from engine.clocks.synthesis.results import Synthesis

__all__ = ["Synthesis", "all_patterns", "identify", "pattern_count", "pattern_matrices", "synthesize"]
