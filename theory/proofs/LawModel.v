(** Null rows and draws that are independent, and follow one law on finitely many points. *)

From Nrfdr Require Import Model.

(** A law lists points with their probabilities. *)
Definition law := list (nat * Q).
Definition is_law (F : law) : Prop := Forall (fun atom => 0 <= snd atom)%Q F /\ sum F snd == 1.
Definition law_mass (F : law) (region : nat -> bool) : Q :=
  sum (filter (fun atom => region (fst atom)) F) snd.

(** The expectation of f over k independent points from F. *)
Fixpoint over_samples (F : law) (k : nat) (f : list nat -> Q) : Q :=
  match k with
  | 0 => f []
  | S k => sum F (fun atom => snd atom * over_samples F k (fun later => f (fst atom :: later)))%Q
  end.

(** The expectation of f over tables of n0 null rows and M draws from F, and fixed non-null rows. *)
Definition labelled (b : label) (points : list nat) : list observation := map (fun x => (x, b)) points.
Definition expectation (F : law) (n0 M : nat) (signals : list nat) (f : list observation -> Q) : Q :=
  over_samples F n0 (fun z => over_samples F M (fun d =>
    f (labelled Null z ++ labelled Draw d ++ labelled Signal signals))).

(** A table in that order: the null rows, then the draws, then the non-null rows. *)
Definition by_label (table : list observation) : list observation :=
  filter is_null table ++ filter is_draw table ++ filter (fun e => negb (is_null e || is_draw e)) table.

(** How many observations lie at each point of the law. This is the pool without its labels, and a rule may
    depend on it. *)
Definition tally (F : law) (table : list observation) : list nat :=
  map (fun atom => count (fun e => fst e =? fst atom) table) F.

Definition expected_fdr (F : law) (n0 M : nat) (signals : list nat)
    (procedure : rule -> list observation -> list observation) (r : list nat -> rule) : Q :=
  expectation F n0 M signals (fun table => fdp (procedure (r (tally F table)) table)).
