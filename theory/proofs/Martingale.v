(** Supermartingales in v and c, the null rows and the draws that are still outside.

    W v c stands for a total over the labellings of those points. So the mean after one more point
    needs no weights: it is the total if that point is a null row, plus the total if it is a draw. *)

From Nrfdr Require Export Growth.
Open Scope Q_scope.

Definition supermartingale (W : nat -> nat -> Q) : Prop :=
  forall v c, 0 <= W v c /\ one_less v (fun v => W v c) + one_less c (W v) <= W v c.

(** v / (1 + c) is one, by Pascal's rule. *)
Lemma counting_supermartingale : supermartingale odds.
Proof.
  intros v c. split; [apply odds_nonneg|]. destruct v as [|v]; [destruct c; simpl; lra|].
  rewrite odds_succ. pose proof (Q_nonneg (ways v c)). destruct c; simpl; lra.
Qed.

(** So is its product with any factor that does not rise as null rows are covered. *)
Lemma supermartingale_scale (a : nat -> Q) W :
  (forall v, 0 <= a v <= a (S v)) -> supermartingale W -> supermartingale (fun v c => a v * W v c).
Proof.
  intros Ha HW v c. destruct (HW v c) as [nonneg step], (Ha v) as [a_nonneg _].
  split; [auto with fractions|]. apply (mul_le (a v)) in step; trivial.
  destruct v as [|v]; [destruct c; simpl in *; lra|].
  assert (a v * W v c <= a (S v) * W v c) by (apply Qmult_le_compat_r; [apply Ha|apply HW]).
  destruct c; simpl in *; lra.
Qed.

Lemma scaled_odds s : 0 <= s -> supermartingale (fun v c => s * odds v c).
Proof. intros. apply (supermartingale_scale (fun _ => s)); [intros; lra|apply counting_supermartingale]. Qed.

(** W once a group is covered, or 0 if the group holds more null rows or draws than there are. *)
Definition after (W : nat -> nat -> Q) (v c : nat) (group : list observation) : Q :=
  when ((nulls group <=? v) && (draws group <=? c)) (W (v - nulls group) (c - draws group))%nat.

(** What holds for one point holds for a group of tied points. *)
Lemma over_a_group W group : supermartingale W -> forall v c, sum (deals group) (after W v c) <= W v c.
Proof.
  intros HW. induction group as [|[x b] group IH]; intros v c.
  { unfold after. simpl. rewrite !Nat.sub_0_r. lra. }
  assert (null : sum (deals group) (fun g => after W v c ((x, Null) :: g)) <= one_less v (fun v => W v c)).
  { destruct v; [now rewrite sum_zero|apply IH]. }
  assert (draw : sum (deals group) (fun g => after W v c ((x, Draw) :: g)) <= one_less c (W v)).
  { destruct c; [|apply IH]. rewrite sum_zero; [easy|]. intros. unfold after. now rewrite andb_false_r. }
  rewrite deals_cons. destruct (HW v c), b; simpl; try lra. rewrite Qplus_0_r. apply IH.
Qed.

(** The step of optional stopping: a bound that holds after the next group holds before it. *)
Lemma before_the_next_group W key table v c (F : list observation -> list observation -> Q) :
  supermartingale W ->
  (forall group v' c', v = (nulls group + v')%nat -> c = (draws group + c')%nat ->
                       total (rest key table) v' c' (F group) <= W v' c') ->
  total table v c (fun l => F (next key l) (rest key l)) <= W v c.
Proof.
  intros HW later. eapply Qle_trans; [|apply (over_a_group W (next key table) HW)].
  unfold total.
  rewrite (sum_ext _ _ (fun l => when (has v c (next key l ++ rest key l)) (F (next key l) (rest key l)))).
  2: { intros l _. unfold has. now rewrite <- !(count_permutation _ _ _ (next_and_rest key l)). }
  rewrite (deal_next_first key table (fun g l => when (has v c (g ++ l)) (F g l))).
  apply sum_le. intros g _. unfold after. destruct (_ && _) eqn:fits.
  - rewrite andb_true_iff, !Nat.leb_le in fits.
    eapply Qle_trans; [|apply (later g); lia]. apply Qeq_le, sum_ext. intros l _.
    replace (has v c (g ++ l)) with (has (v - nulls g) (c - draws g) l); [reflexivity|].
    apply eq_true_iff_eq. unfold has. rewrite !andb_true_iff, !Nat.eqb_eq, !count_app. lia.
  - rewrite andb_false_iff, !Nat.leb_gt in fits. rewrite sum_zero; [easy|]. intros l _.
    destruct (has_spec v c (g ++ l)) as [H|]; [|easy]. rewrite !count_app in H. lia.
Qed.

Close Scope Q_scope.
