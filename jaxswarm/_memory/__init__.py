"""Host-side memories, which answer a method's requests without a new analysis where they can."""

from jaxswarm._memory.exact import ExactMemory
from jaxswarm._memory.protocol import Answer, Memory, Source

__all__ = ["Answer", "ExactMemory", "Memory", "Source"]
