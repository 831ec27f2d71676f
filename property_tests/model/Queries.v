(** The parts of the model that queries.ml runs: compete, and the bound on the false discoveries. *)

From Coq Require Import Extraction ExtrOcamlBasic.
From Nrfdr Require Import Model CompeteModel BoundModel.

Extraction "extracted.ml" compete compete_counts most_false_with_tail coverage compete_coverage Qred.
