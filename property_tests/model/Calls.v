(** A call of nrfdr.peel or nrfdr.nr, in the terms of Model.v.

    A user's rule answers with steps of many points. [engine] turns it into a [rule], which answers one
    group at a time, so the theorems apply to it. *)

From Coq Require Import Qround Qminmax Extraction ExtrOcamlBasic.
From Nrfdr Require Import Model.

(** * Steps *)

Record step := { key : nat -> nat; mass : option Q; points : option nat }.

Definition floor (x : Q) : nat := Z.to_nat (Qfloor x).
Definition holds (l : list observation) (x : nat) := existsb (fun e => fst e =? x) l.

Section Engine.
  (** [choose] is the user's rule, and is shown the observations covered before its step. *)
  Variables (choose : list observation -> step) (M : nat) (peeling : bool)
    (is_settled : list observation -> bool).
  (** The points of the initial region, and keys that put the farthest point first. *)
  Variables (initial : list nat) (by_radius : nat -> nat).

  Definition meets_limit (before new : list observation) :=
    let by_mass (m : Q) := floor (m * (M + 1)) <=? draws (before ++ new) in
    match mass (choose before), points (choose before) with
    | Some m, Some k => by_mass m || (k <=? rows new)
    | Some m, None => by_mass m
    | None, Some k => k <=? rows new
    | None, None => if peeling then Nat.max 1 ((M - draws before) / 3) <=? draws new
                    else Nat.max 1 (rows before / 4) <=? rows new
    end.

  (** What was covered when the current step began. A step begun once the answer is settled never ends. *)
  Fixpoint before_this_step (before new : list observation) (groups : list (list observation)) :=
    match groups with
    | [] => before
    | group :: later =>
      let new := new ++ group in
      if existsb (holds group) initial || (meets_limit before new && negb (is_settled before))
      then before_this_step (before ++ new) [] later
      else before_this_step before new later
    end.

  Definition engine : rule := fun seen =>
    if forallb (holds (concat seen)) initial then key (choose (before_this_step [] [] seen)) else by_radius.
End Engine.

(** * Calls. Each answers with the count of every row, and the rejected rows. *)

(** The linking level is irrational, so it comes from outside. *)
Inductive correction := Uncorrected | Harmonic | Linking (level : Q).

Section Call.
  Variables (table : list observation) (choose : list observation -> step) (q tail_share : Q)
    (far : nat -> bool).
  Let n := rows table.
  Let M := draws table.
  Let for_path := ((1 - tail_share) * q)%Q.

  Definition call_peel (adaptive : bool) :=
    let r := engine choose M true (fun covered => draws covered =? M) [] (fun _ => 0) in
    (peel_counts (path r table), with_tail far ((if adaptive then adaptive_peel else peel) r for_path) table).

  (** With an [order], the rule is that fixed order and the engine is not used. *)
  Definition call_nr (c : correction) (last : bool) (initial_mass : Q) initial by_radius order :=
    let level := match c with
                 | Uncorrected => for_path
                 | Harmonic => (for_path / harmonic n)%Q
                 | Linking level => level
                 end in
    let start := if last then n else Nat.max 1 (floor (Qmin n (n * initial_mass / level))) in
    let is_settled covered := negb (line level n M (Nat.max (1 + rows covered) start) (1 + draws covered)) in
    let r := match order with
             | Some key => fixed key
             | None => engine choose M false is_settled initial by_radius
             end in
    (nr_counts 0 (path r table), with_tail far (nr r level start) table).
End Call.

Extraction "calls.ml" call_peel call_nr.
