"""Where a database's files are: in a copy that the user has, or downloaded into a cache."""

from ecgcorpus.fetch.cache import cache_folder
from ecgcorpus.fetch.copies import NoCopyError
from ecgcorpus.fetch.locate import locate
from ecgcorpus.fetch.source import Source

__all__ = ["NoCopyError", "Source", "cache_folder", "locate"]
