(** What is proved. Every word here is defined in Model.v, in CompeteModel.v or in Coq's standard library.

    A problem P has any pool, ties included, any number of null rows and of draws, and any non-null
    rows. The rule r comes after P, so it may know the pool and the non-null rows. *)

From Nrfdr Require Import Model CompeteModel.
From Nrfdr Require Labellings Peel Tail Adaptive Fixed Linking Compete Examples.
Open Scope Q_scope.

(** A mean runs over each way to call n0 places of the pool null rows and the rest draws, once. *)
Theorem labellings_each_once : forall P,
  NoDup (labellings P) /\
  forall l, In l (labellings P) <->
            map fst l = pool P /\ Forall (fun e => snd e <> Signal) l /\ nulls l = n0 P.
Proof. exact Labellings.labellings_spec. Qed.

(** Under every rule, step-up on the p-values of peel has FDR at most pi0 q. *)
Theorem peel_fdr : forall P (r : rule) q, 0 <= q -> fdr P (peel r q) <= pi0 P * q.
Proof. exact Peel.peel_bound. Qed.

(** That bound is attained: here q is 1/2, and both sides are 1/4. *)
Theorem peel_bound_attained :
  let P := {| pool := seq 0 8; n0 := 1; signals := [8%nat] |} in
  exists r : rule, pi0 P * (1 # 2) == 1 # 4 /\ fdr P (peel r (1 # 2)) == 1 # 4.
Proof. exact Examples.peel_attains. Qed.

(** The tail adds to the FDR of any procedure no more than the chance that some null row is far. *)
Theorem tail_union : forall P far procedure,
  fdr P (with_tail far procedure) <= fdr P procedure + chance P (existsb (fun e => is_null e && far (fst e))).
Proof. exact Tail.tail_bound. Qed.

(** Under every rule, peel with an estimate of pi0 has FDR at most q. *)
Theorem adaptive_peel_fdr : forall P (r : rule) q, 0 <= q -> fdr P (adaptive_peel r q) <= q.
Proof. exact Adaptive.adaptive_bound. Qed.

(** If the order of entry is fixed, nr has FDR at most pi0 q, from every starting rank. *)
Theorem nr_fixed_fdr : forall P key q start, 0 <= q -> fdr P (nr (fixed key) q start) <= pi0 P * q.
Proof. exact Fixed.fixed_bound. Qed.

(** Under every rule and from every starting rank, the FDP of nr is above y with chance at most pi0 q / y. *)
Theorem nr_linking_tail : forall P (r : rule) q start y, 0 <= q -> 0 < y ->
  chance P (fun table => negb (Qle_bool (fdp (nr r q start table)) y)) <= pi0 P * q / y.
Proof. exact Linking.linking_tail. Qed.

(** Under every rule and from every starting rank, nr at q / (1 + 1/2 + ... + 1/n) has FDR at most pi0 q. *)
Theorem nr_harmonic_fdr : forall P (r : rule) q start, 0 <= q ->
  fdr P (nr r (q / harmonic (size P)) start) <= pi0 P * q.
Proof. exact Linking.harmonic_bound. Qed.

(** The paper's Theorem 3 claims FDR at most pi0 q for step-down under every rule. Here pi0 q is 1/4,
    and the FDR is 5/16. *)
Theorem theorem_3_fails :
  let P := {| pool := seq 0 8; n0 := 1; signals := [8%nat] |} in
  exists r : rule, pi0 P * (1 # 2) == 1 # 4 /\ fdr P (nr r (1 # 2) 1) == 5 # 16.
Proof. exact Examples.nr_exceeds. Qed.

(** Under every rule that names one target and B mirrors among the K + 1 candidates of each row, compete has
    FDR at most q. The rule comes after the contest, so it may know the non-null rows. *)
Theorem compete_fdr : forall contest K B (r : compete_rule) q, 0 <= q -> names_roles r (length contest) K B ->
  contest_fdr contest K (compete r B q) <= q.
Proof. exact Compete.compete_bound. Qed.

(** That bound is nearly attained: here K is 11, B is 10, q is 0.1, and the FDR is 0.0966. *)
Theorem compete_bound_approached : exists r : compete_rule, names_roles r 3 11 10 /\
  contest_fdr [NullRow; NullRow; NullRow] 11 (compete r 10 (1 # 10)) == 167 # 1728.
Proof. exact Examples.compete_comes_near. Qed.
