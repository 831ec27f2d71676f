(** The tail adds to the FDR no more than the chance that it rejects a null row. *)

From Nrfdr Require Export Sums.
Open Scope Q_scope.

Lemma fdp_nonneg rejected : 0 <= fdp rejected.
Proof. apply div_nonneg; apply Q_nonneg. Qed.

Lemma fdp_le_one rejected : fdp rejected <= 1.
Proof.
  apply Qle_shift_div_r; [apply max_one_positive|]. rewrite Qmult_1_l. apply Q_le.
  pose proof (count_le_length is_null rejected). lia.
Qed.

Lemma fdp_with_true_rejections rejected more : nulls more = O -> fdp (rejected ++ more) <= fdp rejected.
Proof.
  intros none. unfold fdp. rewrite count_app, none, Nat.add_0_r, app_length.
  apply div_le_div; [apply max_one_positive..|]. apply mul_le, Q_le; [apply Q_nonneg|lia].
Qed.

Lemma union_fdp far procedure table :
  fdp (with_tail far procedure table) <=
  fdp (procedure table) + if existsb (fun e => is_null e && far (fst e)) table then 1 else 0.
Proof.
  destruct (existsb _ table) eqn:far_null.
  - pose proof (fdp_le_one (with_tail far procedure table)). pose proof (fdp_nonneg (procedure table)). lra.
  - rewrite Qplus_0_r. apply fdp_with_true_rejections, count_none. intros e [He added]%filter_In.
    apply not_true_is_false. intros null. apply not_true_iff_false in far_null.
    apply far_null, existsb_exists.
    exists e. rewrite !andb_true_iff in *. tauto.
Qed.

Theorem tail_bound P far procedure :
  fdr P (with_tail far procedure) <= fdr P procedure + chance P (existsb (fun e => is_null e && far (fst e))).
Proof. unfold fdr, chance. rewrite <- mean_add. apply mean_monotone, union_fdp. Qed.

Close Scope Q_scope.
