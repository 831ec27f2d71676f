"""The engines that the proofs are about.

For `peel` and `nr`, read protocol, sorting, growth, path, stopping and seeds, in that order. For `compete`
and `locate`, read masking and competition.
"""
