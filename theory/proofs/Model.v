(** The procedures, and what their FDR means. The statements of Theorems.v rest on this file alone. *)

From Coq Require Export List Arith Bool QArith.
Export ListNotations.
Open Scope nat_scope.

Coercion Q_of_nat (n : nat) : Q := inject_Z (Z.of_nat n).
Definition count {A} (p : A -> bool) (l : list A) : nat := length (filter p l).
Fixpoint sum {A} (l : list A) (f : A -> Q) : Q := match l with [] => 0%Q | a :: l => (f a + sum l f)%Q end.

(** * Tables. An observation is a point with a label: a null row, a non-null row, or a null draw.
    Points are named by numbers, and any number of observations may lie at one point. *)

Inductive label := Null | Signal | Draw.
Notation observation := (nat * label)%type.
Definition is_null (e : observation) := match snd e with Null => true | _ => false end.
Definition is_draw (e : observation) := match snd e with Draw => true | _ => false end.
Definition is_row (e : observation) := negb (is_draw e).
Notation nulls := (count is_null).
Notation draws := (count is_draw).
Notation rows := (count is_row).

(** * Growth. A rule is shown the groups covered so far, and gives each point a key. The observations
    outside with the lowest key are the next group. Once none is outside, the groups are empty. *)

Definition rule := list (list observation) -> nat -> nat.
Definition fixed (key : nat -> nat) : rule := fun _ => key.

Definition lowest (key : nat -> nat) (points : list nat) (e : observation) :=
  forallb (fun x => key (fst e) <=? key x) points.

Fixpoint grow (r : rule) (fuel : nat) (seen : list (list observation)) (outside : list observation) :=
  match fuel with
  | 0 => []
  | S fuel => let enters := lowest (r seen) (map fst outside) in
              let group := filter enters outside in
              group :: grow r fuel (seen ++ [group]) (filter (fun e => negb (enters e)) outside)
  end.
Definition path (r : rule) (table : list observation) := grow r (length table) [] table.

(** * P-values. Each row gets a count, M + 1 times its p-value. Tied draws count against it. *)

Definition with_count (c : nat) (group : list observation) := map (fun e => (e, c)) (filter is_row group).

Fixpoint peel_counts (groups : list (list observation)) : list (observation * nat) :=
  match groups with
  | [] => []
  | group :: later => with_count (1 + draws (concat groups)) group ++ peel_counts later
  end.

Fixpoint nr_counts (inside : nat) (groups : list (list observation)) : list (observation * nat) :=
  match groups with
  | [] => []
  | group :: later => with_count (1 + inside + draws group) group ++ nr_counts (inside + draws group) later
  end.

(** * Stops. [under k c] says that the count c is on or under the line at rank k. Rank k passes if k
    rows are, which is to say that the k-th smallest is. From its start, the stop goes back until a
    rank passes, and then on until one fails. Start 1 is step-down, and start n is step-up. *)

Definition line (level : Q) (n M k c : nat) := Qle_bool (c / (M + 1)) (level * k / n).

Fixpoint back (passes : nat -> bool) (k : nat) :=
  match k with 0 => 0 | S j => if passes k then k else back passes j end.
Fixpoint onward (passes : nat -> bool) (fuel k : nat) :=
  match fuel with 0 => k | S fuel => if passes (S k) then onward passes fuel (S k) else k end.

Section Stop.
  Variables (under : nat -> nat -> bool) (counted : list (observation * nat)).
  Definition under_line (k : nat) := filter (fun row => under k (snd row)) counted.
  Definition passes (k : nat) := k <=? length (under_line k).
  Definition stop (start : nat) := onward passes (length counted) (back passes start).
  Definition step_up_down (start : nat) : list observation := map fst (under_line (stop start)).
  Definition step_up := step_up_down (length counted).
End Stop.

(** * The procedures, from a table to the rows that they reject. *)

Definition peel (r : rule) (q : Q) (table : list observation) :=
  step_up (line q (rows table) (draws table)) (peel_counts (path r table)).

(** The threshold lambda is K / (M + 1), and [above] rows have a p-value of at least lambda. *)
Definition adaptive_line (q : Q) (n M K above k c : nat) :=
  let estimate := ((1 + above) / (n * (1 - K / (M + 1))))%Q in (c <? K) && line (q / estimate) n M k c.

Definition adaptive_peel (r : rule) (q : Q) (table : list observation) :=
  let counted := peel_counts (path r table) in
  let K := (draws table + 1) / 2 in
  let above := count (fun row => K <=? snd row) counted in
  step_up (adaptive_line q (rows table) (draws table) K above) counted.

Definition nr (r : rule) (q : Q) (start : nat) (table : list observation) :=
  step_up_down (line q (rows table) (draws table)) (nr_counts 0 (path r table)) start.

Definition harmonic (n : nat) : Q := sum (seq 1 n) (fun k => 1 / k)%Q.

(** The tail adds the rows at [far] points, unless the procedure has rejected their point already. *)
Definition with_tail (far : nat -> bool) (procedure : list observation -> list observation)
    (table : list observation) :=
  let rejected := procedure table in
  let is_new (e : observation) := forallb (fun old => negb (fst old =? fst e)) rejected in
  rejected ++ filter (fun e => is_row e && far (fst e) && is_new e) table.

(** * Chance. The pool holds the points of the null rows and of the draws. Any n0 of its places are
    equally likely to be the null rows. The non-null rows are fixed. In Coq x / 0 is 0. *)

Record problem := { pool : list nat; n0 : nat; signals : list nat }.
Definition size (P : problem) : nat := n0 P + length (signals P).
Definition pi0 (P : problem) : Q := n0 P / size P.

Fixpoint label_freely (points : list nat) : list (list observation) :=
  match points with
  | [] => [[]]
  | x :: points => map (cons (x, Null)) (label_freely points) ++ map (cons (x, Draw)) (label_freely points)
  end.
Definition labellings (P : problem) := filter (fun l => nulls l =? n0 P) (label_freely (pool P)).

Definition mean (P : problem) (f : list observation -> Q) : Q :=
  sum (labellings P) (fun l => f (l ++ map (fun x => (x, Signal)) (signals P))) / length (labellings P).
Definition chance (P : problem) (event : list observation -> bool) : Q :=
  mean P (fun table => if event table then 1 else 0)%Q.

Definition fdp (rejected : list observation) : Q := nulls rejected / Nat.max 1 (length rejected).
Definition fdr (P : problem) (procedure : list observation -> list observation) : Q :=
  mean P (fun table => fdp (procedure table)).
