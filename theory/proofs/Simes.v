(** The Simes lemma: what the null p-values of nr can do, whatever the rule.

    Ties only raise a p-value. So it is enough to bound the counts with the ties broken, and by the
    entry lemma those are the counts of a uniformly random word. *)

From Nrfdr Require Export Entry Peel.

(** The null rows whose count is at most x, if only the draws before a row count against it. *)
Fixpoint early (x : Q) (inside : nat) (w : list observation) : nat :=
  match w with
  | [] => 0
  | e :: w => Nat.b2n (is_null e && Qle_bool (S inside) x) + early x (Nat.b2n (is_draw e) + inside) w
  end.

Lemma early_app x w w' : forall inside,
  early x inside (w ++ w') = early x inside w + early x (inside + draws w) w'.
Proof.
  induction w as [|e w IH]; intros inside; simpl; [now rewrite Nat.add_0_r|].
  rewrite IH, count_cons, Nat.add_assoc. do 2 f_equal. lia.
Qed.

Lemma early_word x l : forall inside, early x inside (word l) = early x inside l.
Proof. unfold word. induction l as [|[y []] l IH]; intros; simpl; now rewrite ?IH. Qed.

Lemma early_monotone x y w : (x <= y)%Q -> forall inside, early x inside w <= early y inside w.
Proof.
  intros H. induction w as [|e w IH]; intros inside; trivial. apply Nat.add_le_mono, IH.
  destruct (is_null e), (Qle_bool_spec (S inside) x), (Qle_bool_spec (S inside) y); simpl; auto. lra.
Qed.

Lemma early_le_nulls x w : forall inside, early x inside w <= nulls w.
Proof.
  induction w as [|e w IH]; intros; trivial. rewrite count_cons. apply Nat.add_le_mono, IH.
  destruct (is_null e), (Qle_bool _ _); simpl; lia.
Qed.

Lemma none_early x w : forall inside : nat, (x < S inside)%Q -> early x inside w = 0.
Proof.
  induction w as [|e w IH]; intros inside H; trivial. simpl. rewrite IH.
  - destruct (Qle_bool_spec (S inside) x); [lra|now rewrite andb_false_r].
  - eapply Qlt_le_trans, Q_le; [apply H|lia].
Qed.

Lemma all_early x w : forall inside, (S (inside + draws w)%nat <= x)%Q -> early x inside w = nulls w.
Proof.
  induction w as [|e w IH]; intros inside H; trivial. rewrite count_cons in *. simpl.
  rewrite IH, (proj2 (Qle_bool_iff _ _)), andb_true_r; trivial; (eapply Qle_trans, H; apply Q_le; lia).
Qed.

Lemma ties_only_raise_counts q n M k groups : forall inside,
  false_at (line q n M) (nr_counts inside groups) k <= early (slope q n M * k) inside (concat groups).
Proof.
  unfold false_at. induction groups as [|g later IH]; intros inside; trivial.
  cbn [nr_counts concat]. rewrite count_app, early_app. apply Nat.add_le_mono, IH.
  unfold with_count. rewrite count_map, count_filter. cbn [fst snd]. destruct (line _ _ _ _ _) eqn:E.
  - rewrite all_early by now apply line_spec. apply count_le. now intros e _ []%andb_true_iff.
  - rewrite count_none; [lia|]. intros. apply andb_false_r.
Qed.

Open Scope Q_scope.

(** By compliance, the FDP of nr is bounded by the word and one rank. *)
Lemma fdp_of_nr r q start l : exists R : nat, (R <= rows l)%nat /\
  fdp (nr r q start l) <= early (slope q (rows l) (draws l) * R) 0 (word (concat (path r l))) / Nat.max 1 R.
Proof.
  exists (stop (line q (rows l) (draws l)) (nr_counts 0 (path r l)) start). split.
  - eapply Nat.le_trans; [eapply passing_rank_le, stop_passes|]. now rewrite length_nr_counts.
  - eapply Qle_trans; [apply compliance|]. apply div_le, Q_le; [apply Q_nonneg|].
    rewrite early_word. apply ties_only_raise_counts.
Qed.

(** * The mean number of null rows with p at most x is at most n0 x *)

Lemma total_early x m : forall (v c inside : nat) y, 0 <= y -> x <= inside + y ->
  total (blank m) v c (fun w => early x inside w) <= y * odds v c.
Proof.
  assert (if_none : forall table v c F y, 0 <= y -> (forall w, F w = O) ->
    total table v c (fun w => F w) <= y * odds v c).
  { intros table v c F y Hy none. eapply Qle_trans; [apply (total_le_constant _ _ _ _ 0); [easy|]|].
    - intros. now rewrite none.
    - rewrite Qmult_0_r. auto with fractions. }
  induction m as [|m IH]; intros v c inside y Hy Hx; [apply (if_none [] v c (fun _ => O) y Hy); trivial|].
  destruct (Qlt_le_dec x (S inside)) as [late|in_time]; [apply if_none; auto using none_early|].
  assert (null : forall v,
    total (blank m) v c (fun w => early x inside ((O, Null) :: w)) <= ways v c + y * odds v c).
  { intros v'. simpl. rewrite (proj2 (Qle_bool_iff _ _) in_time).
    rewrite (total_ext _ _ _ _ (fun w => 1 + early x inside w)), total_add by (intros; apply Q_succ).
    apply Qplus_le_compat; [|now apply IH]. rewrite <- (Qmult_1_r (ways v' c)). now apply total_le_constant. }
  rewrite Q_succ in in_time.
  assert (draw : forall c,
    total (blank m) v c (fun w => early x inside ((O, Draw) :: w)) <= (y - 1) * odds v c).
  { intros c'. apply (IH v c' (S inside)); rewrite ?Q_succ; lra. }
  unfold blank. cbn [repeat]. rewrite total_cons. fold (blank m).
  apply Qle_trans
    with (one_less v (fun v => ways v c + y * odds v c) + one_less c (fun c => (y - 1) * odds v c)).
  - apply Qplus_le_compat; [destruct v|destruct c]; cbn [one_less]; auto with fractions.
  - destruct v as [|v]; [destruct c; simpl; lra|]. rewrite odds_succ.
    pose proof (Q_nonneg (ways v c)).
    destruct c; cbn [one_less]; [|change (odds (S v) c) with (ways v (S c) : Q)]; nra.
Qed.

(** * Simes's inequality

    Read the word backwards. The event is then that v / (1 + c) reaches 1 / s at some moment, and
    the bound is the maximal inequality for that supermartingale. *)

Fixpoint reaches (s : Q) (w : list observation) : bool :=
  match w with [] => false | _ :: later => Qle_bool (S (draws w)) (s * nulls w) || reaches s later end.

Lemma early_reaches s x w :
  0 <= s -> (1 <= early x 0 w)%nat -> x <= s * early x 0 w -> reaches s (rev w) = true.
Proof.
  intros Hs. induction w as [|e w IH] using rev_ind; [simpl; lia|].
  rewrite rev_unit, early_app. cbn [early reaches Nat.add]. rewrite orb_true_iff.
  destruct (is_null e && _) eqn:counts; simpl Nat.b2n; [intros _ H; left|rewrite !Nat.add_0_r; auto].
  apply andb_true_iff in counts as [null in_time%Qle_bool_iff]. apply Qle_bool_iff.
  rewrite !count_cons, <- !(count_permutation _ _ _ (Permutation_rev w)). destruct e as [y []]; try easy.
  eapply Qle_trans; [apply in_time|]. eapply Qle_trans; [apply H|]. apply mul_le, Q_le; trivial.
  pose proof (early_le_nulls x w 0). simpl. lia.
Qed.

Lemma maximal_inequality s m : 0 <= s -> forall v c,
  total (blank m) v c (fun w => when (reaches s w) 1) <= s * odds v c.
Proof.
  intros Hs. induction m as [|m IH]; intros v c.
  { unfold total. simpl. assert (0 <= s * odds v c) by auto with fractions.
    destruct (has v c []); simpl; lra. }
  destruct (Qle_bool (S c) (s * v)) eqn:reached.
  - apply Qle_bool_iff in reached. rewrite Q_succ in reached.
    apply Qle_trans with (ways v c * 1).
    { apply total_le_constant; [easy|]. intros w. now destruct (reaches s w). }
    assert (1 <= s * v / (1 + c)) by (apply Qle_shift_div_l; [apply Q_succ_positive|lra]).
    rewrite odds_spec. pose proof (Q_nonneg (ways v c)). unfold Qdiv in *. nra.
  - apply Qle_trans with (total (blank (S m)) v c (fun w => when (reaches s (tl w)) 1)).
    + apply total_le. intros [|e w] _ Hv Hc; [easy|]. cbn [reaches]. rewrite Hv, Hc, reached. apply Qle_refl.
    + unfold blank. cbn [repeat]. rewrite total_cons. eapply Qle_trans; [|apply (scaled_odds s Hs)].
      apply Qplus_le_compat; [destruct v|destruct c]; try apply IH; apply Qle_refl.
Qed.

Close Scope Q_scope.
