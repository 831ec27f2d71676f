(** Adaptive peel has FDR at most q.

    A counts the rows with p at least lambda = K / (M + 1), and J + 1 is M + 1 - K. The estimate is
    settled when fewer than K - 1 draws are outside, and from then on this is peel at a known level.
    Before then, the bound is carried back to the start by Pascal's rule. *)

From Nrfdr Require Export Peel.

Definition above (K : nat) (counted : list (observation * nat)) := count (fun row => K <=? snd row) counted.

Lemma none_above K groups : 1 + draws (concat groups) < K -> above K (peel_counts groups) = 0.
Proof. intros H. apply count_none. intros row Hrow%peel_counts_fall. apply Nat.leb_gt. lia. Qed.

Lemma group_above K group later : K <= 1 + draws (concat (group :: later)) ->
  above K (peel_counts (group :: later)) = rows group + above K (peel_counts later).
Proof.
  intros H. unfold above. cbn [peel_counts]. rewrite count_app, count_all.
  - unfold with_count. now rewrite map_length.
  - intros row ->%count_in_group. now apply Nat.leb_le.
Qed.

Open Scope Q_scope.

(** With v of the N null rows outside, 1 + A is at least 1 + N - v. *)
Definition weight (N v : nat) : Q := / (1 + (N - v)%nat).

Lemma weight_nonneg N v : 0 <= weight N v.
Proof. apply Qinv_le_0_compat. auto with fractions. Qed.
#[local] Hint Resolve weight_nonneg : fractions.

Lemma weight_bound (N v A : nat) : (N - v <= A)%nat -> / (1 + A) <= weight N v.
Proof.
  intros H%Q_le. unfold weight. rewrite <- (Qmult_1_l (/ _)), <- (Qmult_1_l (/ (1 + (N - v)%nat))).
  apply div_le_div; [apply Q_succ_positive..|lra].
Qed.

(** * Two stages of optional stopping *)

Section TwoStages.
  Variables (r : rule) (q : Q) (n M K J N : nat).
  Hypotheses (q_nonneg : 0 <= q) (K_and_J : (K + S J = M + 1)%nat).

  Let under (A : nat) := adaptive_line q n M K A.
  Let level (A : nat) := q / ((1 + A) / (n * (1 - K / (M + 1)))).

  Lemma level_spec A : level A == q * S J * / (1 + A) * (n / (M + 1)).
  Proof.
    assert (Q_of_nat K == M + 1 - S J) as HK.
    { change 1 with (Q_of_nat 1). rewrite <- Q_add, <- K_and_J, Q_add. ring. }
    pose proof (Q_nonneg M). pose proof (Q_nonneg A).
    unfold level, Qdiv. rewrite Qinv_mult_distr, Qinv_involutive, HK. field. lra.
  Qed.

  Lemma under_rising A : rising (under A).
  Proof.
    intros k k' c c' Hk Hc. unfold under, adaptive_line. rewrite !andb_true_iff, !Nat.ltb_lt.
    intros [below on_line]. split; [lia|]. revert on_line. apply line_rising; trivial.
    fold (level A). rewrite level_spec. pose proof (Q_nonneg M).
    apply Qmult_le_0_compat; apply div_nonneg; auto with fractions. lra.
  Qed.

  Lemma under_slope A k c : under A k c = true -> c <= q * S J * / (1 + A) * k.
  Proof.
    intros [_ H%line_spec]%andb_true_iff. eapply Qle_trans; [apply H|].
    apply Qmult_le_compat_r; [|apply Q_nonneg]. fold (level A). unfold slope. rewrite level_spec.
    pose proof (Q_nonneg M). pose proof (Q_nonneg A). destruct (Qeq_dec n 0) as [->|].
    - unfold Qdiv. change (/ 0) with 0. rewrite Qmult_0_r. apply div_nonneg; auto with fractions.
    - apply Qeq_le. field. lra.
  Qed.

  (** The FDP of what is left to grow, when A covered rows already count towards the estimate. *)
  Let fdp_from (A : nat) (groups : list (list observation)) :=
    fdp (step_up (under (A + above K (peel_counts groups))) (peel_counts groups)).

  Lemma once_the_estimate_is_settled fuel seen table (v c A : nat) :
    (length table <= fuel)%nat -> (N - v <= A)%nat -> (S c < K)%nat ->
    total table v c (fun l => fdp_from A (grow r fuel seen l)) <= q * S J * (weight N v * odds v c).
  Proof.
    intros enough counted settled. apply Qle_trans with (q * S J * / (1 + A) * odds v c).
    - eapply Qle_trans.
      2: apply (optional_stopping r (under A)) with (seen := seen); eauto using under_rising, under_slope.
      + apply total_le. intros l (_ & same_length & _)%deals_keep _ Hc. unfold fdp_from.
        rewrite none_above, Nat.add_0_r by (rewrite count_grow; lia). apply Qle_refl.
      + apply div_nonneg; auto with fractions.
    - rewrite <- Qmult_assoc. apply mul_le, Qmult_le_compat_r; auto using weight_bound with fractions.
  Qed.

  (** Until then a group is not rejected, and its rows count towards the estimate. *)
  Lemma until_it_is_settled A group later : (K <= 1 + draws (concat (group :: later)))%nat ->
    fdp_from A (group :: later) = fdp_from (A + rows group) later.
  Proof.
    intros H. unfold fdp_from.
    rewrite step_up_is_a_stopping_time, group_above, Nat.add_assoc by auto using under_rising.
    unfold under at 1, adaptive_line. now rewrite (proj2 (Nat.ltb_ge _ _) H).
  Qed.

  Variable W : nat -> nat -> Q.
  Hypothesis W_supermartingale : supermartingale W.
  Hypothesis W_once_settled : forall v c, (S c < K)%nat -> W v c = weight N v * odds v c.

  Lemma from_any_moment fuel : forall seen table (v c A : nat),
    (length table <= fuel)%nat -> (N - v <= A)%nat ->
    total table v c (fun l => fdp_from A (grow r fuel seen l)) <= q * S J * W v c.
  Proof.
    assert (scaled : supermartingale (fun v c => q * S J * W v c)).
    { apply (supermartingale_scale (fun _ => q * S J)); auto with fractions. }
    induction fuel as [|fuel IH]; intros seen table v c A enough counted.
    { eapply Qle_trans; [now apply (total_le_constant _ _ _ _ 0)|]. rewrite Qmult_0_r. apply scaled. }
    destruct (le_lt_dec K (S c)) as [open|settled].
    - set (go_on := fun g l => fdp_from (A + rows g) (grow r fuel (seen ++ [g]) l)).
      eapply Qle_trans; [|apply (before_the_next_group _ (r seen) table v c go_on scaled)].
      + apply total_le. intros l (_ & same_length & _)%deals_keep _ Hc.
        rewrite grow_step, until_it_is_settled; [apply Qle_refl|]. rewrite <- grow_step, count_grow; lia.
      + intros g v' c' Hv _. apply IH; [now apply rest_is_shorter|]. rewrite rows_by_label. lia.
    - rewrite W_once_settled by trivial. now apply once_the_estimate_is_settled.
  Qed.
End TwoStages.

(** * The supermartingale

    Here K is k + 2. With more than k draws outside, the sum runs over B, the null rows that will be
    outside when k draws are. *)

Definition carried_back (N k v c : nat) : Q :=
  if (c <=? k)%nat then weight N v * odds v c
  else convolve (fun B => weight N B * odds B k) (fun m => ways m (c - S k)) v.

Lemma carried_back_supermartingale N k : supermartingale (carried_back N k).
Proof.
  intros v c. unfold carried_back. destruct (Nat.leb_spec c k) as [settled|open].
  - assert (product : supermartingale (fun v c => weight N v * odds v c)).
    { apply supermartingale_scale, counting_supermartingale.
      split; [apply weight_nonneg|apply weight_bound; lia]. }
    specialize (product v c). destruct c; simpl; [|rewrite (proj2 (Nat.leb_le c k)) by lia]; apply product.
  - split; [apply sum_nonneg; auto with fractions|]. rewrite (convolve_pascal _ (c - S k) v).
    apply Qplus_le_r. destruct c as [|c]; [lia|]. simpl. destruct (Nat.leb_spec c k).
    + replace c with k by lia. now rewrite Nat.sub_diag; apply Qle_refl.
    + replace (c - k)%nat with (S (c - S k)) by lia. apply Qle_refl.
Qed.

(** The mean of B / (1 + N - B). Absorption cancels the weight, and Vandermonde's identity sums the rest. *)
Lemma carried_back_at_start N k J : S J * carried_back N k N (S k + S J) <= ways N (S k + S J).
Proof.
  unfold carried_back. rewrite (proj2 (Nat.leb_gt _ _)) by lia.
  replace (S k + S J - S k)%nat with (S J) by lia. replace (S k + S J)%nat with (S (J + S k)) by lia.
  rewrite <- vandermonde, convolve_first, (convolve_last (fun b => ways b (S k))).
  assert (0 <= ways N (S k) * ways 0 J) by auto with fractions.
  destruct N as [|N]; cbn [odds one_less]; [lra|].
  enough (S J * convolve (fun b => weight (S N) (S b) * ways b (S k)) (fun m => ways m (S J)) N ==
          convolve (fun b => ways b (S k)) (fun m => ways (S m) J) N) by lra.
  unfold convolve. rewrite <- sum_scale. apply sum_ext. intros b _. unfold weight. simpl (S N - S b)%nat.
  set (m := (N - b)%nat). pose proof (Q_nonneg m).
  transitivity (ways b (S k) * (ways m (S J) * S J)%nat / (1 + m)).
  - rewrite Q_mul. field. lra.
  - rewrite <- absorption, Q_mul, Q_succ. field. lra.
Qed.

Lemma a_supermartingale_that_starts_low N K J M : (K + S J = M + 1)%nat ->
  exists W, supermartingale W /\ (forall v c, (S c < K)%nat -> W v c = weight N v * odds v c) /\
            S J * W N M <= ways N M.
Proof.
  intros H. destruct (le_lt_dec K 1).
  - (* No p-value is below lambda, so nothing is rejected. *)
    exists (fun _ _ => 0). split; [now intros [] []|]. split; [lia|]. rewrite Qmult_0_r. apply Q_nonneg.
  - exists (carried_back N (K - 2)). split; [apply carried_back_supermartingale|]. split.
    + intros v c settled. unfold carried_back. now rewrite (proj2 (Nat.leb_le _ _)) by lia.
    + replace M with (S (K - 2) + S J)%nat by lia. apply carried_back_at_start.
Qed.

Theorem adaptive_bound P r q : 0 <= q -> fdr P (adaptive_peel r q) <= q.
Proof.
  intros Hq. apply mean_le; trivial. intros M. set (K := ((M + 1) / 2)%nat).
  assert (K < M + 1)%nat by (apply Nat.div_lt; lia). assert (K_and_J : (K + S (M - K) = M + 1)%nat) by lia.
  destruct (a_supermartingale_that_starts_low (n0 P) _ _ _ K_and_J) as (W & super & settled & low).
  apply Qle_trans with (q * S (M - K) * W (n0 P) M); [|nra].
  pose proof (from_any_moment r q (size P) M K _ (n0 P) Hq K_and_J W super settled) as bound.
  eapply Qle_trans; [|apply (bound _ [] (table_of P) _ _ O (le_n _)); lia].
  apply total_le. intros l Hl Hv Hc. unfold adaptive_peel, path. rewrite (rows_of_deal P l), Hc by trivial.
  apply deals_keep in Hl as (_ & -> & _). apply Qle_refl.
Qed.

Close Scope Q_scope.
