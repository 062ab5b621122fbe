"""The one error of job files."""


class JobError(ValueError):
    """A fault in a job. The text gives the file, the key, the cause and the remedy."""

    __module__ = "jaxswarm.jobs"
