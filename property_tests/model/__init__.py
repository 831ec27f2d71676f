"""The proved model as a program, and the comparison that holds `nrfdr.peel` and `nrfdr.nr` to it.

`Calls.v` puts a call in the terms of `theory/proofs/Model.v`, and `driver.ml` runs what Coq extracts from it.
`Queries.v`, `queries.ml` and `queries.py` do the same for `compete` and for the bound on false discoveries.
"""
