"""Host-side memories, which answer a method's requests without a new analysis where they can."""

from jaxswarm._memory.exact import ExactMemory
from jaxswarm._memory.protocol import Answer, Memory, Owners, Source

__all__ = ["Answer", "ExactMemory", "Memory", "Owners", "Source"]
