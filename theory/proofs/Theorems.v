(** What is proved. Every word here is defined in one of the four model files, or in Coq's standard library.

    A problem P has any pool, ties included, any number of null rows and of draws, and any non-null
    rows. The rule r comes after P, so it may know the pool and the non-null rows. *)

From Coq Require Import Qminmax.
From Nrfdr Require Import Model CompeteModel BoundModel LawModel.
From Nrfdr Require Labellings Peel Tail Adaptive Fixed Linking Laws Compete Bound CompeteBound Examples.
Open Scope Q_scope.

(** * peel and nr (Model.v) *)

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

(** So its FDR is at most an upper Riemann sum of min(1, pi0 q / y) over (0, 1), with any number m of steps.
    The sum is within 1 / m of the integral, which is x (1 + ln (1 / x)) at x = pi0 q <= 1. *)
Theorem nr_linking_fdr : forall P (r : rule) q start (m : nat), 0 <= q -> (1 <= m)%nat ->
  fdr P (nr r q start) <= 1 / m + sum (seq 1 (m - 1)) (fun k => Qmin (1 / m) (pi0 P * q / k)).
Proof. exact Linking.linking_sum. Qed.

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

(** * Independent null rows and draws (LawModel.v) *)

(** To draw n0 null rows and M draws is to draw a pool, and then one of its labellings uniformly at random. *)
Theorem labellings_equally_likely : forall F n0 M signals f,
  expectation F n0 M signals f ==
  over_samples F (n0 + M) (fun pool =>
    mean (Build_problem pool n0 signals) (fun table => f (by_label table))).
Proof. exact Laws.equally_likely. Qed.

(** So a bound on the FDR that holds for every pool and rule holds for the expectation. *)
Theorem pool_by_pool : forall F n0 M signals q start procedure bound, is_law F ->
  In procedure [fun r => peel r q; fun r => adaptive_peel r q; fun r => nr r q start] ->
  (forall pool r, fdr (Build_problem pool n0 signals) (procedure r) <= bound) ->
  forall r, expected_fdr F n0 M signals procedure r <= bound.
Proof. exact Laws.pool_by_pool. Qed.

(** In particular, the expected FDP of peel is at most pi0 q. The rule may depend on the unlabelled pool. *)
Theorem peel_expected_fdr : forall F (n0 M : nat) signals (r : list nat -> rule) q, is_law F -> 0 <= q ->
  expected_fdr F n0 M signals (fun r => peel r q) r <= n0 / (n0 + length signals)%nat * q.
Proof. exact Laws.peel_expectation. Qed.

(** The tail adds to the expected FDP of any procedure at most n0 times the null mass of the far points. *)
Theorem tail_expected_fdr : forall F (n0 M : nat) signals far procedure r, is_law F ->
  expected_fdr F n0 M signals (fun r => with_tail far (procedure r)) r <=
  expected_fdr F n0 M signals procedure r + n0 * law_mass F far.
Proof. exact Laws.tail_expectation. Qed.

(** * compete (CompeteModel.v) *)

(** Under every rule that names one target and B mirrors among the K + 1 candidates of each row, compete has
    FDR at most q. The rule comes after the contest, so it may know the non-null rows. *)
Theorem compete_fdr : forall contest K B (r : compete_rule) q, 0 <= q -> names_roles r (length contest) K B ->
  contest_fdr contest K (compete r B q) <= q.
Proof. exact Compete.compete_bound. Qed.

(** That bound is nearly attained: here K is 11, B is 10, q is 0.1, and the FDR is 0.0966. *)
Theorem compete_bound_approached : exists r : compete_rule, names_roles r 3 11 10 /\
  contest_fdr [NullRow; NullRow; NullRow] 11 (compete r 10 (1 # 10)) == 167 # 1728.
Proof. exact Examples.compete_comes_near. Qed.

(** Here too the tail adds no more than the chance that some null row is far. *)
Theorem compete_tail_union : forall contest K far procedure,
  contest_fdr contest K (with_far_rows far procedure) <=
  contest_fdr contest K procedure + contest_chance contest K (far_null_row far).
Proof. exact Compete.compete_tail_bound. Qed.

(** * The bound on the false discoveries (BoundModel.v) *)

(** Under every rule, for peel and for nr, the bound is right for all sets of rows at once, with a chance of
    at least the envelope's coverage. That coverage is computed as if all the rows were null. *)
Theorem fdp_bound_covers : forall P (M : nat) (r : rule) env counts, length (pool P) = (n0 P + M)%nat ->
  counts = peel_counts \/ counts = nr_counts 0 ->
  coverage env (size P) M <= chance P (fun table => covers (most_false env) (counts (path r table))).
Proof. exact Bound.bound_covers. Qed.

(** That chance can equal the coverage: here three null rows lie among four draws, and both are 16/35. *)
Theorem fdp_bound_attained :
  let P := {| pool := seq 0 7; n0 := 3; signals := [] |} in
  let env := [(1, 0); (3, 2)]%nat in
  exists r : rule, coverage env 3 4 == 16 # 35 /\
                   chance P (fun table => covers (most_false env) (peel_counts (path r table))) == 16 # 35.
Proof. exact Examples.bound_attains. Qed.

(** If far rows are taken to be non-null, it falls by no more than the chance that some null row is far. *)
Theorem fdp_bound_with_tail : forall P (M : nat) (r : rule) env counts far,
  length (pool P) = (n0 P + M)%nat -> counts = peel_counts \/ counts = nr_counts 0 ->
  coverage env (size P) M - chance P (existsb (fun e => is_null e && far (fst e))) <=
  chance P (fun table => covers (most_false_with_tail far env) (counts (path r table))).
Proof. exact Bound.bound_with_tail_covers. Qed.

(** The same holds for compete, with the coverage of any number n of tosses from the number of rows up. *)
Theorem compete_fdp_bound_covers : forall contest K B (r : compete_rule) env n far,
  names_roles r (length contest) K B -> (length contest <= n)%nat ->
  compete_coverage env n B - contest_chance contest K (far_null_row far) <=
  contest_chance contest K (fun table =>
    covers (most_false_with_tail (far table) env) (compete_counts r table)).
Proof. exact CompeteBound.compete_bound_covers. Qed.
