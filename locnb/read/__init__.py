"""Readers for users' files, the field's benchmark formats and the shipped data."""

from locnb.read._benchmarks import australia_post
from locnb.read._matrix import matrix
from locnb.read._shipped import shipped

__all__ = ["australia_post", "matrix", "shipped"]
