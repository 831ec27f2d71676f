(** The bound on the false discoveries of every set of rows, and the coverage of an envelope. *)

From Nrfdr Require Import Model CompeteModel.

(** * The bound. An envelope is a list of pairs (c, v), each of which says that at most v null rows have a
    count of c or less. If that is so, a set has at most v null rows, plus its rows with a count above c. *)

Definition envelope := list (nat * nat).

Definition most_false (env : envelope) (set : list (observation * nat)) : nat :=
  fold_right Nat.min (length set) (map (fun '(c, v) => v + count (fun row => c <? snd row) set) env).

(** With the tail, the rows at [far] points are taken to be non-null. *)
Definition most_false_with_tail (far : nat -> bool) (env : envelope) (set : list (observation * nat)) : nat :=
  most_false env (filter (fun row => negb (far (fst (fst row)))) set).

Fixpoint subsets {A} (l : list A) : list (list A) :=
  match l with [] => [[]] | a :: l => map (cons a) (subsets l) ++ subsets l end.

(** The bound is right for all sets of rows at once. *)
Definition covers (bound : list (observation * nat) -> nat) (counted : list (observation * nat)) : bool :=
  forallb (fun set => nulls (map fst set) <=? bound set) (subsets counted).

(** * Coverage. It depends on sizes alone: n null rows and M draws are arranged uniformly at random. *)

(** The null rows that have fewer than c draws before them. *)
Fixpoint nulls_before (c : nat) (arrangement : list observation) : nat :=
  match arrangement, c with
  | [], _ | _, 0 => 0
  | e :: later, S c' => if is_draw e then nulls_before c' later
                        else Nat.b2n (is_null e) + nulls_before c later
  end.

Definition within (env : envelope) (arrangement : list observation) : bool :=
  forallb (fun '(c, v) => nulls_before c arrangement <=? v) env.

Definition coverage (env : envelope) (n M : nat) : Q :=
  chance {| pool := repeat 0 (n + M); n0 := n; signals := [] |} (within env).

(** * The same for compete. A row that has lost counts as a draw, so the count of a row that has won is one
    more than the rows that have lost and remain just before it leaves. The other rows have no count. They
    may all be null, so the bound of a set grows by one for each of them. *)

Definition as_observation (r : compete_rule) (x : contestant) : observation :=
  if won r x then fst x else (number x, Draw).

Definition compete_counts (r : compete_rule) (table : list contestant) : list (observation * nat) :=
  let neither := filter (fun x => negb (plays r x)) table in
  peel_counts (map (map (as_observation r)) (departures r (length table) [neither] (filter (plays r) table))).

(** The mean of f over arrangements of n independent points, each a null row with chance 1 / (1 + B). *)
Fixpoint over_tosses (B n : nat) (f : list observation -> Q) : Q :=
  match n with
  | 0 => f []
  | S n => (over_tosses B n (fun w => f ((O, Null) :: w)) +
            B * over_tosses B n (fun w => f ((O, Draw) :: w))) / (1 + B)
  end.

Definition compete_coverage (env : envelope) (n B : nat) : Q :=
  over_tosses B n (fun arrangement => if within env arrangement then 1 else 0)%Q.
