(** The two bounds on nr that hold for every rule: the tail of the FDP, and the harmonic correction. *)

From Coq Require Import Qminmax.
From Nrfdr Require Export Simes Tail.
Open Scope Q_scope.

(** * The linking bound *)

(** An FDP above y puts the null p-values under the Simes line at the level pi0 q / y. *)
Lemma large_fdp_reaches r q start l y : 0 <= q -> 0 < y -> y < fdp (nr r q start l) ->
  reaches (slope q (rows l) (draws l) / y) (rev (word (concat (path r l)))) = true.
Proof.
  intros Hq Hy large. destruct (fdp_of_nr r q start l) as (R & _ & bound).
  pose proof (slope_nonneg q (rows l) (draws l) Hq) as Hs. set (s := slope _ _ _) in *.
  set (V := early _ _ _) in *.
  pose proof (max_one_positive R). pose proof (Q_le _ _ (Nat.le_max_r 1 R)).
  assert (many : y * Nat.max 1 R < V).
  { apply Qnot_le_lt. intros few%Qle_shift_div_r; trivial. lra. }
  apply (early_reaches _ (s * R)); [auto with fractions| |]; fold V.
  - destruct V; [rewrite Q_zero in many; nra|lia].
  - setoid_replace (s * R) with (s / y * (y * R)) by (field; lra). apply mul_le; [auto with fractions|nra].
Qed.

Theorem linking_tail P r q start y : 0 <= q -> 0 < y ->
  chance P (fun table => negb (Qle_bool (fdp (nr r q start table)) y)) <= pi0 P * q / y.
Proof.
  intros Hq Hy. apply mean_le; [auto using pi0_nonneg with fractions|]. intros M.
  set (s := slope q (size P) M / y). set (event := fun w => when (reaches s w) 1).
  apply Qle_trans with (total (table_of P) (n0 P) M (fun l => event (rev (word (concat (path r l)))))).
  - apply total_le. intros l Hl Hv Hc. unfold event.
    destruct (Qle_bool_spec (fdp (nr r q start l)) y) as [|large].
    + now destruct (reaches _ _).
    + unfold s. now rewrite <- (rows_of_deal P l), <- Hc, (large_fdp_reaches r q start) by (trivial; lra).
  - rewrite (entry_lemma r _ _ _ (fun w => event (rev w))), total_backwards.
    eapply Qle_trans; [apply maximal_inequality, div_nonneg; auto using slope_nonneg with fractions|].
    setoid_replace (s * odds (n0 P) M) with (slope q (size P) M * odds (n0 P) M / y)
      by (unfold s; field; lra).
    rewrite slope_times_odds. unfold Qdiv. lra.
Qed.

(** * From that tail to the FDR *)

(** A number is at most 1 / m for each step of the grid 0, 1 / m, 2 / m, ... that it exceeds. *)
Lemma staircase x (m : Q) (n : nat) : 0 < m ->
  Qmin x (S n / m) <= 1 / m + sum (seq 1 n) (fun k => 1 / m * if negb (Qle_bool x (k / m)) then 1 else 0).
Proof.
  intros Hm. induction n as [|n IH]; [simpl; rewrite Qplus_0_r; apply Q.le_min_r|].
  rewrite sum_seq_last. cbn [Nat.add]. destruct (Qle_bool_spec x (S n / m)) as [below|above]; cbn [negb].
  - rewrite Q.min_l in IH by trivial. eapply Qle_trans; [apply Q.le_min_l|]. lra.
  - rewrite Q.min_r in IH by lra. eapply Qle_trans; [apply Q.le_min_r|]. rewrite (Q_succ (S n)).
    unfold Qdiv in *. lra.
Qed.

Theorem linking_sum P r q start (m : nat) : 0 <= q -> (1 <= m)%nat ->
  fdr P (nr r q start) <= 1 / m + sum (seq 1 (m - 1)) (fun k => Qmin (1 / m) (pi0 P * q / k)).
Proof.
  intros Hq m_positive. pose proof (Q_positive _ m_positive).
  assert (step : 0 <= 1 / m) by (apply div_nonneg; lra).
  eapply Qle_trans.
  { apply mean_monotone. intros table. eapply Qle_trans, (staircase (fdp (nr r q start table)) m (m - 1));
      [|lra].
    apply Q.min_glb; [apply Qle_refl|]. replace (S (m - 1)) with m by lia.
    eapply Qle_trans; [apply fdp_le_one|]. apply Qle_shift_div_l; lra. }
  rewrite mean_add, mean_sum. apply Qplus_le_compat.
  - apply average_le; trivial. rewrite sum_zero; [easy|]. intros. ring.
  - apply sum_le. intros k [k_positive%Q_positive _]%in_seq. rewrite mean_scale. apply Q.min_glb.
    + eapply Qle_trans; [apply mul_le, chance_le_one; trivial|lra].
    + eapply Qle_trans; [apply mul_le, linking_tail; trivial; apply Qlt_shift_div_l; lra|].
      apply Qeq_le. field. lra.
Qed.

(** * The harmonic correction *)

(** Benjamini and Yekutieli's weights, which add up to 1 / R from the rank R on. *)
Definition weighted (N : nat -> Q) (n : nat) : Q :=
  sum (seq 1 n) (fun k => N k / (k * (1 + k))) + N n / (1 + n).

Lemma weighted_step N (n : nat) : weighted N (S n) == weighted N n + (N (S n) - N n) / (1 + n).
Proof.
  pose proof (Q_nonneg n). unfold weighted. rewrite sum_seq_last. simpl. rewrite !Q_succ. field. lra.
Qed.

Lemma weighted_bound N (R n : nat) : N O == 0 -> (forall j k, (j <= k)%nat -> N j <= N k) -> (R <= n)%nat ->
  N R / Nat.max 1 R <= weighted N n.
Proof.
  intros zero rises H. induction H as [|n _ IH].
  - destruct R as [|R]; [apply Qeq_le; unfold weighted; simpl; now rewrite zero|].
    assert (nonneg : forall k, 0 <= N k) by (intros; rewrite <- zero; apply rises; lia).
    assert (0 <= sum (seq 1 R) (fun k => N k / (k * (1 + k)))) by (apply sum_nonneg; auto with fractions).
    rewrite weighted_step. unfold weighted. simpl Nat.max. rewrite Q_succ. unfold Qdiv in *. lra.
  - rewrite weighted_step. specialize (rises n (S n) (Nat.le_succ_diag_r n)).
    assert (0 <= (N (S n) - N n) / (1 + n)) by (apply div_nonneg; [lra|auto with fractions]). lra.
Qed.

Lemma harmonic_nonneg n : 0 <= harmonic n.
Proof. apply sum_nonneg. intros. apply div_nonneg; [easy|apply Q_nonneg]. Qed.

Lemma harmonic_telescope x n : weighted (fun k => x * k) n == x * harmonic n.
Proof.
  induction n as [|n IH]; [unfold weighted, harmonic; simpl; rewrite Q_zero; field|].
  pose proof (Q_nonneg n). rewrite weighted_step, IH. unfold harmonic. rewrite sum_seq_last.
  simpl. rewrite !Q_succ. field. lra.
Qed.

Lemma total_weighted table v c (N : list observation -> nat -> Q) bound n :
  (forall k, total table v c (fun l => N l k) <= bound k) ->
  total table v c (fun l => weighted (N l) n) <= weighted bound n.
Proof.
  intros H. assert (term : forall k x, 0 <= x -> total table v c (fun l => N l k / x) <= bound k / x).
  { intros k x Hx.
    rewrite (total_ext _ _ _ _ (fun l => / x * N l k)), total_scale, Qmult_comm by (intros; apply Qmult_comm).
    now apply div_le. }
  unfold weighted. rewrite total_add, total_sum.
  apply Qplus_le_compat; [apply sum_le; intros|]; auto with fractions.
Qed.

(** At any level, the FDR of nr is at most pi0 times the level times the harmonic number. *)
Lemma uncorrected_bound P r level start : 0 <= level ->
  fdr P (nr r level start) <= pi0 P * level * harmonic (size P).
Proof.
  intros Hq. apply mean_le; [auto using pi0_nonneg, harmonic_nonneg with fractions|]. intros M.
  pose proof (slope_nonneg level (size P) M Hq) as Hs. set (s := slope level (size P) M) in *.
  set (N := fun (w : list observation) (k : nat) => early (s * k) 0 w : Q).
  apply Qle_trans
    with (total (table_of P) (n0 P) M (fun l => weighted (N (word (concat (path r l)))) (size P))).
  - apply total_le. intros l Hl Hv Hc. destruct (fdp_of_nr r level start l) as (R & HR & bound).
    rewrite (rows_of_deal P l), Hc in * by trivial. eapply Qle_trans; [apply bound|].
    apply (weighted_bound (N _)); trivial; unfold N.
    + rewrite none_early; [reflexivity|]. now rewrite Q_zero, Qmult_0_r.
    + intros j k H. now apply Q_le, early_monotone, mul_le, Q_le.
  - rewrite (entry_lemma r _ _ _ (fun w => weighted (N w) (size P))).
    rewrite Qmult_assoc, <- slope_times_odds, <- harmonic_telescope. apply total_weighted. intros k. fold s.
    eapply Qle_trans; [apply (total_early _ _ _ _ _ (s * k)); [auto with fractions|rewrite Q_zero; lra]|].
    lra.
Qed.

Theorem harmonic_bound P r q start : 0 <= q -> fdr P (nr r (q / harmonic (size P)) start) <= pi0 P * q.
Proof.
  intros Hq. eapply Qle_trans; [apply uncorrected_bound, div_nonneg; auto using harmonic_nonneg|].
  destruct (Qeq_dec (harmonic (size P)) 0) as [->|].
  - rewrite Qmult_0_r. auto using pi0_nonneg with fractions.
  - apply Qeq_le. now field.
Qed.

Close Scope Q_scope.
