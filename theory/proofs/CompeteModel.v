(** The procedure compete, in which each row is tested against its own decoys. *)

From Nrfdr Require Import Model.

(** * Tables. A row has K + 1 candidates, at the places 0 to K. One is its real value, and the others are
    its decoys. A contestant is the row's number, its label (Null or Signal), and its real value's place. *)

Notation contestant := (observation * nat)%type (only parsing).
Definition number (x : contestant) : nat := fst (fst x).

(** * Rules. A rule first gives a role to each place of each row. It then gives each row a key, again and
    again. For that it is shown the groups that have left, with their real places, and the counts R and A. *)

Inductive role := Target | Mirror | Neither.
Definition is_target (r : role) := match r with Target => true | _ => false end.
Definition is_mirror (r : role) := match r with Mirror => true | _ => false end.

Record compete_rule := {
  role_of : nat -> nat -> role;
  key_of : list (list contestant) -> nat -> nat -> nat -> nat }.

(** Each of the n rows has one target and B mirrors among its K + 1 places. *)
Definition names_roles (r : compete_rule) (n K B : nat) : Prop :=
  forall row, row < n -> let roles := map (role_of r row) (seq 0 (K + 1)) in
                         count is_target roles = 1 /\ count is_mirror roles = B.

(** * The procedure. Rows whose real value is neither target nor mirror leave first. Of the rows that
    remain, R have a real target and A a real mirror. As soon as 1 + A <= q B R, those R are rejected.
    Until then, the rows with the lowest key leave together. *)

Section Compete.
  Variables (r : compete_rule) (B : nat) (q : Q).

  Definition won (x : contestant) := is_target (role_of r (number x) (snd x)).
  Definition lost (x : contestant) := is_mirror (role_of r (number x) (snd x)).
  Definition plays (x : contestant) := won x || lost x.

  Definition next_group (seen : list (list contestant)) (remaining : list contestant) :=
    let key := key_of r seen (count won remaining) (count lost remaining) in
    let leaves (x : contestant) := lowest key (map number remaining) (fst x) in
    (filter leaves remaining, filter (fun x => negb (leaves x)) remaining).

  Fixpoint eliminate (fuel : nat) (seen : list (list contestant)) (remaining : list contestant) :=
    if Qle_bool (1 + count lost remaining) (q * B * count won remaining) then map fst (filter won remaining)
    else match fuel with
         | 0 => []
         | S fuel => let (group, others) := next_group seen remaining in
                     eliminate fuel (seen ++ [group]) others
         end.

  Definition compete (table : list contestant) : list observation :=
    eliminate (length table) [filter (fun x => negb (plays x)) table] (filter plays table).

  (** The groups in which the rows would leave if the procedure never stopped. *)
  Fixpoint departures (fuel : nat) (seen : list (list contestant)) (remaining : list contestant) :=
    match fuel with
    | 0 => []
    | S fuel => let (group, others) := next_group seen remaining in
                group :: departures fuel (seen ++ [group]) others
    end.
End Compete.

(** * Chance. A contest lists the rows. A non-null row has its real value at a fixed place. A null row has
    it at each of the K + 1 places with the same chance, independently of the other rows. *)

Inductive truth := NullRow | SignalAt (place : nat).

Fixpoint outcomes_from (row K : nat) (contest : list truth) : list (list contestant) :=
  match contest with
  | [] => [[]]
  | this :: later =>
    let possible := match this with
                    | NullRow => map (pair (row, Null)) (seq 0 (K + 1))
                    | SignalAt place => [((row, Signal), place)]
                    end in
    flat_map (fun x => map (cons x) (outcomes_from (S row) K later)) possible
  end.

Definition contest_mean (contest : list truth) (K : nat) (f : list contestant -> Q) : Q :=
  sum (outcomes_from 0 K contest) f / length (outcomes_from 0 K contest).
Definition contest_chance (contest : list truth) (K : nat) (event : list contestant -> bool) : Q :=
  contest_mean contest K (fun table => if event table then 1 else 0)%Q.
Definition contest_fdr (contest : list truth) (K : nat)
    (procedure : list contestant -> list observation) : Q :=
  contest_mean contest K (fun table => fdp (procedure table)).

(** * The tail. [far table row] says that the real value of that row is far out. *)

Definition with_far_rows (far : list contestant -> nat -> bool) procedure (table : list contestant) :=
  with_tail (far table) (fun _ => procedure table) (map fst table).
Definition far_null_row (far : list contestant -> nat -> bool) (table : list contestant) : bool :=
  existsb (fun e => is_null e && far table (fst e)) (map fst table).
