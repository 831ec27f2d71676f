(** FDRs that Coq computes. *)

From Nrfdr Require Import Model CompeteModel BoundModel.

(** * One null row among seven draws, and one non-null row at the point 8 *)

Definition example := {| pool := [0; 1; 2; 3; 4; 5; 6; 7]; n0 := 1; signals := [8] |}.

(** Cover the points from left to right. But if the first was a draw, take the non-null row next. *)
Definition withholding : rule :=
  fun seen x => match seen, x with [[(_, Draw)]], 8 => 0 | _, _ => S x end.

(** If the null row is first, it is rejected alone. If it is second, third or fourth, it is rejected with
    the non-null row. So the FDR is (1 + 3 / 2) / 8. *)
Lemma nr_exceeds : exists r, pi0 example * (1 # 2) == 1 # 4 /\ fdr example (nr r (1 # 2) 1) == 5 # 16.
Proof. exists withholding. now vm_compute. Qed.

Lemma peel_attains : exists r, pi0 example * (1 # 2) == 1 # 4 /\ fdr example (peel r (1 # 2)) == 1 # 4.
Proof. exists (fixed (fun x => x)). now vm_compute. Qed.

(** * Three null rows, each with eleven decoys *)

(** The first place is the target, the next ten are the mirrors, and the rows leave in order. *)
Definition in_order : compete_rule :=
  {| role_of := fun _ place => match place with 0 => Target | 11 => Neither | _ => Mirror end;
     key_of := fun _ _ _ row => row |}.

(** Something is rejected if the last row that plays has won, or if it has lost and both others have won. *)
Lemma compete_comes_near : exists r, names_roles r 3 11 10 /\
  contest_fdr [NullRow; NullRow; NullRow] 11 (compete r 10 (1 # 10)) == 167 # 1728.
Proof. exists in_order. split; [now intros row _|now vm_compute]. Qed.

(** * Three null rows among four draws *)

(** Of the 35 arrangements, 20 start with a draw. In 4 of those all the null rows precede the third draw. *)
Lemma bound_attains :
  let P := {| pool := seq 0 7; n0 := 3; signals := [] |} in
  let env := [(1, 0); (3, 2)] in
  exists r, coverage env 3 4 == 16 # 35 /\
            chance P (fun table => covers (most_false env) (peel_counts (path r table))) == 16 # 35.
Proof. exists (fixed (fun x => x)). now vm_compute. Qed.
